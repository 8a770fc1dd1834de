"""Dispatch by the exact solver. The summary is the demand and the supply curve."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Evidence
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.spanning_tree import BadPayload, SpanningTree, Total
from fxt_nodes.agent.store import Payload
from fxt_nodes.problems.dispatch.curve import Curve, Point
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.drive import GeneratorFollower
from fxt_nodes.problems.dispatch.hold import ExportTable, RecentExports
from fxt_nodes.problems.dispatch.limits import Limits
from fxt_nodes.problems.dispatch.pacing import Leg, Pacer, Route
from fxt_nodes.solvers.exact import Decision, Exact, Part

HEAD = 2  # numbers in a summary before its curve
_BOOST_LAGS = 2.0  # after the imbalance is closed; at half the lag, 2% of it is left by then


class Supply(Part[Site]):
    """A summary is the demand, the export that the agent holds, and the curve.

    An answer is the point on the curves and each agent's share of the shortfall. A part that leaves an imbalance to the
    silent adds each agent's share of that.
    """

    fixed_size = False

    def __init__(self, config: AgentConfig[Site]) -> None:
        super().__init__(config)
        self.demand, self.export = config.data.demand, 0.0
        self.outflow = self.unmet = 0.0  # MW that the root's part sends to the silent, and leaves to them
        self.price = self.shortfall = 0.0
        self.offered = self.answered = Curve.of(config.data)  # in the summary; in the answers that come now

    def set_input(self, values: np.ndarray) -> None:
        self.demand = float(values[0])

    def summary(self) -> Payload:
        return [self.demand, self.export, *self.offered.payload()]

    def merge(self, summaries: list[Payload]) -> Payload:
        curve = Curve.total([Curve.parse(own[HEAD:]) for own in summaries])
        return [*(math.fsum(own[k] for own in summaries) for k in range(HEAD)), *curve.payload()]

    def solve(self, summary: Payload, count: int) -> Payload:
        load = summary[0] + self.outflow + (summary[1] if count < self.config.tree.size else 0.0)
        point, shortfall = Curve.parse(summary[HEAD:]).meet(load)
        answer = [*point, shortfall / count]
        return [*answer, self.unmet / count] if abs(self.unmet) > self.config.tolerance else answer

    def take(self, answer: Payload) -> np.ndarray:
        if len(answer) not in (4, 5):
            raise BadPayload("an answer of another layout")
        point, beyond_limits, prices = Point(*answer[:3]), answer[3], self.config.data.prices
        limit = prices.price_cap if beyond_limits > 0 else prices.price_floor
        self.price = limit if beyond_limits and math.isfinite(limit) else point.price
        self.shortfall = sum(answer[3:])
        return np.array([self.answered.output(point)])

    def error(self, deviation: float) -> float:
        return math.inf if self.shortfall else deviation


class _Island(Decision):
    """Each part of the team serves its own demand."""

    part: Supply
    _last_membership = 0.0

    @property
    def stands(self) -> bool:
        return self._stands

    def track_export(self, route: Route) -> None:
        """Keep track of what the unit exports."""

    def lost(self, neighbor: str) -> None:
        """React to a link that went down."""

    def troubles(self) -> list[str]:
        return []

    def _take(self, result: Payload, position: np.ndarray) -> None:
        """A unit takes a new identity with each new curve, so the same membership hash means the old curve."""
        if result and result[0] != self._last_membership:
            self._last_membership, self.part.answered = result[0], self.part.offered
        super()._take(result, position)


class _Hold(_Island):
    """Each part also keeps up what was flowing to the silent."""

    def __init__(self, part: Supply, tree: SpanningTree) -> None:
        super().__init__(part, tree, remembers=False)
        self._exports = ExportTable(part.config, tree.store)

    def track_export(self, route: Route) -> None:
        part, total = self.part, self._total
        try:
            changed = self._exports.update(route.position - part.demand, starting=self.target is None)
        except BadPayload as error:
            self._tree.failed(error)
            return
        if changed and total and self._exports.outflow(total.members) != (part.outflow, part.unmet):
            self._total = total._replace()  # as another object, it makes the root decide again

    def lost(self, neighbor: str) -> None:
        self._exports.lost(neighbor)

    def troubles(self) -> list[str]:
        if self.target is None or not (count := self._exports.unheard()):
            return []
        return [f"nothing is known of {count} of the agents, so the grid is taken to have been in balance at the start"]

    def _decide(self, total: Total) -> Payload:
        self.part.outflow, self.part.unmet = self._exports.outflow(total.members)
        return super()._decide(total)


class _HoldOwnExports(_Island):
    """As in release 0.2.0. A silence is noticed a timeout late, so a part holds its exports of that much earlier."""

    def __init__(self, part: Supply, tree: SpanningTree) -> None:
        super().__init__(part, tree, remembers=True)
        self._exports = RecentExports(part.config.neighbor_timeout)
        self._members = 0

    def track_export(self, route: Route) -> None:
        # With no answer yet, all that the agent knows of the grid is its unit's output.
        if self.target is None and self.part.export != (export := route.position - self.part.demand):
            self.part.export = export
            self.changed()
        self._exports.record(route.now, route.balanced - self.part.demand)

    def _take(self, result: Payload, position: np.ndarray) -> None:
        before = self._membership
        super()._take(result, position)
        if self._membership != before:
            members = self._tree.members(result, 2)[0]
            if before is not None:
                self.part.export = self._exports.at(earliest=bool(self._members & ~members))
            self._members = members


class ExactDispatch(Exact[Site]):
    """Decide, then move together. News reaches the top of the tree first, so the top waits for the bottom.

    A ramp plan runs on each agent's own clock. Neighbours tell each other which plan they follow and how much of it is
    left, and one that finds them apart asks for a new plan. So does a unit whose limits or ramps have changed.
    """

    decision: _Island

    def __init__(self, config: AgentConfig[Site]) -> None:
        super().__init__(config)
        self._slip = config.data.teamwork.slip
        self.shared_size = 2 if self._slip else 0
        self.awaits_input = config.data.awaits_demand
        self._part = Supply(config)
        self._limits = Limits(config)
        self._ramps = self._limits.ramps  # for which the route was planned
        self._mark = 0.0  # of the answer that the route leads to, or will
        self._steering = False
        self._forced = False  # a limit has moved the unit, and the team has not yet made up for that
        self._outdated = False  # the route needs a new plan

    def join(self, tree: SpanningTree) -> None:
        data, self._tree = self.config.data, tree
        if not data.holds:
            self.decision = _Island(self._part, tree, remembers=False)
        else:
            self.decision = (_Hold if data.teamwork.shares_exports else _HoldOwnExports)(self._part, tree)
        self._pacer = Pacer(tree, plain=not self._slip) if data.teamwork.paced else None

    def begin(self, state: np.ndarray) -> None:
        self._route = Route(min(max(float(state[0]), self.config.data.min), self.config.data.max))
        self.target = np.array([self._route.position])

    def link_changed(self, index: int, up: bool) -> None:
        if not up:
            self.decision.lost(self.config.neighbors[index])

    def set_input(self, name: str, values: np.ndarray) -> None:
        if name == "demand":
            super().set_input(name, values)
        else:
            self._limits.declare(name, float(values[0]))

    def serve_tree(self, dt: float, state: np.ndarray) -> None:
        if not self._steering:
            self.begin(state)
        decision, pacer, route = self.decision, self._pacer, self._route
        if pacer:
            pacer.serve(route, self._lead(dt, 1) if pacer.waiting else 0.0)
            decision.patient = pacer.waiting and decision.stands
        self._keep_within_limits(dt)
        if not (self._asked or (pacer and pacer.waiting)):
            self._review_plan()
        decision.track_export(route)
        decision.update(self.target)
        if decision.mark == self._mark or decision.target is None or not self._steering:
            return
        site = self._limits.offered
        goal = min(max(float(decision.target[0]), site.min), site.max)
        self._mark, self.target = decision.mark, np.array([goal])
        if pacer:
            route.stop(self._lead(dt, 3))  # the old plan holds until the new one begins
            room = (route.end - site.min, site.max - route.end)
            pacer.report(self._mark, goal, Leg.of(goal - route.end, self._ramps, room, forced=self._forced))
            pacer.serve(route, self._lead(dt, 1))
        else:
            route.jump(max(self._lead(dt, 1) + dt / 2, 0.0), goal)

    @property
    def _asked(self) -> bool:
        """Whether the unit has asked for a new plan, and has no answer to that yet."""
        return self._part.answered is not self._part.offered

    def _keep_within_limits(self, dt: float) -> None:
        limits = self._limits
        if limits.update(dt, self._route.position):
            self._outdated = True
        if limits.ramps != self._ramps:
            self._ramps, self._outdated = limits.ramps, True
        if self._route.confine(limits.offered.min, limits.offered.max):
            self._forced = True

    def _review_plan(self) -> None:
        """Ask for a new plan if this one no longer fits. A new identity gets one even where the answer is the same."""
        if self._outdated or self._has_slipped():
            self._part.offered = Curve.of(self._limits.offered)
            self.decision.changed()
            self._tree.renew()
            self._tree.advance()
            self._outdated = False
        elif self._route.time_in_balance >= 0:
            self._forced = False

    def _has_slipped(self) -> bool:
        """Say whether the unit is on its way, and ahead of or behind a neighbour that has the same plan."""
        route, table = self._route, self._tree.table
        if not self._slip or route.end == route.position:
            return False
        marks, times_left = table.shared.T
        # A neighbour speaks after its step, and this agent is about to take the next one.
        times_left = np.maximum(times_left - (table.hop_ticks() - 1) / self.config.rate, 0.0)
        apart = np.abs(times_left - route.time_left) > self._slip
        return bool((apart & (marks == self._mark) & (table.arrivals > 0)).any())

    def _lead(self, dt: float, crossings: int) -> float:
        """Return the time from news arriving here until it has gone the tree's height this often."""
        hops = max(crossings * self.decision.height - self._tree.depth, 0.0)
        return hops * max(self._tree.table.least_hop_ticks(), 1.0) / self.config.rate

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        assert isinstance(drive, GeneratorFollower)
        self._steering, route, before = True, self._route, self._route.position
        self._limits.exchange(drive)
        route.advance(dt)
        if move := route.position - before:
            self.decision.track_export(route)  # this tick's message may be the agent's last
        self.gradient = state - self.target
        aim = np.array([route.position + self._boost(float(state[0]), move / dt)])
        return drive.follow(dt, state, aim, move if self._pacer else 0.0)

    def _boost(self, output: float, speed: float) -> float:
        """Return how far beyond its route a lagging unit aims while it makes up for a loss. That halves its lag.

        A unit on a ramp trails it by lag × speed. In balance those cancel over the team, so only the rest counts.
        """
        route, site, lag = self._route, self._limits.offered, self.config.plant.lag
        if not (lag and self._pacer and self._pacer.plan.urgent and route.time_in_balance < _BOOST_LAGS * lag):
            return 0.0
        behind = route.position - lag * speed - output
        if behind * self._pacer.plan.side <= 0:
            return 0.0
        return min(max(behind, site.min - route.position), site.max - route.position)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        if not self._slip:
            return []
        return [0.0, 0.0] if self._pacer and self._pacer.waiting else [self._mark, self._route.time_left]

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        return None if self._outdated or self._asked else super().evidence(state, table)

    def outputs(self) -> dict[str, float]:
        return {} if self.decision.target is None else {"price": self._part.price, "shortfall": self._part.shortfall}

    def troubles(self) -> list[str]:
        troubles = self._limits.troubles() + self.decision.troubles()
        if not self._pacer and min(self._ramps) < math.inf:
            troubles.append("the team was split with no ramp, so it does not keep the balance within this max_rate")
        return troubles
