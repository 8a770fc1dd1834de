"""Agreeing on a value by the waves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Evidence
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.solvers.waves import Waves


@dataclass
class Anchor:
    """f(v) = ½‖v − value‖², whose sum is least at the mean."""

    value: np.ndarray

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        v = (self.value + pull) / (1 + stiffness)
        return v, v


class WaveAverage(Waves):
    """Consensus on the mean of the agents' values."""

    part: Anchor

    def __init__(self, config: AgentConfig) -> None:
        self.part = Anchor(config.data.start())
        super().__init__(config, self.part.value)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.value = values


class WaveConsensus(WaveAverage):
    """Consensus on any value, so an agent keeps what a lost link gave it and the team does not move."""

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.part.value = state
        self._open_at(state)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        return super().evidence(state, table) and Evidence(2 * self.config.tuning.blur, state.tolist())

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return max(widths)

    def link_changed(self, index: int, up: bool) -> None:
        if not up:
            self.part.value = self.part.value + self._incoming[index] - self._impedance * self._level
        super().link_changed(index, up)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.value = self.part.value + values - self._level
