"""An agent whose plant disobeys stops and says why, and one whose plant is only disturbed or held carries on."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.wrong_plants import FAULTS, METHODS, NUISANCES, Loop, healthy_trial, trial

from fxt_nodes import team
from fxt_nodes.agent.observer import DelayLine
from fxt_nodes.sim.rig import Rig

pytestmark = pytest.mark.slow


def pair(deadline=5, **plant):
    agents = {"a": {"initial": -10}, "b": {"initial": 10}}
    keys = {"problem": "consensus", "average": True, "graph": "path", "rate": 50, "tolerance": 0.01}
    return {**keys, "deadline": deadline, "plant": plant, "agents": agents}


def units(lag):
    unit = {"cost": {"a": 0.01, "b": 5}, "max": 400, "initial": 100, "demand": 100, "ramp": 10}
    keys = {"problem": "dispatch", "graph": "ring", "rate": 25, "deadline": 60, "tolerance": 0.2, "on_silence": "hold"}
    return {**keys, "plant": {"lag": lag}, "agents": dict.fromkeys("abc", unit)}


def failed(loop):
    return bool(loop.failures())


def settled(loop):
    return all(agent.settled for agent in loop.agents.values())


@pytest.mark.parametrize(
    ("method", "fault"), [(method, FAULTS[1 + (k + 3 * n) % 8]) for k, method in enumerate(METHODS) for n in (0, 1)]
)
def test_a_wrong_plant_converges_or_is_named_and_stays_near_its_range(method, fault):
    end, excursion = trial(*method, fault, seed=1)
    assert end in ("converged", "named")
    # A unit's first set-point is its measured output, and a wrong gain then takes it anywhere within its limits.
    assert excursion <= 1 or (method[0] == "dispatch" and fault in ("gain", "sign"))


def test_a_late_plant_that_is_stopped_at_each_turn_is_named_before_it_walks_the_team_away():
    assert trial("consensus", "flow", "delay", seed=2) == ("named", 0)


def test_a_unit_that_rings_on_after_the_agent_has_stopped_is_still_named():
    assert trial("dispatch", "flow", "ringing", seed=100)[0] == "named"


def test_a_slow_loop_does_not_take_a_push_for_a_wrong_sign():
    loop = Loop(pair(40, max_rate=5)).run(2)
    loop.plants["a"].push = -2.2
    assert not loop.run(6).paused


@pytest.mark.parametrize("nuisance", NUISANCES)
def test_a_nuisance_is_no_failure(nuisance):
    assert not healthy_trial(nuisance, seed=1).alarmed


@pytest.mark.parametrize(("external", "lag", "delay"), [(False, 0, 0.04), (True, 0.05, 0.3), (True, 0, 1)])
def test_dead_time_is_named_unless_it_is_declared(external, lag, delay):
    loop = Loop(pair(lag=lag), external=external, lag=lag, delay=delay).run(12, failed).run(2)
    assert "plant.delay" in loop.agents["a"].failure
    assert not loop.commands["a"].any()
    assert np.abs(loop.history).max() < (30 if external else 100)

    loop = Loop(pair(lag=lag, delay=delay), external=external, lag=lag, delay=delay).run(12, settled)
    assert loop.error() < 0.01
    assert not loop.paused


@pytest.mark.parametrize("solver", ["exact", "waves"])
def test_the_promise_covers_a_simulated_dead_time(solver):
    content = {**pair(lag=0.05, delay=0.25, max_rate=20), "solver": solver}
    shortest = team.check(content)["shortest_deadline"]
    result = team.simulate({**content, "deadline": shortest})
    assert result.report["deadline_met"]
    assert shortest > team.check({**pair(lag=0.05, max_rate=20), "solver": solver})["shortest_deadline"] + 0.25
    assert (result.states["a"][result.times < 0.25] == -10).all()


def test_a_dead_time_need_not_be_a_whole_number_of_ticks():
    line = DelayLine(0.25, np.zeros(1))
    assert [line.shift(0.1, np.ones(1))[0] for _ in range(4)] == pytest.approx([0, 0, 0.5, 1])
    assert line.content == pytest.approx(0.25)


def test_a_frozen_sensor_gets_a_bounded_travel_however_long_it_lasts():
    loop = Loop(pair(max_rate=4)).run(0.5)
    loop.plants["a"].frozen = True
    loop.run(40)
    assert "frozen" in loop.agents["a"].failure
    assert np.array(loop.history)[:, 0].max() < 5
    assert not loop.agents["b"].settled


def test_a_sensor_that_freezes_within_the_tolerance_winds_nothing_up():
    loop = Loop(pair(1, max_rate=20)).run(5, lambda loop: loop.error() < 0.005)
    loop.plants["a"].frozen = True
    assert "frozen" in loop.run(60, failed).agents["a"].failure
    assert abs(loop.plants["a"].x[0]) < 1.5  # a tenth of the way that it came, and a probe


def test_a_long_hold_is_a_failure_that_clears_itself():
    loop = Loop(pair(max_rate=4))
    loop.plants["a"].stuck = True
    assert "held" in loop.run(12).agents["a"].failure
    loop.plants["a"].stuck = False
    assert loop.run(20, settled).error() < 0.01
    assert not failed(loop)


def test_a_plant_at_an_end_stop_stays_named_though_it_answers_the_probes():
    def end_stop(loop):
        loop.plants["a"].x = np.minimum(loop.plants["a"].x, -5)

    loop = Loop(pair(max_rate=4)).run(40, end_stop)
    assert all(failed(loop.run(0.5, end_stop)) for _ in range(10))


def test_a_wrong_sign_latches():
    loop = Loop(pair(max_rate=4))
    loop.plants["a"].gain = -1
    assert "sign" in loop.run(10, failed).agents["a"].failure
    loop.plants["a"].gain = 1
    assert not loop.run(3).commands["a"].any()
    assert not loop.agents["a"].outbox


def test_a_push_beyond_the_plants_strength_is_named():
    loop = Loop(pair(max_rate=1))
    loop.plants["a"].push = -1.5
    assert "stronger" in loop.run(60, failed).agents["a"].failure


def test_a_longer_deadline_drives_an_outside_plant_more_gently():
    short, long = (team.check(pair(deadline), external=True) for deadline in (2, 600))
    assert long["gains"]["gain_p"] < short["gains"]["gain_p"] / 5
    assert long["shortest_deadline"] == short["shortest_deadline"]
    assert any("max_rate" in note for note in long["notes"])
    assert not any("max_rate" in note for note in team.check(pair(max_rate=4), external=True)["notes"])
    assert Loop(pair(20)).run(20).error() < 0.01


def test_the_stated_delay_margin_is_borne_and_three_times_as_much_is_not():
    note = next(note for note in team.check(pair(10), external=True)["notes"] if "dead time" in note)
    margin = float(note.split("at least ")[1].split()[0])
    assert Loop(pair(10), delay=margin).run(60, settled).run(10).error() < 0.01
    assert failed(Loop(pair(10), delay=3 * margin).run(60, failed))


@pytest.mark.parametrize(("lag", "most"), [(0, 0), (2, 0), (0.3, 60)])
def test_a_tripped_unit_is_named_made_up_for_and_taken_back(lag, most):
    loop = Loop(units(lag), lag=lag).run(1)
    loop.plants["a"].most = most
    loop.run((100 - most) / 20 + 5)
    assert abs(loop.states().sum() - 300) < 3
    assert "tripped" in loop.run(10).agents["a"].failure
    loop.plants["a"].most, loop.history = math.inf, []
    history = np.array(loop.run(40, lambda loop: loop.error() < 0.1 and settled(loop)).history)
    assert history[:, 0].max() < 102
    assert np.abs(history.sum(axis=1) - 300).max() < 6
    assert loop.states() == pytest.approx(100, abs=0.2)
    assert not failed(loop)


def test_a_live_max_rate_reaches_the_built_in_plant():
    design = team.scenario(pair(max_rate=1))._design
    config = replace(design.config(0), neighbors=(), weights=())
    rig = Rig(config, design.injection(0), 1, built_in=True)
    rig.retune(replace(config, plant=replace(config.plant, max_rate=20)))
    rig.plant.advance(0.1, rig.agent.drive.follow(0.1, rig.measurement, np.zeros(1)))
    assert rig.plant.output == pytest.approx(-8)
