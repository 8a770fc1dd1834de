"""Travelling in balance. Each unit tells the root how far it has to go and how long that takes, and the root plans.

First the side that is needed closes any imbalance at full ramp. Then every unit goes the rest of its way in a straight
line, in the time that the slowest needs, so the sum of the outputs stays where it is.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.board import Note
from fxt_nodes.agent.sweep import MALFORMED, Sweep, Total

HEAD, LEG = 3, 2  # numbers in a report, and for each unit that has to move
_INSTANT = 1e-6  # s that a unit with no ramp takes


def least_time(way: float, ramp: float) -> float:
    return max(abs(way) / ramp, _INSTANT)


class Plan(NamedTuple):
    side: float  # the sign of the ways that close the imbalance
    closing: float  # s
    crossing: float  # s

    @classmethod
    def of(cls, times: np.ndarray, ways: np.ndarray) -> Plan:
        """Plan for units that have ``ways`` MW to go, and need at least ``times`` for it."""
        gap = math.fsum(ways)
        needed, closing = ways * gap > 0, 0.0
        if needed.any():
            order = np.argsort(times[needed])
            ends, sizes = times[needed][order], np.abs(ways[needed][order])
            closed = np.cumsum(np.diff(ends, prepend=0.0) * np.cumsum((sizes / ends)[::-1])[::-1])
            closing = float(np.interp(abs(gap), [0.0, *closed], [0.0, *ends]))
        return cls(float(np.sign(gap)), closing, float((times - closing * needed).max(initial=0.0)))

    def first_share(self, way: float, time: float) -> float:
        """Return the share of its way that a unit goes while the imbalance is closed."""
        return min(self.closing / time, 1.0) if way * self.side > 0 else 0.0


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
    def balanced(self) -> float:
        """The position, or the one ahead at which the team will be in balance."""
        return self._balanced[1] if self._balanced[0] > self.now else self.position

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


def _merge(reports: list[Note]) -> Note:
    """A report is the greatest mark, the least negated, a count of the reports so far, and the legs."""
    head = [max(own[0] for own in reports), max(own[1] for own in reports), math.fsum(own[2] for own in reports)]
    return head + [number for own in reports for number in own[HEAD:]]


class Pacer:
    """The lane on which a team plans its travel to each answer."""

    def __init__(self, sweep: Sweep) -> None:
        self.waiting = False  # for the plan
        self._sweep = sweep
        self._lane = sweep.lane(_merge)
        self._report: Note | None = None
        self._reports = 0.0
        self._total: Total | None = None
        self._seen: Note = []
        self._mark = self._goal = self._time = 0.0

    def report(self, mark: float, route: Route, goal: float, ramp: float) -> None:
        """Ask for a plan from the end of the route to the goal of the answer with this mark."""
        way = goal - route.end
        self._mark, self._goal, self._time, self.waiting = mark, goal, least_time(way, ramp), True
        self._reports += 1
        self._report = [mark, -mark, self._reports, *([self._time, way] if way else [])]

    def serve(self, route: Route, delay: float) -> None:
        """Serve the lane. A plan that comes is added to the route, to begin after ``delay``."""
        total = self._lane.gather(self._report)
        try:
            if total is not self._total:
                self._total = total
                if total and total.values[0] == -total.values[1]:
                    plan = Plan.of(*np.array(total.values[HEAD:]).reshape(-1, LEG).T)
                    self._lane.tell([total.values[0], total.values[2], *plan])
            if (news := self._lane.news()) is not self._seen:
                self._seen = news
                if self.waiting and news[:1] == [self._mark]:
                    self._follow(Plan(news[2], news[3], news[4]), route, delay)
        except MALFORMED:
            self._sweep.table.rejected["bad_sweep"] += 1

    def _follow(self, plan: Plan, route: Route, delay: float) -> None:
        way = self._goal - route.end
        share = plan.first_share(way, self._time)
        crossing = max(plan.crossing, (1 - share) * self._time)  # the unit's own ramp holds whatever it is told
        route.extend(delay, [(max(plan.closing, 0.0), route.end + share * way), (crossing, self._goal)])
        self.waiting = False
