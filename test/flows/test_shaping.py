"""Shaping functions: their formulas, their constants and their refusals."""

import math
import subprocess
import sys
import warnings

import numpy as np
import pytest

from fxt_nodes.flows.componentwise import Exponential, FiniteTime, Growth, Linear, Power
from fxt_nodes.flows.normed import NormExponential, NormFiniteTime, NormGrowth, NormPower, NormSign

NORMS = [1, 1.5, 2, 3, math.inf]
COMPONENTWISE = [Power(), Power(0.4, 3, 2, 0.5), Exponential(2), FiniteTime(0, 2), FiniteTime(0.7, 2), Linear(2)]
COMPONENTWISE += [Growth(2.5, 2), FiniteTime(0.3) + Growth(), NormSign(2, r=1)]
SINGLE_TERMS = [g for r in NORMS for g in (NormSign(2, r), NormFiniteTime(0.4, 2, r), NormGrowth(2.5, 2, r))]
COUPLED = [
    g
    for r in NORMS
    for g in (NormPower(0, 2, 2, 0.5, r), NormSign(2, r) + NormGrowth(3, 1, 4), FiniteTime() + NormGrowth(r=r))
]
COUPLED += [NormExponential(2, r, s) for r in NORMS for s in (1, 2, math.inf)]
EVERY = COMPONENTWISE + SINGLE_TERMS + COUPLED


def directions(n):
    """Random directions, and the two at which norms differ most."""
    rng = np.random.default_rng(n)
    rows = np.vstack([np.ones(n), np.eye(n)[0], rng.standard_normal((6, n)), rng.standard_cauchy((3, n))])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize("g", EVERY, ids=repr)
def test_meets_its_inequality_with_the_constants_it_reports(g):
    for n in (1, 2, 7, 40):
        p, q, sigma, rho = g.constants(n)
        exponential = g.exponential_constants(n)
        for size in (1e-9, 1e-2, 1.0, 1.6, 9.0, 50.0, 1e6):
            for y in size * directions(n):
                work = y @ g(y) * (1 + 1e-12)
                assert work >= sigma * size ** (1 + p) + rho * size ** (1 + q)
                if exponential and size < 100:
                    assert work >= exponential[0] * size * math.exp(exponential[1] * size)


@pytest.mark.parametrize("g", [*SINGLE_TERMS, FiniteTime(0.4, 2), Growth(2.5, 2), Linear(2)], ids=repr)
def test_constants_of_a_single_term_cannot_be_improved(g):
    _, _, sigma, rho = g.constants(7)
    assert min(y @ g(y) for y in directions(7)) == pytest.approx(sigma + rho)


@pytest.mark.parametrize(
    ("g", "expected"),
    [
        (Power(0, 2, 1, 2), [19, -33, 0]),
        (Power(0.5, 2, 1, 2), [3**0.5 + 18, -34, 0]),
        (Exponential(2), [2 * math.exp(3), -2 * math.exp(4), 0]),
        (FiniteTime(0.5, 2), [2 * 3**0.5, -4, 0]),
        (Linear(2), [6, -8, 0]),
        (NormPower(0, 2, 5, 1), [18, -24, 0]),
        (NormFiniteTime(0.5, 1, math.inf), [1.5, -2, 0]),
        (NormGrowth(3, 1, 1), [147, -196, 0]),
        (NormSign(1, 3), [9 / 91 ** (2 / 3), -16 / 91 ** (2 / 3), 0]),
        (NormSign(2, math.inf), [0, -2, 0]),
        (NormExponential(1, 2, 1), [0.6 * math.exp(7), -0.8 * math.exp(7), 0]),
        (Growth(2) + NormSign(5), [12, -20, 0]),
    ],
)
def test_values_worked_by_hand(g, expected):
    assert g([3, -4, 0]) == pytest.approx(expected)


@pytest.mark.parametrize("g", EVERY, ids=repr)
def test_the_integrators_form_is_the_same_function(g):
    y = np.array([0.3, -1.7, 0.9])
    terms = g.monomials(lambda r: np.linalg.norm(y, r))
    rebuilt = np.sign(y) * sum(np.exp(log_gain + exponent * np.log(np.abs(y))) for log_gain, exponent in terms)
    assert rebuilt == pytest.approx(g(y), rel=1e-9)


@pytest.mark.parametrize("g", EVERY, ids=repr)
def test_is_zero_at_zero_and_finite_at_the_extremes(g):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not g(np.zeros(3)).any()
        for size in (1e-300, 1e150):
            values = g(np.array([size, -size, 0.0]))
            assert np.isfinite(values).all()
            assert values[0] >= 0 >= values[1]
    assert np.abs(g(np.array([1e-100, 0.0]))).max() == pytest.approx(g.sign_gain, abs=1e-20)


@pytest.mark.parametrize("g", COMPONENTWISE, ids=repr)
def test_magnitude_is_the_sign_gain_at_zero(g):
    assert g.componentwise
    y = np.array([0.0, -2.0, 0.5])
    assert g.magnitude(y) == pytest.approx([g.sign_gain, *np.abs(g(y))[1:]])


@pytest.mark.parametrize("g", COUPLED, ids=repr)
def test_a_function_that_couples_agents_is_refused_with_the_reason(g):
    assert g([1.0, 0.5])[0] != g([1.0, 2.0])[0]
    assert not g.componentwise
    with pytest.raises(ValueError, match="is not component-wise"):
        g.magnitude([1.0, 0.5])


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: Power(p=1), "p"),
        (lambda: Power(p=-0.1), "p"),
        (lambda: Power(q=1), "q"),
        (lambda: Power(gain_p=0), "gain_p"),
        (lambda: NormPower(gain_q=math.nan), "gain_q"),
        (lambda: Exponential("2"), "gain"),
        (lambda: Linear(True), "gain"),
        (lambda: FiniteTime(gain=math.inf), "gain"),
        (lambda: NormSign(r=0.5), "r"),
        (lambda: NormExponential(s=0), "s"),
        (lambda: Power() + Growth(), "low"),
        (lambda: FiniteTime() + NormSign(), "high"),
        (lambda: Power().constants(0), "n"),
    ],
)
def test_a_bad_parameter_is_named(build, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        build()


def test_what_agents_import_does_not_load_scipy():
    code = "import sys, fxt_nodes.flows.bounds; print({'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
