"""Linear equations by the waves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.solvers.waves import Waves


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


class WaveRows(Waves):
    """Ax = b by rows."""

    part: Subspace

    def __init__(self, config: AgentConfig) -> None:
        a, b = config.data.block()
        self._inverse = np.linalg.pinv(a, 1e-12)
        self.part = Subspace(self._inverse @ a, self._inverse @ b)
        super().__init__(config, np.zeros(config.data.state_size))

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self._open_at(state)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.target = self._inverse @ values


class WaveColumns(Waves):
    """Σ Aᵢxᵢ = Σ bᵢ."""

    dual = True
    part: Contribution

    def __init__(self, config: AgentConfig) -> None:
        self._a, self._b = config.data.block()
        inverse = np.linalg.pinv(self._a, 1e-12)
        self.part = Contribution(Subspace(self._a @ inverse, self._b), inverse, np.zeros(config.data.state_size))
        super().__init__(config, np.zeros(len(self._b)))

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.part.start = state
        self.set_input("b", self._b)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._b = values
        self.part.dual.target = values - self._a @ self.part.start
