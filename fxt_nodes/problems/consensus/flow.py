"""The paper's flows for agreeing on a value."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import CURVATURE, Evidence, Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.problems.consensus.exact import Mean
from fxt_nodes.solvers.exact import Witnessed
from fxt_nodes.solvers.ledger import Share

_CAUTION_PER_HOP = 0.45


class Consensus(Flow):
    """ẋ = −g(Lx). The team agrees on some value, which is not the average.

    Over a negative link an agent aims for the opposite of what it hears. A leader aims for its own value alone.
    """

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self.shared_size = self.size
        self._held = config.data.start() if config.data.leader else None
        self._signs = np.sign(config.weights)[:, None] if min(config.weights, default=1) < 0 else None
        self._restart: np.ndarray | None = None
        self._restart_time = 0.0

    def set_input(self, name: str, values: np.ndarray) -> None:
        if self._held is None:
            self._restart, self._restart_time = values, 0.0
        else:
            self._held = values

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        if self._held is not None:
            y = self.gradient = state - self._held
            return servo.rate(dt, -y, y)
        if self._restart is not None:
            # Go to the new value as fast as the plant allows, then agree from there.
            move = self._restart - state
            self._restart_time += dt
            if self._restart_time > 5 * servo.response:
                self._restart = None
            return move / servo.horizon(dt) - servo.disturbance
        gaps = state - table.shared if self._signs is None else self._signs * state - table.shared
        y = self.gradient = table.weights @ gaps
        # On old news alone, full steps would have neighbours swap places each round trip instead of meeting.
        caution = max(CURVATURE, _CAUTION_PER_HOP * table.least_hops())
        return servo.rate(dt, y / (-caution * (table.degree or 1.0)), y)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        config = self.config
        own, camp = 2 * config.tuning.blur, config.data.camp
        if self._held is not None:
            own += float(np.abs(state - self._held).max())
        elif self._restart is not None or max(map(abs, self.gradient.tolist())) > 2 * table.degree * config.tolerance:
            return None
        if not camp:
            # Twice, since a lost link may leave camps after all, whose spread then counts.
            return Evidence(own + 2 * float(np.abs(state).max()))
        return Evidence(own, (state if camp > 0 else -state).tolist())

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return state.tolist()


class Average(Witnessed, Share):
    """Consensus on the mean of the agents' values."""

    part_class = Mean

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config, config.data.start(), 1.0)

    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return self._amount + inflow
