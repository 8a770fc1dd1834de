"""The bounds' arithmetic and conditions. test_flow_properties.py holds them against simulation."""

import numpy as np
import pytest

from fxt_nodes.optimize import (
    L1,
    Disturbance,
    Exponential,
    FiniteTime,
    Growth,
    LeastSquares,
    Linear,
    NormExponential,
    NormPower,
    Power,
    Quadratic,
    gains_for_deadline,
    minimize,
    settling_bound,
)


@pytest.mark.parametrize(
    ("g", "options", "expected"),
    [
        (Power(), {}, 1 / 6 + 2**0.5 / 3),
        (NormPower(0.5, 2, 1, 4), {}, 1 + 1 / 8),
        (Exponential(5), {}, 4 / 10),
        (NormExponential(5), {}, 1 / 10),
        (FiniteTime(0.5, 3), {"initial_gap": 4}, 2 / 3),
        (FiniteTime(0, 3), {"initial_gap": 4, "disturbance": 1}, 1),
        (NormPower(0, 2, 3, 3), {"disturbance": 1, "proportional": 2}, 1 / 2 + 1 / 4),
    ],
)
def test_values_worked_by_hand(g, options, expected):
    assert settling_bound(g, 2, 4, **options).time == pytest.approx(expected)


@pytest.mark.parametrize(
    ("g", "mu", "options", "reason"),
    [
        (Power(), 0, {}, "μ must be positive"),
        (Linear(), 1, {}, "never arrives"),
        (Growth(), 1, {}, "never arrives"),
        (FiniteTime(), 1, {}, "depends on the start"),
        (FiniteTime(0, 9), 1, {"proportional": 1, "initial_gap": 1}, "order q > 1"),
        (Power(0.5), 1, {"disturbance": 0.1}, "needs a sign term"),
        (Power(), 1, {"disturbance": 3}, "σ = 3 must exceed"),
        (NormPower(0, 2, 9, 1), 1, {"proportional": 1}, "ρ = 1 must exceed"),
        (Power(), 1e-320, {}, "too large"),
    ],
)
def test_a_failed_condition_is_named_and_gives_no_number(g, mu, options, reason):
    bound = settling_bound(g, mu, 4, **options)
    assert bound.time is None
    assert reason in bound.reason


SINGULAR = LeastSquares([[1.0, 1.0]], [1.0])
ROUND = Quadratic(np.eye(2))


def pushed(*limits):
    return {"disturbance": Disturbance(lambda x, t: np.array([0.1, 0.0]), *limits), "duration": 0.01}


@pytest.mark.parametrize(
    ("f", "options", "reason"),
    [
        (lambda x: x @ x / 2, {"jac": lambda x: x}, "pass mu"),
        (lambda x: x @ x / 2, {"jac": lambda x: x, "method": "newton", **pushed(0.1)}, "pass lipschitz"),
        (lambda x: x @ x / 2, {"jac": lambda x: x, "mu": 1, "prox": L1(), "prox_step": 0.1}, "pass lipschitz"),
        (SINGULAR, {"method": "newton"}, "positive definite"),
        (SINGULAR, {"equality": ([[1, -1]], [0])}, "strong convexity"),
        (SINGULAR, {"prox": L1()}, "not known to be strongly convex"),
        (ROUND, {"prox": L1(), "prox_step": 1}, "below 1/lipschitz"),
        (ROUND, {"prox": L1(), **pushed(0.1, 0.1)}, "grows with the distance"),
        (ROUND, {"equality": ([[1, -1]], [0]), **pushed(0.1, 0.1)}, "grows with the distance"),
        (ROUND, {"equality": ([[1, -1]], [0]), "g": FiniteTime()}, "depends on the start"),
        (ROUND, pushed(), "no declared bound"),
        (ROUND, pushed(0.05), "above its declared bound"),
    ],
)
def test_each_flow_names_its_failed_condition(f, options, reason):
    bound = minimize(f, [1.0, 2.0], **{"duration": 0.01, **options}).bound
    assert bound.time is None
    assert reason in bound.reason


def test_gains_meet_the_deadline_to_the_last_bit_and_waste_none_of_it():
    rng = np.random.default_rng(0)
    for trial in range(2000):
        deadline, mu = 10 ** rng.uniform(-3, 3, 2)
        n, q = int(rng.integers(1, 1000)), rng.uniform(1.01, 5)
        limits = {"disturbance": rng.uniform(0, 10), "proportional": rng.uniform(0, 10)} if trial % 2 else {}
        g = gains_for_deadline(deadline, mu, n, p=0.0 if limits else rng.uniform(0, 0.99), q=q, **limits)
        assert deadline * (1 - 1e-6) <= settling_bound(g, mu, n, **limits).time <= deadline


def test_gains_meet_the_deadline_when_the_disturbance_swallows_the_rate_in_rounding():
    g = gains_for_deadline(1e9, 1e9, 2, disturbance=1e6)
    assert settling_bound(g, 1e9, 2, disturbance=1e6).time <= 1e9


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((0, 1, 1), {}, "deadline must"),
        ((1, 0, 1), {}, "mu must"),
        ((1, 1, 1.5), {}, "n must"),
        ((1, 1, 1), {"p": 0.5, "disturbance": 1}, "p must be 0"),
        ((1e-300, 1e-300, 1), {}, "float cannot hold"),
    ],
)
def test_an_impossible_deadline_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        gains_for_deadline(*arguments, **options)
