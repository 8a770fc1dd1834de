"""Ramping in balance. Each unit tells the root how far it has to go and how fast it can, and the root plans.

First the side that is needed closes any imbalance at full ramp. Then every unit goes the rest of its way in a straight
line, in the time that the slowest needs, so the sum of the outputs stays where it is.

A unit normally helps to close an imbalance only as far as its own target. When a trip or a new limit has forced some
unit away, all help as far as their limits allow, and come back afterwards.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fxt_nodes.agent.spanning_tree import MALFORMED, BadPayload, SpanningTree, Total
from fxt_nodes.agent.store import Payload

_HEAD = 3  # numbers in a report before its legs
_INSTANT = 1e-6  # s that a unit with no ramp takes
_AMPLE = 1e9  # MW of room that stand for no limit, since a message holds only finite numbers


class Leg(NamedTuple):
    """What a unit reports. The fields are numbers, or arrays of them for a whole team."""

    way: Any  # MW to its target
    down: Any  # MW/s
    up: Any
    below: Any  # MW to its min
    above: Any  # MW to its max
    forced: Any  # 1 if a limit has moved it, and the team has not yet made up for that

    @classmethod
    def of(cls, way: float, ramps: Sequence[float], room: Sequence[float] = (0, 0), *, forced: bool = False) -> Leg:
        down, up = (min(ramp, max(abs(way), 1.0) / _INSTANT) for ramp in ramps)
        below, above = (min(own, _AMPLE) for own in room)
        return cls(way, down, up, below, above, float(forced))

    def time(self, way: Any) -> Any:
        """Return the least time for going this far."""
        return np.maximum(way / self.up, -way / self.down)

    def reserve(self, side: float, urgent: float) -> tuple[Any, Any]:
        """Return how fast and how far the unit can help to close an imbalance."""
        ramp, room = (self.up, self.above) if side > 0 else (self.down, self.below)
        return ramp, room if urgent else np.maximum(side * self.way, 0.0)


LEG, PLAIN_LEG = len(Leg._fields), 2  # numbers for each unit. Release 0.2.0 reports only a time and a way.


class RampPlan(NamedTuple):
    side: float  # the sign of the moves that close the imbalance
    closing: float  # s
    crossing: float  # s
    urgent: float = 0.0  # 1 if units go past their targets to help

    @classmethod
    def of(cls, legs: Leg) -> RampPlan:
        gap, urgent = math.fsum(legs.way), float(legs.forced.any())
        side = float(np.sign(gap))
        ramps, rooms = legs.reserve(side, urgent)
        order = np.argsort(rooms / ramps)
        ends = (rooms / ramps)[order]  # the times at which one unit after another can help no further
        closed = np.cumsum(np.diff(ends, prepend=0.0) * np.cumsum(ramps[order][::-1])[::-1])
        plan = cls(side, float(np.interp(abs(gap), [0.0, *closed], [0.0, *ends])), 0.0, urgent)
        return plan._replace(crossing=float(legs.time(legs.way - plan.first_move(legs)).max(initial=0.0)))

    def first_move(self, leg: Leg) -> Any:
        """Return how far a unit goes while the imbalance is closed."""
        ramp, room = leg.reserve(self.side, self.urgent)
        return self.side * np.minimum(ramp * max(self.closing, 0.0), room)


class Route:
    """Where a unit is to be, as straight lines over its own clock."""

    def __init__(self, position: float) -> None:
        self.now = 0.0
        self.position = position
        self._corners: list[tuple[float, float]] = []  # ahead, as time and position
        self._balanced = (0.0, position)  # where the last imbalance is closed

    @property
    def end(self) -> float:
        return self._corners[-1][1] if self._corners else self.position

    @property
    def time_left(self) -> float:
        return self._corners[-1][0] - self.now if self._corners else 0.0

    @property
    def time_in_balance(self) -> float:
        """The time since the last imbalance was closed, which is negative until it is."""
        return self.now - self._balanced[0]

    @property
    def balanced(self) -> float:
        """The position, or the one ahead at which the team will be in balance."""
        return self._balanced[1] if self.time_in_balance < 0 else self.position

    def confine(self, low: float, high: float) -> bool:
        """Keep the route within limits, and say whether that moved the position."""
        before, self.position = self.position, min(max(self.position, low), high)
        self._corners = [(time, min(max(there, low), high)) for time, there in self._corners]
        return self.position != before

    def advance(self, dt: float) -> None:
        if self._corners:
            self.position = self._at(self.now + dt)
            self._corners = [corner for corner in self._corners if corner[0] > self.now + dt]
        self.now += dt

    def stop(self, delay: float) -> None:
        """Keep only what comes within ``delay``."""
        time = self.now + delay
        if self._corners and self._corners[-1][0] > time:
            self._corners = [*(corner for corner in self._corners if corner[0] < time), (time, self._at(time))]
            self._balanced = min(self._balanced, self._corners[-1])

    def jump(self, delay: float, goal: float) -> None:
        self.extend(delay, [(0.0, goal)])

    def extend(self, delay: float, legs: list[tuple[float, float]]) -> None:
        """Add legs, as durations and ends, from ``delay`` on or else from the route's end. The first one balances."""
        time = max(self.now + delay, self._corners[-1][0] if self._corners else 0.0)
        self._corners.append((time, self.end))
        self._balanced = (time + legs[0][0], legs[0][1])
        for duration, position in legs:
            time += duration
            self._corners.append((time, position))

    def _at(self, time: float) -> float:
        before, position = self.now, self.position
        for then, there in self._corners:
            if then > time:
                return position + (there - position) * (time - before) / (then - before)
            before, position = then, there
        return position


