"""The stop's rules, without ROS."""

import random

import pytest

from fxt_nodes.ros.nodes.stop_latch import QUIET, StopLatch

SENDERS = pytest.mark.parametrize(("red", "other"), [("red", "other"), (None, None)], ids=["gids", "no gids"])


def stream_false(latch, sender, start, end):
    for tick in range(round(10 * start), round(10 * end)):
        latch.heard_false(tick / 10, sender)
    return latch.reason(end)


@SENDERS
@pytest.mark.parametrize("period", [0.1, 1.0, 4.0])
def test_a_repeated_stop_wins_over_an_unpressed_button_even_when_every_second_repeat_may_be_lost(red, other, period):
    latch, rng, lost = StopLatch(), random.Random(1), True
    stream_false(latch, other, -1, 0)
    for count in range(40):
        lost = not lost and count > 1 and period < 2 and rng.random() < 0.3
        if not lost:
            latch.heard_true(count * period, red)
        assert stream_false(latch, other, count * period, (count + 1) * period)
    assert not stream_false(latch, other, 40 * period, 40 * period + 11)


@SENDERS
def test_a_stop_said_once_outlasts_a_stream_of_false_but_not_a_deliberate_one(red, other):
    latch = StopLatch()
    stream_false(latch, other, 0, 1)
    latch.heard_true(1, red)
    assert stream_false(latch, other, 1, 20)
    latch.heard_false(26, red)
    assert not latch.reason(26)


@pytest.mark.parametrize(
    ("heartbeat", "before", "after"), [(0, "beat", "beat"), (0.5, "beat", "restarted"), (0.5, None, None)]
)
@pytest.mark.parametrize("service", [False, True])
def test_a_button_that_returns_from_a_dropout_releases_nothing(heartbeat, before, after, service):
    latch = StopLatch(heartbeat)
    stream_false(latch, before, 0, 1)
    latch.press() if service else latch.heard_true(1, before and "red")
    latch.beat(30)
    assert stream_false(latch, after, 20, 30) == "emergency stop"


@SENDERS
def test_two_presses_are_no_repeated_stop(red, other):
    latch = StopLatch()
    stream_false(latch, other, 0, 1)
    for now in (1, 1.5):
        latch.heard_true(now, red)
    assert stream_false(latch, other, 1.5, 30)


@SENDERS
def test_a_slow_stop_wins_over_a_slow_button(red, other):
    latch = StopLatch()
    for now in range(-5, 40):
        latch.heard_false(now, other) if now % 2 or now < 0 else latch.heard_true(now, red)
        assert now < 0 or latch.reason(now + 0.9)


def test_the_end_of_a_repeated_stop_does_not_release_anothers_press():
    latch = StopLatch(heartbeat=0.5)
    latch.heard_true(0, "operator")
    for now in range(5):
        latch.heard_true(now, "red")
    latch.beat(20)
    assert stream_false(latch, "red", 5, 20)
    latch.heard_false(20, "operator")
    assert not latch.reason(20)


def test_a_release_waits_for_quiet_and_silence_alone_releases_nothing():
    latch = StopLatch()
    latch.heard_true(0, "red")
    assert latch.reason(100)
    latch.heard_true(100, "red")
    latch.heard_false(100.1, "red")
    assert latch.reason(100.2)
    assert not latch.reason(100 + QUIET)


@SENDERS
def test_a_latched_stop_stands_against_others_until_its_publisher_has_gone(red, other):
    latch = StopLatch()
    latch.heard_latched(red, True, 2)
    latch.heard_true(0, red)
    latch.heard_latched(other, False, 2)
    latch.heard_false(5, other)
    assert latch.reason(10) == "emergency stop (latched)"
    latch.keep([])
    assert latch.reason(20)
    latch.heard_false(20, other)
    assert not latch.reason(20)


@SENDERS
def test_a_latched_publisher_can_take_its_own_stop_back(red, other):
    latch = StopLatch()
    latch.heard_latched(red, True, 1)
    latch.heard_true(0, red)
    assert latch.release(5, 1) == "a latched true stands"
    latch.heard_latched(red, False, 1)
    assert not latch.reason(5)


