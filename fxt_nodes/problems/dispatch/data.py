"""A generator or a load."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.settings import UNBOUNDED, Numbers, SettingError, group, setting


@dataclass(frozen=True)
class Cost:
    """A unit's cost a·P² + b·P + c."""

    a: float = setting(0.0, "Quadratic cost, $/MW²h", low=0)
    b: float = setting(0.0, "Linear cost, $/MWh")
    c: float = setting(0.0, "Fixed cost, $/h")


@dataclass(frozen=True)
class Prices:
    """Team-wide limits on the price."""

    price_floor: float = setting(-math.inf, "Price at which surplus is declared, $/MWh", **UNBOUNDED)
    price_cap: float = setting(math.inf, "Price at which a shortfall is declared, $/MWh", **UNBOUNDED)


@dataclass(frozen=True)
class Site(Data):
    cost: Cost = group(Cost)
    demand: float = setting(0.0, "Local demand, MW")
    min: float = setting(-math.inf, "Lowest set-point, MW", **UNBOUNDED)
    max: float = setting(math.inf, "Highest set-point, MW", **UNBOUNDED)
    prices: Prices = group(Prices, prefix="tuning.")

    def __post_init__(self) -> None:
        if self.min > self.max or self.min == math.inf or self.max == -math.inf:
            raise SettingError("min", f"no output lies between min {self.min:g} and max {self.max:g}. Correct one.")

    def start(self) -> np.ndarray:
        return np.clip([self.demand], self.min, self.max)

    @property
    def state_size(self) -> int:
        return 1

    def with_input(self, name: str, values: Numbers) -> Site:
        return replace(self, demand=values[0])
