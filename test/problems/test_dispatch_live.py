"""A dispatch stays true while limits move, units trip, clocks slip and members come and go."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.grids import overrun, random_grid
from support.power_grid import PowerGrid, trip_and_return, unreported_imbalance
from support.scenarios import design_of, simulate, states

from fxt_nodes import team
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator

UNIT = {"cost": {"a": 0.01, "b": 5}, "max": 400}
WINDY = {
    "gas": {"cost": {"a": 0.01, "b": 12}, "min": 20, "max": 250},
    "wind": {"cost": {"b": 0}, "max": 70},
    "battery": {"cost": {"a": 0.05, "b": 13}, "min": -40, "max": 40},
    "town": {"demand": 250},
}


def grid(agents, *events, **keys):
    content = {"problem": "dispatch", "graph": "ring", "rate": 50, "tolerance": 1e-3, "duration": 2, "deadline": 10}
    return {**content, "agents": agents, "events": list(events), **keys}


def change(at, agent, **inputs):
    return {"at": at, "agent": agent, "set": inputs}


def outputs(outcome):
    return states(outcome.report)[:, 0].tolist()


def crossing(ramp, **keys):
    """Two units trade 200 MW."""
    unit = {**UNIT, "demand": 200, "ramp": ramp}
    return grid({"a": {**unit, "initial": 0}, "b": {**unit, "initial": 400}}, graph="path", on_silence="hold", **keys)


@pytest.mark.parametrize("solver", ["exact", "waves"])
@pytest.mark.parametrize(
    ("event", "right"),
    [
        (change(0.5, "wind", max=40), [550 / 3, 40, 80 / 3]),
        (change(0.5, "wind", max=100), [400 / 3, 100, 50 / 3]),
        (change(0.5, "battery", min=35), [145, 70, 35]),
        (change(0.5, "battery", min=-20, max=-10), [190, 70, -10]),
    ],
)
def test_a_live_limit_moves_the_optimum(event, right, solver):
    outcome = simulate(grid(WINDY, event, solver=solver, duration=1 if solver == "exact" else 6))
    assert outputs(outcome)[:3] == pytest.approx(right, abs=1e-3)
    assert outcome.report["converged"]


def test_limits_that_change_and_leave_the_price_alone_still_move_the_units():
    agents = {"gas": UNIT, "east": WINDY["wind"], "west": WINDY["wind"], "town": {"demand": 200}}
    outcome = simulate(grid(agents, change(0.5, "east", max=80), change(0.5, "west", max=60), duration=1))
    assert outputs(outcome)[:3] == pytest.approx([60, 80, 60])


def test_limits_that_cross_keep_to_the_max_and_are_named():
    report = simulate(grid(WINDY, change(0.2, "gas", max=10), duration=1)).report
    assert (report["status"], report["shortfall"]) == ("shortfall", pytest.approx(130))
    assert "gas: min 20 MW is above max 10 MW, so it keeps to the max." in report["notes"]


def test_a_load_and_the_papers_flow_refuse_a_live_limit():
    with pytest.raises(InputError, match="max: cannot change at a load"):
        design_of(grid(WINDY, change(1, "town", max=5)))
    unlimited = {"cost": UNIT["cost"], "demand": 1}
    agent = team.Agent(grid({"a": unlimited, "b": unlimited}, solver="flow"), "a")
    agent.step(0.02, [1.0])
    with pytest.raises(ValueError, match="has no output limits"):
        agent.set_input("max", 5)


def test_a_limit_below_the_set_point_is_reached_at_full_ramp_and_everybody_helps():
    agents = {"a": {**UNIT, "ramp": 50}, "slow": {**UNIT, "ramp": 10}, "quick": {**UNIT, "ramp": 60}}
    content = grid({name: {**own, "demand": 100} for name, own in agents.items()}, change(0.5, "a", max=50), duration=4)
    outcome = simulate(content)
    (imbalance,) = outcome.survey.series.values()
    assert outcome.record.states[0][[50, 77], 0] == pytest.approx([75, 50], abs=1.5)
    assert np.abs(imbalance[outcome.times > 1.9]).max() < 1e-9
    assert outputs(outcome) == pytest.approx([50, 125, 125])
    assert outcome.report["settling_time"] <= promise(outcome.design).shortest
    assert overrun(content, outcome) < 1e-9


@pytest.mark.parametrize(("ramp", "seconds"), [({"up": 100, "down": 400}, 2), ({"up": 400, "down": 200}, 1)])
def test_each_way_has_its_own_ramp(ramp, seconds):
    outcome = simulate(crossing(ramp, duration=2.5))
    assert seconds < outcome.report["settling_time"] <= promise(outcome.design).shortest < seconds + 0.5
    assert outcome.report["peak_imbalance"] < 1e-9


@pytest.mark.parametrize("when", [0, 0.5])
def test_a_live_max_rate_reaches_the_ramp_plan(when):
    simulator = Simulator(design_of(crossing(400, plant={"max_rate": 200}, duration=3)))
    agent = simulator.rigs[0].agent

    def retune(now):
        if math.isclose(now, when):
            agent.retune(replace(agent.config, plant=replace(agent.config.plant, max_rate=100)))
        return True

    retune(0)
    report = judge(simulator.design, simulator.run(retune)).report
    assert report["settling_time"] == pytest.approx(2.1 - when, abs=0.25)
    assert report["peak_imbalance"] < (12 if when else 1e-9)


@pytest.mark.parametrize("clock", [1.1, 0.9])
def test_a_plan_on_a_wrong_clock_is_corrected_on_the_way(clock):
    power = PowerGrid(crossing(40), clocks={"a": clock})
    assert np.abs(power.run(6.5)).max() < 40 * 0.15  # it would be 20 MW
    assert power.outputs() == pytest.approx([200, 200])


def test_a_plan_is_corrected_after_a_pause():
    power = PowerGrid(crossing(40))
    power.run(1)
    power.paused.add("a")
    assert power.run(0.4)[-1] < -15
    power.paused.clear()
    power.run(0.8)
    assert np.abs(power.run(1)).max() < 40 * 0.03


@pytest.mark.slow
@pytest.mark.parametrize(("ramps", "lag"), [((40, 40), 0), ((8, 80), 0.3), ((10, 10), 2)])
def test_a_tripped_unit_is_named_made_up_for_and_taken_back(ramps, lag):
    found = trip_and_return(ramps, lag)
    assert "gives no more than 0 MW" in found["failure"]
    assert found["late"] < (4 if lag > 1 else 1.5)
    assert found["overshoot"] < 0.02
    assert found["outputs"] == pytest.approx([100] * 3, abs=0.2)


@pytest.mark.parametrize("keys", [{"on_silence": "hold"}, {"solver": "waves", "deadline": 2}])
def test_what_the_others_cannot_cover_of_a_derating_is_a_shortfall(keys):
    agents = {key: WINDY[key] for key in ("gas", "wind")} | {"town": {"demand": 300}}
    power = PowerGrid(grid(agents, tolerance=0.01, **keys), external=True)
    power.machines["wind"].available = 30
    power.run(6)
    assert power.outputs() == pytest.approx([250, 30, 0], abs=0.01)
    assert sum(power.shortfalls()) == pytest.approx(20, abs=0.01)
    assert "takes 30 MW as its max" in power.agents["wind"]._agent.troubles()[0]
    power.set("town", "demand", 200)
    power.run(4)
    assert power.outputs() == pytest.approx([170, 30, 0], abs=0.01)


@pytest.mark.parametrize("gap", [-0.1, -0.04, -0.02, 0, 0.02, 0.04, 0.5, 0.54])
def test_under_hold_a_demand_that_rises_near_a_death_is_served(gap):
    agents = {"spare": {"demand": 0}, "gen": {**UNIT, "initial": 300}, "town": {"demand": 300}}
    events = {"at": 0.5, "kill": "spare"}, change(0.5 + gap, "town", demand=390)
    assert outputs(simulate(grid(agents, *events, on_silence="hold", duration=1.5))) == pytest.approx([390, 0])


def test_under_hold_a_shortfall_outlasts_a_death_and_is_served_when_it_can_be():
    agents = {"spare": {"demand": 0}, "gen": {**UNIT, "max": 300}, "town": {"demand": 390}}
    content = grid(agents, {"at": 0.3, "kill": "spare"}, change(1.2, "gen", max=400), on_silence="hold")
    report = simulate({**content, "duration": 1.1}).report
    assert sum(agent["shortfall"] for agent in report["agents"].values()) == pytest.approx(90)
    assert (report["status"], report["shortfall"]) == ("shortfall", pytest.approx(90))
    assert outputs(simulate(content)) == pytest.approx([390, 0])


def test_under_hold_only_one_side_of_a_split_closes_the_imbalance_that_there_was():
    agents = {name: {**UNIT, "demand": 100, "ramp": 20} for name in "abc"}
    events = change(0.2, "c", demand=190), {"at": 0.5, "cut": ["b", "c"]}
    report = simulate(grid(agents, *events, graph="path", on_silence="hold", duration=4)).report
    assert abs(report["imbalance"]) < 2


def test_under_hold_a_short_cut_on_the_way_is_made_up_for():
    events = [{"at": 1, "cut": ["a", "b"]}, {"at": 1.48, "heal": ["a", "b"]}]
    content = crossing(50, events=events, clocks={"aligned": False, "drift": 0.01}, duration=5.5)
    content["agents"]["b"]["rate"] = 20
    report = simulate(content).report
    assert report["converged"]
    assert report["peak_imbalance"] < 7


def test_under_hold_an_agent_that_was_never_heard_balances_the_start():
    agents = {"late": {"demand": 50}, "gen": {**UNIT, "initial": 350}, "town": {"demand": 300}, "spare": {"demand": 0}}
    events = {"at": 9, "start": "late"}, {"at": 1, "kill": "spare"}, change(1.02, "town", demand=320)
    outcome = simulate(grid(agents, *events, on_silence="hold"))
    assert outputs(outcome) == pytest.approx([370, 0])
    assert any(note.startswith("gen: nothing is known of 1 of the agents") for note in outcome.report["notes"])


def test_under_hold_a_step_in_a_units_last_tick_is_counted():
    agents = {name: {**UNIT, "demand": 100} for name in "abc"}
    for tick in range(1, 8):
        events = change(0.3, "a", demand=190), {"at": 0.3 + tick / 50, "kill": "c"}
        report = simulate(grid(agents, *events, on_silence="hold", duration=1.2)).report
        assert report["imbalance"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("on_silence", "after"), [("hold", 100), ("island", 200)])
def test_an_optional_unit_joins_and_leaves(on_silence, after):
    agents = {"gen": UNIT, "town": {"demand": 200}, "spare": {**UNIT, "optional": True}}
    events = {"at": 1, "start": "spare"}, {"at": 1.6, "kill": "spare"}
    outcome = simulate(grid(agents, *events, on_silence=on_silence, duration=2.8))
    assert outcome.record.states[0][[49, 79, -1], 0] == pytest.approx([200, 100, after])
    assert outcome.report["converged"]
    assert outcome.report["agents"]["gen"]["settled"]


def test_a_stale_demand_is_held_and_only_its_agent_is_named():
    agents = {"gen": UNIT, "town": {"demand": 0}, "idle": {**UNIT, "in_service": False}}
    outcome = simulate(grid(agents, change(0.1, "town", demand=150), input_timeout=0.5))
    assert outputs(outcome) == pytest.approx([150, 0, 0])
    assert not outcome.report["agents"]["gen"]["settled"]
    assert [note[:5] for note in outcome.report["notes"] if note.startswith(("gen:", "town:", "idle:"))] == ["town:"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_hold_leaves_no_imbalance_that_it_does_not_show(seed):
    unreported, excused = unreported_imbalance(seed)
    assert unreported <= excused


@pytest.mark.parametrize("seed", range(3))
def test_a_split_file_of_the_last_release_ramps_and_holds_as_it_did(seed):
    design = design_of(random_grid(seed, ramped=True, most=4, on_silence="hold", rate=50, duration=3.5, tolerance=1e-3))
    data = tuple(replace(own, teamwork=replace(own.teamwork, slip=0.0, shares_exports=False)) for own in design.data)
    events = design_of(random_grid(seed, most=4, events=[{"at": 2.6, "kill": "town"}])).scenario.events
    design = replace(design, data=data, scenario=replace(design.scenario, events=events))
    report = judge(design, Simulator(design).run()).report
    assert report["converged"]
    assert report["peak_imbalance"] < 1e-6


@pytest.mark.slow
def test_the_microgrids_battery_covers_the_cloud_while_the_engine_ramps():
    result = team.simulate(team.scenario("microgrid", rate=25, duration=42))
    gas, battery, sun = (result.states[name][:, 0] for name in ("gas", "battery", "sun"))
    noon, shade, later = np.searchsorted(result.times, [34.5, 36.8, 40.9])
    assert (battery[noon], sun[shade]) == pytest.approx((-2, 1.5), abs=0.01)
    assert battery[shade] > 1 > gas[shade] - 0.2
    assert gas[later] + battery[later] + sun[later] == pytest.approx(3.84, abs=0.02)
    assert abs(battery[later]) < 0.1
