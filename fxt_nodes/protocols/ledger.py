"""The paper's projected flow, with the incidence matrix as P.

Each link carries a flow from one agent to the other. Both ends add to it, and each publishes
the running total of what it has added, never an increment. An agent's share is its own data
plus the flows as last heard, so a lost message delays the balance but cannot leak from it.
When a link goes down both ends forget its flow, and each side of a partition balances alone.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from fxt_nodes.protocols.config import AgentConfig
from fxt_nodes.protocols.law import CURVATURE, Law, block, initial_state
from fxt_nodes.protocols.links import NeighborTable
from fxt_nodes.protocols.servo import Servo
from fxt_nodes.settings import SettingError


class Ledger(Law):
    """Moves a resource along each link from the end with the higher price to the other."""

    def __init__(self, config: AgentConfig, resources: int, slope: float) -> None:
        super().__init__(config)
        self.input_size = self.direct_size = resources
        self.shared_size = resources + 1
        self._slope = slope  # of the price against the inflow
        self._totals = np.zeros((len(config.neighbors), resources))
        self._root_weights = np.sqrt(config.weights or np.ones(len(config.neighbors)))[:, None]

    @abstractmethod
    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        """Return the gradient of the agent's cost with respect to its inflow."""

    def link_changed(self, index: int, up: bool) -> None:
        self._totals[index] = 0.0

    def inflow(self, table: NeighborTable) -> np.ndarray:
        return table.active @ (self._totals - table.direct)

    def exchange(self, dt: float, price: np.ndarray, table: NeighborTable, servo: Servo) -> None:
        """Take this end's half of the step on every link."""
        gap = (price - table.shared[:, :-1]) * table.active[:, None]
        self.gradient = gap
        # Until a neighbour has heard a step its price cannot show it. Sharing the cap among the
        # ticks of a measured round trip keeps the loop stable under any delay.
        stiffness = (self._slope * max(table.count, 1) + np.abs(table.shared[:, -1])) * table.hops()
        limit = dt * self._root_weights * servo.shaping.magnitude(self._root_weights * gap)
        self._totals -= 0.5 * np.minimum(np.maximum(gap / stiffness[:, None], -limit), limit)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return [*self.price(state, self.inflow(table)).tolist(), self._slope * table.count]

    def direct(self) -> list[list[float]]:
        return self._totals.tolist()


class Share(Ledger):
    """A state that should equal the agent's own amount plus its inflow."""

    def __init__(self, config: AgentConfig, amount: np.ndarray, slope: float) -> None:
        super().__init__(config, len(amount), slope)
        self.size = len(amount)
        self._amount = self._share = amount

    def set_input(self, values: np.ndarray) -> None:
        self._amount = values

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        # Both ends now hold the same two totals, so on a perfect network the shares balance at every tick.
        inflow = self.inflow(table)
        before, self._share = self._share, self._amount + inflow
        self.exchange(dt, self.price(state, inflow), table, servo)
        if servo.response:
            return servo.rate(dt, self._share - state, self._share - state)
        return (self._share - before) / dt + servo.rate(dt, before - state, before - state)


class Average(Share):
    """Consensus on the mean of the agents' values."""

    input_name = "value"

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config, initial_state(config), 1.0)

    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return self._amount + inflow


class Dispatch(Share):
    """Economic dispatch of units with strictly convex costs and no limits."""

    input_name = "demand"

    def __init__(self, config: AgentConfig) -> None:
        if config.data.cost.a <= 0:
            raise SettingError("data.cost.a", "must be above 0 for this method. Use wave_dispatch.")
        super().__init__(config, np.array([config.data.demand]), 2 * config.data.cost.a)

    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return self._slope * (self._amount + inflow) + self.config.data.cost.b

    def outputs(self) -> dict[str, float]:
        return {"price": self._slope * float(self._share[0]) + self.config.data.cost.b, "shortfall": 0.0}


class Columns(Ledger):
    """Σ Aᵢxᵢ = Σ bᵢ, as the flow on ½ Σ ‖Aᵢxᵢ − bᵢ + inflowᵢ‖²."""

    input_name = "b"

    def __init__(self, config: AgentConfig) -> None:
        self._a, self._b = block(config)
        super().__init__(config, len(self._b), 1.0)
        self.size = self._a.shape[1]
        hessian = self._a.T @ self._a
        # Dependent columns leave the block singular.
        self._metric = CURVATURE * hessian + 1e-9 * (float(np.trace(hessian)) or 1.0) * np.eye(self.size)
        self._descent = -np.linalg.inv(self._metric)

    def set_input(self, values: np.ndarray) -> None:
        self._b = values

    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return self._a @ state - self._b + inflow

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        residual = self.price(state, self.inflow(table))
        self.exchange(dt, residual, table, servo)
        self.gradient = residual
        y = self._a.T @ residual
        return servo.rate(dt, self._descent @ y, y, self._metric)
