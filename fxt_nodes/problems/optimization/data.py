"""An agent's private cost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.config import sized
from fxt_nodes.agent.data import Data
from fxt_nodes.errors import PluginError
from fxt_nodes.problems.optimization.costs import CostFunction, Penalty, QuadraticCost, Scaled, make_cost
from fxt_nodes.settings import LARGEST, Numbers, SettingError, setting


@dataclass(frozen=True)
class PrivateCost(Data):
    initial: Numbers = setting((), "Starting state")
    kind: str = setting("", "The kind of cost, built in or a plug-in's; none if empty")
    options: str = setting("", "The cost's other keys, as JSON")
    l1: float = setting(0.0, "Weight of the 1-norm of x", low=0)
    lower: Numbers = setting((), "Least value of each component")
    upper: Numbers = setting((), "Greatest value of each component")
    linear: Numbers = setting((), "A vector whose product with x is added to the cost")
    scale: Numbers = setting((), "The team's factor on each component, which evens out their curvatures", low=1)

    def start(self) -> np.ndarray:
        return np.array(self.initial)

    @property
    def state_size(self) -> int:
        if not self.initial:
            raise SettingError("data.initial", "is missing. Give the agent's starting state.")
        return len(self.initial)

    def with_input(self, name: str, values: Numbers) -> PrivateCost:
        return replace(self, linear=values)

    def without_cost(self) -> PrivateCost:
        """Return the share while its input is stale. The input is part of the cost, so all that is left out."""
        return replace(self, kind="", options="", linear=())

    def cost(self) -> CostFunction:
        size = self.state_size
        try:
            cost = make_cost(self.kind, self.options) if self.kind else QuadraticCost(np.zeros((size, size)))
        except PluginError:
            raise
        except (ValueError, TypeError, AttributeError) as error:
            raise SettingError("data.options", f"do not make a {self.kind} cost: {error}. Split again.") from None
        sized("data.initial", self.initial, cost.size or size)
        return cost

    def factors(self) -> np.ndarray:
        return self._filled("scale", 1.0)

    def scaled_cost(self) -> CostFunction:
        return Scaled(self.cost(), self.factors()) if self.scale else self.cost()

    @property
    def penalized(self) -> bool:
        return bool(self.l1 or self.lower or self.upper)

    def penalty(self) -> Penalty:
        return Penalty(self.l1, self._filled("lower", -LARGEST), self._filled("upper", LARGEST))

    def tilt(self) -> np.ndarray:
        return self._filled("linear", 0.0)

    def _filled(self, key: str, default: float) -> np.ndarray:
        size = self.state_size
        return np.array(sized(f"data.{key}", getattr(self, key), 0, size) or (default,) * size)
