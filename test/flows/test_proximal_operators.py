"""Proximal operators by their optimality condition, the envelope by its definition, and the ready objectives."""

import math

import numpy as np
import pytest
import scipy.optimize

from fxt_nodes.flows.proximal import envelope, forward_backward
from fxt_nodes.optimize import L1, Ball, Box, CustomProx, L1Box, LeastSquares, Logistic, Quadratic, minimize

OPERATORS = [
    L1(0.7),
    L1([0, 1, 2]),
    Box(-1, [0.5, math.inf, -1]),
    L1Box(0.7, [-1, 0.2, -3], [1, 2, -0.5]),
    Ball(1.5, [1, 0, -1]),
    CustomProx(lambda v, step: v / (1 + 2 * step), lambda x: x @ x),
    CustomProx(lambda v, step: np.maximum(v, 0)),
]
RNG = np.random.default_rng(0)
DATA, TARGET = RNG.standard_normal((6, 3)), RNG.standard_normal(6)
OBJECTIVES = [LeastSquares(DATA, TARGET), Quadratic(DATA.T @ DATA + np.triu(np.ones((3, 3))), TARGET[:3], 2)]
OBJECTIVES += [Logistic(DATA, np.sign(TARGET), 0.1)]


def slopes(function, x):
    return np.array([(function(x + move) - function(x - move)) / 2e-6 for move in 1e-6 * np.eye(x.size)]).T


@pytest.mark.parametrize("h", OPERATORS)
def test_the_move_from_the_prox_is_a_subgradient(h):
    rng = np.random.default_rng(1)
    for v in 2 * rng.standard_normal((30, 3)):
        z = h.prox(v, 0.6)
        assert math.isfinite(h(z))
        for other in z + rng.standard_normal((20, 3)) * rng.choice([0, 0.01, 1], (20, 3)):
            assert h(other) >= h(z) + (v - z) @ (other - z) / 0.6 - 1e-12
        assert h.jacobian(v, 0.6) == pytest.approx(slopes(lambda moved: h.prox(moved, 0.6), v), abs=1e-6)


@pytest.mark.parametrize("h", OPERATORS)
def test_the_envelope_and_its_gradient_are_the_papers(h):
    f = OBJECTIVES[0]
    step = 0.5 / f.lipschitz
    for x in 2 * np.random.default_rng(2).standard_normal((10, 3)):
        v = x - step * f.gradient(x)
        moreau = h(h.prox(v, step)) + np.sum((h.prox(v, step) - v) ** 2) / (2 * step)
        assert envelope(f, h, x, step) == pytest.approx(f(x) + moreau - step / 2 * np.sum(f.gradient(x) ** 2))
        expected = (np.eye(3) - step * f.hessian(x)) @ (x - forward_backward(f, h, x, step)) / step
        assert slopes(lambda point: envelope(f, h, point, step), x) == pytest.approx(expected, abs=1e-5)


def test_the_answer_is_exactly_feasible_and_exactly_sparse():
    f, h = Quadratic(np.eye(2), [-9, -0.5]), L1Box(1, -2, 2)
    result = minimize(f, [50, 50], prox=h)
    assert list(result.x) == [2, 0]
    assert result.fun == pytest.approx(f(result.x) + h(result.x))


@pytest.mark.parametrize("f", OBJECTIVES)
def test_ready_objectives_have_the_derivatives_and_constants_they_report(f):
    best = scipy.optimize.minimize(f, np.zeros(3)).fun
    for x in np.random.default_rng(3).standard_normal((10, 3)):
        assert f.gradient(x) == pytest.approx(slopes(f, x), abs=1e-6)
        assert f.hessian(x) == pytest.approx(slopes(f.gradient, x), abs=1e-6)
        low, _, high = np.linalg.eigvalsh(f.hessian(x))
        assert f.strong_convexity - 1e-12 <= low <= high <= f.lipschitz + 1e-12
        assert np.sum(f.gradient(x) ** 2) >= 2 * f.mu * (f(x) - best)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: L1(-1), "weight must"),
        (lambda: Box(1, 0), "box is empty"),
        (lambda: Box([0, 0], [1, 1, 1]), "lengths must agree"),
        (lambda: Box(math.nan, 1), "lower must"),
        (lambda: Ball(0), "radius must"),
        (lambda: CustomProx(3), "prox must be a function"),
    ],
)
def test_a_bad_operator_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
