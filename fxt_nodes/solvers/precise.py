"""Arithmetic well beyond doubles, for summaries whose conditioning is squared.

A wide number is a Decimal. In a payload it is four doubles whose sum it is, which hold 64 digits.

What takes longer than a tick is written as a generator, which yields the number of operations that it has just done and
returns its result. An operation is one multiplication and one addition. It is counted, not timed, so that a simulation
is repeatable and a promise can know the ticks.
"""

from __future__ import annotations

import decimal
from collections.abc import Generator, Iterable
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.agent.store import Payload

WORDS = 4
_CONTEXT = decimal.Context(prec=76)
_CEILING = Decimal("1e90")  # a payload's numbers must stay below wire.LARGEST
# A third of what one core of the benchmarks' machine does, so that one half as quick still keeps its period.
_OPERATIONS_A_SECOND = 700_000
_LEAST_SHARE = 2000  # operations a tick, so that a system of up to six unknowns takes one tick at any rate
CONVERSION = 4  # operations that turning a double into a wide number costs, or back
_Returned = TypeVar("_Returned")
Steps = Generator[int, None, _Returned]


def operations_per_tick(rate: float) -> int:
    return max(int(_OPERATIONS_A_SECOND / rate), _LEAST_SHARE)


def precisely() -> AbstractContextManager[Any]:
    """Return the context in which wide numbers keep their digits."""
    return decimal.localcontext(_CONTEXT)


def wide(values: ArrayLike) -> np.ndarray:
    """Return doubles as wide numbers, with no rounding."""
    array = np.asarray(values, dtype=float)
    return np.array([Decimal(x) for x in array.ravel().tolist()], dtype=object).reshape(array.shape)


def pack(values: Iterable[Decimal | int]) -> Payload:
    payload = []
    with precisely():
        for value in values:
            rest = max(min(value, _CEILING), -_CEILING)
            for _ in range(WORDS):
                payload.append(float(rest))
                rest -= Decimal(payload[-1])
    return payload


def unpack(payload: Payload) -> np.ndarray:
    with precisely():
        return wide(payload).reshape(-1, WORDS).sum(axis=1)


def add(payloads: list[Payload]) -> Payload:
    """Return the sum of packed numbers, to about 62 digits of the largest.

    Each pass adds the terms up and keeps every rounding error, by Knuth's two-sum, as a term for the next word.
    """
    words = np.array([np.reshape(payload, (-1, WORDS)).T for payload in payloads])
    terms, sums = [payload[k] for k in reversed(range(WORDS)) for payload in words], []
    for _ in range(WORDS):
        total, errors = terms[0], []
        for term in terms[1:]:
            before, total = total, total + term
            taken = total - before
            errors.append((before - (total - taken)) + (term - taken))
        sums.append(total)
        terms = errors
    return np.column_stack(sums).ravel().tolist()


def symmetric(payload: Payload, size: int) -> Steps[np.ndarray]:
    """Return the matrix whose upper triangle is packed in the payload, row after row."""
    matrix, start = np.empty((size, size), dtype=object), 0
    for k in range(size):
        end = start + WORDS * (size - k)
        matrix[k, k:] = matrix[k:, k] = unpack(payload[start:end])
        yield CONVERSION * (end - start)
        start = end
    return matrix


def product(left: np.ndarray, right: np.ndarray) -> Steps[np.ndarray]:
    result = np.zeros((len(left), right.shape[1]), dtype=object)
    for k, row in enumerate(left):
        used = np.flatnonzero(row)
        result[k] = row[used] @ right[used]
        yield (len(used) + 1) * right.shape[1]
    return result


class Pivoted(NamedTuple):
    """A Gram matrix G, split into independent columns B and the rest, F."""

    basis: list[int]
    rest: list[int]
    inverse: np.ndarray  # of G[B, B]
    mixture: np.ndarray  # the columns of F in terms of those of B
    leftover: list[Decimal]  # for each column of F, the share of its squared length that B does not explain
    weakest: Decimal  # the least such share that a column of B had when it was taken


def pivot(gram: np.ndarray, least: Decimal = Decimal(0)) -> Steps[Pivoted]:
    """Take columns for as long as one has more than ``least`` of its squared length left. Their units do not matter.

    This is Cholesky's elimination in Gauss-Jordan form, which leaves the inverse in place of the pivots.
    """
    table, lengths = gram.copy(), gram.diagonal().tolist()
    basis: list[int] = []
    rest, weakest = list(range(len(gram))), Decimal(1)

    def share(k: int) -> Decimal:
        return table[k, k] / lengths[k] if lengths[k] > 0 else Decimal(0)

    rows, columns = np.triu_indices(len(gram))
    while rest and share(k := max(rest, key=share)) > least:
        weakest, height, column = min(weakest, share(k)), table[k, k], table[k].copy()
        row = column / height
        table[rows, columns] = table[columns, rows] = table[rows, columns] - column[rows] * row[columns]
        table[k] = table[:, k] = row
        table[k, k] = -1 / height
        basis.append(k)
        rest.remove(k)
        yield len(rows) + 4 * len(gram)
    basis.sort()
    inverse, mixture = -table[np.ix_(basis, basis)], table[np.ix_(basis, rest)]
    yield inverse.size
    return Pivoted(basis, rest, inverse, mixture, [share(k) for k in rest], weakest)
