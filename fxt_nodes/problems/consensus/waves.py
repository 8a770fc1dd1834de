"""Agreeing on a value by the waves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Evidence
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.problems.consensus.angles import UNDEFINED, Angles
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.solvers.waves import Waves


@dataclass
class Anchor:
    """f(v) = ½·weight·‖v − value‖², whose sum is least at the weighted mean."""

    value: np.ndarray
    weight: np.ndarray | float = 1.0

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        v = (self.weight * self.value + pull) / (self.weight + stiffness)
        return v, v


class WaveAverage(Waves[Value]):
    """Consensus on the mean of the agents' values. The iteration sees each angle as a unit vector."""

    part: Anchor

    def __init__(self, config: AgentConfig[Value]) -> None:
        self._circle: Angles = config.data.circle
        self.part = Anchor(self._circle.embed(config.data.start()), config.data.weight)
        super().__init__(config, self.part.value)

    def begin(self, state: np.ndarray) -> None:
        super().begin(self._circle.embed(state))
        self._state = self._fallback = state  # the second is for angles that have no mean

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.value = self._circle.embed(values)

    def set_stale(self, stale: bool) -> None:
        if self.config.data.weighted:
            self.part.weight = 0.0 if stale else self.config.data.weight

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        self._state = state
        return super().step(dt, state, table, drive)

    def _trusted(self) -> np.ndarray:
        self._fallback = self._as_state(super()._trusted(), self._state)
        return self._fallback

    def _as_state(self, vector: np.ndarray, state: np.ndarray) -> np.ndarray:
        return self._circle.near(self._circle.project(vector, self._fallback, self.config.tolerance), state)

    def _own_error(self, state: np.ndarray) -> float:
        if self.troubles():
            return math.inf
        return max(map(abs, (self._as_state(self._answer, state) - state).tolist())) + self.config.tuning.blur

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return self._circle.error(self._level, super().error_bound(widths, sums))

    def troubles(self) -> list[str]:
        return [UNDEFINED] if self._circle and self._circle.undefined(self._level, self.config.tolerance) else []


class WaveConsensus(WaveAverage):
    """Consensus on any value, so an agent keeps what a lost link gave it and the team does not move."""

    awaits_input = False  # a value is a one-off push here, so its timeout starts only with the first

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.part.value = self._circle.embed(state)
        self._open_at(self.part.value)

    def _as_state(self, vector: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Where the angles cancel, everyone meets at 0."""
        return self._circle.near(self._circle.project(vector, np.zeros(len(state)), self.config.tolerance), state)

    def troubles(self) -> list[str]:
        return []

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        return super().evidence(state, table) and Evidence(2 * self.config.tuning.blur, self._circle.spread(state))

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return max(widths)

    def link_changed(self, index: int, up: bool) -> None:
        if not up:
            self.part.value = self.part.value + self._incoming[index] - self._impedance * self._level
        super().link_changed(index, up)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.value = self.part.value + self._circle.embed(values) - self._level
