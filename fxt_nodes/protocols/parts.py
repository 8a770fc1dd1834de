"""One agent's part of a team problem, as the accelerated iteration sees it.

Every problem becomes: agree on the v that minimises Σ fᵢ(v). A part minimises its own
fᵢ(v) + ½·stiffness·‖v‖² − pullᵀv, and says which state that v stands for.

The formulas broadcast. An agent passes vectors; the deadline forecast passes stacks with an
agent on the first axis and a run on the last, and so follows the very same arithmetic.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


class Part(Protocol):
    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return v and the state that goes with it."""


@dataclass
class Anchor:
    """f(v) = ½‖v − value‖², whose sum is least at the mean."""

    value: np.ndarray

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        v = (self.value + pull) / (1 + stiffness)
        return v, v


@dataclass
class Subspace:
    """f(v) = ½ vᵀ·projector·v − targetᵀv. With A⁺A and A⁺b, half the squared distance from Av = b."""

    projector: np.ndarray
    target: np.ndarray

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        total = self.target + pull
        v = (total - self.projector @ total / (1 + stiffness)) / stiffness
        return v, v


@dataclass
class Contribution:
    """The dual of Σ Aᵢxᵢ = Σ bᵢ: a price v makes an agent move from its start by A⁺v."""

    dual: Subspace  # with the projector AA⁺ and the target b − A·start
    inverse: np.ndarray
    start: np.ndarray

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        v, _ = self.dual.solve(pull, stiffness)
        return v, self.start + self.inverse @ v


@dataclass
class Unit:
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

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        total = self.demand + pull
        output = (total - stiffness * self.b) / (1 + 2 * self.a * stiffness)
        output = np.minimum(np.maximum(output, self.low), self.high)
        return np.minimum(np.maximum((total - output) / stiffness, self.price_floor), self.price_cap), output

    def opening_price(self) -> np.ndarray:
        """Return the marginal cost of serving the local demand, as far as the limits allow."""
        return 2 * self.a * np.clip(self.demand, self.low, self.high) + self.b
