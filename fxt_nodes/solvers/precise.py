"""Arithmetic well beyond doubles, for summaries whose conditioning is squared.

A wide number is a Decimal. In a note it is four doubles whose sum it is, which hold 64 digits.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.agent.board import Note

WORDS = 4
_CONTEXT = decimal.Context(prec=76)
_CEILING = Decimal("1e90")  # a note's numbers must stay below wire.LARGEST


def precisely() -> AbstractContextManager[Any]:
    """Return the context in which wide numbers keep their digits."""
    return decimal.localcontext(_CONTEXT)


def wide(values: ArrayLike) -> np.ndarray:
    """Return doubles as wide numbers, with no rounding."""
    array = np.asarray(values, dtype=float)
    return np.array([Decimal(x) for x in array.ravel().tolist()], dtype=object).reshape(array.shape)


def pack(values: Iterable[Decimal | int]) -> Note:
    note = []
    with precisely():
        for value in values:
            rest = max(min(value, _CEILING), -_CEILING)
            for _ in range(WORDS):
                note.append(float(rest))
                rest -= Decimal(note[-1])
    return note


def unpack(note: Note) -> np.ndarray:
    with precisely():
        return wide(note).reshape(-1, WORDS).sum(axis=1)


def add(notes: list[Note]) -> Note:
    """Return the sum of packed numbers. Each word is the correctly rounded rest of the exact sum."""
    total = []
    for terms in np.hstack([np.reshape(note, (-1, WORDS)) for note in notes]).tolist():
        for _ in range(WORDS):
            total.append(math.fsum(terms))
            terms.append(-total[-1])
    return total


def symmetric(entries: np.ndarray, size: int) -> np.ndarray:
    """Return the matrix whose upper triangle has these entries, row after row."""
    matrix, places = np.empty((size, size), dtype=object), np.triu_indices(size)
    matrix[places] = matrix.T[places] = entries
    return matrix


class Pivoted(NamedTuple):
    """A Gram matrix G, split into independent columns B and the rest, F."""

    basis: list[int]
    rest: list[int]
    inverse: np.ndarray  # of G[B, B]
    mixture: np.ndarray  # the columns of F in terms of those of B
    leftover: list[Decimal]  # for each column of F, the share of its squared length that B does not explain
    weakest: Decimal  # the least such share that a column of B had when it was taken


def pivot(gram: np.ndarray, least: Decimal = Decimal(0)) -> Pivoted:
    """Take columns for as long as one has more than ``least`` of its squared length left. Their units do not matter.

    This is Cholesky's elimination in Gauss-Jordan form, which leaves the inverse in place of the pivots.
    """
    table, lengths = gram.copy(), gram.diagonal().tolist()
    basis: list[int] = []
    rest, weakest = list(range(len(gram))), Decimal(1)

    def share(k: int) -> Decimal:
        return table[k, k] / lengths[k] if lengths[k] > 0 else Decimal(0)

    with precisely():
        while rest and share(k := max(rest, key=share)) > least:
            weakest, height, column = min(weakest, share(k)), table[k, k], table[k].copy()
            row = column / height
            for i in range(len(table)):
                table[i, i:] -= column[i] * row[i:]
                table[i:, i] = table[i, i:]
            table[k] = table[:, k] = row
            table[k, k] = -1 / height
            basis.append(k)
            rest.remove(k)
        basis.sort()
        inverse, mixture = -table[np.ix_(basis, basis)], table[np.ix_(basis, rest)]
        return Pivoted(basis, rest, inverse, mixture, [share(k) for k in rest], weakest)
