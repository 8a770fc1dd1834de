"""What the root of the exact solver learns from a Gram matrix: which directions the team's vectors span."""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from fxt_nodes.solvers.precise import pivot, precisely

# Shares of a squared length, so each is the square of an angle.
_ROUNDED = Decimal("1e-28")  # what rounding the data to doubles can leave of a dependent column
_RESOLVED = Decimal("1e-46")  # the least that leaves the answer all the digits of a double
_NOTHING = Decimal("1e-56")  # what the summary's own rounding can leave
_CLEAR = Decimal("1e-12")  # above this, a column that is kept stands well apart from those that are dropped


class Span:
    """The vectors are an agent's rows, or its columns. Each of them is c·``frame`` for some c, up to rounding.

    The rank comes from ``scaled``, the Gram matrix of the vectors at length 1, and ``inverse`` from ``plain``, that
    of the vectors as they are, if it is given and has the digits. ``as_given`` says that it did.
    """

    def __init__(self, scaled: np.ndarray, plain: np.ndarray | None, rounded: bool) -> None:
        found = pivot(scaled, _ROUNDED if rounded else _RESOLVED)
        self.basis, self.full = found.basis, not found.rest
        self.frame = np.zeros((len(found.basis), len(scaled)), dtype=object)
        self.frame[range(len(found.basis)), found.basis] = Decimal(1)
        self.frame[:, found.rest] = found.mixture
        own = found if plain is None else pivot(plain[np.ix_(found.basis, found.basis)], _RESOLVED)
        self.as_given = plain is not None and not own.rest
        self.inverse = (own if self.as_given else found).inverse
        dropped = [k for k, share in zip(found.rest, found.leftover, strict=True) if share > _NOTHING]
        self.doubtful = bool(dropped) and (not rounded or found.weakest < _CLEAR)
        self.probe = self._probe(scaled, dropped)

    def _probe(self, gram: np.ndarray, dropped: list[int]) -> np.ndarray:
        """Return a direction that was put down to rounding. Only a vector's owner can tell whether that is so."""
        with precisely():
            lengths = np.array([abs(entry).sqrt() for entry in gram.diagonal()], dtype=object)
            probe = np.zeros(len(gram), dtype=object)
            for k in dropped:
                weight = Decimal(2 + k).ln() / lengths[k]  # unlike each other, so that no two directions cancel
                probe[self.basis] -= weight * self.frame[:, k]
                probe[k] = weight
            probe[(probe * lengths) ** 2 < _ROUNDED] = 0
            return (probe / (abs(probe).max() or 1)).astype(float)
