"""The whole system that a team's shares make up, and what is true of it."""

from __future__ import annotations

import functools
import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from fxt_nodes.problems.linear.data import EPS, Equations, is_rounded
from fxt_nodes.problems.linear.elimination import NOISE, digits, eliminate, held, orthogonalise, written
from fxt_nodes.problems.model import Team

_MOST_WORK = 1e6  # products in an elimination, up to which it is done in Decimals
_ROUNDING = 4 * EPS  # of the terms of an equation, what writing them down or working out b may have lost
_WIDE_ROUNDING = 1e-60  # the same for data that doubles hold exactly, where only the Decimals round


class FactoredMatrix:
    """A with its rank and its pseudo-inverse. Unless it is to be fitted as written, each row counts at length 1."""

    def __init__(self, a: np.ndarray, least_squares: bool) -> None:
        self.a, self.least_squares = a, least_squares
        self.precise = a.size * min(a.shape) <= _MOST_WORK
        self.rounded = not self.precise or is_rounded(a.ravel().tolist())
        largest = np.abs(a).max(axis=1)
        lengths = largest * np.linalg.norm(a / np.where(largest, largest, 1.0)[:, None], axis=1)
        self.weights = np.where(least_squares | (lengths == 0), 1.0, 1 / np.maximum(lengths, 1e-300))
        with digits():
            self.held = self.widen(a)
            found = eliminate(self.held, NOISE if self.rounded else 0.0)
            self.rank, weights = len(found.columns), self.widen(self.weights)
            self.range, inverse = orthogonalise(self.held[:, found.columns] * weights[:, None])
            if self.rank == a.shape[1]:
                self.row_space, inverse = np.eye(self.rank), inverse[np.argsort(found.columns)]
            else:
                self.row_space, lift = orthogonalise(found.frame.T)
                inverse = lift.T @ inverse
            self.wide_inverse = inverse * weights
            self.inverse = self.wide_inverse.astype(float)
            self.written = written(a) if self.precise else a
            # Decimals such as 0.1 and 0.3 may be dependent as written, though their doubles are not.
            self.rank_unclear = found.dropped and not (self.precise and self._has_rank_as_written())
        self.dropped, self.blurred = found.dropped, self.rank_unclear and found.weak
        self.free = found.free

    def _has_rank_as_written(self) -> bool:
        found = eliminate(self.written, NOISE)
        return not found.dropped and len(found.columns) == self.rank

    def widen(self, values: np.ndarray) -> np.ndarray:
        return held(values) if self.precise else values

    def across(self, moves: np.ndarray) -> np.ndarray:
        """Return the part of each move, a row, that is at right angles to the solutions."""
        return moves if self.rank == self.a.shape[1] else moves @ self.row_space @ self.row_space.T


class NearestSolution(NamedTuple):
    """The solution nearest to some point. The three figures are distances in the largest component of x."""

    x: np.ndarray
    rest: np.ndarray  # what rounding it to ``x`` left out
    residual: np.ndarray
    conflict: float  # by which the equations contradict each other, beyond what rounding explains
    uncertainty: float  # by which the rounding of the data moves the solution; infinite if it hides the rank


class System:
    """Ax = b, where b is the sum of ``shares``."""

    def __init__(self, matrix: FactoredMatrix, shares: np.ndarray) -> None:
        self.matrix, self._shares = matrix, shares
        self._rounded = matrix.rounded or is_rounded(shares.ravel().tolist())
        self.shortest = self._nearest(np.zeros(matrix.a.shape[1]))

    def nearest(self, point: np.ndarray) -> NearestSolution:
        return self.shortest if self.matrix.rank == len(point) else self._nearest(np.nan_to_num(point))

    def _nearest(self, point: np.ndarray) -> NearestSolution:
        matrix = self.matrix
        with digits(), np.errstate(all="ignore"):
            b, x = matrix.widen(self._shares).sum(axis=0), matrix.widen(point)
            for _ in range(3):  # refinement, for doubles and for what the rank left out
                x = x + matrix.wide_inverse @ (b - matrix.held @ x)
            wide_residual, near = b - matrix.held @ x, np.clip(x.astype(float), -1e100, 1e100)
            residual, rest = wide_residual.astype(float), np.clip((x - matrix.widen(near)).astype(float), -1e100, 1e100)
            terms = np.abs(matrix.a) @ np.abs(near) + np.abs(self._shares).sum(axis=0)
            uncertainty = (
                self._shift_to_written(x, wide_residual) if matrix.precise else self._own_rounding(terms, residual)
            )
            if matrix.least_squares:
                return NearestSolution(near, rest, residual, 0.0, math.inf if matrix.blurred else uncertainty)
            # A fit spreads each equation's rounding over the others.
            rounding = _ROUNDING if self._rounded else _WIDE_ROUNDING
            lost = (NOISE if matrix.dropped else rounding) * terms
            basis = abs(matrix.range)
            explained = lost + basis @ (lost * matrix.weights @ basis) / matrix.weights
            conflict = self._distance(np.maximum(np.abs(residual) - explained, 0.0))
            unclear = self._distance(np.where(matrix.a.any(axis=1), np.minimum(np.abs(residual), explained), 0.0))
        return NearestSolution(
            near, rest, residual, conflict, math.inf if matrix.blurred else max(uncertainty, unclear)
        )

    def _distance(self, gaps: np.ndarray) -> float:
        """Return the distance from an equation that is missed by its gap, or how far such changes to b could move x."""
        planes = np.where(gaps > 0, gaps / np.abs(self.matrix.a).sum(axis=1), 0.0)
        return float(max(planes.max(), (np.abs(self.matrix.inverse) @ gaps).max()))

    def _shift_to_written(self, x: np.ndarray, residual: np.ndarray) -> float:
        """Return, to first order, how far the solution of the decimals in the file is from that of their doubles."""
        matrix = self.matrix
        move = matrix.wide_inverse @ (written(self._shares).sum(axis=0) - matrix.written @ x)
        if matrix.least_squares:
            move = move + matrix.wide_inverse @ (residual @ (matrix.written - matrix.held) @ matrix.wide_inverse)
        return float(max(map(abs, move), default=Decimal(0)))

    def _own_rounding(self, terms: np.ndarray, residual: np.ndarray) -> float:
        inverse = self.matrix.inverse
        move = np.abs(inverse) @ terms
        if self.matrix.least_squares:
            move += np.abs(inverse @ inverse.T) @ (np.abs(residual) @ np.abs(self.matrix.a))
        return EPS * float(move.max())


@functools.lru_cache(maxsize=32)
def _matrix(entries: bytes, height: int, least_squares: bool) -> FactoredMatrix:
    return FactoredMatrix(np.frombuffer(entries).reshape(height, -1), least_squares)


@functools.lru_cache(maxsize=64)
def _system(data: tuple[Equations, ...], partition: str) -> System:
    blocks, shares = zip(*(own.block() for own in data), strict=True)
    a, b = (np.vstack(blocks), [np.concatenate(shares)]) if partition == "rows" else (np.hstack(blocks), shares)
    return System(_matrix(a.astype(float).tobytes(), len(a), data[0].least_squares), np.array(b, dtype=float))


def whole_system(team: Team[Equations], partition: str) -> System:
    return _system(team.data, partition)
