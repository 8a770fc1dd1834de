"""What the team has decided: where the shape stands, and who takes which slot.

One robot issues whole plans and the highest version wins, so no slot can be held twice.
"""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.assignment import cheapest
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import (
    ZERO,
    Point,
    all_turned,
    distances,
    plus,
    point,
    points,
    turned,
)
from fxt_nodes.problems.formation.layout import Layout
from fxt_nodes.problems.formation.margins import Margins
from fxt_nodes.settings import Numbers

# Where a comment derives no value, it was chosen by trial. The benchmark ``formations`` shows what a change does.
TIGHT = 1.05  # the squeeze from which a shape is worth opening
_PASSAGE = 3.7  # of its radii between two bodies let a robot pass
_HEAD = 15  # numbers before the table
_COASTING = 0.5  # s for which a moving goal is followed without news
_WINDOW = 0.7  # s over which its speed is measured
_SLACK = 0.2  # of the radius, by which a slot must be clear to count as free
_BEARINGS = np.linspace(0, math.tau, 16, endpoint=False)


@dataclass(frozen=True)
class Plan:
    slots: Numbers  # x, y, z of each in turn
    table: tuple[int, ...]  # each robot's slot
    origin: Point = ZERO
    heading: float = 0.0  # the goal's
    turns: bool = False  # the heading turns the shape; every robot knows this, so it is not sent
    pinned: bool = False  # the origin is a goal
    velocity: Point = ZERO
    turn_rate: float = 0.0
    spread: float = 1.0  # above 1 while the shape is opened up about its middle, to let robots in
    home: Point = ZERO  # where a free origin is when nothing is in the way
    version: float = 0.0
    made: float = 0.0  # on the holder's clock

    def encode(self, now: float) -> list[float]:
        motion = (*self.origin, self.heading, *self.velocity, self.turn_rate, self.spread, *self.home)
        return [self.version, now - self.made, float(self.pinned), *motion, *map(float, self.table), *self.slots]

    @classmethod
    def decode(cls, values: Sequence[float], layout: Layout, now: float) -> Plan:
        size = len(layout.names)
        table = tuple(int(slot) for slot in values[_HEAD : _HEAD + size])
        if len(values) != _HEAD + 4 * size or sorted(table) != list(range(size)):
            raise ValueError("no plan for this team")
        version, age, pinned, *motion = values[:_HEAD]
        return cls(
            slots=tuple(values[_HEAD + size :]),
            table=table,
            origin=point(motion),
            heading=motion[3],
            turns=layout.turn,
            pinned=bool(pinned),
            velocity=point(motion[4:]),
            turn_rate=motion[7],
            spread=motion[8],
            home=point(motion[9:]),
            version=version,
            made=now - max(age, 0.0),
        )

    @functools.cached_property
    def _opened(self) -> list[Point]:
        slots = points(self.slots)
        return [point(slot) for slot in (slots + (self.spread - 1) * (slots - slots.mean(axis=0))).tolist()]

    def target(self, rank: int, now: float) -> tuple[Point, Point]:
        """Return where a robot should be, and how that place moves."""
        age = min(now - self.made, _COASTING)
        angle, turn_rate = (self.heading, self.turn_rate) if self.turns else (0.0, 0.0)
        offset = turned(self._opened[self.table[rank]], angle + age * turn_rate)
        place = plus(plus(self.origin, self.velocity, age), offset)
        return place, plus(self.velocity, (-offset[1], offset[0], 0.0), turn_rate) if age < _COASTING else ZERO

    def offsets(self) -> np.ndarray:
        return all_turned(np.array(self._opened), self.heading if self.turns else 0.0)

    def places(self) -> np.ndarray:
        """Return where each robot should be, if the goal stands still."""
        return (self.origin + self.offsets())[list(self.table)]

    def steered(self, goal: Sequence[float], data: Member) -> Plan:
        heading = goal[-1] if data.layout.goal_has_heading else 0.0
        return replace(self, origin=point(goal[: data.dimensions]), heading=heading, pinned=True)


def first_plan(data: Member, places: dict[int, Point], leader: int | None) -> Plan:
    """Put the shape at the goal, or about the leader, or else where it moves the robots least."""
    plan = Plan(data.layout.slots, tuple(range(len(data.layout.names))), turns=data.layout.turn)
    if data.goal:
        return plan.steered(data.goal, data)
    ranks = list(places) if leader is None else [leader]
    origin = np.mean([places[rank] for rank in ranks] - plan.offsets()[ranks], axis=0)
    return replace(plan, origin=point(origin.tolist()), home=point(origin.tolist()))


