"""Formations of simulated bases."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import design_of, hexagon, shipped, simulate, states

from fxt_nodes.cli.check import verdict
from fxt_nodes.problems import make_agent
from fxt_nodes.problems.formation.plant import Base
from fxt_nodes.world.plants import Injection

BASE = {"model": "unicycle", "max_speed": 0.22, "max_turn_rate": 2.8}


def origins(content, report):
    return states(report) - [agent["offset"] for agent in content["agents"].values()]


def widest(points):
    return np.linalg.norm(points[:, None] - points, axis=2).max()


def commands(outcome):
    return np.array([outcome.trace.table(i)[:, 3:] for i in range(6)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("keys", "within"), [({"robot": BASE, "network": {}, "tolerance": 0.01}, 0.01), ({}, 0.03)])
def test_six_unicycles_form_a_hexagon_within_their_limits_and_come_to_rest(seed, keys, within):
    content = hexagon(seed, **keys)
    outcome = simulate(content)
    assert widest(origins(content, outcome.report)) <= within
    assert outcome.errors[outcome.times > 30].max() <= within
    assert (np.abs(commands(outcome)).max(axis=(0, 1)) <= [0.22, 2.8]).all()
    assert np.mean(commands(outcome)[:, -400:] != 0) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_acceleration_limits_hold_at_every_tick(model):
    robot = {**BASE, "model": model, "max_acceleration": 0.3, "max_turn_acceleration": 4, "lag": 0.1}
    outcome = simulate(hexagon(robot=robot))
    speeds = commands(outcome)
    changes = 50 * np.diff(speeds, axis=1, prepend=0)
    assert outcome.report["converged"]
    if model == "unicycle":
        assert (np.abs(changes).max(axis=(0, 1)) <= np.array([0.3, 4]) + 1e-9).all()
    else:
        assert np.linalg.norm(changes, axis=2).max() <= 0.3 + 1e-9
        assert np.linalg.norm(speeds, axis=2).max() <= 0.22


def test_without_offsets_ideal_robots_meet_before_the_bound():
    agents = {name: {"initial": agent["initial"]} for name, agent in hexagon()["agents"].items()}
    report = simulate({"problem": "formation", "graph": "ring", "agents": agents, "duration": 4}).report
    assert widest(states(report)) < 1e-6
    assert report["settling_time"] < report["bound"]


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"leader": "r3"}], ids=["everyone", "leader"])
def test_a_goal_moves_the_whole_formation(keys):
    content = hexagon(events=[{"at": 20, "set": {"goal": [2, -1]}}], duration=75, rate=20, **keys)
    report = simulate(content).report
    assert report["converged"]
    assert np.linalg.norm(origins(content, report) - [2, -1], axis=1).max() < 0.03


@pytest.mark.slow
def test_a_steady_drift_is_cancelled():
    drift = {"kind": "constant", "amplitude": 0.03, "phase_step": 1}
    assert simulate(hexagon(disturbance=drift)).report["error"] < 0.015


@pytest.mark.slow
def test_twelve_noisy_robots_on_a_ring_reach_their_tolerance_and_know_it():
    poses = np.random.default_rng(5).uniform(-1, 1, (12, 3)) * [3, 3, np.pi]
    ring = 1.5 * np.exp(2j * np.pi * np.arange(12) / 12)
    agents = {f"r{i}": {"initial": poses[i].tolist(), "offset": [z.real, z.imag]} for i, z in enumerate(ring.tolist())}
    report = simulate(shipped("hexagon", agents=agents, duration=60, rate=20)).report
    assert (report["method"], report["status"]) == ("formation", "converged")
    assert all(agent["settled"] for agent in report["agents"].values())


@pytest.mark.parametrize("reverse", [True, False])
def test_bases_back_up_to_a_goal_behind_them_unless_they_cannot(reverse):
    agents = {name: {"initial": [1, y, 0], "offset": [0, y]} for name, y in (("a", 0), ("b", 2))}
    content = {"problem": "formation", "graph": "ring", "goal": [-0.5, 0], "rate": 20, "duration": 20, "agents": agents}
    outcome = simulate({**content, "robot": {**BASE, "reverse": reverse}})
    assert outcome.report["converged"]
    assert (outcome.trace.table(0)[:, 3].min() < 0) == reverse


def lone_robot(**traits):
    """A robot with default settings that must drive 1 m, on a plant with traits that it was not told of."""
    content = {"problem": "formation", "graph": "ring", "robot": BASE, "goal": [1, 0]}
    config = design_of({**content, "agents": {"r": {"initial": [0, 0, 1]}}}).config(0, external=True)
    return make_agent(config, 1), Base(config.data, replace(config.plant, **traits), Injection())


def test_the_defaults_bear_undeclared_lag_and_noise():
    agent, plant = lone_robot(lag=0.2, noise=0.003)
    log = []
    for _ in range(1500):
        log.append(agent.step(0.02, plant.measure()))
        plant.advance(0.02, log[-1])
    assert np.linalg.norm(plant.output - [1, 0]) < 0.01
    assert np.mean(np.array(log[1000:]) != 0) < 0.05


def test_a_robot_that_was_held_back_does_not_wind_up():
    agent, plant = lone_robot(lag=0.1)
    for _ in range(3000):
        assert abs(agent.step(0.02, plant.measure().copy())[0]) <= 0.22
    path = []
    for _ in range(1500):
        plant.advance(0.02, agent.step(0.02, plant.measure()))
        path.append(plant.output[0])
    assert max(path) < 1.03
    assert np.linalg.norm(plant.output - [1, 0]) < 0.01


def test_a_plant_stops_when_commands_time_out():
    _, plant = lone_robot()
    plant.advance(0.02, np.array([0.2, 0.0]))
    for _ in range(200):
        plant.advance(0.02, None)
    assert np.linalg.norm(plant.output) == pytest.approx(0.2 * 0.5, abs=0.005)


def test_check_says_that_a_saturated_robot_has_no_deadline():
    report = verdict(design_of(shipped("hexagon", deadline=30)))
    assert (report["feasible"], report["bound"]) == (False, None)
    assert "no start-independent deadline" in report["bound_reason"]
    assert "takes at least" in " ".join(report["notes"])
