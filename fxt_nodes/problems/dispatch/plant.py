"""A simulated generator."""

from __future__ import annotations

import numpy as np

from fxt_nodes.world.plants import Integrator


class Generator(Integrator):
    """Ṗ = (set-point − P)/lag + d, within the unit's limits. It holds its output when set-points stop."""

    model = "generator"

    def _rest(self) -> np.ndarray:
        return self.state

    def _move(self, dt: float, blend: float, push: np.ndarray | float) -> None:
        low, high = self.data.min, self.data.max
        output = self._command if blend == 1 else self.state + blend * (self._command - self.state)
        self.state = np.minimum(np.maximum(output + dt * push, low), high)
