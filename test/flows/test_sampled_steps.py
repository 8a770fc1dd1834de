"""The one-step forms, in a loop at a fixed rate."""

import math

import numpy as np
import pytest
import scipy.sparse

from fxt_nodes.optimize import (
    Exponential,
    FlowError,
    NormPower,
    Power,
    Quadratic,
    Status,
    minimize,
    newton_step,
    settling_bound,
    step,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
F = Quadratic([[2.0, 1.0], [1.0, 4.0]], [1.0, -2.0])
SHAPINGS = [Power(), NormPower(0.5, 3), Exponential()]


@pytest.mark.parametrize("dt", [0.01, 1e200])
@pytest.mark.parametrize("g", SHAPINGS, ids=repr)
def test_step_never_raises_the_cost_and_comes_to_rest(g, dt):
    x = np.array([1e9, -3e8])
    for _ in range(400):
        x, before = step(x, F.gradient(x), dt, lipschitz=F.lipschitz, g=g), x
        assert F(x) <= F(before) + 1e-15
    assert np.abs(F.gradient(x)).max() < 1e-14


def test_step_tends_to_the_flow_as_dt_shrinks():
    x = np.array([4.0, 3.0])
    reference = minimize(F, x, duration=0.1, rtol=1e-5).x
    for _ in range(2000):
        x = step(x, F.gradient(x), 5e-5, lipschitz=F.lipschitz)
    assert x == pytest.approx(reference, abs=1e-3)


@pytest.mark.parametrize("scale", [1, 1e3, 1e9])
@pytest.mark.parametrize("g", SHAPINGS, ids=repr)
def test_newton_step_meets_the_continuous_bound_at_100_hz(g, scale):
    x = scale * np.array([1.0, -0.3])
    for _ in range(math.ceil(settling_bound(g, 1, 2).time / 0.01)):
        x = newton_step(x, F.gradient(x), F.hessian(x), 0.01, g=g)
    assert np.abs(F.gradient(x)).max() < 1e-12


def test_feedforward_follows_an_optimum_that_outruns_the_sign_term():
    def final_error(feedforward):
        x, speed = np.zeros(70), np.full(70, 20.0)
        for tick in range(100):
            rate = -speed if feedforward else None
            x = newton_step(x, x - speed * tick / 100, scipy.sparse.identity(70), 0.01, gradient_rate=rate)
        return np.abs(x - speed).max()

    assert final_error(True) < 1e-12
    assert final_error(False) > 1


def test_no_time_means_no_move_and_negative_time_is_refused():
    assert list(step([1, 2], [5, 5], 0, lipschitz=1)) == list(newton_step([1, 2], [5, 5], np.eye(2), 0)) == [1, 2]
    with pytest.raises(ValueError, match="dt must not be negative"):
        step([1], [1], -0.01, lipschitz=1)


@pytest.mark.parametrize(
    ("call", "status"),
    [
        (lambda: step([1], [math.nan], 0.01, lipschitz=1), Status.NON_FINITE),
        (lambda: newton_step([1], [1], [[math.inf]], 0.01), Status.NON_FINITE),
        (lambda: newton_step([1], [1], [[1]], 0.01, gradient_rate=[math.nan]), Status.NON_FINITE),
        (lambda: newton_step([1, 1], [1, 1], [[0.1, 0.3], [0.3, 0.9]], 0.01), Status.SINGULAR_HESSIAN),
    ],
)
def test_an_undefined_step_raises_a_named_status(call, status):
    with pytest.raises(FlowError) as caught:
        call()
    assert caught.value.status is status
