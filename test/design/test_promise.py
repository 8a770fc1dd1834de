"""What fxt check promises, against what fxt sim then does."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from support.random_scenarios import random_scenario, restarted_columns
from support.scenarios import LOSSY, SINE, consensus, design_of, scattered, shipped, simulate

from fxt_nodes.agent.follower import Follower
from fxt_nodes.check.verdict import verdict
from fxt_nodes.design.crossings import passage
from fxt_nodes.design.forecast import Channel, iterate
from fxt_nodes.graphs import spectra
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.problems.model import Team
from fxt_nodes.solvers import waves
from fxt_nodes.world.network import FaultyLink, Network
from fxt_nodes.world.plants import Injection, Integrator

RING = scattered(32, 100, deadline=4, solver="waves")
ROWS = shipped("case3", "protocol", "disturbance", "tolerance", "duration", deadline=4, solver="waves")


def check(content):
    return verdict(design_of(content))


@pytest.mark.slow
@pytest.mark.parametrize(("content", "ticks"), [(RING, 200), (ROWS, 300)], ids=["ring", "case3"])
def test_acceleration_needs_few_ticks_and_is_promised(content, ticks):
    assert simulate({**content, "duration": 3}).report["settling_time"] * 100 <= ticks
    assert (check(content)["feasible"], check(content)["basis"]) == (True, "estimated")


@pytest.mark.slow
@pytest.mark.parametrize("content", [RING, ROWS], ids=["ring", "case3"])
def test_on_a_lossy_network_acceleration_is_no_slower_than_the_plain_flow(content):
    fast = simulate({**content, "network": LOSSY}).report
    plain = {**content, "network": LOSSY, "protocol": fast["gains"], "duration": fast["settling_time"]}
    plain["sampling"] = "plain"
    del plain["deadline"], plain["solver"]
    assert not simulate(plain).report["converged"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["exact", "waves", "real"])
@pytest.mark.parametrize("seed", [*range(10), 12, 13, 29])
def test_the_shortest_promised_deadline_is_kept(seed, kind):
    content = random_scenario(seed, faulty=bool(seed % 2), most_agents=8, real=kind == "real")
    content["solver"] = "waves" if kind == "waves" else "exact"
    checked = check({**content, "deadline": 1e4})
    if least := checked["least_tolerance"]:
        content["tolerance"] = least
        checked = check({**content, "deadline": 1e4})
    shortest = checked["shortest_deadline"]
    content.update(deadline=shortest, duration=1.2 * shortest)
    report = simulate(content).report
    assert check(content)["feasible"]
    assert report["deadline_met"]
    assert seed % 2 or shortest <= 3 * report["settling_time"]


@pytest.mark.slow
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
                start_range=1e4,
                disturbance={"kind": "proportional", "gain": 1},
                events=[{"at": 0.5, "agent": "a0", "set": {"value": 1e4}}],
            ),
            1,
        ),
        (scattered(4, 1, disturbance={"kind": "step", "amplitude": 1, "at": 3}, clocks={"drift": 0.2}), 3),
        (
            {
                "problem": "dispatch",
                "graph": "path",
                "rate": 50,
                "clocks": {"drift": 0.2},
                "agents": {name: {"cost": {"a": 0.01}, "ramp": 10, "demand": mw} for name, mw in (("a", 0), ("b", 60))},
            },
            4,
        ),
        (scattered(4, 9, network={"delay": 0.0355}, clocks={"aligned": False, "drift": 0.02}), 20),
        (
            scattered(
                8,
                1,
                average=True,
                tolerance=1e-3,
                disturbance={"kind": "step", "amplitude": 0.5, "at": 0.4},
                clocks={"aligned": False, "drift": 0.02},
            ),
            20,
        ),
        (
            scattered(
                3,
                9,
                graph="star",
                average=True,
                events=[{"at": 0.3, "kill": "a0"}, {"at": 0.4, "kill": "a2"}, {"at": 2, "start": "a0"}],
            ),
            1,
        ),
    ],
    ids=[
        "slipping-timers",
        "long-bursts",
        "large-input",
        "slow-clock",
        "slow-ramp",
        "rounded-delay",
        "late-first-tick",
        "start-beside-the-dead",
    ],
)
def test_the_promise_allows_for_what_a_tidy_forecast_would_miss(content, seeds):
    shortest = check({**content, "deadline": 100})["shortest_deadline"]
    for seed in range(seeds):
        assert simulate({**content, "deadline": shortest, "seed": seed}).report["deadline_met"]


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "slack"), [("exact", 1.5), ("waves", 2)])
def test_the_promise_covers_every_corner_of_the_range_of_starts(solver, slack):
    """The waves' promise also allows for the time that an answer needs to be trusted."""
    calm = consensus([0] * 5, graph="path", start_range=1e6, solver=solver)
    shortest = check({**calm, "deadline": 9})["shortest_deadline"]
    assert (shortest > check({**calm, "deadline": 9, "start_range": 1})["shortest_deadline"]) == (solver == "waves")
    times = [
        simulate(consensus(corner, graph="path", deadline=shortest, solver=solver)).report["settling_time"]
        for corner in itertools.product([-1e6, 1e6], repeat=5)
    ]
    assert shortest / slack < max(times) <= shortest


