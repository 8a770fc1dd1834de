"""The tracker's logic on a virtual clock."""

import math

import numpy as np
import pytest

from fxt_nodes import settings
from fxt_nodes.agent.tracker import Tracker, TrackerConfig

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
A = np.array([[2.0, 1.0], [0.0, 1.0], [1.0, -1.0]])


def sample(time, minimizer, matrix=A):
    return [1, time, len(minimizer), *matrix.ravel(), *matrix @ minimizer]


def follow(tracker, path, ticks, *, every=1, matrix=lambda t: A):
    """Tick at 100 Hz, with samples from a sender whose clock is far from ours. Return the times and states."""
    times, states = np.arange(ticks) / 100, []
    for tick, t in enumerate(times):
        if tick % every == 0:
            assert tracker.heard(sample(t + 1.7e9, path(t), matrix(t)), t) is None
        tracker.step(t)
        states.append(tracker.state)
    return times, np.array(states)


def circle(t):
    return 5 * np.array([np.cos(2 * t), np.sin(2 * t)])


@pytest.mark.parametrize("scale", [1.0, 1e3, 1e9])
@pytest.mark.parametrize("deadline", [0.0, 0.3])
def test_joins_a_steadily_moving_minimiser_within_the_bound(scale, deadline):
    tracker = Tracker(TrackerConfig(initial=(scale, -scale), deadline=deadline))
    times, states = follow(tracker, lambda t: np.array([20 * t, 1.0]), 150)
    assert tracker.bound.time == pytest.approx(deadline or 1.0)
    late = times >= tracker.bound.time
    assert np.abs(states[late, 0] - 20 * times[late]).max() < 1e-4
    assert tracker.velocity == pytest.approx([20, 0], abs=1e-2)


@pytest.mark.parametrize(("every", "limit"), [(1, 0.005), (5, 0.1)])
def test_error_on_a_curve_is_second_order_in_the_sample_period(every, limit):
    """The minimiser moves at 10 a second, so holding each sample would lag by up to 0.1 and 0.5."""

    def changing(t):
        return A * (1 + 0.5 * np.sin(3 * t)) + np.cos(t) * np.eye(3, 2)

    tracker = Tracker(TrackerConfig(deadline=0.2))
    times, states = follow(tracker, circle, 500, every=every, matrix=changing)
    assert np.linalg.norm(states - circle(times).T, axis=1)[100:].max() < limit


def test_a_jump_is_closed_gradually_without_overshoot():
    times, states = follow(Tracker(TrackerConfig()), lambda t: np.array([float(t > 0.2), 0.0]), 130, every=5)
    moves = np.diff(states[:, 0])
    assert -1e-12 <= moves.min() <= moves.max() < 0.2
    assert states[times >= 1.25] == pytest.approx(np.tile([1, 0], (5, 1)))


def test_a_quadratic_sample_and_regularization_set_the_minimiser():
    tracker = Tracker(TrackerConfig(objective="quadratic", regularization=1.0, timeout=5.0))
    assert tracker.heard([1, 0, 2, 1, 0, 0, 0, -4, 3], 0.0) is None
    for tick in range(101):
        tracker.step(tick / 100)
    assert tracker.state == pytest.approx([2, -3])
    assert tracker.error < 1e-12


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([], "format"),
        ([2, *sample(2, np.ones(2))[1:]], "format"),
        (sample(2, np.ones(2))[:-1], "length"),
        ([1, 2, 2], "length"),
        ([*sample(2, np.ones(2))[:-1], math.nan], "not finite"),
        ([*sample(2, np.ones(2))[:-1], 1e200], "beyond"),
        ([1, 2, 1.5, 1, 1], "whole number"),
        ([1, 2, 1, 1, 1], "size of x"),
        (sample(1, np.ones(2)), "not later"),
        ([1, 2, 2, 1, 1, 5], "no single minimiser"),
        ([1, 2, 2, 1e-100, 0, 0, 1, 1, 1], "minimiser or its speed"),
    ],
)
def test_a_bad_sample_is_counted_and_changes_nothing(values, reason):
    tracker, untouched = Tracker(TrackerConfig()), Tracker(TrackerConfig())
    for each in (tracker, untouched):
        each.heard(sample(1, np.array([3.0, 4.0])), 0.0)
        each.step(0.0)
    assert reason in tracker.heard(values, 0.005)
    for each in (tracker, untouched):
        each.step(0.01)
    assert list(tracker.state) == list(untouched.state) != [0, 0]
    assert (tracker.accepted, sum(tracker.ignored.values())) == (1, 1)


def test_holds_when_samples_stop_and_follows_a_restarted_sender():
    tracker = Tracker(TrackerConfig())
    follow(tracker, circle, 100)
    for tick in range(100, 160):
        tracker.step(tick / 100)
    held = tracker.state
    tracker.step(1.6)
    assert not tracker.active
    assert list(tracker.state) == list(held)
    assert not tracker.velocity.any()
    assert tracker.heard(sample(0.0, np.zeros(2)), 1.6) is None
    tracker.step(1.61)
    assert np.linalg.norm(tracker.state) < np.linalg.norm(held)


@pytest.mark.parametrize("now", [0.1, 0.05, -1e9, 1e9])
def test_a_clock_that_stops_goes_back_or_leaps_moves_nothing(now):
    tracker = Tracker(TrackerConfig())
    follow(tracker, circle, 11)
    before = tracker.state
    tracker.step(now)
    assert list(tracker.state) == list(before)
    assert not tracker.velocity.any()


def test_a_late_tick_moves_only_as_far_as_five_periods_would():
    def after(pause):
        tracker = Tracker(TrackerConfig(initial=(1.0, 1.0)))
        follow(tracker, lambda t: np.zeros(2), 1)
        tracker.step(pause)
        return tracker.state[0]

    assert 0 < after(0.45) == after(0.05) < after(0.01)


@pytest.mark.parametrize(
    "values", [{"p": 1}, {"q": 1}, {"rate": 0}, {"timeout": 0.001}, {"deadline": 1e-9}, {"objective": "cubic"}]
)
def test_a_bad_setting_is_named(values):
    with pytest.raises(settings.SettingError, match=f"^{next(iter(values))}: "):
        settings.build(TrackerConfig, values)
