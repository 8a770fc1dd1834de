"""Dispatch by the exact solver. The summary is the demand and the supply curve."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from fxt_nodes.agent.board import Note
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.sweep import Sweep
from fxt_nodes.problems.dispatch.curve import Curve, Point
from fxt_nodes.problems.dispatch.data import ramp_of
from fxt_nodes.problems.dispatch.pacing import Pacer, Route
from fxt_nodes.solvers.exact import Decision, Exact, Part

HEAD = 2  # numbers in a summary before its curve


class Supply(Part):
    """A summary is the demand, the export, and the curve.

    Under ``hold``, an agent's export is what its unit made beyond its own demand when the members last changed. Over a
    part of the team these add up to what was flowing to the rest.
    """

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self.remembers = config.data.holds
        self.demand, self.export = config.data.demand, 0.0
        self.price = self.shortfall = 0.0
        self._curve = Curve.of(config.data)

    def set_input(self, values: np.ndarray) -> None:
        self.demand = float(values[0])

    def summary(self) -> Note:
        return [self.demand, self.export, *self._curve.note()]

    def merge(self, summaries: list[Note]) -> Note:
        curve = Curve.total([Curve.parse(own[HEAD:]) for own in summaries])
        return [*(math.fsum(own[k] for own in summaries) for k in range(HEAD)), *curve.note()]

    def solve(self, summary: Note, count: int) -> Note:
        load = summary[0] + (summary[1] if count < self.config.tree.size else 0.0)
        point, shortfall = Curve.parse(summary[HEAD:]).meet(load)
        return [*point, shortfall / count]

    def take(self, answer: Note) -> np.ndarray:
        origin, toward, share, self.shortfall = answer
        point, data = Point(origin, toward, share), self.config.data
        limit = data.prices.price_cap if self.shortfall > 0 else data.prices.price_floor
        self.price = limit if self.shortfall and math.isfinite(limit) else point.price
        return np.array([min(max(self._curve.output(point), data.min), data.max)])

    def error(self, deviation: float) -> float:
        return math.inf if self.shortfall else deviation


class _Exports:
    """An agent's export over the last ``span`` seconds."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._changes: deque[tuple[float, float]] = deque()

    def note(self, now: float, export: float) -> None:
        changes = self._changes
        if not changes or changes[-1][1] != export:
            changes.append((now, export))
        while len(changes) > 1 and changes[1][0] <= now - self._span:
            changes.popleft()

    def at(self, *, earliest: bool) -> float:
        return self._changes[0 if earliest else -1][1]


class _Dispatching(Decision):
    """A silence is noticed a timeout late, so a part that has lost members holds the flows of that much earlier."""

    part: Supply

    def __init__(self, part: Supply, sweep: Sweep) -> None:
        super().__init__(part, sweep, remembers=part.remembers)
        self.exports = _Exports(part.config.neighbor_timeout)
        self._members = 0

    @property
    def stands(self) -> bool:
        return self._stands

    def _take(self, news: Note, position: np.ndarray) -> None:
        before = self._roster
        super()._take(news, position)
        if self._roster != before:
            members = self._sweep.members(news, 2)[0]
            if before is not None:
                self.part.export = self.exports.at(earliest=bool(self._members & ~members))
            self._members = members


class ExactDispatch(Exact):
    """Decide, then move together. News reaches the top of the tree first, so the top waits for the bottom."""

    decision: _Dispatching

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self._part = Supply(config)
        self._ramp = ramp_of(config)
        self._mark = 0.0  # of the answer that the route leads to, or will
        self._steering = False

    def join(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self.decision = _Dispatching(self._part, sweep)
        self._pacer = Pacer(sweep) if self.config.data.pace.paced else None

    def begin(self, state: np.ndarray) -> None:
        self._route = Route(min(max(float(state[0]), self.config.data.min), self.config.data.max))
        self.target = np.array([self._route.position])
        if self._part.remembers:
            self.decision.exports = _Exports(self.config.neighbor_timeout)
            self._hold_start()

    def _hold_start(self) -> None:
        """With no answer yet, all that the agent knows of the grid is its unit's output."""
        if self.decision.target is None and self._part.export != (export := self._route.position - self._part.demand):
            self._part.export = export
            self.decision.changed()

    def confer(self, dt: float, state: np.ndarray) -> None:
        if not self._steering:
            self.begin(state)
        decision, pacer, route = self.decision, self._pacer, self._route
        if self._part.remembers:
            self._hold_start()
            decision.exports.note(route.now, route.balanced - self._part.demand)
        if pacer:
            pacer.serve(route, self._lead(dt, 1) if pacer.waiting else 0.0)
            decision.patient = pacer.waiting and decision.stands
        decision.update(self.target)
        if decision.mark == self._mark or decision.target is None or not self._steering:
            return
        self._mark, self.target, goal = decision.mark, decision.target, float(decision.target[0])
        if pacer:
            route.stop(self._lead(dt, 3))  # the old plan holds until the new one begins
            pacer.report(self._mark, route, goal, self._ramp)
            pacer.serve(route, self._lead(dt, 1))
        else:
            route.jump(max(self._lead(dt, 1) + dt / 2, 0.0), goal)

    def _lead(self, dt: float, crossings: int) -> float:
        """Return the time from news arriving here until it has gone the tree's height this often."""
        hops = max(crossings * self.decision.height - self._sweep.depth, 0.0)
        return hops * max(self._sweep.table.least_hops(), 1.0) / self.config.rate

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Any) -> np.ndarray:
        self._steering, route, before = True, self._route, self._route.position
        route.advance(dt)
        self.gradient = state - self.target
        return drive.follow(dt, state, np.array([route.position]), route.position - before if self._pacer else 0.0)

    def outputs(self) -> dict[str, float]:
        return {} if self.decision.target is None else {"price": self._part.price, "shortfall": self._part.shortfall}
