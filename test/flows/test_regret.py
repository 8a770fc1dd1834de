"""Measured regret against its four bounds."""

import math

import numpy as np
import pytest

from fxt_nodes.optimize import (
    Exponential,
    Growth,
    Linear,
    NormExponential,
    NormFiniteTime,
    NormPower,
    Power,
    Quadratic,
    minimize,
    regret_bound,
)


def unit(q):
    return NormPower(0, q, 1, 1)


@pytest.mark.parametrize(
    ("g", "expected"),
    [
        (Linear(), 9 / 4),
        (NormFiniteTime(0), 27 / 3),
        (unit(2), 1 / 3 + 3 / 4),
        (unit(3), 1 / 3 + math.log(10) / 16),
        (unit(5), 1 / 3 + 1 / 64),
        (NormExponential(), 1 / 4),
    ],
)
def test_unit_gains_give_the_papers_table(g, expected):
    assert regret_bound(g, 2, 3, initial_gap=9).value == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.3, 1e3])
@pytest.mark.parametrize(
    "g",
    [Linear(2), NormFiniteTime(0.5, 2), unit(2), unit(3), Power(0.5, 4, 2, 0.5), NormExponential(s=1), Exponential()],
)
def test_measured_regret_is_within_the_bound(g, scale):
    f, start = Quadratic([[0.7, 0.3], [0.3, 2.0]]), scale * np.array([1.0, 0.6])
    regret = minimize(f, start, g=g, tol=1e-5).regret(0.0)
    assert 0 < regret <= regret_bound(g, f.mu, 2, initial_gap=f(start)).value


@pytest.mark.parametrize("g", [Linear(2), NormFiniteTime(0.5, 2), NormExponential(2)])
def test_three_bounds_are_attained_on_a_round_bowl(g):
    f = Quadratic([[3.0]], constant=7)
    assert minimize(f, [10], g=g).regret() == pytest.approx(regret_bound(g, 3, 1, initial_gap=150).value, rel=5e-3)


def test_only_an_exponential_or_steep_g_has_a_bound_free_of_the_start():
    assert regret_bound(unit(3.1), 1, 2).value > 0
    assert "initial_gap" in regret_bound(unit(3), 1, 2).reason
    for bound in (regret_bound(unit(3), 1, 2), regret_bound(Growth(4), 1, 2), regret_bound(unit(4), 0, 2)):
        assert bound.value is None


def test_a_run_that_did_not_converge_needs_to_be_told_the_minimum():
    result = minimize(Quadratic([[1]]), [1], g=Linear(), duration=1)
    assert result.regret(0) == pytest.approx((1 - math.exp(-2)) / 4, rel=0.01)
    with pytest.raises(ValueError, match="needs the minimum"):
        result.regret()
