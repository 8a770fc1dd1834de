"""One agent, given messages by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import consensus, design_of

from fxt_nodes.agent import wire
from fxt_nodes.agent.agent import Phase
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.gains import Gains
from fxt_nodes.problems import make_agent
from fxt_nodes.problems.consensus.data import Value

ZERO, ONE = np.zeros(1), np.ones(1)


def make(index, incarnation, **keys):
    agent = make_agent(design_of(consensus([0, 1], **keys)).config(index), incarnation)
    agent.step(0.01, index * ONE)
    return agent


@pytest.fixture(params=[{}, {"average": True}, {"deadline": 1, "solver": "waves"}], ids=["plain", "average", "waves"])
def pair(request):
    a, b = make(0, 10, **request.param), make(1, 20, **request.param)
    for _ in range(2):
        b.heard("a0", a.message(ZERO))
        a.heard("a1", b.message(ONE))
    assert a.waiting_for() == b.waiting_for() == []
    a.step(0.01, ZERO)
    return a, b


def changed(index, value):
    def change(message):
        message[index] = value
        return message

    return change


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda message: [], "wrong_size"),
        (lambda message: message[:-1], "wrong_size"),
        (lambda message: [*message, 0.0], "wrong_size"),
        (changed(wire.STATE_SIZE, -3.0), "wrong_size"),
        (changed(wire.LINK_COUNT, 1e15), "wrong_size"),
        (changed(-1, math.nan), "not_finite"),
        (changed(wire.HEADER + 1, math.inf), "not_finite"),
        (changed(wire.HEADER + 1, 1e308), "not_finite"),
        (changed(wire.VERSION, 2.0), "wrong_version"),
        (changed(wire.TEAM, 1.0), "other_team"),
        (changed(wire.SENDER, 1.0), "wrong_sender"),
        (changed(wire.SEQUENCE, 1.0), "stale"),
        (changed(wire.SEQUENCE, 1e15), "stale"),
    ],
)
def test_a_bad_message_is_counted_and_leaves_no_mark(pair, spoil, reason):
    a, b = pair
    before = a.table.shared.copy(), a.table.direct.copy()
    a.heard("a1", spoil(b.message(5 * ONE)))
    assert a.table.rejected == {reason: 1}
    assert np.array_equal(a.table.shared, before[0])
    assert np.array_equal(a.table.direct, before[1])
    a.heard("a1", b.message(ONE))
    assert a.table.rejected == {reason: 1}
    assert np.isfinite(a.step(0.01, ZERO)).all()


def test_no_single_wrong_number_crashes_an_agent(pair):
    a, b = pair
    rng = np.random.default_rng(0)
    with np.errstate(all="raise", under="ignore"):
        for _ in range(500):
            message = b.message(ONE)
            message[rng.integers(len(message))] = float(rng.choice([0, -1, 0.5, 3, -1e99, 1e99, math.nan]))
            a.heard("a1", message)
            assert np.isfinite(a.step(0.01, ZERO)).all()


def test_a_silent_neighbour_is_dropped_and_taken_back(pair):
    a, b = pair
    for _ in range(48):
        a.step(0.01, ZERO)
    assert a.waiting_for() == []
    replay = b.message(ONE)
    a.heard("a1", replay)
    for _ in range(53):
        a.step(0.01, ZERO)
    assert a.waiting_for() == ["a1"]
    a.heard("a1", replay)
    assert a.waiting_for() == ["a1"]
    a.heard("a1", b.message(ONE))
    assert a.waiting_for() == []
    assert a.table.links["a1"].restarts == 0


def test_a_restarted_neighbour_is_recognised_as_new():
    a, old, new = make(0, 10), make(1, 20), make(1, 21)
    for _ in range(100):
        a.heard("a1", old.message(ONE))
    for _ in range(60):
        new.heard("a0", a.message(ZERO))
        a.heard("a1", new.message(7 * ONE))
        a.step(0.01, ZERO)
    assert (a.table.links["a1"].restarts, a.table.shared[0, 0]) == (1, 7)
    assert "duplicate_name" not in a.table.rejected


def test_a_namesake_is_reported_and_never_followed():
    a, b, twin = make(0, 10), make(1, 20), make(1, 21)
    for _ in range(200):
        for sender, state in ((b, ONE), (twin, 99 * ONE)):
            sender.heard("a0", a.message(ZERO))
            a.heard("a1", sender.message(state))
        a.step(0.01, ZERO)
        assert a.table.shared[0, 0] == 1
    assert a.table.rejected["duplicate_name"] > 100
    assert twin.waiting_for() == ["a0"]


def test_a_link_that_works_one_way_is_down_at_both_ends(pair):
    a, b = pair
    for _ in range(60):
        a.step(0.01, ZERO)
        b.heard("a0", a.message(ZERO))
        b.step(0.01, ONE)
    assert (a.waiting_for(), b.waiting_for()) == (["a1"], ["a0"])


def test_the_loss_on_a_link_is_estimated(pair):
    a, b = pair
    for k in range(1000):
        message = b.message(ONE)
        if k % 4:
            a.heard("a1", message)
    assert a.table.links["a1"].loss == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("dt", [0.0, -1.0, math.nan, math.inf])
def test_a_tick_in_which_time_did_not_advance_does_nothing(pair, dt):
    a, _ = pair
    assert a.step(dt, ZERO) is None
    assert a.span == 0
    assert np.isfinite(a.step(0.01, ZERO)).all()


def test_a_huge_time_step_is_cut_to_three_periods(pair):
    a, _ = pair
    command = a.step(3600.0, ZERO)
    assert a.span == pytest.approx(0.03)
    assert 0 <= command[0] * a.span <= 1


def test_no_measurement_or_a_stop_gives_zero_and_silence(pair):
    a, _ = pair
    assert a.step(0.01, -ONE)[0] > 0
    assert (a.step(0.01, None)[0], a.message(None), a.phase) == (0, None, Phase.NO_MEASUREMENT)
    a.emergency_stop = True
    assert (a.step(0.01, ZERO)[0], a.message(ZERO), a.phase) == (0, None, Phase.STOPPED)


def test_a_bad_input_is_counted_and_ignored(pair):
    a, _ = pair
    a.set_input("value", [1.0, 2.0])
    a.set_input("value", [math.nan])
    assert a.table.rejected == {"input_wrong_size": 1, "input_not_finite": 1}
    assert 0 < a.step(0.01, -ONE)[0] <= 200


def test_new_gains_take_effect_at_the_next_step():
    a, b = make(0, 10), make(1, 20)
    b.heard("a0", a.message(ZERO))
    a.heard("a1", b.message(ONE))
    a.retune(replace(a.config, protocol=Gains(kind="linear", gain=0.25)))
    assert a.step(0.01, ZERO)[0] == 0.25


def test_an_agent_waits_for_its_team_but_not_for_ever():
    config = AgentConfig("a", neighbors=("b",), start_with=("b",), start_timeout=1.0, data=Value(initial=(0.0,)))
    agent = make_agent(config, 1)
    agent.step(0.9, ZERO)
    assert agent.phase == Phase.WAITING
    agent.step(0.2, ZERO)
    assert agent.phase == Phase.RUNNING
