"""Optimisation by the waves, or by a plug-in's law."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.problems.optimization.junction import Junction
from fxt_nodes.solvers.plugged import PluggedLaw
from fxt_nodes.solvers.waves import Waves


class WaveOptimization(Waves[PrivateCost]):
    """The levels are x times the team's scale."""

    part: Junction

    def __init__(self, config: AgentConfig[PrivateCost]) -> None:
        data = config.data
        self._cost, self._scale = data.scaled_cost(), data.factors()
        self._penalty = data.penalty().scaled(self._scale) if data.penalized else None
        self._tilt = data.tilt() / self._scale
        self.part = Junction.of(self._cost, self._tilt, self._penalty, self._scale, data.start())
        super().__init__(config, data.start() * self._scale)
        self.awaits_input = bool(data.kind or any(data.linear))  # an agent with no cost only relays

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.part = Junction.of(self._cost, self.part.tilt, self._penalty, self._scale, state)
        self._open_at(state * self._scale)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self.part.tilt = self._tilt = values / self._scale

    def set_stale(self, stale: bool) -> None:
        self._cost = (self.config.data.without_cost() if stale else self.config.data).scaled_cost()
        tilt = np.zeros(self.size) if stale else self._tilt
        self.part = Junction.of(self._cost, tilt, self._penalty, self._scale, self._level / self._scale)

    def _slope(self) -> np.ndarray:
        """The junction is solved only roughly, so ask the cost itself."""
        return self._cost.gradient(self._level) + self.part.tilt + self.part.subgradient


class PluggedOptimization(PluggedLaw[PrivateCost]):
    def __init__(self, config: AgentConfig[PrivateCost]) -> None:
        super().__init__(config)
        self._cost, self._value = config.data.cost(), config.data.tilt()

    def cost_gradient(self, x: np.ndarray) -> np.ndarray:
        return self._cost.gradient(np.asarray(x, dtype=float)) + self._value
