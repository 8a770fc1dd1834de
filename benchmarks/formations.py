"""Seeded teams of unicycles: radius 0.105 m, 0.22 m/s, 0.5 m/s², wheels 0.16 m apart, 5 mm of noise, 100 ms of lag,
20 Hz unaligned timers, 20% loss and 20 to 100 ms of delay. A run has finished when the error stays within 3 cm. Its
ratio is its time over that of the farthest robot in a straight line. ORCA (pyrvo) moves holonomic robots that know
everything at once. An alarm is a run in which the plant check stopped a healthy base."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from support.formations import (
    NETWORK,
    deaths,
    field,
    finish,
    form,
    least_time,
    partition,
    swap,
    unwieldy,
    wheel_load,
    with_wheels,
)
from support.scenarios import Content, design_of, shipped

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise
from fxt_nodes.problems.formation.geometry import distances
from fxt_nodes.problems.formation.recipe import RADIUS, SPEED
from fxt_nodes.problems.formation.shapes import KINDS

_BURSTS = {**NETWORK, "burst": 10}
_SHAPES = {6: 28, 9: 20, 12: 12, 16: 8, 24: 4}


def _shape(count: int, seed: int, **keys: object) -> Content:
    return form(KINDS[seed % len(KINDS)], count, seed, **keys)


# For each family: how to make a scenario, and how many runs it has of each size of team.
FAMILIES: dict[str, tuple[Callable[[int, int], Content], dict[int, int]]] = {
    "Swap across a circle": (swap, {8: 24, 12: 10, 16: 6, 24: 3, 32: 3}),
    "Shapes, fixed slots": (_shape, _SHAPES),
    "Shapes, assigned": (lambda count, seed: _shape(count, seed, assign=True), _SHAPES),
    "Obstacles and a fence, assigned": (field, {6: 12, 9: 6, 12: 4}),
    "Swap, losses in bursts of 10": (lambda count, seed: swap(count, seed, network=_BURSTS), {8: 14, 16: 2}),
    "Swap, 10 s partition": (lambda count, seed: partition(swap(count, seed)), {8: 14, 16: 2}),
    "Shapes, assigned, two die": (
        lambda count, seed: deaths(_shape(count, seed, assign=True, duration=60)),
        {6: 16, 9: 16, 12: 16, 16: 8, 24: 4},
    ),
    "The same, with a fixed goal": (
        lambda count, seed: deaths(_shape(count, seed, assign=True, goal=[0, 0], duration=30)),
        {9: 8, 12: 8},
    ),
    "Swap, two die": (lambda count, seed: deaths(swap(count, seed, duration=60)), {8: 12}),
    "The drones scenario": (lambda count, seed: shipped("drones", seed=seed, dwell=1, duration=60), {8: 10}),
    "Other bases and drones, with random limits": (unwieldy, {1: 10, 2: 15, 3: 15, 4: 20, 6: 20, 8: 20}),
}


class Trial(NamedTuple):
    time: float  # infinite if it did not finish
    least: float
    collisions: int
    clearance: float | None  # None for a lone robot
    obstacle_clearance: float
    shared_slots: int
    alarmed: bool
    wheel_load: float


def scenarios(family: str, seed: int) -> Iterator[Content]:
    make, runs = FAMILIES[family]
    counts = [count for count, number in runs.items() for _ in range(number)]
    first = seed + 100 * list(FAMILIES).index(family)
    return (with_wheels(make(count, first + k)) for k, count in enumerate(counts))


def trial(content: Content) -> Trial:
    outcome = finish(content)
    report = outcome.report
    slots = [agent["slot"] for agent in report["agents"].values() if "slot" in agent]
    time, around = report["settling_time"], report["least_obstacle_clearance"]
    contact = report["collisions"], report["least_clearance"], math.inf if around is None else around
    faults = len(slots) - len(set(slots)), bool(report["alarms"]), wheel_load(outcome)
    return Trial(math.inf if time is None else time, least_time(outcome), *contact, *faults)


def orca(content: Content) -> float:
    """Return ORCA's ratio, with the same starts, slots, speed and 30 mm of margin."""
    import pyrvo

    data, rng = design_of(content).data, np.random.default_rng(content["seed"])
    starts, offsets = np.array([own.initial[:2] for own in data]), np.array([own.offset for own in data])
    slots = offsets + (starts - offsets).mean(axis=0)
    if content.get("assign"):
        slots = slots[linear_sum_assignment(distances(starts, slots) ** 2)[1]]
    world, places, step = pyrvo.RVOSimulator(), starts, 0.1
    world.set_time_step(step)
    for start in starts.tolist():
        world.add_agent(tuple(start), 2.0, 10, 2.0, 2.0, RADIUS + 0.015, SPEED)
    for tick in range(1, round(content["duration"] / step)):
        ways = slots - places
        wanted = ways / np.maximum(np.linalg.norm(ways, axis=1, keepdims=True) / SPEED, 0.3)
        # Without a nudge it never breaks the symmetry of a swap.
        for robot, velocity in enumerate((wanted + rng.normal(0, 0.007, wanted.shape)).tolist()):
            world.set_agent_pref_velocity(robot, tuple(velocity))
        world.do_step()
        places = np.array([world.get_agent_position(robot).to_tuple() for robot in range(len(starts))])
        if distances(places - slots, places - slots).max() <= content["tolerance"]:
            return tick * step * SPEED / float(np.linalg.norm(slots - starts, axis=1).max())
    return math.inf


def rows(seed: int = 15_000, run: Callable[[Content], Trial] = trial) -> Rows:
    yield ("Family", "Robots", "Finished", "Collisions", "Least clearance, mm (obstacles)", "Slots held twice",
           "Median ratio (worst)", "ORCA", "Promises missed", "Median promise ÷ time (least)", "Alarms",
           "Wheel, % of limit")  # fmt: skip
    for family, (_, runs) in FAMILIES.items():
        contents = list(scenarios(family, seed))
        trials = [run(content) for content in contents]
        ratios = [own.time / own.least for own in trials if own.time < math.inf] or [math.inf]
        promises = [promise(design_of({**content, "deadline": 1})).shortest for content in contents]
        spare = [made / own.time for made, own in zip(promises, trials, strict=True) if made]
        between = min(own.clearance for own in trials if own.clearance is not None)
        around = min(own.obstacle_clearance for own in trials)
        plain = not (contents[0].keys() & {"events", "obstacles", "dimensions"} or contents[0]["network"] != NETWORK)
        yield (
            family,
            " to ".join(map(str, sorted({min(runs), max(runs)}))),
            f"{sum(own.time < math.inf for own in trials)} of {len(trials)}",
            sum(own.collisions for own in trials),
            f"{1e3 * between:.0f}" + (f" ({1e3 * around:.0f})" if around < math.inf else ""),
            sum(own.shared_slots for own in trials) if any(content.get("assign") for content in contents) else "",
            "" if "dimensions" in contents[0] else f"{np.median(ratios):.2f} ({max(ratios):.2f})",
            f"{np.median([orca(content) for content in contents]):.2f}" if plain else "",
            f"{sum(ratio < 1 for ratio in spare)} of {len(spare)}" if spare else "none made",
            f"{np.median(spare):.2f} ({min(spare):.2f})" if spare else "",
            sum(own.alarmed for own in trials),
            f"{100 * max(own.wheel_load for own in trials):.0f}" if any(own.wheel_load for own in trials) else "",
        )
