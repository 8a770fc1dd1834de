"""The least and the greatest value in a team, which agents on lines pass on to each other.

The paper's flows for consensus never leave that range, but a wave can overshoot it.
"""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.links import NeighborTable


class Extremes:
    """A message ends with the least value so far, negated, then the greatest, then 1 if a link has ever been lost.

    They seldom change and are looked at in every tick, so they are kept as a list.
    """

    def __init__(self, values: np.ndarray) -> None:
        self.numbers: list[float] = [*(-values).tolist(), *values.tolist(), 0.0]
        self._size = len(values)
        self._heard = b""

    def include(self, values: np.ndarray, *, link_lost: bool = False) -> None:
        self._widen(np.concatenate([-values, values, [link_lost]]))
        self._heard = b""

    def _widen(self, numbers: np.ndarray) -> None:
        self.numbers = np.maximum(self.numbers, numbers).tolist()

    def listen(self, table: NeighborTable) -> None:
        told = table.shared[:, -len(self.numbers) :]
        if (heard := told.tobytes()) != self._heard and table.count:
            self._heard = heard
            self._widen(told[table.active > 0].max(axis=0))

    @property
    def link_lost(self) -> bool:
        return bool(self.numbers[-1])

    def hold(self, values: np.ndarray) -> bool:
        """Say whether the values are within the range."""
        numbers, size = self.numbers, self._size
        return all(-numbers[k] <= value <= numbers[size + k] for k, value in enumerate(values.tolist()))

    def clip(self, values: np.ndarray) -> np.ndarray:
        if self.hold(values):
            return values
        return np.clip(values, np.negative(self.numbers[: self._size]), self.numbers[self._size : -1])
