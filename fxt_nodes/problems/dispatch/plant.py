"""A simulated generator."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.observer import within
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.world.plants import Integrator


class Generator(Integrator[Site]):
    """Ṗ = (set-point − P)/lag + d, within the unit's limits. It keeps its last set-point when they stop."""

    def _rest(self) -> np.ndarray:
        return self._given if self.time else self.state

    def _move(self, dt: float, blend: float, push: np.ndarray | float) -> None:
        # Live limits reach only the agent, so a set-point beyond the file's limits widens them.
        low, high = np.minimum(self.data.min, self._command), np.maximum(self.data.max, self._command)
        output = self._command if blend == 1 else self.state + blend * (self._command - self.state)
        self.state = within(output + dt * push, low, high)
