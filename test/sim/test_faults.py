"""Teams on a bad network."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import (
    CASE3,
    CASE4,
    LOSSY,
    consensus,
    design_of,
    scattered,
    shipped,
    simulate,
    simulate_until_settled,
    states,
)

from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator
from fxt_nodes.world.network import FaultyLink, Network

HARSH = {"loss": 0.5, "delay": 0.1}
FAST = {"protocol": {"gain_p": 200, "gain_q": 200}}
WAVES = {"deadline": 3, "solver": "waves"}
PACES = pytest.mark.parametrize("pace", [FAST, WAVES, {"deadline": 3}], ids=["plain", "waves", "exact"])


def optimum(content, names=None):
    """Equal marginal costs, in closed form."""
    units = [unit for name, unit in content["agents"].items() if names is None or name in names]
    a, b = (np.array([unit["cost"][key] for unit in units]) for key in "ab")
    price = (sum(unit["demand"] for unit in units) + np.sum(b / (2 * a))) / np.sum(0.5 / a)
    return (price - b) / (2 * a)


@pytest.mark.slow
@pytest.mark.parametrize(("network", "patience"), [(LOSSY, 1), (HARSH, 3)], ids=["lossy", "harsh"])
@pytest.mark.parametrize("pace", [{}, WAVES, {"deadline": 3}], ids=["plain", "waves", "exact"])
def test_all_three_problems_converge(network, patience, pace):
    keys = {"network": network, **pace}
    assert np.ptp(states(simulate(scattered(4, 100, duration=3 * patience, **keys)).report)) <= 1e-6
    rows = shipped("case3", "protocol", "disturbance", "tolerance", duration=(8 if pace else 60) * patience, **keys)
    assert np.abs(states(simulate_until_settled(rows, after=0).report) - CASE3).max() <= 1e-6
    dispatch = shipped("case4", "deadline", duration=12, **keys)
    assert np.abs(states(simulate(dispatch).report)[:, 0] - CASE4).max() <= 1e-5


def stormy(seed, agents, **keys):
    """A random graph, network and schedule. Every fault has ended by 3 s."""
    rng = np.random.default_rng(seed)
    names = list(agents)
    topology = {"kind": str(rng.choice(["random", "ring", "star", "grid"])), "seed": seed, "degree": 3}
    edges = Topology(**topology).graph(len(names)).edges
    events = []
    for _ in range(rng.integers(2, 7)):
        begin, end = np.sort(rng.uniform(0, 3, 2)).tolist()
        if rng.random() < 0.5:
            target, pair = names[rng.integers(len(names))], ("kill", "start")
        else:
            target, pair = [names[i] for i in edges[rng.integers(len(edges))][:2]], ("cut", "heal")
        events += [{"at": begin, pair[0]: target}, {"at": end, pair[1]: target}]
    network = {"loss": rng.uniform(0, 0.4), "burst": int(rng.integers(1, 4)), "delay": rng.uniform(0, 0.02)}
    network.update(jitter=rng.uniform(0, 0.02), reorder=0.1, duplicate=0.1)
    for agent in agents.values():
        agent["rate"] = int(rng.choice([70, 100, 130]))
    faults = {"network": network, "events": events, "clocks": {"aligned": False, "drift": 0.05}}
    return {"graph": topology, "agents": agents, "seed": seed, "duration": 18, **faults, **keys}


def after_the_storm(content):
    """One seed in eight runs to its end, which would show a drift after settling."""
    return (simulate_until_settled(content, after=4) if content["seed"] % 8 else simulate(content)).report


@pytest.mark.slow
@PACES
@pytest.mark.parametrize("seed", range(8))
def test_after_any_faults_dispatch_is_balanced_and_optimal(seed, pace):
    rng = np.random.default_rng(seed)
    agents = {
        f"g{i}": {"cost": {"a": rng.uniform(0.01, 0.03), "b": rng.uniform(7, 9)}, "demand": rng.uniform(20, 90)}
        for i in range(rng.integers(3, 7))
    }
    content = stormy(seed, agents, problem="dispatch", **pace)
    outputs = states(after_the_storm(content))[:, 0]
    assert abs(outputs.sum() - sum(agent["demand"] for agent in agents.values())) <= 1e-6
    assert np.abs(outputs - optimum(content)).max() <= 1e-6


@pytest.mark.slow
@PACES
@pytest.mark.parametrize("seed", range(8, 16))
def test_after_any_faults_average_consensus_is_at_the_mean(seed, pace):
    rng = np.random.default_rng(seed)
    starts = rng.uniform(-100, 100, rng.integers(3, 7))
    content = stormy(seed, consensus(starts)["agents"], problem="consensus", average=True, **pace)
    assert np.abs(states(after_the_storm(content)) - starts.mean()).max() <= 1e-6


@PACES
def test_the_survivors_meet_their_own_demand_at_least_cost(pace):
    content = shipped("case4", "deadline", events=[{"at": 1, "kill": "gen2"}], **pace)
    report = simulate(content).report
    assert report["converged"]
    assert list(report["agents"]) == ["gen1", "gen3", "gen4"]
    assert states(report)[:, 0] == pytest.approx(optimum(content, report["agents"]), abs=1e-6)


@PACES
def test_each_side_of_a_partition_solves_its_own_problem_until_it_heals(pace):
    links = [["a0", "a1"], ["a2", "a3"]]
    events = [{"at": at, action: link} for at, action in ((1, "cut"), (4, "heal")) for link in links]
    content = consensus([0, 10, 20, 2], average=True, events=events, **pace)
    apart = simulate({**content, "duration": 3}).report
    assert states(apart)[:, 0] == pytest.approx([1, 15, 15, 1])
    assert apart["groups"] == [["a0", "a3"], ["a1", "a2"]]
    assert states(simulate({**content, "duration": 6}).report)[:, 0] == pytest.approx([8] * 4)


@PACES
def test_losing_an_agent_does_not_move_an_agreed_value(pace):
    outcome = simulate(consensus([0, 10, 20, 2], events=[{"at": 1.5, "kill": "a2"}], duration=3, **pace))
    assert outcome.report["settling_time"] < 1.5
    assert np.ptp(outcome.trace.table(0)[150:, 1]) < 1e-9


@PACES
def test_a_late_agent_joins_and_a_changed_demand_outlives_a_restart(pace):
    events = [
        {"at": 1, "start": "gen4"},
        {"at": 2, "agent": "gen1", "set": {"demand": 75}},
        {"at": 3, "restart": "gen1"},
    ]
    content = shipped("case4", "deadline", events=events, duration=6, **pace)
    outcome = simulate(content)
    content["agents"]["gen1"]["demand"] = 75
    assert outcome.trace.table(3)[0, 0] == pytest.approx(1)
    assert states(outcome.report)[:, 0] == pytest.approx(optimum(content), abs=1e-6)
    assert outcome.report["settling_time"] > 3


@PACES
def test_live_values_and_right_hand_sides_change_the_answer(pace):
    event = [{"at": 1, "agent": "a0", "set": {"value": 40}}]
    mean = simulate(consensus([0, 10, 20, 2], average=True, events=event, duration=3, **pace)).report
    assert states(mean)[:, 0] == pytest.approx([18] * 4)
    pulled = simulate(consensus([1, 1, 1, 1], events=event, duration=3, **pace)).report
    assert pulled["converged"]
    assert 5 < states(pulled).min() < 40
    agents = {"a": {"A": [1, 1], "b": 3}, "b": {"A": [1, -1], "b": 1}}
    event = [{"at": 1, "agent": "b", "set": {"b": -5}}]
    content = {"problem": "linear_equations", "graph": "path", "agents": agents, "events": event, "duration": 4}
    assert np.abs(states(simulate({**content, **pace}).report) - [-1, 4]).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_acceleration_survives_faults_that_it_was_not_tuned_for(seed):
    rng = np.random.default_rng(seed)
    content = scattered(10, 100, seed, deadline=1, solver="waves", average=True, duration=12, neighbor_timeout=3)
    design = design_of({**content, "clocks": {"aligned": False}})
    network = Network(loss=0.15 * seed, burst=2, delay=0.02 * (3 - seed), jitter=0.02 * (seed % 2))
    scenario = replace(design.scenario, network=network, rates=tuple(rng.choice([40, 100, 200], 10).tolist()))
    design = replace(design, scenario=scenario, tuning=replace(design.tuning, relaxation=0.96))
    errors = judge(design, Simulator(design).run()).errors
    assert errors.max() <= 1.5 * errors[0]
    assert errors[-1] < 1e-3


def test_one_seed_gives_one_result():
    content = shipped("faults", duration=5, disturbance={"kind": "noise", "amplitude": 1})
    first, again, other = (simulate({**content, "seed": seed}).report for seed in (1, 1, 2))
    assert first == again
    assert first["agents"] != other["agents"]


def carried(**faults):
    """Send tick numbers down a link, and return the (tick, message) pairs that come out."""
    link = FaultyLink(Network(**faults), 0.01, "seed")
    return np.array([(k, message[0]) for k in range(20000) for message in link.deliver(k / 100, [[k]])])


def test_the_injected_faults_are_the_declared_ones():
    assert len(carried(loss=0.2)) == pytest.approx(16000, rel=0.02)
    gaps = np.diff(carried(loss=0.2, burst=5)[:, 1]) - 1
    assert (gaps.sum(), gaps[gaps > 0].mean()) == pytest.approx((4000, 5), rel=0.1)
    assert set(np.subtract(*carried(delay=0.02, jitter=0.02).T)) == {2, 3, 4}
    assert len(carried(duplicate=0.1)) == pytest.approx(22000, rel=0.02)
    assert np.mean(np.diff(carried(reorder=0.1)[:, 1]) < 0) == pytest.approx(0.09, rel=0.15)


@pytest.mark.parametrize("keys", [{"network": {"loss": 1}}, {"events": [{"at": 0, "cut": ["a0", "a1"]}]}])
def test_nothing_crosses_a_link_that_never_worked(keys):
    assert states(simulate(consensus([1, 20], duration=1, **keys)).report)[:, 0].tolist() == [1, 20]


def test_the_default_duration_outlasts_the_events():
    event = {"at": 6, "agent": "gen1", "set": {"demand": 75}}
    assert states(simulate(shipped("case4", "duration", events=[event])).report).sum() == pytest.approx(245)
