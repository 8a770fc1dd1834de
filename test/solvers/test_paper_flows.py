"""Each protocol against its equation, and what the line step adds: speed, privacy and a verdict of its own."""

import numpy as np
import pytest
from support.paper_flows import COUNT, FLOWS
from support.scenarios import CASE3, CASE4, LOSSY, case3, consensus, design_of, seeded_ring, shipped, simulate, states

from fxt_nodes import team
from fxt_nodes.sim.simulator import Simulator

every_flow = pytest.mark.parametrize("name", FLOWS)
both_steps = pytest.mark.parametrize("sampling", ["line", "plain"])
BRISK = {"gain_p": 1000, "gain_q": 1000}
REAL = {"network": LOSSY, "plant": {"lag": 0.05}}


@every_flow
@both_steps
def test_at_a_high_rate_the_agents_move_by_the_papers_equation(name, sampling):
    assert FLOWS[name].gap(0.04, rate=4000, sampling=sampling) < 0.02


@pytest.mark.slow
@every_flow
def test_the_gap_from_the_equation_falls_as_the_rate_rises(name):
    coarse, middle, fine = (FLOWS[name].gap(0.2, rate=rate) for rate in (100, 600, 3600))
    assert middle < coarse / 3
    assert fine < middle / 3


@pytest.mark.parametrize("name", ["average", "dispatch"])
@pytest.mark.parametrize("protocol", [{"p": 0.5}, BRISK], ids=["held by g", "free"])
def test_on_a_perfect_network_the_sum_is_exact_at_every_tick(name, protocol):
    trace = simulate(FLOWS[name].content(duration=1, protocol=protocol)).trace
    totals = sum(trace.table(i)[:, 1] for i in range(COUNT))
    assert np.abs(totals - FLOWS[name].start.sum()).max() < 1e-12
    assert max(np.ptp(trace.table(i)[:, 1]) for i in range(COUNT)) > 1


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        pytest.param(case3(7), 3, id="Case 3"),
        pytest.param(case3(7, network=LOSSY), 6, id="Case 3 under loss", marks=pytest.mark.slow),
        pytest.param(shipped("case3_columns_flow"), 4, id="columns"),
        pytest.param(seeded_ring(32, 100, 7, protocol=BRISK), 1.6, id="32-ring", marks=pytest.mark.slow),
        pytest.param(seeded_ring(16, 100, 7, protocol=BRISK, average=True, tolerance=1e-3), 0.7, id="average"),
    ],
)
def test_the_line_step_settles_in_time(content, limit):
    assert simulate({**content, "duration": 1.1 * limit}).report["settling_time"] <= limit


def test_neighbours_meet_under_a_long_delay_instead_of_swapping_places():
    outcome = simulate(consensus([-1, 1], graph="path", protocol=BRISK, network={"delay": 0.1}, duration=1.5))
    assert outcome.errors[outcome.times >= 1.3].max() < 0.1


@pytest.mark.parametrize("plant", [{"max_rate": 20}, {"max_rate": 20, "lag": 0.05}])
def test_an_agent_reaches_a_new_value_however_slow_its_plant(plant):
    events = [{"at": 0.1, "agent": "a0", "set": {"value": 40}}]
    outcome = simulate(consensus([1] * 4, plant=plant, events=events, duration=6.5, tolerance=1e-3))
    assert outcome.trace.table(0)[:, 1].max() == pytest.approx(40, abs=0.01)
    assert outcome.report["converged"]


@pytest.mark.slow
def test_unequal_rates_do_not_throw_a_dispatch_about():
    units = [(0.00169, 7.78, 0, 10), (0.0108, 7.86, 0, 200), (0.0149, 8.48, 100, 200), (0.0818, 7.57, 100, 33)]
    agents = {f"a{i}": {"cost": {"a": a, "b": b}, "demand": d, "rate": r} for i, (a, b, d, r) in enumerate(units)}
    content = {"problem": "dispatch", "graph": [["a0", "a1"], ["a2", "a3"], ["a0", "a3"]], "agents": agents}
    network = {"loss": 0.32, "delay": 0.104, "jitter": 0.015, "burst": 1.5}
    content.update(protocol=BRISK, network=network, clocks={"aligned": False, "drift": 0.05})
    report = simulate({**content, "tolerance": 1e-3, "duration": 13}).report
    assert report["settling_time"] <= 12
    assert report["peak_excursion"] <= np.ptp(states(report)) / 4


