"""The paper's node-based flows, in which neighbours exchange their states."""

from __future__ import annotations

import numpy as np

from fxt_nodes.protocols.config import AgentConfig
from fxt_nodes.protocols.law import CURVATURE, Law, block, initial_state
from fxt_nodes.protocols.links import NeighborTable
from fxt_nodes.protocols.servo import Servo

_CAUTION_PER_HOP = 0.45


class Consensus(Law):
    """ẋ = −g(Lx). The team agrees on some value, which is not the average."""

    input_name = "value"

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self.size = self.input_size = self.shared_size = len(initial_state(config))
        self._restart: np.ndarray | None = None
        self._restart_time = 0.0

    def set_input(self, values: np.ndarray) -> None:
        self._restart, self._restart_time = values, 0.0

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        if self._restart is not None:
            # Go to the new value as fast as the plant allows, then agree from there.
            move = self._restart - state
            self._restart_time += dt
            if self._restart_time > 5 * servo.response:
                self._restart = None
            return move / servo.horizon(dt) - servo.disturbance
        y = self.gradient = table.weights @ (state - table.shared)
        # On old news alone, full steps would have neighbours swap places each round trip instead of meeting.
        caution = max(CURVATURE, _CAUTION_PER_HOP * table.least_hops())
        return servo.rate(dt, y / (-caution * (table.degree or 1.0)), y)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return state.tolist()


class Rows(Law):
    """ẋ = −g(Lx + δAᵀ(Ax − b)), with each agent holding some rows of the system."""

    input_name = "b"

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self._a, self._b = block(config)
        self.input_size, self.size = self._a.shape
        self.shared_size = self.size
        self._weighted = config.data.delta * self._a.T
        self._degree = -1.0

    def set_input(self, values: np.ndarray) -> None:
        self._b = values

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        if table.degree != self._degree:
            self._degree = table.degree
            hessian = self._weighted @ self._a
            # The floor keeps the block invertible when the equations dwarf the link weights.
            agreement = max(CURVATURE * (table.degree or 1.0), 1e-12 * float(np.trace(hessian)))
            self._metric = hessian + agreement * np.eye(self.size)
            self._descent = -np.linalg.inv(self._metric)
        y = self.gradient = table.weights @ (state - table.shared) + self._weighted @ (self._a @ state - self._b)
        return servo.rate(dt, self._descent @ y, y, self._metric)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return state.tolist()
