"""The exact solver and its tree, tick by tick."""

import numpy as np
import pytest
from support.scenarios import CASE3, LOSSY, case3, consensus, design_of, scattered, simulate, states
from support.storms import storm

from fxt_nodes.agent.store import ReplicatedStore
from fxt_nodes.check.verdict import verdict
from fxt_nodes.sim.simulator import Simulator


def far_case3(size, **keys):
    content = case3(0, **keys)
    for agent in content["agents"].values():
        agent["initial"] = (np.array(agent["initial"]) * size / 5).tolist()
    return content


@pytest.mark.parametrize(("make", "limit"), [(lambda size, **keys: scattered(32, size, **keys), 0.7), (far_case3, 0.2)])
def test_the_promise_does_not_depend_on_the_start_and_is_kept(make, limit):
    contents = [make(size, deadline=limit, tolerance=1e-4, duration=limit) for size in (5, 1e7)]
    near, far = (verdict(design_of(content)) for content in contents)
    assert near["shortest_deadline"] == far["shortest_deadline"] <= limit
    assert near["method"].startswith("exact_")
    for content in contents:
        assert simulate({**content, "deadline": near["shortest_deadline"]}).report["deadline_met"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_lossy_network_only_delays_the_decision(seed):
    assert simulate(scattered(32, 5, seed, deadline=1.8, duration=2, network=LOSSY)).report["deadline_met"]
    report = simulate(case3(seed, deadline=0.3, duration=0.5, network=LOSSY)).report
    assert report["deadline_met"]
    assert np.abs(states(report) - CASE3).max() < 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_no_agent_ever_acts_on_a_summary_that_counts_someone_twice(seed):
    """Each agent's value is its own unit vector, so a target shows how often each was counted."""
    content = storm(seed, "average", "exact", most_agents=8, calm=6)
    for agent, unit in zip(content["agents"].values(), np.eye(len(content["agents"])).tolist(), strict=True):
        agent.update(initial=unit, rate=min(agent["rate"], 50))
    simulator, sizes = Simulator(design_of(content)), set()

    def look(now):
        for i, rig in simulator.rigs.items():
            target = rig.agent.law.target if rig.agent.started else np.eye(len(content["agents"]))[i]
            sizes.add(count := np.count_nonzero(target))
            assert target[i] > 0
            assert (target[target > 0] == 1 / count).all()
        return True

    simulator.run(look)
    assert len(content["agents"]) in sizes
    assert all(rig.agent.settled for rig in simulator.rigs.values())


@pytest.mark.parametrize("victim", range(5))
def test_the_tree_heals_whoever_dies(victim):
    starts = np.array([1.0, 2, 4, 8, 16])
    report = simulate(consensus(starts, average=True, deadline=1, events=[{"at": 0.2, "kill": f"a{victim}"}])).report
    assert states(report)[:, 0] == pytest.approx([np.delete(starts, victim).mean()] * 4)
    assert report["deadline_met"]


def test_a_restart_does_not_wait_out_the_timeout_or_move_the_others():
    events = [{"at": 1, "restart": "a2"}]
    outcome = simulate(scattered(6, 10, average=True, deadline=1.25, neighbor_timeout=5, events=events))
    assert 1 < outcome.report["settling_time"] <= 1.25
    assert np.ptp(outcome.trace.table(4)[50:, 1]) < 1e-12


def test_inputs_may_stream():
    events = [{"at": k / 100, "agent": "a0", "set": {"value": 4.0 * k}} for k in range(1, 100)]
    outcome = simulate(consensus([0, 0, 0, 0], average=True, deadline=2, events=events))
    assert outcome.errors[20:100].max() < 8  # the mean moves by 1 a tick
    assert states(outcome.report)[:, 0] == pytest.approx([99] * 4)


def test_a_settled_team_sends_nothing_on_the_sweep():
    simulator, last = Simulator(design_of(scattered(8, 10, deadline=2, network=LOSSY))), [0.0]

    def look(now):
        last[0] = now if any(rig.sweep_message for rig in simulator.rigs.values()) else last[0]
        return True

    simulator.run(look)
    assert 0 < last[0] < 1.5


def test_no_single_wrong_number_on_the_sweep_crashes_an_agent(monkeypatch):
    rng, honest = np.random.default_rng(0), ReplicatedStore.message

    def spoiled(store):
        if (message := honest(store)) is not None and rng.random() < 0.5:
            message[rng.integers(5, len(message))] = float(rng.choice([0, -1, 0.5, 3, -1e9, 1e9, np.nan]))
        return message

    monkeypatch.setattr(ReplicatedStore, "message", spoiled)
    rejected = 0
    for seed in range(30):
        simulator = Simulator(design_of(consensus(rng.uniform(0, 1, (4, 2)), deadline=0.2, seed=seed)))
        simulator.run()
        assert np.isfinite(list(simulator.states().values())).all()
        rejected += sum(rig.agent.table.rejected["bad_sweep"] for rig in simulator.rigs.values())
    assert rejected > 30


def test_a_team_that_is_released_from_a_stop_keeps_its_answer():
    simulator = Simulator(design_of(scattered(5, 10, average=True, deadline=1, duration=3)))

    def press(now):
        for rig in simulator.rigs.values():
            rig.agent.emergency_stop = 1 < now < 2
        return True

    trace = simulator.run(press)
    assert max(np.ptp(trace.table(i)[50:, 1]) for i in range(5)) < 1e-12
    assert all(rig.agent.settled for rig in simulator.rigs.values())
