"""The pieces of a formation, each against an independent answer."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, nnls
from support.formations import swap
from support.scenarios import design_of

from fxt_nodes.problems import make_agent
from fxt_nodes.problems.formation.assignment import cheapest
from fxt_nodes.problems.formation.avoidance import nearest
from fxt_nodes.problems.formation.geometry import distances
from fxt_nodes.problems.formation.routes import Roadmap
from fxt_nodes.problems.formation.shapes import KINDS, Shape
from fxt_nodes.sim.simulator import Simulator


def test_the_assignment_costs_what_scipys_does():
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = rng.integers(1, 12)
        cost = rng.integers(-5, 20, (rows, rows + rng.integers(3))).astype(float)
        columns = cheapest(cost)
        assert len(set(columns)) == rows
        assert cost[np.arange(rows), columns].sum() == cost[linear_sum_assignment(cost)].sum()


@pytest.mark.parametrize("size", [2, 3])
def test_the_nearest_allowed_velocity_meets_the_conditions_of_an_optimum(size):
    rng, used = np.random.default_rng(size), np.arange(3) < size
    for _ in range(300):
        normals = rng.normal(size=(rng.integers(1, 9), 3)) * used
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        bounds, wanted = np.maximum(rng.uniform(-0.3, 1, len(normals)), 0), rng.normal(size=3) * used
        found = np.array(nearest(tuple(wanted), list(zip(map(tuple, normals), bounds, strict=True))))
        slack = bounds - normals @ found
        assert slack.min() > -1e-8
        assert nnls(np.vstack([np.zeros(3), normals[slack < 1e-7]]).T, wanted - found)[1] < 1e-7


def test_the_way_round_a_disc_is_near_the_shortest():
    known = Roadmap(((0j, 1.0),), (), 0.1)
    shortest = 2 * math.sqrt(3) + math.pi / 3
    assert shortest < known.way(-2 + 0j, known.remaining(2 + 0j), 0.0)[1] < 1.02 * shortest


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [2, 5, 12])
def test_every_slot_of_a_shape_has_its_nearest_neighbour_at_the_spacing(kind, count):
    slots = Shape(kind, 0.7).slots(count)
    assert np.sort(distances(slots, slots))[:, 1] == pytest.approx(0.7)
    assert slots.mean(axis=0) == pytest.approx(0, abs=1e-8)


def test_a_damaged_beacon_is_counted_or_taken_but_never_raises():
    design = design_of(swap(3, duration=1))
    simulator, rng = Simulator(design), np.random.default_rng(0)
    simulator.run()
    sender, rejected = simulator.rigs[0], 0
    good = sender.beacon_message + sender.agent.law.plan.encode(1.0)
    for trial in range(600):
        agent, bad = make_agent(design.config(1), 1), list(good)
        bad[rng.integers(4, len(bad))] = float(rng.choice([math.nan, -1, 0, 0.5, 3, 1e9, -1e90, 1e90]))
        agent.heard_beacon(simulator.rigs[2].beacon_message)
        agent.heard_beacon(bad[: rng.integers(len(bad))] if trial % 4 == 0 else bad)
        for _ in range(3):
            command = agent.step(0.05, design.data[1].start())
            agent.beacon(0.05, design.data[1].start())
            assert abs(command[0]) <= 0.22
        rejected += bool(agent.table.rejected)
    assert rejected > 200
