"""One test for each row of the misprint table in docs/reproduction.md: the printed form fails, and ours holds."""

import math

import numpy as np
import pytest
import scipy.linalg

from fxt_nodes.flows import linalg
from fxt_nodes.flows.dynamics import Dynamics, Feedback
from fxt_nodes.flows.integrate import integrate
from fxt_nodes.optimize import (
    L1,
    Disturbance,
    LeastSquares,
    NormGrowth,
    NormPower,
    NormSign,
    Power,
    Quadratic,
    Status,
    minimize,
    settling_bound,
)
from fxt_nodes.reproduce import case1, case2, case3, case4


def test_quadratic_growth_has_half_mu_and_the_gradient_has_mu():
    f, x = Quadratic([[3.0]]), np.array([2.0])
    assert f.gradient(x)[0] == pytest.approx(f.mu * 2)
    assert f(x) == pytest.approx(f.mu / 2 * 2**2)
    assert f.gradient(x)[0] < 2 * f.mu * 2
    assert f(x) < 2 * f.mu * 2**2


def test_the_lipschitz_constant_need_not_be_twice_mu():
    f = Quadratic([[3.0]])
    assert f.lipschitz == f.mu
    assert minimize(f, [5], prox=L1()).bound.time > 0


def test_the_disturbance_margin_is_epsilon_over_mu():
    f, g, away = Quadratic([[0.01]]), Power(0, 2, 6, 6), Disturbance(lambda x, t: x, 0.0, 1.0)
    assert g.gain_p > 1 / (2 * math.sqrt(f.mu)), "the printed condition holds"
    assert 100 - g(f.gradient(np.array([100.0]))) == pytest.approx(88)
    result = minimize(f, [100], g=g, disturbance=away, duration=20)
    assert result.x[0] > 100
    assert result.bound.time is None
    mended = minimize(f, [100], g=Power(0, 2, 110, 110), disturbance=away, duration=20)
    assert mended.settling_time <= mended.bound.time
    assert settling_bound(Power(0, 2, 110, 100), f.mu, 1, proportional=1).time is None, "ρ = ε/μ is not enough"


@pytest.mark.parametrize(("g", "power"), [(NormSign(1, r=4), 1), (NormGrowth(3, 1, r=4), 2)])
def test_norms_above_two_have_the_exponent_one_over_r_minus_a_half(g, power):
    n = 16
    y = np.ones(n) / math.sqrt(n)
    _, _, sigma, rho = g.constants(n)
    assert y @ g(y) < n ** (power * (1 / 2 - 1 / 4))
    assert y @ g(y) == pytest.approx(sigma + rho) == n ** (power * (1 / 4 - 1 / 2))


def test_the_fixed_time_lemma_has_two_coefficients():
    result = minimize(Quadratic([[1]]), [1e6], g=Power(0, 2, 10, 0.1))
    assert 1 / 10 + 1 / 10 < result.settling_time <= result.bound.time


def test_the_consensus_example_needs_the_exponent_p():
    f, p, start = Quadratic([[1, -1], [-1, 1]]), 0.1, [1e3, -1e3]
    right = minimize(f, start, g=Power(p, 3, 1, 1))
    printed = minimize(f, start, g=Power(1 - p, 3, 1, 1))
    assert right.settling_time <= right.bound.time < printed.settling_time


def test_the_null_space_projector_has_its_transposes_the_other_way():
    A = np.array([[1.0, 2, 0], [0, 1, 1]])
    assert np.linalg.matrix_rank(A.T @ A) < 3, "the printed form inverts a singular matrix"
    assert linalg.null_projector(A) == pytest.approx(np.eye(3) - A.T @ np.linalg.inv(A @ A.T) @ A)


def test_case_1_has_q_three_and_a_bound_of_one_and_a_quarter():
    y = np.array([3.0, 4.0])
    assert case1.ROBUST(y) == pytest.approx(3 * y / 5 + 3 * y * 5**2)
    assert case1.ROBUST.constants(2).q == 3
    assert settling_bound(case1.ROBUST, 1, 2, disturbance=1, proportional=1).time == pytest.approx(1.25)


def test_case_3_has_one_solution():
    assert np.linalg.matrix_rank(case3.A) == 5
    assert np.linalg.lstsq(case3.A, case3.B, rcond=None)[0] == pytest.approx([0.25, 2, 0.75, 0, 2.25])


def test_the_edge_based_baseline_needs_a_plus_sign():
    start = np.random.default_rng(0).uniform(-5, 5, 20)
    assert case3.edge_based(start, 30, disturbed=False).status is Status.CONVERGED
    projectors = scipy.linalg.block_diag(*map(linalg.null_projector, case3.BLOCKS))
    rows = scipy.linalg.block_diag(*case3.BLOCKS)

    def edge_terms(x, t):
        gaps = case3.EDGES @ x
        return -3 * projectors @ case3.EDGES.T @ (np.sign(gaps) * (np.abs(gaps) ** 0.5 - np.abs(gaps) ** 1.5))

    own_rows = Feedback(Power(0.5, 1.5), lambda x: rows @ x - case3.B, lambda _: rows, rows.T, affine=True)
    printed = integrate(Dynamics(own_rows, disturbance=edge_terms), start, 5, rtol=0.01, max_steps=400)
    assert np.abs(printed.x[-1]).max() > 1e3


@pytest.mark.parametrize(("laplacian", "second"), [(case4.RING, 0.5), (case4.COMPLETE, 1.0)])
def test_case_4_laplacians_have_a_positive_third_diagonal_entry(laplacian, second):
    assert np.linalg.eigvalsh(laplacian)[[0, 1, 3]] == pytest.approx([0, second, 1])
    printed = laplacian.copy()
    printed[2, 2] *= -1
    with pytest.raises(ValueError, match="null space"):
        minimize(Quadratic(np.eye(4)), case4.DEMAND, equality=(np.ones((1, 4)), [230]), projection=printed)


def test_a_lasso_with_a_null_space_is_not_fixed_time():
    f, slide = LeastSquares(case2.A, case2.B), np.array([1.0, 0, 1, 0])
    assert not (case2.A @ slide).any()
    near, far = (minimize(f, size * slide, prox=L1()) for size in (1e3, 1e6))
    assert far.settling_time == pytest.approx(1e3 * near.settling_time, rel=0.01)
    assert far.bound.time is None


def test_the_proximal_flow_needs_q_above_one():
    with pytest.raises(ValueError, match="q must be above 1"):
        NormPower(q=1)
    # As q falls to 1 the time grows with the logarithm of the start.
    g = NormPower(0, 1 + 1e-9, 1, 1)
    near, far = (minimize(Quadratic([[1]]), [size], prox=L1(0), g=g).settling_time for size in (1e3, 1e6))
    assert far - near == pytest.approx(math.log(1e3), rel=0.01)
