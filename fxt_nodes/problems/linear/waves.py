"""Linear equations by the waves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Evidence
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.evidence import column_evidence, rounding, row_error, row_gain, row_lengths
from fxt_nodes.settings import SettingError
from fxt_nodes.solvers.waves import Bowl, Waves

_CUTOFF = 1e-12  # of the largest singular value of an agent's own block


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


def row_inverse(a: np.ndarray) -> np.ndarray:
    """Return the pseudo-inverse of one agent's rows, taken at length 1 so that a small one is not overlooked."""
    lengths = np.where(a.any(axis=1), row_lengths(a), 1.0)
    return np.linalg.pinv(a / lengths[:, None], _CUTOFF) / lengths


def column_inverse(a: np.ndarray) -> np.ndarray:
    """Return the pseudo-inverse of one agent's columns, or if that overlooks a small one, an inverse that does not."""
    plain, scaled = np.linalg.pinv(a, _CUTOFF), row_inverse(a.T).T
    return plain if np.trace(a @ plain) > np.trace(a @ scaled) - 0.5 else scaled


def bowl(a: np.ndarray, b: np.ndarray) -> Bowl:
    """Return ½‖Av − b‖²."""
    curvatures, axes = np.linalg.eigh(a.T @ a)
    return Bowl(axes, np.maximum(curvatures, 0.0), b @ a)


class WaveRows(Waves[Equations]):
    """Ax = b by rows."""

    part: Subspace | Bowl

    def __init__(self, config: AgentConfig[Equations]) -> None:
        self._take_rows(*config.data.block(), least_squares=config.data.least_squares)
        self._latest = self._b
        super().__init__(config, np.zeros(config.data.state_size))

    def _take_rows(self, a: np.ndarray, b: np.ndarray, *, least_squares: bool) -> None:
        self._a, self._b = a, b
        self._inverse = a.T if least_squares else row_inverse(a)
        self.part = bowl(a, b) if least_squares else Subspace(self._inverse @ a, self._inverse @ b)
        self._lengths = row_lengths(a)

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self._open_at(state)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._b = self._latest = values
        self.part.target = self._inverse @ values

    def set_stale(self, stale: bool) -> None:
        data, weight = self.config.data, 0.0 if stale else 1.0
        self._take_rows(weight * data.block()[0], weight * self._latest, least_squares=data.least_squares)

    def _own_error(self, state: np.ndarray) -> float:
        return super()._own_error(state) * row_gain(self.config, self.size)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        if (evidence := super().evidence(state, table)) is None:
            return None
        config = self.config
        if config.data.least_squares:
            unseen = config.tree.size * float(np.linalg.norm(rounding(self._a, self._level, self._b) @ np.abs(self._a)))
            slope = (self._a @ self._level - self._b) @ self._a
            return Evidence(evidence.own + config.tuning.sum_gain * unseen, evidence.spread, slope.tolist())
        own = evidence.own + row_error(config, self._a, self._level, self._b, self._lengths)
        return Evidence(own, evidence.spread) if own <= config.tolerance else None


class WaveColumns(Waves[Equations]):
    """Σ Aᵢxᵢ = Σ bᵢ."""

    dual = True
    part: Contribution

    def __init__(self, config: AgentConfig[Equations]) -> None:
        if config.data.least_squares:
            raise SettingError("data.least_squares", "by columns it needs the exact solver. Split the scenario again.")
        self._a, self._b = config.data.block()
        inverse = column_inverse(self._a)
        self.part = Contribution(Subspace(self._a @ inverse, self._b), inverse, np.zeros(config.data.state_size))
        super().__init__(config, np.zeros(len(self._b)))

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.part.start = state
        self.set_input("b", self._b)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._b = values
        self.part.dual.target = values - self._a @ self.part.start

    def _own_error(self, state: np.ndarray) -> float:
        return super()._own_error(state) * self.config.tuning.spread_gain

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        if (evidence := super().evidence(state, table)) is None:
            return None
        return column_evidence(self.config, evidence.own, self._a, self._answer, self._b)
