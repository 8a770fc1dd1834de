"""The integrator: its path against other methods, its rest, sparse problems, and how it fails."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse
import scipy.sparse.linalg

from fxt_nodes.optimize import (
    L1,
    Ball,
    Box,
    Disturbance,
    Exponential,
    LeastSquares,
    Linear,
    Logistic,
    NormExponential,
    NormPower,
    Power,
    Quadratic,
    Status,
    minimize,
    solve_linear,
    track,
)
from fxt_nodes.reproduce import case3

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
COUPLED = Quadratic([[2.0, 1.5], [1.5, 6.0]], [1.0, -2.0])


def zero(x):
    return 0.0


@pytest.mark.slow
def test_path_matches_scipy_while_the_field_is_smooth_and_improves_with_rtol():
    g, start = NormPower(0.5, 3, 1, 1), [40.0, -9.0]
    reference = scipy.integrate.solve_ivp(
        lambda t, x: -g(COUPLED.gradient(x)), (0, 0.3), start, "Radau", rtol=1e-10, atol=1e-12
    ).y[:, -1]
    coarse, fine = (minimize(COUPLED, start, g=g, duration=0.3, rtol=rtol).x - reference for rtol in (1e-3, 1e-5))
    assert np.abs(fine).max() < np.abs(coarse).max() / 10 < 1e-4


def test_sliding_modes_match_forward_euler_with_a_tiny_step():
    f, g = LeastSquares(case3.STACKED, case3.TARGET), Power()
    x = np.random.default_rng(0).uniform(-5, 5, f.size)
    result = minimize(f, x, g=g, duration=0.4)
    for _ in range(40_000):
        x = x - 1e-5 * g(f.gradient(x))
    assert (np.abs(f.gradient(result.x)) < 1e-5).sum() >= 3, "some components should be sliding"
    assert result.residuals[-1] > 0.1
    assert np.abs(result.x - x).max() < 0.01


@pytest.mark.parametrize("g", [Power(), NormPower()], ids=repr)
def test_rests_without_chatter_under_a_disturbance(g):
    wave = Disturbance(lambda x, t: np.array([np.sin(t), np.sign(np.cos(3 * t))]), 2**0.5)
    result = minimize(COUPLED, [5, 5], g=g, disturbance=wave, duration=10)
    resting = result.trajectory[result.t > result.bound.time]
    assert len(resting) > 100
    assert np.abs(np.diff(resting, axis=0)).sum() < 1e-9


def test_leaves_the_solution_when_the_disturbance_beats_the_sign_term_and_reports_the_last_arrival():
    burst = Disturbance(lambda x, t: 4.0 if 2 <= t < 3 else 0.0)
    result = minimize(Quadratic([[1]]), [0], g=Power(0, 2, 3, 1), disturbance=burst, duration=5)
    # dx/dt = 1 - x² for a second, then -3 - x².
    assert result.trajectory.max() == pytest.approx(math.tanh(1), rel=0.01)
    assert result.settling_time - 3 == pytest.approx(math.atan(math.tanh(1) / 3**0.5) / 3**0.5, rel=0.01)


def test_a_disturbance_carries_x_along_the_solution_set():
    wave = Disturbance(lambda x, t: math.cos(t), 2**0.5)
    result = minimize(Quadratic([[1, -1], [-1, 1]]), [1, 1], disturbance=wave, duration=6)
    assert np.abs(result.trajectory - (1 + np.sin(result.t))[:, None]).max() < 1e-3


@pytest.mark.parametrize(("g", "scale"), [(Exponential(), 1e15), (NormExponential(), 1e30), (Power(0, 9), 1e40)])
def test_a_start_at_which_g_overflows_a_float_still_settles(g, scale):
    result = minimize(COUPLED, [scale, -scale], g=g, rtol=0.03)
    assert result.success
    assert result.settling_time < 1.01 * result.bound.time


def test_a_condition_number_of_a_million_settles_within_the_bound():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    result = minimize(Quadratic(rotation * np.geomspace(1, 1e6, 6) @ rotation.T), np.full(6, 10.0))
    assert result.settling_time <= result.bound.time


def test_a_cost_that_is_not_convex_but_meets_the_pl_inequality_settles_within_the_bound():
    result = minimize(lambda x: x**2 + 3 * np.sin(x) ** 2, 10.0, jac=lambda x: 2 * x + 3 * np.sin(2 * x), mu=1 / 32)
    assert result.settling_time <= result.bound.time
    assert abs(result.x[0]) < 1e-8


def chain(n):
    return scipy.sparse.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(n, n), format="csc")


def test_a_problem_too_large_to_make_dense_is_solved_with_a_bound():
    n = 2500
    f = Quadratic(chain(n), -np.ones(n))
    assert 0.99 < f.mu <= 3 - 2 * math.cos(math.pi / (n + 1))
    result = minimize(f, np.zeros(n), rtol=0.01)
    assert result.settling_time <= result.bound.time
    assert np.abs(result.x - scipy.sparse.linalg.spsolve(chain(n), np.ones(n))).max() < 1e-8


def test_a_large_sparse_matrix_that_is_singular_or_indefinite_is_recognised():
    n = 2500
    assert Quadratic(scipy.sparse.diags(np.arange(n, dtype=float))).mu is None
    with pytest.raises(ValueError, match="semi-definite"):
        Quadratic(chain(n) - 2 * scipy.sparse.identity(n))


@pytest.mark.slow
@pytest.mark.parametrize(
    "run",
    [
        lambda M, b, **o: minimize(Quadratic(M, b), 0 * b, method="newton", **o),
        lambda M, b, **o: minimize(LeastSquares(M, b), 0 * b, prox=L1(0.5), **o),
        lambda M, b, **o: minimize(Quadratic(M, b), 0 * b, prox=Ball(1), **o),
        lambda M, b, **o: minimize(Quadratic(M, b), 0 * b, equality=(M[:3], b[:3]), **o),
        lambda M, b, **o: minimize(Logistic(M, np.sign(b)), b, **o),
        lambda M, b, **o: solve_linear(M, b, method="residual", **o),
    ],
)
def test_sparse_and_dense_matrices_give_the_same_run(run):
    b = np.cos(np.arange(70))
    thin, full = (run(M, b, rtol=0.03) for M in (chain(70), chain(70).toarray()))
    assert thin.success
    assert np.abs(thin.x - full.x).max() < 1e-8
    assert thin.settling_time == pytest.approx(full.settling_time, rel=0.01)
    assert thin.bound.time == pytest.approx(full.bound.time)


def broken_below_one(x):
    return x if x[0] > 1 else x * math.nan


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"jac": lambda x: x * math.inf}, Status.NON_FINITE),
        ({"jac": lambda x: [math.exp(1e3 * x[0])]}, Status.NON_FINITE),
        ({"jac": broken_below_one}, Status.NON_FINITE),
        ({"jac": broken_below_one, "method": "newton"}, Status.NON_FINITE),
        ({"jac": lambda x: x, "hess": lambda x: math.nan}, Status.NON_FINITE),
        ({"jac": lambda x: x, "disturbance": Disturbance(lambda x, t: math.nan), "duration": 1}, Status.NON_FINITE),
        ({"jac": np.ones_like, "method": "newton"}, Status.SINGULAR_HESSIAN),
        ({"jac": lambda x: -x, "method": "newton"}, Status.SINGULAR_HESSIAN),
        (
            {"jac": lambda x: x**3 - 3 * x + 5, "hess": lambda x: 3 * x**2 - 3, "method": "newton"},
            Status.SINGULAR_HESSIAN,
        ),
        ({"jac": np.sign}, Status.STALLED),
        ({"jac": lambda x: -x}, Status.DIVERGED),
        ({"jac": np.ones_like}, Status.TIME_LIMIT),
        ({"jac": lambda x: x, "g": Linear(), "duration": 1}, Status.TIME_LIMIT),
        ({"jac": lambda x: x, "max_steps": 5}, Status.STEP_LIMIT),
        ({"jac": lambda x: x * x - 2, "tol": 1e-20}, Status.ROUNDING),
        ({"jac": lambda x: x * x - 2, "tol": 1e-20, "method": "newton"}, Status.ROUNDING),
    ],
)
def test_trouble_ends_in_a_named_status_and_a_finite_x(options, status):
    result = minimize(zero, [3.0], **options)
    assert result.status is status
    assert not result.success
    assert result.settling_time is None
    assert np.isfinite(result.trajectory).all()


def test_a_singular_sparse_hessian_is_named():
    result = minimize(Quadratic(scipy.sparse.diags(np.arange(70.0))), np.ones(70), method="newton")
    assert result.status is Status.SINGULAR_HESSIAN


def test_a_start_at_the_solution_has_settled_at_time_zero():
    assert minimize(Quadratic(np.eye(2)), [0, 0]).settling_time == 0


def test_equations_that_leave_one_feasible_point_end_there():
    result = minimize(COUPLED, [9, 9], equality=(np.eye(2), [1, 2]))
    assert result.x == pytest.approx([1, 2], abs=1e-8)
    assert result.settling_time <= result.bound.time


def test_functions_may_overwrite_their_argument_and_reuse_their_output():
    out, start = np.empty(2), np.array([3.0, 1.0])

    def jac(x):
        x -= 1
        out[:] = x
        return out

    assert minimize(zero, start, jac=jac).x == pytest.approx([1, 1], abs=1e-8)
    assert list(start) == [3, 1]


ONES = [1.0, 1.0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: minimize(COUPLED, [1, math.nan]), "x0 must be finite"),
        (lambda: minimize(COUPLED, [1j, 1]), "x0 must be an array of real"),
        (lambda: minimize(COUPLED, [[1, 1]]), "x0 must be a non-empty vector"),
        (lambda: minimize(COUPLED, [1]), "x0 must have 2"),
        (lambda: minimize(zero, ONES), "jac is needed"),
        (lambda: minimize(zero, ONES, jac=True), "jac must be a function"),
        (lambda: minimize(zero, ONES, jac=zero), r"jac must return a vector of shape \(2,\)"),
        (lambda: minimize(zero, ONES, jac=abs, hess=zero), "hess must be a non-empty matrix, 2 by 2"),
        (lambda: minimize(COUPLED, ONES, jac=abs), "its own derivatives"),
        (lambda: minimize(COUPLED, ONES, method="BFGS"), "method must be"),
        (lambda: minimize(COUPLED, ONES, g=np.sign), "g must be a shaping function"),
        (lambda: minimize(COUPLED, ONES, g=Power(), deadline=1), "not both"),
        (lambda: minimize(zero, ONES, jac=abs, deadline=1), "no gains can promise the deadline.*pass mu"),
        (lambda: minimize(COUPLED, ONES, mu=100), "cannot exceed"),
        (lambda: minimize(COUPLED, ONES, tol=0), "tol must"),
        (lambda: minimize(COUPLED, ONES, rtol=1), "rtol must"),
        (lambda: minimize(COUPLED, ONES, duration=-1), "duration must"),
        (lambda: minimize(COUPLED, ONES, disturbance=zero), "wrap a function"),
        (lambda: minimize(COUPLED, ONES, disturbance=Disturbance(max)), "needs a duration"),
        (lambda: minimize(COUPLED, ONES, method="newton", prox=L1()), "choose one"),
        (lambda: minimize(COUPLED, ONES, prox=L1(), g=Power()), "points along its argument"),
        (lambda: minimize(COUPLED, ONES, prox=Box([0, 0, 0], 1)), "prox has 3 components"),
        (lambda: minimize(zero, ONES, jac=abs, prox=L1()), "prox needs prox_step"),
        (lambda: minimize(COUPLED, ONES, projection=np.eye(2)), "need equality"),
        (lambda: minimize(COUPLED, ONES, equality=([ONES, ONES], [0, 1])), "no solution"),
        (lambda: minimize(COUPLED, ONES, equality=([ONES], [0]), projection=np.eye(2)), "map into the null space"),
        (lambda: minimize(COUPLED, ONES, equality=([ONES], [0]), projection=np.zeros((2, 2))), "span the null space"),
        (lambda: minimize(Quadratic(np.diag([1, 0]), ONES), ONES), "no minimum"),
        (lambda: solve_linear([ONES, ONES], [0, 1], method="residual"), "no solution"),
        (lambda: solve_linear([ONES], ONES), "b must have 1"),
        (lambda: track(max, ONES, jac=max, duration=None), "duration must"),
        (lambda: Quadratic(np.diag([1, -1])), "semi-definite"),
        (lambda: Quadratic([ONES]), "square"),
        (lambda: Logistic(np.eye(2), [0, 1]), "labels must each be -1 or 1"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()
