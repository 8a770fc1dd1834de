"""What fxt check promises, against what fxt sim then does."""

import itertools

import numpy as np
import pytest
from scipy import linalg
from support.random_scenarios import random_scenario
from support.scenarios import LOSSY, SINE, consensus, plan_of, scattered, shipped, simulate

from fxt_nodes.design.forecast import Channel, iterate
from fxt_nodes.graphs import spectra
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.problems.interfaces import Team
from fxt_nodes.report.verdict import verdict

RING = scattered(32, 100, deadline=4)
ROWS = shipped("case3", "protocol", "disturbance", "tolerance", "duration", deadline=4)


def check(content):
    return verdict(plan_of(content))


@pytest.mark.parametrize(("content", "ticks"), [(RING, 200), (ROWS, 300)], ids=["ring", "case3"])
def test_acceleration_needs_few_ticks_and_is_promised(content, ticks):
    assert simulate({**content, "duration": 3}).report["settling_time"] * 100 <= ticks
    assert (check(content)["feasible"], check(content)["basis"]) == (True, "computed")


@pytest.mark.parametrize("content", [RING, ROWS], ids=["ring", "case3"])
def test_on_a_lossy_network_acceleration_is_no_slower_than_the_plain_flow(content):
    fast = simulate({**content, "network": LOSSY}).report
    plain = {**content, "network": LOSSY, "protocol": fast["gains"], "duration": fast["settling_time"]}
    del plain["deadline"]
    assert not simulate(plain).report["converged"]


@pytest.mark.parametrize("seed", [*range(10), 12, 13, 29])
def test_the_shortest_promised_deadline_is_kept(seed):
    content = random_scenario(seed, faulty=bool(seed % 2), most_agents=8)
    shortest = check({**content, "deadline": 1e4})["shortest_deadline"]
    content.update(deadline=shortest, duration=1.2 * shortest)
    report = simulate(content).report
    assert check(content)["feasible"]
    assert report["deadline_met"]
    assert seed % 2 or shortest <= 3 * report["settling_time"]


@pytest.mark.parametrize(
    ("content", "seeds"),
    [
        (
            scattered(
                5, 100, graph="complete", rate=50, network={"delay": 0.1}, clocks={"aligned": False, "drift": 1e-3}
            ),
            2,
        ),
        (scattered(4, 100, network={"loss": 0.1, "burst": 50}), 10),
        (
            scattered(
                4,
                1,
                average=True,
                disturbance={"kind": "proportional", "gain": 1},
                events=[{"at": 0.5, "agent": "a0", "set": {"value": 1e4}}],
            ),
            1,
        ),
        (scattered(4, 1, disturbance={"kind": "step", "amplitude": 1, "at": 3}, clocks={"drift": 0.2}), 3),
    ],
    ids=["slipping-timers", "long-bursts", "large-input", "slow-clock"],
)
def test_the_promise_allows_for_what_a_tidy_forecast_would_miss(content, seeds):
    shortest = check({**content, "deadline": 100})["shortest_deadline"]
    for seed in range(seeds):
        assert simulate({**content, "deadline": shortest, "seed": seed}).report["deadline_met"]


def test_the_promise_covers_every_corner_of_the_range_of_starts():
    calm = consensus([0] * 5, graph="path", start_range=1e6)
    shortest = check({**calm, "deadline": 9})["shortest_deadline"]
    assert shortest > check({**calm, "deadline": 9, "start_range": 1})["shortest_deadline"]
    times = [
        simulate(consensus(corner, graph="path", deadline=shortest)).report["settling_time"]
        for corner in itertools.product([-1e6, 1e6], repeat=5)
    ]
    assert shortest / 1.5 < max(times) <= shortest


@pytest.mark.parametrize("content", [scattered(6, 9, average=True), ROWS, shipped("case3_columns"), shipped("case4")])
def test_the_forecast_follows_the_agents_tick_for_tick(content):
    outcome = simulate({**content, "deadline": 1e-5, "duration": 0.2, "start_range": 100})
    plan, scenario = outcome.plan, outcome.plan.scenario
    team = Team(scenario.data, scenario.graph)
    starts = np.zeros((*scenario.forecaster.start_shape(team), 1))
    for row, data in zip(starts, scenario.data, strict=True):
        values = data.start()
        row[: len(values), 0] = values
    tuning = np.array(plan.tuning.impedance), np.array(plan.tuning.relaxation)
    errors = iterate(scenario.forecaster.ensemble(team, starts, np.ones(1)), scenario.graph, *tuning, Channel())
    assert [np.abs(next(errors)).max() for _ in range(20)] == pytest.approx(outcome.errors[1:], rel=1e-5)


@pytest.mark.parametrize("content", [{**RING, "deadline": 0.5}, scattered(4, 1, deadline=2, disturbance=SINE)])
def test_a_refusal_names_a_rate_that_does_and_is_nearly_the_lowest(content):
    refused = check(content)
    assert not refused["feasible"]
    faster = {**content, "rate": refused["lowest_rate"], "duration": content["deadline"]}
    assert check(faster)["feasible"]
    assert simulate(faster).report["deadline_met"]
    assert not check({**content, "rate": refused["lowest_rate"] / 1.3})["feasible"]


@pytest.mark.parametrize(
    "keys",
    [
        {"network": {"delay": 0.2}},
        {"network": {"loss": 1}},
        {"events": [{"at": 2.5, "restart": "a0"}]},
        {"start_range": 1e12},
        {"network": {"loss": 0.3}, "neighbor_timeout": 0.05},
        {"plant": {"noise": 0.1}},
    ],
)
def test_no_rate_is_offered_where_none_would_help(keys):
    report = check(scattered(6, 10, deadline=2, **keys))
    assert (report["feasible"], report["lowest_rate"]) == (False, None)


def test_a_unit_at_its_limit_cannot_reject_a_disturbance_so_nothing_is_promised():
    content = shipped("case4", disturbance={"kind": "constant", "amplitude": -0.5})
    assert check(content)["feasible"]
    content["agents"]["gen4"]["max"] = 100
    assert not check(content)["feasible"]
    assert not simulate(content).report["converged"]


def test_sparse_curvatures_agree_with_dense_ones():
    assert spectra.connectivity(Topology("ring").graph(1000)) == pytest.approx(2 - 2 * np.cos(2 * np.pi / 1000))
    graph = Topology("random").graph(200)
    blocks = [np.append(row, 0.0)[None] for row in np.random.default_rng(0).standard_normal((200, 2))]
    dense = np.kron(graph.laplacian().toarray(), np.eye(3)) + linalg.block_diag(*(b.T @ b for b in blocks))
    assert spectra.stacked_curvature(graph, blocks) == pytest.approx(linalg.eigvalsh(dense)[1])
