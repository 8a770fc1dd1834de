"""The least and the greatest value in a team, which agents on lines pass on to each other.

The paper's flows for consensus never leave that range, but a wave can overshoot it.
"""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.links import NeighborTable


class Extremes:
    """A message ends with the least value so far, negated, then the greatest, then 1 if a link has ever been lost."""

    def __init__(self, values: np.ndarray) -> None:
        self._size = len(values)
        self.numbers = np.concatenate([-values, values, [0.0]])

    def include(self, values: np.ndarray, *, link_lost: bool = False) -> None:
        self.numbers = np.maximum(self.numbers, np.concatenate([-values, values, [link_lost]]))

    def listen(self, table: NeighborTable) -> None:
        if table.count:
            told = table.shared[table.active > 0, -len(self.numbers) :]
            self.numbers = np.maximum(self.numbers, told.max(axis=0))

    @property
    def link_lost(self) -> bool:
        return bool(self.numbers[-1])

    def clip(self, values: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(values, -self.numbers[: self._size]), self.numbers[self._size : -1])
