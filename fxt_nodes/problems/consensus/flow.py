"""The paper's flows for agreeing on a value."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import CURVATURE, Evidence, Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.problems.consensus.angles import UNDEFINED
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.extremes import Extremes
from fxt_nodes.solvers.lines import LineCoupling, PlainCoupling
from fxt_nodes.solvers.link_flows import Holding
from fxt_nodes.solvers.share import Share

# On old news alone, full plain steps would have neighbours swap places each round trip instead of meeting. This share
# of a hop was tuned on pairs and rings under delay: with less they ring, and with more they are slow.
_CAUTION_PER_HOP = 0.45
_RESPONSES_TO_ARRIVE = 5  # a lagging plant has then done all but e⁻⁵ of a move


class Consensus(Flow[Value]):
    """ẋ = −g(Lx), the paper's Corollaries 1 to 3. The team agrees on some value, which is not the average.

    Over a negative link an agent aims for the opposite of what it hears. A leader aims for its own value alone.
    solvers/lines.py has the step.
    """

    def __init__(self, config: AgentConfig[Value]) -> None:
        super().__init__(config)
        # A small or dense graph gets no lead, and the plain step is then as quick.
        self._plain = config.sampling == "plain" or not config.tuning.lead
        self._coupling = (PlainCoupling if self._plain else LineCoupling)(config, self.size)
        self._extremes = Extremes(config.data.start())
        self.shared_size = self.size + (0 if self._plain else len(self._extremes.numbers))
        self.direct_size = self._coupling.direct_size
        self._circle = config.data.circle
        self._held = config.data.start() if config.data.leader else None
        self.awaits_input = config.data.leader
        self._signs = np.sign(config.weights)[:, None] if min(config.weights, default=1) < 0 else None
        self._new_value: np.ndarray | None = None
        self._closing_time = 0.0  # s for which the plant has headed there below its rate limit

    def begin(self, state: np.ndarray) -> None:
        self._extremes = Extremes(state)

    def set_input(self, name: str, values: np.ndarray) -> None:
        if self._held is None:
            self._new_value, self._closing_time = values, 0.0
        else:
            self._held = values

    def link_changed(self, index: int, up: bool) -> None:
        self._coupling.reset(index)

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        if self._held is not None:
            y = self.gradient = self._circle.wrap(state - self._held)
            return servo.rate(dt, -y, y)
        if self._new_value is not None:
            rate = self._rate_to(self._new_value, dt, state, servo)
        else:
            heard = table.shared[:, : self.size]
            gaps = self._circle.wrap((state if self._signs is None else self._signs * state) - heard)
            y = self.gradient = table.weights @ gaps
            rate = servo.rate(dt, self._move(state, gaps, table), y)
        self._coupling.stepped(dt, state, rate, servo)
        return rate

    def _move(self, state: np.ndarray, gaps: np.ndarray, table: NeighborTable) -> np.ndarray:
        """Return the move that would bring the agent to rest against its links."""
        if self._plain:
            caution = max(CURVATURE, _CAUTION_PER_HOP * table.least_hop_ticks())
            return self.gradient / (-caution * (table.degree or 1.0))
        told = table.direct
        if self._circle:  # a neighbour may count its angles from another turn
            told = told + (state - gaps - table.shared[:, : self.size])
        move = self._coupling.pull(state, self.gradient, told, table) / -self._coupling.stiffness(table)
        self._extremes.listen(table)
        if self._circle or self._extremes.hold(state + move):
            return move
        self._extremes.include(state)
        return self._extremes.clip(state + move) - state

    def _rate_to(self, value: np.ndarray, dt: float, state: np.ndarray, servo: Servo) -> np.ndarray:
        """Go to a new value as fast as the plant allows. It is a new start, from which the flow then goes on."""
        rate = self._circle.wrap(value - state) / servo.horizon(dt) - servo.disturbance
        if np.abs(rate).max() <= self.config.plant.max_rate:
            self._closing_time += dt
        if self._closing_time > _RESPONSES_TO_ARRIVE * servo.response:
            self._new_value = None
        for index in range(len(self.config.neighbors)):
            self._coupling.reset(index)
        return rate

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        config = self.config
        own, camp = 2 * config.tuning.blur, config.data.camp
        if self._held is not None:
            own += float(np.abs(self._circle.wrap(state - self._held)).max())
        elif self._new_value is not None or max(map(abs, self.gradient.tolist())) > 2 * table.degree * config.tolerance:
            return None
        if not camp:
            # Twice, since a lost link may leave camps after all, whose spread then counts.
            return Evidence(own + 2 * float(np.abs(state).max()))
        return Evidence(own, self._circle.spread(state if camp > 0 else -state))

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return max(widths, default=0.0)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        position = self._coupling.position(state).tolist()
        return position if self._plain else position + self._extremes.numbers

    def direct(self) -> list[list[float]]:
        return self._coupling.direct()


class Average(Share[Value]):
    """ẋ = −W⁻¹P·g(Pᵀx) from x = value, the paper's Proposition 5 for ½Σ wᵢxᵢ² with Σ wᵢxᵢ held.

    P is the weighted incidence matrix and W holds the values' weights, so the team ends at their weighted mean. Angles
    take part as unit vectors. solvers/link_flows.py has the step.
    """

    def __init__(self, config: AgentConfig[Value]) -> None:
        self._circle, self._weight = config.data.circle, config.data.weight
        self._value = self._circle.embed(config.data.start())
        super().__init__(config, Holding(self._value), self._value, config.data.start())
        self._mean = self._value
        self._extremes = Extremes(self._value) if config.sampling == "line" else None
        self.shared_size += len(self._extremes.numbers) if self._extremes else 0
        self._weigh()

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._value = self._circle.embed(values)
        self._weigh()

    def set_stale(self, stale: bool) -> None:
        self._weight = 0.0 if stale else self.config.data.weight
        self._weigh()

    def _weigh(self) -> None:
        self.holding.amount = self._weight * self._value
        self.holding.slope = 1 / self._weight if self._weight else math.inf
        if self._extremes:
            self._extremes.include(self._value)

    def link_changed(self, index: int, up: bool) -> None:
        super().link_changed(index, up)
        if self._extremes:
            self._extremes.include(self._value, link_lost=not up)

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        self.target = self._circle.near(self.target, state)
        if self._extremes:
            self._extremes.listen(table)
        return super().rate(dt, state, table, servo)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return super().shared(state, table) + (self._extremes.numbers if self._extremes else [])

    def target_for(self, inflow: np.ndarray, state: np.ndarray, table: NeighborTable) -> np.ndarray:
        # While the two views of a link differ, their mean would throw a light agent far. Its own price does not.
        weighted = self.config.data.weighted
        self._mean = self.flows.view(self.holding, table)[0] if weighted else self._value + inflow
        # After a lost link, or under delay, the sum is not exact on the way anyway, so the range counts for more.
        if self._extremes and (weighted or self._extremes.link_lost or table.least_hop_ticks() > 1):
            self._mean = self._extremes.clip(self._mean)
        return self._circle.project(self._mean, state, self.config.tolerance)

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return self._circle.error(self._mean, super().error_bound(widths, sums))

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        return None if self._is_undefined() else super().evidence(state, table)

    def troubles(self) -> list[str]:
        return [UNDEFINED] if self._is_undefined() else super().troubles()

    def _is_undefined(self) -> bool:
        return bool(self._circle and self._circle.undefined(self._mean, self.config.tolerance))
