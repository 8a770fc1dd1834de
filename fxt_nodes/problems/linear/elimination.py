"""The judge's own factorisation of A. It shares no arithmetic with the agents' solvers.

Arrays hold Decimals, to be used within :func:`digits`, or for a large system doubles.
"""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from fxt_nodes.problems.linear.data import EPS

NOISE = 32 * EPS  # of the terms that cancel in a pivot, what rounded data can leave
_CLEAR = 1e-6  # a pivot above this share of them is plainly no rounding error
_ZERO = 1e-70  # of an equilibrated entry, what the Decimals' own rounding can leave


def digits() -> AbstractContextManager[Any]:
    return decimal.localcontext(decimal.Context(prec=114))


def _each(convert: Callable[[float], Decimal], values: np.ndarray) -> np.ndarray:
    return np.array([convert(x) for x in values.ravel().tolist()], dtype=object).reshape(values.shape)


def held(values: np.ndarray) -> np.ndarray:
    """Return exactly what these doubles hold."""
    return _each(Decimal, values)


def written(values: np.ndarray) -> np.ndarray:
    """Return the shortest decimals that are read as these doubles."""
    return _each(lambda x: Decimal(repr(x)), values)


def equilibrate(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return powers of two for the rows and the columns, which bring the largest entry of each to about 1."""
    present, logs = a != 0, np.log2(np.abs(np.where(a != 0, a, 1.0)))
    rows, columns = np.zeros((len(a), 1)), np.zeros((1, a.shape[1]))
    # Geometric means first, since they undo any scaling, where largest entries can hide one.
    for _ in range(20):
        rows = -((logs + columns) * present).sum(1, keepdims=True) / np.maximum(present.sum(1, keepdims=True), 1)
        columns = -((logs + rows) * present).sum(0, keepdims=True) / np.maximum(present.sum(0, keepdims=True), 1)
    for axis, own in ((1, rows), (0, columns)):
        largest = np.where(present, logs + rows + columns, -np.inf).max(axis, keepdims=True)
        own -= np.where(np.isfinite(largest), largest, 0.0)
    return np.exp2(np.clip(rows.round(), -500, 500)).ravel(), np.exp2(np.clip(columns.round(), -500, 500)).ravel()


class Elimination(NamedTuple):
    """A = A[:, columns]·frame, but for what was put down to rounding."""

    columns: list[int]
    frame: np.ndarray
    dropped: bool  # something was
    weak: bool  # a pivot that was kept is not far above rounding
    free: list[int]  # the unknowns that Ax = 0 does not force to be 0


def eliminate(a: np.ndarray, noise: float) -> Elimination:
    """Run Gauss-Jordan elimination with complete pivoting, on A equilibrated.

    An entry that is left counts as zero if changing each entry of A by the share ``noise`` of itself could make it
    so, to first order. No scaling of rows or columns changes that test.
    """
    exact = a.dtype == object
    down, across = (held(scale) if exact else scale for scale in equilibrate(a.astype(float)))
    table = a * down[:, None] * across
    sizes = np.abs(table.astype(float))
    floor = _ZERO if exact else NOISE * max(a.shape)
    rows: list[int] = []
    columns: list[int] = []
    other_rows, other_columns = list(range(len(a))), list(range(a.shape[1]))
    dropped = weak = False
    while other_rows and other_columns:
        rest = np.abs(table[np.ix_(other_rows, other_columns)].astype(float))
        terms = np.ones_like(rest)
        if rest.max() < _CLEAR:
            left = np.abs(table[np.ix_(other_rows, columns)].astype(float))
            right = np.abs(table[np.ix_(rows, other_columns)].astype(float))
            reach = sizes[other_rows] + left @ sizes[rows]
            terms = reach[:, other_columns] + reach[:, columns] @ right
            real = rest > np.maximum(noise * terms, floor)
            if not real.any():
                dropped = bool(rest.max() > _ZERO)
                break
            rest = rest * real
        place = np.unravel_index(rest.argmax(), rest.shape)
        weak = weak or rest[place] < _CLEAR * terms[place]
        i, j = other_rows.pop(place[0]), other_columns.pop(place[1])
        height, row, column = table[i, j], table[i] / table[i, j], table[:, j].copy()
        table -= np.outer(column, row)
        table[i], table[:, j], table[i, j] = row, -column / height, 1 / height
        rows.append(i)
        columns.append(j)
    frame = table[rows] * across[columns][:, None] / across
    frame[:, columns] = np.eye(len(columns), dtype=int).astype(a.dtype)
    # A pivot's unknown is free if it depends on a free one by more than rounding can explain, by the same test.
    inverse = np.abs(table[np.ix_(rows, columns)].astype(float))
    right = np.abs(table[np.ix_(rows, other_columns)].astype(float))
    terms = inverse @ (sizes[np.ix_(rows, other_columns)] + sizes[np.ix_(rows, columns)] @ right)
    depends = (right > np.maximum(noise * terms, floor * inverse.max(initial=1.0))).any(axis=1)
    free = sorted([*other_columns, *itertools.compress(columns, depends)])
    return Elimination(columns, frame, dropped, bool(weak), free)


def orthogonalise(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an orthonormal basis of independent columns, in doubles, and their pseudo-inverse."""
    count = matrix.shape[1]
    if not count:
        return matrix.astype(float), matrix.T
    if matrix.dtype != object:
        # Householder's method needs the large rows first.
        order = np.argsort(-np.abs(matrix / np.abs(matrix).max(axis=0)).max(axis=1), kind="stable")
        q, r = np.linalg.qr(matrix[order])
        q = q[np.argsort(order)]
        return q, linalg.solve_triangular(r, q.T)
    work = np.hstack([matrix.T, np.eye(count, dtype=int).astype(object)])  # each vector, and how it was made
    for k in range(count):
        work[k] /= Decimal(work[k, :-count] @ work[k, :-count]).sqrt()
        work[k + 1 :] -= np.outer(work[k + 1 :, :-count] @ work[k, :-count], work[k])
    return work[:, :-count].T.astype(float), work[:, -count:].T @ work[:, :-count]