def _merge(reports: list[Payload]) -> Payload:
    """A report is the greatest mark, the least negated, a count of the reports so far, and the legs."""
    if any(len(own) < _HEAD for own in reports):
        raise BadPayload("a ramp report with no head")
    head = [max(own[0] for own in reports), max(own[1] for own in reports), math.fsum(own[2] for own in reports)]
    return head + [number for own in reports for number in own[_HEAD:]]


class Pacer:
    """The all-reduce by which a team plans its travel to each answer. ``plain`` is the layout of release 0.2.0."""

    def __init__(self, tree: SpanningTree, *, plain: bool) -> None:
        self.waiting = False  # for the plan
        self.plan = RampPlan(0.0, 0.0, 0.0)  # the last that came
        self._tree = tree
        self._plain = plain
        self._all_reduce = tree.all_reduce(_merge)
        self._report: Payload | None = None
        self._reports = 0.0
        self._total: Total | None = None
        self._seen: Payload = []
        self._mark = self._goal = 0.0
        self._leg = Leg.of(0.0, (math.inf, math.inf))

    def report(self, mark: float, goal: float, leg: Leg) -> None:
        """Ask for a plan from the end of the route to the goal of the answer with this mark."""
        self._mark, self._goal, self._leg, self.waiting = mark, goal, leg, True
        self._reports += 1
        self._report = [mark, -mark, self._reports]
        if self._plain and leg.way:
            self._report += [float(leg.time(leg.way)), leg.way]
        elif not self._plain and (leg.below or leg.above or leg.forced):
            self._report += leg

    def serve(self, route: Route, delay: float) -> None:
        """Serve the all-reduce. A plan that comes is added to the route, to begin after ``delay``."""
        total = self._all_reduce.reduce(self._report)
        try:
            if total is not self._total:
                self._total = total
                if total and total.values[0] == -total.values[1]:
                    plan = RampPlan.of(self._legs(total.values[_HEAD:]))
                    self._all_reduce.broadcast(
                        [total.values[0], total.values[2], *(plan[:-1] if self._plain else plan)]
                    )
            if (result := self._all_reduce.result()) is not self._seen:
                self._seen = result
                if self.waiting and result[:1] == [self._mark]:
                    if len(result) not in (5, 6):
                        raise BadPayload("a ramp plan of another layout")
                    self._follow(RampPlan(*result[2:]), route, delay)
        except MALFORMED as error:
            self._tree.failed(error)

    def _legs(self, numbers: Payload) -> Leg:
        size = PLAIN_LEG if self._plain else LEG
        if len(numbers) % size:
            raise BadPayload("a ramp report of another layout")
        columns = np.reshape(numbers, (-1, size)).T
        if not self._plain:
            return Leg(*columns)
        times, ways = columns
        ramps, none = np.abs(ways) / times, np.zeros(len(ways))
        return Leg(ways, ramps, ramps, none, none, none)

    def _follow(self, plan: RampPlan, route: Route, delay: float) -> None:
        turn = route.end + float(plan.first_move(self._leg))
        crossing = max(plan.crossing, float(self._leg.time(self._goal - turn)))  # its ramp holds whatever it is told
        route.extend(delay, [(max(plan.closing, 0.0), turn), (crossing, self._goal)])
        self.plan, self.waiting = plan, False