def arranged(
    plan: Plan, data: Member, margins: Margins, places: dict[int, Point], discs: np.ndarray, leader: int | None
) -> Plan:
    """Return the plan with a free origin moved clear, and the slots dealt out again if that saves enough.

    ``places`` are those of the robots that take part, and ``discs`` has x, y, z and a radius for each that does not.
    """
    ranks, offsets, layout = list(places), plan.offsets(), data.layout
    spots, held = np.array(list(places.values())), np.array(plan.table)[ranks]
    slack = _SLACK * np.array(data.radii)[ranks]
    rows, needed = np.arange(len(ranks)), np.array(margins.keeps)[ranks] + slack

    def fitting(origins: np.ndarray) -> np.ndarray:
        """Say for each origin, robot and slot whether there is room."""
        slots = origins[:, None] + offsets
        room = np.concatenate([ground.clearances(layout, slots), distances(slots, discs[:, :3]) - discs[:, 3]], axis=-1)
        return room.min(axis=-1)[:, None] >= needed[:, None]

    def enough(usable: np.ndarray) -> np.ndarray:
        # A slot that fits one robot fits every smaller one, so with assign the largest may choose first.
        served = np.sort(usable.sum(axis=-1)) > rows if layout.assign else usable[..., rows, held]
        return np.asarray(served.all(axis=-1))

    origin = np.array(plan.origin)
    usable = fitting(origin[None])[0]
    # A robot that is already there has no need to come nearer to anything.
    reached = np.linalg.norm(origin + offsets[held] - spots, axis=1) < slack
    usable[:, held] |= reached & (needed[:, None] <= needed)
    if margins.radius and not (plan.pinned or leader is not None or enough(usable)):
        ring = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS), 0 * _BEARINGS])
        for step in range(1, 60):
            trials = fitting(origins := origin + step * margins.radius * ring)
            if (clear := np.flatnonzero(enough(trials))).size:
                best = min(clear, key=lambda k: np.sum((origins[k] + offsets[held] - spots) ** 2))
                origin, usable = origins[best], trials[best]
                break
    if layout.assign:
        cost = distances(spots, origin + offsets) ** 2
        dear = 1 + len(ranks) * cost.max()
        # Where a slot suits nobody, the smallest robot comes nearest to fitting it.
        cost += dear * ~usable * (1 + needed / (needed.max() or 1.0))[:, None]
        if leader is not None:
            cost[ranks.index(leader), leader] -= 5 * dear
        dealt = cheapest(cost)
        if cost[rows, held].sum() - cost[rows, dealt].sum() > 4 * margins.radius**2 + 1e-6:
            spare = iter(sorted(set(plan.table) - set(dealt.tolist())))
            taken = dict(zip(ranks, dealt.tolist(), strict=True))
            plan = replace(plan, table=tuple(taken[k] if k in taken else next(spare) for k in range(len(offsets))))
    return replace(plan, origin=point(origin.tolist()))


def squeezes(plan: Plan, data: Member) -> np.ndarray:
    """Return for each pair of robots the factor by which their slots are too near for any robot to pass between."""
    slots, radii = points(plan.slots)[list(plan.table)], np.array(data.radii)
    needed = np.add.outer(radii, radii) + _PASSAGE * radii.max()
    return np.triu(needed / np.maximum(distances(slots, slots), 1e-9), 1)


def opened(plan: Plan, data: Member, margins: Margins) -> Plan | None:
    """Return the plan with its shape spread until robots can pass between its slots, or None if there is no room."""
    if (spread := float(squeezes(plan, data).max())) < TIGHT:
        return plan
    wide = replace(plan, spread=spread)
    return wide if ground.clearances(data.layout, wide.origin + wide.offsets()).min() > max(margins.keeps) else None


class GoalMotion:
    """The speed of a goal that comes as a stream. A goal that comes now and then has none."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, Point, float]] = deque()

    def record(self, now: float, origin: Point, heading: float) -> None:
        seen = self._seen
        if seen and seen[-1][0] == now:
            seen.pop()
        seen.append((now, origin, heading))
        while now - seen[0][0] > _WINDOW:
            seen.popleft()

    def speeds(self, now: float) -> tuple[Point, float]:
        if len(self._seen) < 3:
            return ZERO, 0.0
        (began, start, facing), (ended, end, heading) = self._seen[0], self._seen[-1]
        span = ended - began
        if now - ended > 2 * span / (len(self._seen) - 1):
            return ZERO, 0.0
        return point([(b - a) / span for a, b in zip(start, end, strict=True)]), math.remainder(
            heading - facing, math.tau
        ) / span
