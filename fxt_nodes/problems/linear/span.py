"""What the root of the exact solver learns from a Gram matrix: which directions the team's vectors span."""

from __future__ import annotations

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from fxt_nodes.solvers.precise import Steps, pivot

# Shares of a squared length, so each is the square of an angle.
_ROUNDED = Decimal("1e-28")  # what rounding the data to doubles can leave of a dependent column
_RESOLVED = Decimal("1e-46")  # the least that leaves the answer all the digits of a double
_NOTHING = Decimal("1e-56")  # what the summary's own rounding can leave
_CLEAR = Decimal("1e-12")  # above this, a column that is kept stands well apart from those that are dropped
_LOGARITHM = 600  # operations that one costs


class Span(NamedTuple):
    """The vectors are an agent's rows, or its columns. Each of them is c·``frame`` for some c, up to rounding."""

    basis: list[int]
    rest: list[int]
    frame: np.ndarray  # its columns of the basis make an identity matrix
    inverse: np.ndarray  # of the Gram matrix of the basis
    as_given: bool  # that is for the vectors as they are, and not at length 1
    rank_unclear: bool
    probe: np.ndarray  # a free direction; where that is put down to rounding, only a vector's owner can check it

    @property
    def full(self) -> bool:
        return not self.rest

    def times(self, vector: np.ndarray) -> np.ndarray:
        """Return frame·vector, without multiplying by the identity matrix."""
        return vector[self.basis] + self.frame[:, self.rest] @ vector[self.rest]


def find_span(scaled: np.ndarray, plain: np.ndarray | None, rounded: bool) -> Steps[Span]:
    """The rank comes from ``scaled``, the Gram matrix of the vectors at length 1.

    The inverse comes from ``plain``, that of the vectors as they are, if it is given and has the digits.
    """
    own = found = yield from pivot(scaled, _ROUNDED if rounded else _RESOLVED)
    frame = np.zeros((len(found.basis), len(scaled)), dtype=object)
    frame[range(len(found.basis)), found.basis] = Decimal(1)
    frame[:, found.rest] = found.mixture
    if plain is not None:
        own = yield from pivot(plain[np.ix_(found.basis, found.basis)], _RESOLVED)
    as_given = plain is not None and not own.rest
    dropped = any(share > _NOTHING for share in found.leftover)
    rank_unclear = dropped and (not rounded or found.weakest < _CLEAR)
    probe = yield from _probe(scaled, found.basis, frame, found.rest)
    return Span(found.basis, found.rest, frame, (own if as_given else found).inverse, as_given, rank_unclear, probe)


def _probe(gram: np.ndarray, basis: list[int], frame: np.ndarray, rest: list[int]) -> Steps[np.ndarray]:
    """Return a mixture of all the directions that the vectors leave free."""
    if not rest:
        return np.zeros(len(gram))
    lengths = np.array([abs(entry).sqrt() for entry in gram.diagonal()], dtype=object)
    lengths[lengths == 0] = min(lengths[lengths > 0], default=Decimal(1))
    probe = np.zeros(len(gram), dtype=object)
    for k in rest:
        yield _LOGARITHM + len(basis)
        weight = Decimal(2 + k).ln() / lengths[k]  # unlike each other, so that no two directions cancel
        probe[basis] -= weight * frame[:, k]
        probe[k] = weight
    probe[(probe * lengths) ** 2 < _ROUNDED] = 0
    return (probe / (abs(probe).max() or 1)).astype(float)
