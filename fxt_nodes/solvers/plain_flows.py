"""The flows on links under the plain step, which ``sampling: plain`` and the files of releases 0.1 and 0.2 run.

Both ends add to a link's flow, and each publishes the running total of what it has added. When a link goes down both
ends forget its flow, and each side of a partition balances alone.
"""

from __future__ import annotations

import itertools
from collections import deque

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.observer import within
from fxt_nodes.agent.servo import Servo
from fxt_nodes.solvers.link_flows import Holding, LinkFlows

# The first four were tuned on the transients benchmark. Larger windows overshoot under delay, and smaller are slow.
_WINDOW = 0.75  # of the step that would close a link's gap, the most that may be unanswered
_OPENING = 6  # hops over which a new link's window opens, since its gap is then at its widest
_FIRST = 0.2  # of the window, what a new link has at first
_ROUND_TRIPS = 3  # for which a price that was heard may still account for what flows
_HISTORY = 4096  # ticks


class PlainFlows(LinkFlows):
    def __init__(self, config: AgentConfig, resources: int) -> None:
        super().__init__(config, resources)
        self.shared_size, self.direct_size = resources + 1, resources
        ticks = int(min(2 * config.neighbor_timeout * config.rate + 4, _HISTORY))
        self._totals = np.zeros((len(config.neighbors), resources))
        self._sent: deque[np.ndarray] = deque(maxlen=ticks)
        self._prices: deque[np.ndarray] = deque(maxlen=ticks)  # that the neighbours have lately sent
        self._ages = np.zeros(len(config.neighbors))  # ticks since each link came up
        self._low, self._high = np.full(resources, np.inf), np.full(resources, -np.inf)  # of the share so far

    def link_changed(self, index: int, up: bool) -> None:
        for totals in (self._totals, *self._sent):
            totals[index] = 0.0
        self._ages[index] = 0.0

    def _inflow(self, table: NeighborTable) -> np.ndarray:
        return table.active @ (self._totals - table.direct)

    def view(self, holding: Holding, table: NeighborTable) -> tuple[np.ndarray, np.ndarray]:
        inflow = self._inflow(table)
        return holding.price(inflow), inflow

    def advance(self, dt: float, holding: Holding, table: NeighborTable, servo: Servo) -> np.ndarray:
        inflow = self._inflow(table)
        share = holding.amount + inflow
        self._low, self._high = np.minimum(self._low, holding.amount), np.maximum(self._high, holding.amount)
        self._prices.append(table.shared[table.active > 0, :-1])
        if table.count and ((share < self._low) | (share > self._high)).any():
            inflow = self._give_back(holding, inflow, table)
            share = holding.amount + inflow
            self._low, self._high = np.minimum(self._low, share), np.maximum(self._high, share)
        self.exchange(dt, holding.price(inflow), holding.slope, table, servo)
        return inflow

    def exchange(self, dt: float, price: np.ndarray, slope: float, table: NeighborTable, servo: Servo) -> None:
        """Take this end's half of the step on every link."""
        gap = self.gaps = (price - table.shared[:, :-1]) * table.active[:, None]
        # Until a neighbour has heard a step its price cannot show it. Sharing the cap among the
        # ticks of a measured round trip keeps the loop stable under any delay.
        hops = table.hop_ticks()
        stiffness = (slope * max(table.count, 1) + np.abs(table.shared[:, -1])) * hops
        limit = self.box(dt, gap, servo)
        full = gap / stiffness[:, None]
        step = 0.5 * within(full, -limit, limit)
        if self._sent and table.active @ hops > table.count:
            # A round trip is known only once it has ended, so what is still unanswered is limited as well.
            back = np.minimum(2 * hops - 1, len(self._sent)).astype(int).tolist()
            unanswered = np.array([self._sent[-ticks][k] for k, ticks in enumerate(back)]) - self._totals
            window = _WINDOW * np.clip(self._ages / (_OPENING * hops), _FIRST, 1.0) * hops
            room = np.maximum(window[:, None] * np.abs(full) - np.sign(gap) * unanswered, 0.0)
            step = within(step, -room, room)
        self._sent.append(self._totals)
        self._ages += 1
        self._totals = self._totals - step

    def _give_back(self, holding: Holding, inflow: np.ndarray, table: NeighborTable) -> np.ndarray:
        """Return the inflow after turning away what would take the share to a new extreme, and past every price heard.

        The flow itself never does that. A lost link does, since all that passed through this agent then stays with
        it. Cutting the flows that bring the excess hands it back, hop by hop, to where it came from.
        """
        share, up = holding.amount + inflow, table.active > 0
        lately = itertools.islice(
            reversed(self._prices), int(min(_ROUND_TRIPS * 2 * table.hop_ticks()[up].max(), _HISTORY))
        )
        matching = share + (np.concatenate(list(lately)) - holding.price(inflow)) / holding.slope
        excess = share - np.clip(share, np.minimum(self._low, matching.min(0)), np.maximum(self._high, matching.max(0)))
        if not excess.any():
            return inflow
        bringing = np.maximum(np.sign(excess) * (self._totals - table.direct), 0.0) * up[:, None]
        self._totals = self._totals - excess * bringing / np.maximum(bringing.sum(0), np.finfo(float).tiny)
        return self._inflow(table)

    def shared(self, holding: Holding, table: NeighborTable) -> list[float]:
        return [*self.view(holding, table)[0].tolist(), holding.slope * table.count]

    def direct(self) -> list[list[float]]:
        return self._totals.tolist()
