"""Dispatch by the waves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.observer import within
from fxt_nodes.problems.dispatch.data import Site, refuse_what_needs_a_plan
from fxt_nodes.problems.dispatch.drive import GeneratorFollower
from fxt_nodes.problems.dispatch.limits import Limits
from fxt_nodes.solvers.waves import Waves


@dataclass
class PriceResponse:
    """The dual of dispatch: v is the price, and the state is the most profitable output within the limits.

    The price stops at a cap above every marginal cost. Without it, demand that cannot be met
    would wind the price up for ever.
    """

    a: Any
    b: Any
    low: Any
    high: Any
    demand: np.ndarray
    price_floor: float = -np.inf
    price_cap: float = np.inf
    further: Sequence[tuple[Any, Any, Any]] = ()  # b, low and high of a piecewise cost's later segments

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        total = self.demand + pull
        output = (total - stiffness * self.b) / (1 + 2 * self.a * stiffness)
        output = within(output, self.low, self.high)
        for b, low, high in self.further:
            output = output + within(total - stiffness * b, low, high) - low
        return within((total - output) / stiffness, self.price_floor, self.price_cap), output

    def opening_price(self) -> np.ndarray:
        """Return the marginal cost of serving the local demand, as far as the limits allow."""
        price = 2 * self.a * np.clip(self.demand, self.low, self.high) + self.b
        for b, low, high in self.further:
            price = np.where((low < high) & (low < self.demand), b, price)
        return price


class WaveDispatch(Waves[Site]):
    """Economic dispatch, also with limits, linear costs and agents that only consume."""

    dual = True
    part: PriceResponse

    def __init__(self, config: AgentConfig[Site]) -> None:
        refuse_what_needs_a_plan(config)
        demand, self._limits = np.array([config.data.demand]), Limits(config)
        self._offer(demand)
        super().__init__(config, self.part.opening_price())
        self._answer = demand
        self.awaits_input = config.data.awaits_demand

    def _offer(self, demand: np.ndarray) -> None:
        site, prices = self._limits.offered, self._limits.offered.prices
        (b, low, high), *further = site.segments()
        self.part = PriceResponse(site.cost.a, b, low, high, demand, prices.price_floor, prices.price_cap, further)

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        assert isinstance(drive, GeneratorFollower)
        if self._limits.update(dt, float(state[0])):
            self._offer(self.part.demand)
        self._limits.exchange(drive)
        return super().step(dt, state, table, drive)

    def _movement(self, before: np.ndarray, hop: float) -> float:
        """An output that is stuck at a limit is not at rest while the links' flows, in MW, still disagree."""
        return max(super()._movement(before, hop), float(np.abs(self.gradient).max(initial=0.0)))

    def _slope(self) -> np.ndarray:
        return self._answer - self.part.demand

    def set_input(self, name: str, values: np.ndarray) -> None:
        if name == "demand":
            self.part.demand = values
        else:
            self._limits.declare(name, float(values[0]))

    def troubles(self) -> list[str]:
        return self._limits.troubles()

    def outputs(self) -> dict[str, float]:
        price = float(self._level[0])
        unmet = self.part.demand + self._pull - self._answer - self._stiffness * price
        capped = not self.part.price_floor < price < self.part.price_cap
        return {"price": price, "shortfall": float(unmet[0]) if capped else 0.0}
