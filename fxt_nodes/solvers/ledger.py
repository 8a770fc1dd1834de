"""The paper's projected flow, with the incidence matrix as P.

Each link carries a flow from one agent to the other. Both ends add to it, and each publishes
the running total of what it has added, never an increment. An agent's share is its own data
plus the flows as last heard, so a lost message delays the balance but cannot leak from it.
When a link goes down both ends forget its flow, and each side of a partition balances alone.
"""

from __future__ import annotations

import itertools
from abc import abstractmethod
from collections import deque

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo

_WINDOW = 0.75  # of the step that would close a link's gap, the most that may be unanswered
_OPENING = 6  # hops over which a new link's window opens, since its gap is then at its widest
_FIRST = 0.2  # of the window, what a new link has at first
_ROUND_TRIPS = 3  # for which a price that was heard may still account for what flows
_HISTORY = 4096  # ticks


class Ledger(Flow):
    """Moves a resource along each link from the end with the higher price to the other."""

    def __init__(self, config: AgentConfig, resources: int, slope: float) -> None:
        super().__init__(config)
        self.direct_size = resources
        self.shared_size = resources + 1
        self._slope = slope  # of the price against the inflow
        self._totals = np.zeros((len(config.neighbors), resources))
        self._sent: deque[np.ndarray] = deque(maxlen=int(min(2 * config.neighbor_timeout * config.rate + 4, _HISTORY)))
        self._ages = np.zeros(len(config.neighbors))  # ticks since each link came up
        self._root_weights = np.sqrt(config.weights or np.ones(len(config.neighbors)))[:, None]

    @abstractmethod
    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        """Return the gradient of the agent's cost with respect to its inflow."""

    def link_changed(self, index: int, up: bool) -> None:
        for totals in (self._totals, *self._sent):
            totals[index] = 0.0
        self._ages[index] = 0.0

    def inflow(self, table: NeighborTable) -> np.ndarray:
        return table.active @ (self._totals - table.direct)

    def exchange(self, dt: float, price: np.ndarray, table: NeighborTable, servo: Servo) -> None:
        """Take this end's half of the step on every link."""
        gap = (price - table.shared[:, :-1]) * table.active[:, None]
        self.gradient = gap
        # Until a neighbour has heard a step its price cannot show it. Sharing the cap among the
        # ticks of a measured round trip keeps the loop stable under any delay.
        hops = table.hops()
        stiffness = (self._slope * max(table.count, 1) + np.abs(table.shared[:, -1])) * hops
        limit = dt * self._root_weights * servo.shaping.magnitude(self._root_weights * gap)
        full = gap / stiffness[:, None]
        step = 0.5 * np.minimum(np.maximum(full, -limit), limit)
        if self._sent and table.active @ hops > table.count:
            # A round trip is known only once it has ended, so what is still unanswered is limited as well.
            back = np.minimum(2 * hops - 1, len(self._sent)).astype(int).tolist()
            unanswered = np.array([self._sent[-ticks][k] for k, ticks in enumerate(back)]) - self._totals
            window = _WINDOW * np.clip(self._ages / (_OPENING * hops), _FIRST, 1.0) * hops
            room = np.maximum(window[:, None] * np.abs(full) - np.sign(gap) * unanswered, 0.0)
            step = np.minimum(np.maximum(step, -room), room)
        self._sent.append(self._totals)
        self._ages += 1
        self._totals = self._totals - step

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return [*self.price(state, self.inflow(table)).tolist(), self._slope * table.count]

    def direct(self) -> list[list[float]]:
        return self._totals.tolist()


class Share(Ledger):
    """A state that should equal the agent's own amount plus its inflow."""

    def __init__(self, config: AgentConfig, amount: np.ndarray, slope: float) -> None:
        super().__init__(config, len(amount), slope)
        self._amount = self._share = self._low = self._high = amount  # and the least and most that it has been
        self._prices: deque[np.ndarray] = deque(maxlen=self._sent.maxlen)  # that the neighbours have lately sent

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._amount = values
        self._low, self._high = np.minimum(self._low, values), np.maximum(self._high, values)

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        # Both ends now hold the same two totals, so on a perfect network the shares balance at every tick.
        inflow = self.inflow(table)
        share = self._amount + inflow
        self._prices.append(table.shared[table.active > 0, :-1])
        if table.count and ((share < self._low) | (share > self._high)).any():
            inflow = self._give_back(state, inflow, table)
            share = self._amount + inflow
            self._low, self._high = np.minimum(self._low, share), np.maximum(self._high, share)
        before, self._share = self._share, share
        self.exchange(dt, self.price(state, inflow), table, servo)
        if servo.response:
            return servo.rate(dt, share - state, share - state)
        return (share - before) / dt + servo.rate(dt, before - state, before - state)

    def _give_back(self, state: np.ndarray, inflow: np.ndarray, table: NeighborTable) -> np.ndarray:
        """Return the inflow after turning away what would take the share to a new extreme, and past every price heard.

        The flow itself never does that. A lost link does, since all that passed through this agent then stays with
        it. Cutting the flows that bring the excess hands it back, hop by hop, to where it came from.
        """
        share, up = self._amount + inflow, table.active > 0
        lately = itertools.islice(reversed(self._prices), int(min(_ROUND_TRIPS * 2 * table.hops()[up].max(), _HISTORY)))
        matching = share + (np.concatenate(list(lately)) - self.price(state, inflow)) / self._slope
        excess = share - np.clip(share, np.minimum(self._low, matching.min(0)), np.maximum(self._high, matching.max(0)))
        if not excess.any():
            return inflow
        bringing = np.maximum(np.sign(excess) * (self._totals - table.direct), 0.0) * up[:, None]
        self._totals = self._totals - excess * bringing / np.maximum(bringing.sum(0), np.finfo(float).tiny)
        return self.inflow(table)
