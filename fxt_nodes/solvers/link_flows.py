"""The paper's projected flow ẋ = −P·g(Pᵀ∇f), its Proposition 5, with the weighted incidence matrix as P.

Each link carries a resource from the end with the higher price to the other. On a link of weight w that is

    d(flow from i to j)/dt = √w · g(√w · (priceᵢ − priceⱼ)).

A message holds the whole flow, never an increment, so a lost one delays the balance and cannot leak from it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.observer import within
from fxt_nodes.agent.servo import Servo
from fxt_nodes.solvers.lines import IncomingWaves

# The next three were tuned on the transients benchmark. Shorter times let shares overshoot, and longer ones are slow.
_OPENING_HOPS = (1.5, 3.5)  # time constant with which a new link's extra impedance fades: without delay, and with
_RELEASE_HOPS = 24.0  # for each unit of the lead, over which the flow of a lost link is let go
_LEEWAY = 0.4  # of that flow divided by the team's size, by which it may push a share to a new extreme
_OPEN = 1e-3  # of the impedance; an extra that has faded to this is dropped
_OLD = 1e3  # the age that an open link tells, so that it holds the other end back no longer
_WIDEST_BOX = 1e100  # an exponential g gives more, which a product with the impedance would overflow


@dataclass
class Holding:
    """What an agent has of the resource before anything flows. Its price is slope · (amount + inflow) + offset."""

    amount: np.ndarray
    slope: float = 1.0  # infinite for an agent that only passes flows on
    offset: float = 0.0

    def price(self, inflow: np.ndarray) -> np.ndarray:
        return self.slope * (self.amount + inflow) + self.offset


class LinkFlows(ABC):
    """One agent's ends of the flows."""

    shared_size: int
    direct_size: int

    def __init__(self, config: AgentConfig, resources: int) -> None:
        self.gaps: np.ndarray = np.zeros((1, resources))  # between the prices, as the last step saw them
        self._root_weights = np.sqrt(config.weights or np.ones(len(config.neighbors)))[:, None]

    def box(self, dt: float, gaps: np.ndarray, servo: Servo) -> np.ndarray:
        """Return the most by which the paper's flow changes each link's flow in a tick."""
        return dt * self._root_weights * servo.shaping.magnitude(self._root_weights * gaps)

    @abstractmethod
    def link_changed(self, index: int, up: bool) -> None: ...

    @abstractmethod
    def advance(self, dt: float, holding: Holding, table: NeighborTable, servo: Servo) -> np.ndarray:
        """Take a step, and return the inflow before it. On a perfect network the team's inflows add up to zero."""

    @abstractmethod
    def view(self, holding: Holding, table: NeighborTable) -> tuple[np.ndarray, np.ndarray]:
        """Return this agent's price, and the inflow that it rests on."""

    @abstractmethod
    def shared(self, holding: Holding, table: NeighborTable) -> list[float]: ...

    @abstractmethod
    def direct(self) -> list[list[float]]: ...


class Balance(NamedTuple):
    """A price, and the outflows that go with it."""

    price: np.ndarray
    outflows: np.ndarray  # link × resource
    admittance: np.ndarray  # for each resource, the sum of 1/Z over the links that the box does not hold