@pytest.mark.parametrize("content", [scattered(6, 9, average=True), ROWS, shipped("case3_columns"), shipped("case4")])
def test_the_forecast_follows_the_agents_tick_for_tick(content, monkeypatch):
    monkeypatch.setattr(waves, "DISTRUST", 0.0)  # so that the states show the iteration's own answer
    outcome = simulate({**content, "deadline": 1e-5, "duration": 0.2, "start_range": 100, "solver": "waves"})
    design, scenario = outcome.design, outcome.design.scenario
    team = Team(scenario.data, scenario.graph)
    starts = np.zeros((*scenario.forecaster.start_shape(team), 1))
    for row, data in zip(starts, scenario.data, strict=True):
        values = data.start()
        row[: len(values), 0] = values
    tuning = np.array(design.tuning.impedance), np.array(design.tuning.relaxation)
    errors = iterate(scenario.forecaster.ensemble(team, starts, np.ones(1)), scenario.graph, *tuning, Channel())
    assert [np.abs(next(errors)).max() for _ in range(20)] == pytest.approx(outcome.errors[1:], rel=1e-5)


@pytest.mark.slow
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
    report = check(scattered(6, 10, deadline=1, **keys))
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


PLANTS = [{"lag": 0.05}, {"lag": 0.5, "max_rate": 4}, {"noise": 0.001}, {"max_rate": 2}, {"lag": 0.1, "noise": 0.001}]


@pytest.mark.parametrize("plant", PLANTS, ids=str)
def test_a_real_plant_keeps_its_promise_within_its_limit_and_does_not_overshoot(plant):
    content = consensus([-10, 10, 10], plant=plant, disturbance=SINE, tolerance=0.02 + 0.2 * plant.get("lag", 0))
    shortest = check({**content, "deadline": 100})["shortest_deadline"]
    report = simulate({**content, "deadline": shortest, "duration": shortest + 2}).report
    assert report["deadline_met"]
    assert report["peak_command"] <= plant.get("max_rate", np.inf)
    assert report["peak_excursion"] < 0.2


def test_the_least_tolerance_that_noise_allows_is_named_and_would_do():
    content = scattered(4, 10, deadline=5, plant={"noise": 0.01}, tolerance=1e-3)
    refused = check(content)
    least = refused["least_tolerance"]
    assert not refused["feasible"]
    assert f"tolerance of {least:g}" in " ".join(refused["notes"])
    assert not check({**content, "tolerance": least / 1.1})["feasible"]
    assert check({**content, "tolerance": least})["feasible"]
    assert simulate({**content, "tolerance": least}).report["deadline_met"]


def test_under_loss_the_promise_states_its_probability():
    assert check(scattered(4, 10, deadline=2))["probability"] is None
    assert check(scattered(4, 10, deadline=2, network=LOSSY))["probability"] == 0.9999


@pytest.mark.parametrize("faults", [{"loss": 0.2}, {"loss": 0.3, "burst": 4}])
def test_the_time_across_lossy_links_is_that_of_the_injected_faults(faults):
    network, ticks = Network(**faults), []
    links = [FaultyLink(network, 1.0, str(k)) for k in range(4)]
    for _ in range(3000):
        for link in links:
            link.deliver(0, [[0]] * 20)
        ticks.append(sum(next(n for n in itertools.count(1) if link.deliver(0, [[0]])) for link in links))
    assert passage(Channel.of(network, 1.0), 4, 0.05) - 1 == pytest.approx(np.quantile(ticks, 0.95), abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("solver", ["exact", "waves"])
def test_the_column_form_keeps_its_promise_through_a_restart_under_delay(seed, solver):
    content = {**restarted_columns(seed), "solver": solver, "rate": 50}
    shortest = check({**content, "deadline": 1e3})["shortest_deadline"]
    assert simulate({**content, "deadline": shortest, "duration": 1.1 * shortest}).report["deadline_met"]


@pytest.mark.parametrize(("declared", "true", "late"), [(0.1, 0.05, 2), (0.1, 0.2, 2), (0, 0.02, 1), (0.3, 0.3, 3)])
def test_an_outside_plant_whose_lag_is_not_as_declared_still_arrives(declared, true, late):
    config = design_of(consensus([0], deadline=5, plant={"lag": declared})).config(0, external=True)
    drive, plant = Follower(config, 1), Integrator(config.data, replace(config.plant, lag=true), Injection())
    seen = [plant.measure()] * (late + 1)
    for _ in range(1000):
        plant.advance(0.01, drive.follow(0.01, drive.observe(0.01, seen[-1 - late].copy()), np.ones(1)))
        seen.append(plant.measure())
    assert abs(seen[-1][0] - 1) < 1e-6
    assert np.max(seen) < 1.5


@pytest.mark.slow
def test_the_promise_counts_the_new_ramp_plans_that_drifting_clocks_call_for():
    content = random_scenario(90959, True, real=True)
    shortest = verdict(design_of({**content, "deadline": 100}))["shortest_deadline"]
    assert simulate({**content, "deadline": shortest, "duration": 1.1 * shortest}).report["deadline_met"]