def sweeps(content):
    """Return every message that the agents send on the topic sweep."""
    simulator, sent = Simulator(design_of(content)), []

    def listen(now):
        sent.extend(rig.sweep_message for rig in simulator.rigs.values() if rig.sweep_message)
        return not all(rig.agent.settled for rig in simulator.rigs.values())

    assert simulator.run(listen).interrupted, "the team never said that it had settled"
    return sent


@pytest.mark.parametrize("name", ["average", "dispatch", "rows", "columns"])
def test_a_flow_says_settled_without_publishing_its_data(name):
    content = FLOWS[name].content(protocol=BRISK, duration=5, tolerance=1e-4)
    values = np.arange(COUNT) * 0.7183 + 0.3141
    for agent, value in zip(content["agents"], values.tolist(), strict=True):
        own = content["agents"][agent] = dict(content["agents"][agent])
        if name == "dispatch":
            own["cost"] = {"a": 0.25, "b": value}
        elif name == "average":
            own["initial"] = value

    def shows_values(messages):
        return np.isclose(np.concatenate(messages)[:, None], values, atol=1e-12, rtol=0).any()

    private = sweeps(content)
    exact = sweeps({**{key: own for key, own in content.items() if key != "protocol"}, "deadline": 5})
    assert max(map(len, private)) < 50
    assert not shows_values(private)
    assert shows_values(exact) or max(map(len, exact)) > 50, "this test cannot tell a summary from evidence"


@pytest.mark.parametrize("name", ["consensus", "case3", "case3_columns_flow", "case4_flow"])
def test_the_shipped_flows_say_settled_and_never_too_soon(name):
    simulator, said = Simulator(design_of(shipped(name, duration=4))), []
    scenario = simulator.design.scenario

    def look(now):
        if any(rig.agent.settled for rig in simulator.rigs.values()):
            said.append(scenario.judge.error(scenario.team, [x[None] for x in simulator.states().values()])[0])
        return len(said) < 50

    simulator.run(look)
    assert all(rig.agent.settled for rig in simulator.rigs.values())
    assert max(said) <= scenario.options.tolerance


def test_the_shipped_flows_find_the_papers_answers():
    columns = simulate(shipped("case3_columns_flow", duration=3.5)).report
    assert np.concatenate([agent["state"] for agent in columns["agents"].values()]) == pytest.approx(CASE3, abs=1e-6)
    dispatch = simulate(shipped("case4_flow", duration=1)).report
    assert states(dispatch)[:, 0] == pytest.approx(CASE4, abs=1e-3)
    assert (columns["method"], dispatch["method"]) == ("columns", "dispatch")


def test_check_says_when_the_bound_will_be_passed_and_names_a_rate_that_keeps_it():
    content = consensus([1000, -1000] * 8, graph="complete", duration=0.25)
    said, measured = team.check(content), simulate(content).report["settling_time"]
    assert said["bound"] < measured == pytest.approx(said["expected_time"], rel=0.1)
    assert f"will pass the bound, which is for continuous time. rate: {said['rate_for_bound']:g}" in str(said["notes"])
    assert simulate({**content, "rate": said["rate_for_bound"]}).report["settling_time"] <= said["bound"]


def test_check_does_not_warn_of_a_bound_that_is_kept():
    said = team.check(shipped("consensus"))
    assert said["expected_time"] < said["bound"]
    assert said["rate_for_bound"] == 100
    assert "Warning" not in str(said["notes"])


def test_a_flow_that_never_settles_has_no_expected_time():
    said = team.check(
        consensus([0, 1], protocol="linear", disturbance={"kind": "constant", "amplitude": 1, "phase_step": 2})
    )
    assert (said["expected_time"], said["rate_for_bound"]) == (None, None)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "keys"), list(zip(FLOWS, [REAL, {}, REAL, {}, {}], strict=True)), ids=list(FLOWS))
def test_the_flow_keeps_the_shortest_deadline_that_it_is_promised(name, keys):
    content = FLOWS[name].content(solver="flow", deadline=100, tolerance=1e-3, seed=5, **keys)
    del content["protocol"]
    shortest = team.check(content)["shortest_deadline"]
    report = simulate({**content, "deadline": shortest, "duration": 1.1 * shortest}).report
    assert (report["method"], report["deadline_met"]) == (name, True)
    assert report["bound"] is None or report["bound"] <= shortest


@pytest.mark.slow
def test_a_deadline_that_the_flow_cannot_keep_is_refused_with_a_rate():
    said = team.check(shipped("case4_flow", deadline=0.3))
    assert not said["feasible"]
    assert team.check(shipped("case4_flow", deadline=0.3, rate=said["lowest_rate"]))["feasible"]
