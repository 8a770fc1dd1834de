"""Seeded formations in a small lab: doors, traps, crowded arenas, parked rows, turning shapes and mixed robots."""

import math

import numpy as np

from fxt_nodes.problems.formation.recipe import TURTLEBOT
from fxt_nodes.problems.formation.shapes import KINDS, Shape
from support.formations import NETWORK, team

ARENA = [-1.6, -1, 1.6, 1]
POST = 0.08  # m, the radius of the circles of which walls are made
BODY = 2 * TURTLEBOT["radius"]


def wall(start, end):
    count = math.ceil(math.dist(start, end) / 0.13) + 1
    return [[*place, POST] for place in np.linspace(start, end, count).round(3).tolist()]


def strewn(rng, count, low, high, apart):
    places = []
    for _ in range(10_000):
        place = rng.uniform(low, high)
        if all(math.dist(place, other) > apart for other in places):
            places.append(place)
        if len(places) == count:
            return np.array(places)
    return strewn(rng, count, low, high, apart)


def _lab(rng, starts, slots, seed, **keys):
    network = NETWORK if rng.random() < 0.5 else {}
    return team(starts, slots, seed, **{"goal": [0, 0], "fence": ARENA, "network": network, **keys})


def door(seed):
    """Two to eight robots pass a door of three to four body widths, all one way or from both sides."""
    rng = np.random.default_rng([seed, 10])
    count, half, middle = rng.integers(2, 9), rng.uniform(1.5, 2) * BODY + POST, rng.uniform(-0.4, 0.4)
    sides = np.ones((count, 2))
    sides[1::2, 0] = rng.choice([1, -1])
    starts = strewn(rng, count, [-1.4, -0.8], [-0.4, 0.8], 0.3) * sides
    slots = strewn(rng, count, [0.45, -0.8], [1.4, 0.8], 0.4) * sides
    obstacles = wall((0, -1), (0, middle - half)) + wall((0, middle + half), (0, 1))
    return _lab(rng, starts, slots, seed, obstacles=obstacles)


def trap(seed):
    """Two to six robots start inside a U, and their slots lie behind its closed end."""
    rng = np.random.default_rng([seed, 11])
    count, half, depth = rng.integers(2, 7), rng.uniform(0.55, 0.8), rng.uniform(1.1, 1.4)
    obstacles = wall((-depth, half), (0, half)) + wall((0, half), (0, -half))[1:-1] + wall((0, -half), (-depth, -half))
    starts = strewn(rng, count, [-depth, 0.25 - half], [-0.25, half - 0.25], 0.3)
    slots = strewn(rng, count, [0.5, -0.9], [1.6, 0.9], 0.45)
    return _lab(rng, starts, slots, seed, obstacles=obstacles, fence=[-2.4, -1.7, 2, 1.7])


def arena(seed, **keys):
    """Eight to sixteen robots take up a grid with 0.4 to 0.5 m between slots, which may stand against the fence."""
    rng = np.random.default_rng([seed, 12])
    count = rng.integers(8, 17)
    slots = Shape("grid", rng.uniform(0.4, 0.5)).slots(count)[:, :2]
    goal = rng.uniform([-1.4, -0.8] - slots.min(axis=0), [1.4, 0.8] - slots.max(axis=0))
    starts = strewn(rng, count, [-1.45, -0.85], [1.45, 0.85], 0.27)
    return _lab(rng, starts, slots, seed, goal=goal.tolist(), **keys)


def row(seed):
    """Four to twelve robots start along a wall, within each other's margins and the wall's."""
    rng = np.random.default_rng([seed, 13])
    count, gap, heading = rng.integers(4, 13), rng.uniform(0.215, 0.26), rng.choice([0, math.pi / 2, -math.pi / 2])
    starts = [[-1.485 + gap * k, -0.885, heading] for k in range(count)]
    slots = Shape("grid", rng.uniform(0.42, 0.6)).slots(count)[:, :2]
    return _lab(rng, starts, slots, seed, goal=[rng.uniform(-0.4, 0.4), 0], assign=bool(rng.random() < 0.7))


def turning(seed):
    """A shape forms, and a second goal turns it, at once or as a stream. Some teams must park facing the goal's way."""
    rng = np.random.default_rng([seed, 14])
    count, first, second = rng.integers(3, 7), rng.uniform(-1, 1, 3), rng.uniform(-1, 1, 3)
    keys = {"shape": {"kind": KINDS[seed % 4], "spacing": rng.uniform(0.42, 0.7)}, "assign": bool(rng.random() < 0.5)}
    keys |= {"heading": "goal"} if rng.random() < 0.3 else {}
    keys |= {"turn": True, "goal": (first * [0.5, 0.5, math.pi]).tolist(), "fence": []}
    event = {"at": rng.uniform(2, 10), "set": {"goal": (second * [1, 1, math.pi]).tolist()}}
    if seed % 2:
        event["over"] = rng.uniform(2, 10)
        event["set"]["goal"][2] *= 2
    return _lab(rng, strewn(rng, count, [-1.2, -1.2], [1.2, 1.2], 0.3), None, seed, events=[event], **keys)


def mixed(seed):
    """Three to seven robots whose radii, speeds and brakes each differ threefold."""
    rng = np.random.default_rng([seed, 15])
    count = rng.integers(3, 8)
    starts, slots = (strewn(rng, count, [-1.4, -1.4], [1.4, 1.4], apart) for apart in (0.5, 0.75))
    content = _lab(rng, starts, slots, seed, fence=[-2, -2, 2, 2], assign=bool(rng.random() < 0.5))
    factors = [rng.permutation(np.geomspace(1, 3, count)).tolist() for _ in range(3)]
    for agent, size, speed, brakes in zip(content["agents"].values(), *factors, strict=True):
        agent["robot"] = {"radius": 0.07 * size, "max_speed": 0.15 * speed, "max_acceleration": 0.4 * brakes}
    return content