def test_a_latched_publisher_takes_back_only_its_own_stop():
    latch = StopLatch(heartbeat=0.5)
    latch.heard_latched("red", True, 1)
    latch.heard_true(0, "red")
    latch.press()
    latch.heard_latched("red", False, 1)
    latch.heard_false(5, "red")
    latch.beat(5)
    assert latch.reason(5) == "emergency stop"


def test_the_service_stops_beside_a_heartbeat_and_cannot_release_a_repeated_stop():
    latch = StopLatch()
    stream_false(latch, "beat", 0, 1)
    latch.press()
    assert stream_false(latch, "beat", 1, 9)
    assert (latch.release(9, 0), latch.reason(9)) == ("", "")
    for now in (10, 10.1):
        latch.heard_true(now, "red")
    assert latch.release(10.2, 0) == "true is being repeated"
    assert latch.reason(30)


def test_with_a_heartbeat_silence_stops():
    latch = StopLatch(heartbeat=0.5)
    assert "no heartbeat" in latch.reason(0)
    latch.beat(1)
    assert not latch.reason(1.4)
    assert "no heartbeat" in latch.reason(1.6)


def latched_by(sender, listed, **options):
    latch = StopLatch(**options)
    latch.heard_latched(sender, True, 0)
    latch.heard_true(0, sender)
    latch.attribute(listed)
    latch.keep(listed)
    return latch


def test_a_sender_that_the_graph_calls_otherwise_holds_its_stop_against_strangers_and_the_service():
    latch = latched_by("handle", ["red", "other"])
    latch.heard_latched("other handle", False, 2)
    latch.keep(["red", "other"])
    latch.heard_false(5, "other handle")
    assert latch.release(10, 2) == "a latched true stands"
    assert latch.reason(10) == "emergency stop (latched)"
    latch.heard_latched("handle", False, 2)
    assert not latch.reason(10)


def test_once_such_a_sender_may_have_gone_only_the_service_releases():
    latch = latched_by("handle", ["red", "other"])
    latch.keep(["other"])
    latch.heard_false(5, "stranger")
    assert latch.reason(10)
    assert (latch.release(10, 1), latch.reason(10)) == ("", "")


@pytest.mark.parametrize(("before", "after"), [("red", "restarted"), ("handle", "new handle"), (None, None)])
def test_a_button_that_has_surely_been_restarted_can_release(before, after):
    latch = latched_by(before, ["red"])
    latch.keep(["restarted"])
    assert latch.reason(5) == "emergency stop"
    latch.heard_false(5, after)
    assert not latch.reason(5)


@pytest.mark.parametrize(("red", "other"), [("red", "other"), (None, None)], ids=["gids", "no gids"])
@pytest.mark.parametrize("listed", [["red"], []], ids=["latched", "volatile"])
def test_where_every_subscription_hears_everyone_only_the_same_sender_or_the_service_releases(red, other, listed):
    latch = latched_by(red, listed, knows_qos=False)
    latch.heard_latched(other, False, len(listed))
    latch.heard_false(5, other)
    assert latch.reason(10)
    if red:
        latch.heard_latched(red, False, len(listed))
        latch.heard_false(10, red)
    else:
        assert not latch.release(10, len(listed))
    assert not latch.reason(10)


@pytest.mark.parametrize("kind", ["once", "latched", "repeated"])
def test_a_stop_outlasts_a_restart_until_it_is_heard_again_and_taken_back_or_the_service_releases(kind):
    def press(latch, start):
        if kind == "latched":
            latch.heard_latched("red", True, 1)
        for now in range(3 if kind == "repeated" else 1):
            latch.heard_true(start + now, "red")

    press(earlier := StopLatch(), 0)
    earlier.keep([])  # the old address has stopped working
    assert earlier.kind() == kind
    latch = StopLatch(inherited=earlier.kind())
    latch.heard_false(0, "other")
    assert "release it with the service" in stream_false(latch, "other", 0, 10)
    assert latch.kind() == kind
    press(latch, 10)
    latch.heard_latched("red", False, 1)
    latch.heard_false(20, "red")
    assert bool(latch.reason(20)) == (kind == "once")
    assert (latch.release(20, 0), latch.reason(20), latch.kind()) == ("", "", "")
