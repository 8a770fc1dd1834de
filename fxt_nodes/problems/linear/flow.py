"""The paper's flows for linear equations."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import CURVATURE, Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.problems.linear.exact import ColumnSummary, RowSummary
from fxt_nodes.settings import SettingError
from fxt_nodes.solvers.exact import Witnessed
from fxt_nodes.solvers.ledger import Ledger


class Rows(Witnessed, Flow):
    """ẋ = −g(Lx + δAᵀ(Ax − b)), with each agent holding some rows of the system."""

    part_class = RowSummary

    def __init__(self, config: AgentConfig) -> None:
        if config.data.least_squares:
            raise SettingError(
                "data.least_squares", "the flow by rows does not find the fit. Split the scenario again."
            )
        super().__init__(config)
        self._a, self._b = config.data.block()
        self.shared_size = self.size
        self._weighted = config.data.delta * self._a.T
        self._degree = -1.0

    def set_input(self, name: str, values: np.ndarray) -> None:
        super().set_input(name, values)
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


class Columns(Witnessed, Ledger):
    """Σ Aᵢxᵢ = Σ bᵢ, as the flow on ½ Σ ‖Aᵢxᵢ − bᵢ + inflowᵢ‖²."""

    part_class = ColumnSummary

    def __init__(self, config: AgentConfig) -> None:
        self._a, self._b = config.data.block()
        super().__init__(config, len(self._b), 1.0)
        hessian = self._a.T @ self._a
        # Dependent columns leave the block singular.
        self._metric = CURVATURE * hessian + 1e-9 * (float(np.trace(hessian)) or 1.0) * np.eye(self.size)
        self._descent = -np.linalg.inv(self._metric)

    def set_input(self, name: str, values: np.ndarray) -> None:
        super().set_input(name, values)
        self._b = values

    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return self._a @ state - self._b + inflow

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        residual = self.price(state, self.inflow(table))
        self.exchange(dt, residual, table, servo)
        self.gradient = residual
        y = self._a.T @ residual
        return servo.rate(dt, self._descent @ y, y, self._metric)