class LineFlows(LinkFlows):
    """The flows through lines of impedance Z. lines.py explains the idea.

    Each end keeps its own view φ of what it sends, and publishes that and its price p. It steps φ toward
    (p − incoming wave)/Z, with p the price after the step. The plant is given the mean of the two ends' views.
    """

    def __init__(self, config: AgentConfig, price: np.ndarray) -> None:
        count, resources = len(config.neighbors), len(price)
        super().__init__(config, resources)
        self.shared_size, self.direct_size = resources, resources + 1
        self._tuning, self._team_size = config.tuning, max(config.tree.size, 1)
        self._waves = IncomingWaves(config, resources)
        self._price = price
        self._outflows = np.zeros((count, resources))
        self._ages = np.zeros((count, 1))  # in those time constants; an end counts on from the other's, so by hops
        self._opening = True
        self._impedance = self._admittance = np.zeros((count, 1))
        self._box = np.zeros((count, resources))  # the most by which this tick may change each outflow
        self._theirs = np.zeros((count, resources))  # the neighbours' views at the last step
        self._lost = self._lost_at_first = np.zeros(resources)  # inflow of links that are down, not yet let go
        self._releasing = False
        self._low, self._high = np.full(resources, math.inf), np.full(resources, -math.inf)  # of the prices so far

    def link_changed(self, index: int, up: bool) -> None:
        if not up:
            self._lost = self._lost_at_first = self._lost + (self._theirs[index] - self._outflows[index]) / 2
            self._releasing = bool(self._lost.any())
        self._outflows[index] = self._theirs[index] = self._ages[index] = 0.0
        self._waves.new.add(index)
        self._opening = True

    def advance(self, dt: float, holding: Holding, table: NeighborTable, servo: Servo) -> np.ndarray:
        self.listen(dt, holding, table, servo)
        inflow = self._lost + table.active @ (self._theirs - self._outflows) / 2
        self.settle(self.balance(holding))
        return inflow

    def listen(self, dt: float, holding: Holding, table: NeighborTable, servo: Servo) -> None:
        """Take the incoming waves, and work out the box within which :meth:`balance` steps."""
        if self._opening:
            self._open(table)
        if self._releasing:
            self._release(holding, table)
        self._theirs = table.direct[:, :-1].copy()
        price = self.view(holding, table)[0]
        self._low, self._high = np.minimum(self._low, price), np.maximum(self._high, price)
        incoming = self._waves.take(table.shared[:, : len(price)] + self._impedance * self._theirs, price, table)
        self.gaps = (price - self._impedance * self._outflows - incoming) * table.active[:, None]
        # Where nothing can be stored, the flows must add up to zero at once.
        self._box = self.box(dt, self.gaps, servo) if holding.slope < math.inf else np.full(self.gaps.shape, math.inf)

    def _open(self, table: NeighborTable) -> None:
        """Fade in the new links. At its full admittance a line would turn the first price gap into a surge."""
        tuning, up = self._tuning, table.active[:, None]
        constants = np.minimum(_OPENING_HOPS[0] * table.hop_ticks(), _OPENING_HOPS[1])[:, None]
        self._ages = up * (np.minimum(self._ages, np.abs(table.direct[:, -1:])) + 1 / constants)
        extra = up * tuning.opening * np.exp(-self._ages)
        self._opening = bool((extra > _OPEN * tuning.impedance).any())
        if not self._opening:
            self._ages, extra = up * _OLD, np.zeros_like(extra)
        self._impedance = tuning.impedance + extra
        self._admittance = up / self._impedance

    def _release(self, holding: Holding, table: NeighborTable) -> None:
        """Let go of the flow of lost links no faster than the other links can carry it back.

        It may be many times any share, since all that passed through this agent would otherwise stay with it.
        """
        step = np.abs(self._lost)
        if table.count and holding.slope < math.inf:
            price, size = self.view(holding, table)[0], np.abs(self._lost_at_first)
            around = table.shared[table.active > 0, : len(price)]
            leeway = holding.slope * _LEEWAY * size / self._team_size
            rising = np.maximum(self._high - leeway, around.min(axis=0)) + leeway - price
            falling = price - np.minimum(self._low + leeway, around.max(axis=0)) + leeway
            ticks = (1 + _RELEASE_HOPS * self._tuning.lead) * max(table.least_hop_ticks(), 1.0)
            room = np.where(self._lost < 0, rising, falling)
            step = np.where(room > 0, np.minimum(step, size / ticks), 0.0)
        self._lost = self._lost - np.sign(self._lost) * step
        self._releasing = bool(self._lost.any())

    def balance(self, holding: Holding) -> Balance:
        """Return the outflows within the box that are nearest to (price − incoming wave)/Z, at the price they leave."""
        capacity, admittance, incoming = 1 / holding.slope, self._admittance, self._waves.values
        supply, total = holding.amount + self._lost + capacity * holding.offset, admittance.sum(axis=0)
        if not (capacity or total):
            return Balance(self._price, self._outflows, total)
        price = (supply + admittance[:, 0] @ incoming) / (capacity + total)
        outflows = admittance * (price - incoming)
        if (np.abs(outflows - self._outflows) <= self._box).all():
            return Balance(price, outflows, total)
        # The excess of supply is piecewise linear in the price, with a corner wherever a link meets its box.
        box = np.where(admittance > 0, np.minimum(self._box, _WIDEST_BOX), 0.0)
        least, most = self._outflows - box, self._outflows + box
        starts, ends = incoming + self._impedance * least, incoming + self._impedance * most
        corners = np.concatenate([starts, ends])
        sent = within(admittance * (corners[:, None] - incoming), least, most).sum(axis=1)
        last = np.where(capacity * corners + sent <= supply, corners, -math.inf).max(axis=0)
        free = (starts <= last) & (last < ends)
        held, admittance = np.where(free, 0.0, np.where(last < starts, least, most)), admittance * free
        total = admittance.sum(axis=0)
        price = (supply + (admittance * incoming - held).sum(axis=0)) / (capacity + total)
        return Balance(price, held + admittance * (price - incoming), total)

    def settle(self, balance: Balance) -> None:
        """End the step with this balance."""
        self._price, self._outflows = balance.price, balance.outflows

    def view(self, holding: Holding, table: NeighborTable) -> tuple[np.ndarray, np.ndarray]:
        inflow = self._lost - table.active @ self._outflows
        return holding.price(inflow) if holding.slope < math.inf else self._price, inflow

    def shared(self, holding: Holding, table: NeighborTable) -> list[float]:
        return self.view(holding, table)[0].tolist()

    def direct(self) -> list[list[float]]:
        return np.concatenate([self._outflows, self._ages], axis=1).tolist()
