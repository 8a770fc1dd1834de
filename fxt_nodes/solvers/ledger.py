"""The paper's projected flow, with the incidence matrix as P.

Each link carries a flow from one agent to the other. Both ends add to it, and each publishes
the running total of what it has added, never an increment. An agent's share is its own data
plus the flows as last heard, so a lost message delays the balance but cannot leak from it.
When a link goes down both ends forget its flow, and each side of a partition balances alone.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo


class Ledger(Law):
    """Moves a resource along each link from the end with the higher price to the other."""

    def __init__(self, config: AgentConfig, resources: int, slope: float) -> None:
        super().__init__(config)
        self.direct_size = resources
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
        self._amount = self._share = amount

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._amount = values

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        # Both ends now hold the same two totals, so on a perfect network the shares balance at every tick.
        inflow = self.inflow(table)
        before, self._share = self._share, self._amount + inflow
        self.exchange(dt, self.price(state, inflow), table, servo)
        if servo.response:
            return servo.rate(dt, self._share - state, self._share - state)
        return (self._share - before) / dt + servo.rate(dt, before - state, before - state)
