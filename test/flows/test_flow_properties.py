"""Every flow on seeded random problems: it settles within its bound, and where scipy says the solution is."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.optimize

from fxt_nodes.optimize import (
    L1,
    Ball,
    Box,
    CustomProx,
    Disturbance,
    Exponential,
    FiniteTime,
    Growth,
    L1Box,
    LeastSquares,
    Linear,
    Logistic,
    NormExponential,
    NormFiniteTime,
    NormGrowth,
    NormPower,
    NormSign,
    Power,
    Quadratic,
    minimize,
    solve_linear,
    track,
)

N = 4
SCALES = [1.0, 1e6]  # the disturbed runs start at 1e3


def definite(rng):
    root = rng.standard_normal((N, N))
    return root @ root.T + 0.5 * np.eye(N), 3 * rng.standard_normal(N)


def deficient(rng):
    """Three consistent equations of rank two."""
    A = rng.standard_normal((3, 2)) @ rng.standard_normal((2, N))
    return A, A @ rng.standard_normal(N)


def logistic(rng):
    f = Logistic(2 * rng.standard_normal((40, N)), rng.choice([-1, 1], 40), 0.5)
    return f, scipy.optimize.root(f.gradient, np.zeros(N), tol=1e-13).x


# Each flow takes a generator, a start and options. It returns its result and scipy's solution.


def gradient_quadratic(rng, x0, **options):
    Q, c = definite(rng)
    return minimize(Quadratic(Q, c), x0, **options), scipy.linalg.solve(Q, -c)


def gradient_logistic(rng, x0, **options):
    f, best = logistic(rng)
    return minimize(f, x0, **options), best


def newton(rng, x0, **options):
    f, best = logistic(rng)
    return minimize(f, x0, method="newton", **options), best


def moving_newton(rng, x0, **options):
    Q, c = definite(rng)
    options = {"duration": 3.0, "lipschitz": np.linalg.norm(Q, 2), "mu": 0.5, **options}
    result = track(lambda x, t: 0.0, x0, jac=lambda x, t: Q @ x + c * math.sin(t), hess=lambda x, t: Q, **options)
    return result, scipy.linalg.solve(Q, -c * math.sin(options["duration"]))


def projected(rng, x0, *, feasible=False, skewed=False, **options):
    (Q, c), (A, b) = definite(rng), deficient(rng)
    null, particular = scipy.linalg.null_space(A), scipy.linalg.lstsq(A, b, cond=1e-12)[0]
    best = particular - null @ scipy.linalg.solve(null.T @ Q @ null, null.T @ (Q @ particular + c))
    if skewed:
        options["projection"] = null @ (np.eye(2, 3) + 0.3 * rng.standard_normal((2, 3)))
    start = particular + null @ x0[:2] if feasible else x0
    return minimize(Quadratic(Q, c), start, equality=(A, b), **options), best


def projected_feasible(rng, x0, **options):
    return projected(rng, x0, feasible=True, **options)


def projected_skewed(rng, x0, **options):
    return projected(rng, x0, skewed=True, **options)


def equations_gradient(rng, x0, **options):
    A = rng.standard_normal((2 * N, N))
    b = A @ rng.standard_normal(N)
    return solve_linear(A, b, x0, **options), scipy.linalg.lstsq(A, b)[0]


def equations_residual(rng, x0, **options):
    return equations_gradient(rng, x0, method="residual", **options)


def proximal_box(rng, x0, **options):
    A, b = rng.standard_normal((3 * N, N)), 3 * rng.standard_normal(3 * N)
    best = scipy.optimize.lsq_linear(A, b, (-0.3, 0.5), method="bvls", tol=1e-14).x
    return minimize(LeastSquares(A, b), x0, prox=Box(-0.3, 0.5), **options), best


def proximal_custom(rng, x0, **options):
    A, b = rng.standard_normal((3 * N, N)), 3 * rng.standard_normal(3 * N)
    h = CustomProx(lambda v, step: np.maximum(v, 0))
    return minimize(LeastSquares(A, b), x0, prox=h, **options), scipy.optimize.nnls(A, b)[0]


def proximal_lasso(rng, x0, **options):
    Q, c = definite(rng)
    # The lasso's dual is a least-squares problem in a box.
    whiten = scipy.linalg.inv(scipy.linalg.cholesky(Q, lower=True))
    dual = scipy.optimize.lsq_linear(whiten, -whiten @ c, (-2, 2), method="bvls", tol=1e-14).x
    return minimize(Quadratic(Q, c), x0, prox=L1(2), **options), scipy.linalg.solve(Q, -c - dual)


def proximal_lasso_in_a_box(rng, x0, **options):
    A, b = rng.standard_normal((3 * N, N)), 3 * rng.standard_normal(3 * N)
    # On a box of positive numbers ‖x‖₁ is linear, and folds into the least-squares target.
    shifted = b - scipy.linalg.pinv(A.T) @ np.ones(N)
    best = scipy.optimize.lsq_linear(A, shifted, (0, 0.5), method="bvls", tol=1e-14).x
    return minimize(LeastSquares(A, b), x0, prox=L1Box(1, 0, 0.5), **options), best


def proximal_ball(rng, x0, **options):
    Q, c = definite(rng)
    radius = 0.5 * np.linalg.norm(scipy.linalg.solve(Q, c))

    def point(multiplier):
        return scipy.linalg.solve(Q + multiplier * np.eye(N), -c)

    best = point(scipy.optimize.brentq(lambda m: np.linalg.norm(point(m)) - radius, 0, 1e4, xtol=1e-14))
    return minimize(Quadratic(Q, c), x0, prox=Ball(radius), **options), best


MAIN_FLOWS = [gradient_logistic, newton, moving_newton, projected, projected_skewed]
MAIN_FLOWS += [equations_gradient, equations_residual, proximal_box]
FLOWS = [*MAIN_FLOWS, gradient_quadratic, projected_feasible]
FLOWS += [proximal_custom, proximal_lasso, proximal_lasso_in_a_box, proximal_ball]


def check(flow, scale, seed, **options):
    rng = np.random.default_rng([seed, int(scale)])
    result, best = flow(rng, scale * rng.standard_normal(N), **options)
    assert result.success, result.message
    assert 0 < result.settling_time <= result.bound.time
    assert np.abs(result.x - best).max() <= 1e-8
    assert (np.diff(result.t) > 0).all()
    return result


@pytest.mark.slow
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("flow", FLOWS)
def test_every_flow_settles_within_its_bound_at_scipys_solution(flow, scale):
    check(flow, scale, seed=FLOWS.index(flow))


@pytest.mark.slow
@pytest.mark.parametrize(
    "g",
    [
        Power(0.5, 3, 1, 2),
        Exponential(2),
        FiniteTime(0, 2),
        FiniteTime(0.5, 2),
        NormPower(0.3, 2, 2, 1, r=1),
        NormPower(r=math.inf),
        NormFiniteTime(0, 2, r=3),
        NormExponential(2),
        NormExponential(2, r=1, s=math.inf),
        NormSign(2, r=1.5) + Growth(2),
        NormSign(2, r=math.inf) + NormGrowth(2, r=3),
    ],
    ids=repr,
)
def test_every_kind_of_shaping_settles_within_its_bound(g):
    check(gradient_quadratic, 1e6, seed=20, g=g)


@pytest.mark.parametrize("flow", [newton, projected_feasible, equations_residual, proximal_box])
def test_each_finite_time_bound_holds(flow):
    assert "finite-time" in check(flow, 100.0, seed=21, g=NormFiniteTime(0.2, 2, r=3)).bound.reason


def test_newtons_finite_time_bound_is_attained_in_the_two_norm():
    result, _ = newton(np.random.default_rng(21), np.full(N, 100.0), g=NormFiniteTime(0.2, 2))
    assert result.settling_time == pytest.approx(result.bound.time, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("flow", MAIN_FLOWS)
def test_gains_from_a_deadline_meet_it_under_a_disturbance_at_its_limit(flow):
    wave = Disturbance(lambda x, t: np.array([np.cos(3 * t), np.sin(3 * t), 1, -1]) * 5 / 3**0.5, bound=5)
    result = check(flow, 1e3, seed=22, deadline=0.5, disturbance=wave, duration=2.5)
    assert 0.5 - 1e-9 <= result.bound.time <= 0.5


@pytest.mark.parametrize("flow", [gradient_logistic, newton, equations_residual])
def test_disturbed_bounds_hold_against_a_push_straight_away_from_the_solution(flow):
    rng = np.random.default_rng([23, 1000])
    best = flow(rng, rng.standard_normal(N), duration=1e-6)[1]

    def away(x, t):
        return 2 * (x - best) + 1.5 * (x - best) / max(np.linalg.norm(x - best), 1e-2)

    check(flow, 1e3, seed=23, deadline=1.0, disturbance=Disturbance(away, 1.5, 2.0), duration=1.5)


def test_a_componentwise_sign_rejects_a_disturbance_by_its_largest_component():
    wave = Disturbance(lambda x, t: 2.9 * np.sin(t + np.arange(N)), bound=2.9 * N**0.5)
    f, start = Quadratic(*definite(np.random.default_rng(24))), np.ones(N)
    assert minimize(f, start, g=Power(), disturbance=wave, duration=7).settling_time < 3
    assert not minimize(f, start, g=NormPower(), disturbance=wave, duration=7).success


@pytest.mark.parametrize("scale", [1.0, 1e6])
@pytest.mark.parametrize("method", ["gradient", "residual"])
def test_rank_deficient_equations_settle_on_a_solution(method, scale):
    rng = np.random.default_rng(25)
    (A, b), start = deficient(rng), scale * rng.standard_normal(N)
    result = solve_linear(A, b, start, method=method, g=NormPower(), tol=1e-8)
    assert result.settling_time <= result.bound.time
    # A radial g never moves x along the null space, so x ends at the nearest solution.
    assert np.abs(result.x - (start - scipy.linalg.lstsq(A, A @ start - b, cond=1e-12)[0])).max() <= 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1.0, 1e6])
@pytest.mark.parametrize(
    ("g", "time"),
    [
        (Power(0, 2, 1, 1), lambda y: math.atan(y.max())),
        (Power(0.5, 1.5, 1, 1), lambda y: 2 * math.atan(y.max() ** 0.5)),
        (NormPower(0, 2, 1, 1), lambda y: math.atan(np.linalg.norm(y))),
        (Exponential(1), lambda y: 1 - math.exp(-y.max())),
        (NormExponential(1), lambda y: 1 - math.exp(-np.linalg.norm(y))),
        (FiniteTime(0.5, 1), lambda y: 2 * y.max() ** 0.5),
        (NormSign(1, math.inf), lambda y: y.sum()),
        (Linear(1), lambda y: math.log(np.linalg.norm(y) / 1e-9)),
    ],
)
def test_settling_time_is_within_one_percent_of_the_closed_form(g, time, scale):
    start = scale * np.array([1.0, 0.4])
    result = minimize(Quadratic(2 * np.eye(2)), start, g=g)
    assert result.settling_time == pytest.approx(time(2 * start) / 2, rel=0.01)


def test_the_other_flows_match_their_closed_forms_within_one_percent():
    g, start = NormPower(0, 2, 1, 1), np.array([3.0, 4.0])
    newton_result = minimize(lambda x: np.cosh(x).sum(), start, jac=np.sinh, method="newton", g=g)
    assert newton_result.settling_time == pytest.approx(math.atan(np.linalg.norm(np.sinh(start))), rel=0.01)
    residual = solve_linear([[3, 4]], [5], start, method="residual", g=g)
    assert residual.settling_time == pytest.approx(math.atan(20) / 25, rel=0.01)
    on_line = minimize(Quadratic(np.eye(2)), start, equality=([[1, 0]], [3]), g=g)
    assert on_line.settling_time == pytest.approx(math.atan(4), rel=0.01)
    # With f = ½(x - 3)² and h = |x|, the residual is x - 2 for as long as x is above 2.
    shrunk = minimize(Quadratic([[1]], [-3]), [10], prox=L1(), g=g)
    assert shrunk.settling_time == pytest.approx(math.atan(8), rel=0.01)
    against = minimize(Quadratic([[1]]), [10], g=Power(0, 2, 5, 1), disturbance=Disturbance(lambda x, t: 1), duration=2)
    assert against.settling_time == pytest.approx(math.atan(5) / 2, rel=0.01)


def test_the_time_varying_flow_is_the_papers_equation_and_then_stays_on_the_optimum():
    g = Power(0.5, 2, 1, 1)

    def optimum(t):
        return np.array([3 * np.sin(2 * t), t])

    def gradient(x, t):
        return (2 + np.cos(t)) * np.sinh(x - optimum(t))

    def field(t, x):
        hessian = (2 + np.cos(t)) * np.cosh(x - optimum(t))
        rate = -np.sin(t) * np.sinh(x - optimum(t)) - hessian * np.array([6 * np.cos(2 * t), 1])
        return -(g(gradient(x, t)) + rate) / hessian

    result = track(lambda x, t: (2 + np.cos(t)) * np.cosh(x - optimum(t)).sum(), [2, -3], jac=gradient, g=g, duration=8)
    early = result.t < 1.5
    reference = scipy.integrate.solve_ivp(field, (0, 1.5), [2, -3], t_eval=result.t[early], rtol=1e-10, atol=1e-12)
    assert np.abs(result.trajectory[early] - reference.y.T).max() < 2e-3
    late = result.t >= result.bound.time
    assert late.sum() > 100
    assert np.abs(result.trajectory[late] - optimum(result.t[late]).T).max() <= 1e-8
    assert result.fun == pytest.approx(2 * (2 + np.cos(8)))


@pytest.mark.parametrize("seed", [9, 22])
def test_a_sign_term_keeps_sliding_with_more_components_than_free_directions(seed):
    """Here the projected gradient reaches zero before x is feasible, and the equivalent control is not unique."""
    rng = np.random.default_rng(seed)
    result, best = projected(rng, 10 * rng.standard_normal(N), g=Power(0, 3, 2.4, 30), max_steps=900)
    assert result.settling_time <= result.bound.time
    assert np.abs(result.x - best).max() <= 1e-8
