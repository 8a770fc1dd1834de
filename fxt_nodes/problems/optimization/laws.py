"""Optimisation by the waves, or by a plug-in's law."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.optimization.junction import Junction
from fxt_nodes.solvers.plugged import PluggedLaw
from fxt_nodes.solvers.waves import Waves


class WaveOptimization(Waves):
    """The levels are x times the team's scale."""

    part: Junction

    def __init__(self, config: AgentConfig) -> None:
        data = config.data
        self._cost, self._scale = data.scaled_cost(), data.factors()
        self._penalty = data.penalty().scaled(self._scale) if data.penalized else None
        self.part = Junction.of(self._cost, data.tilt() / self._scale, self._penalty, self._scale, data.start())
        super().__init__(config, data.start() * self._scale)

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.part = Junction.of(self._cost, self.part.tilt, self._penalty, self._scale, state)
        self._open_at(state * self._scale)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.tilt = values / self._scale

    def _slope(self) -> np.ndarray:
        """The junction is solved only roughly, so ask the cost itself."""
        return self._cost.gradient(self._level) + self.part.tilt + self.part.subgradient


class PluggedOptimization(PluggedLaw):
    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self._cost, self._value = config.data.cost(), config.data.tilt()

    def cost_gradient(self, x: np.ndarray) -> np.ndarray:
        return self._cost.gradient(np.asarray(x, dtype=float)) + self._value
