"""Linear equations solved exactly. The summary is a Gram matrix, with enough digits to bear its squared conditioning.

A summary is a head of sums that live inputs and anchors change, then one or two Gram matrices, which never do.
An answer is its doubt, its gain, the span's probe, and then what the form needs.
"""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from decimal import Decimal

import numpy as np

from fxt_nodes.agent.board import MAX_NOTE, Note
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.linear.data import EPS, Equations, is_rounded
from fxt_nodes.problems.linear.span import Span
from fxt_nodes.settings import LARGEST, SettingError
from fxt_nodes.solvers.exact import Exact, Part
from fxt_nodes.solvers.precise import WORDS, add, pack, pivot, precisely, symmetric, unpack, wide

_UNSURE = -1.0  # in place of a doubt, when the root cannot tell the rank or the answer is out of range
_PROBE_ROUNDING = 64 * EPS
_LANE_HEAD, _RANKS_IN_A_WORD = 6, 48  # what the sweep puts before a summary


def _weights(squares: np.ndarray) -> np.ndarray:
    """Return what brings vectors with these squared lengths to length 1, squared."""
    return np.array([1 / square if square else Decimal(0) for square in squares], dtype=object)


@functools.lru_cache(maxsize=256)
def _grams(entries: bytes, size: int, plain: bool) -> Note:
    vectors = wide(np.frombuffer(entries).reshape(-1, size))
    with precisely():
        factors = [vectors.T * _weights((vectors * vectors).sum(axis=1)), *[vectors.T] * plain]
        return pack(entry for factor in factors for k in range(size) for entry in factor[k] @ vectors[:, k:])


class _Gram(Part):
    """What the two forms share. Of many solutions, the team takes the nearest to where it stands."""

    remembers = True

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self.trouble = ""  # why the last answer cannot count as settled
        self._a, self._b = config.data.block()
        self._vectors, self._least_squares = self.vectors(config.data), config.data.least_squares
        self._size, self._plain = self._vectors.shape[1], self.needs_plain(config.data)
        self._head = WORDS * (2 * self._size + 3)
        if not self.fits(config.data, config.tree.size):
            raise SettingError("data.A", f"is too large for a summary of {MAX_NOTE} numbers. Split the scenario again.")
        self._wide, self._rounded = wide(self._a), int(is_rounded(config.data.A))
        self._own = _grams(self._vectors.tobytes(), self._size, self._plain)
        self._anchor: np.ndarray = config.data.start()
        self._merged: tuple[list[Note], Note] = ([], [])
        self._factored: object = None
        self._gain, self._rounding = 1.0, 0.0

    @staticmethod
    @abstractmethod
    def vectors(data: Equations) -> np.ndarray:
        """Return, as rows, the vectors whose length is the same at every agent."""

    @staticmethod
    @abstractmethod
    def needs_plain(data: Equations) -> bool:
        """Say whether the answer depends on the vectors' lengths, so that their own Gram matrix must be sent too."""

    @classmethod
    def fits(cls, data: Equations, agents: int) -> bool:
        size = cls.vectors(data).shape[1]
        numbers = 2 * size + 3 + (1 + cls.needs_plain(data)) * size * (size + 1) // 2
        return _LANE_HEAD + agents // _RANKS_IN_A_WORD + WORDS * numbers <= MAX_NOTE

    @abstractmethod
    def _sums(self) -> list[Decimal | int]:
        """Return this agent's part of two numbers and two vectors."""

    @abstractmethod
    def _prepare(self, plain: np.ndarray | None) -> bool:
        """Work out, from a new span, all that does not depend on b. Say whether there were digits enough."""

    @abstractmethod
    def _solve(self, numbers: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[float, float, Note]:
        """Return the doubt, which is how far the equations contradict each other in x, the gain, and the answer."""

    @abstractmethod
    def _target(self, answer: Note) -> tuple[np.ndarray, bool]:
        """Return the target, and whether this agent's own data contradict it."""

    def anchor(self, state: np.ndarray) -> None:
        self._anchor = state

    def set_input(self, values: np.ndarray) -> None:
        self._b = values

    def summary(self) -> Note:
        with precisely():
            return pack([self._rounded, *self._sums()]) + self._own

    def merge(self, summaries: list[Note]) -> Note:
        if (grams := [summary[self._head :] for summary in summaries]) != self._merged[0]:
            self._merged = grams, add(grams)
        return add([summary[: self._head] for summary in summaries]) + self._merged[1]

    def solve(self, summary: Note, count: int) -> Note:
        head, grams, size = unpack(summary[: self._head]), summary[self._head :], self._size
        with precisely():
            if (grams, bool(head[0])) != self._factored:
                scaled, *plain = (symmetric(part, size) for part in unpack(grams).reshape(1 + self._plain, -1))
                self._factored, self._span = None, Span(scaled, plain[0] if plain else None, bool(head[0]))
                self._usable = self._prepare(plain[0] if plain else None)
                self._factored = grams, bool(head[0])
            if not self._usable:
                return [_UNSURE, 1.0, *self._span.probe.tolist()]
            doubt, gain, answer = self._solve(head[1:3], head[3 : 3 + size], head[3 + size :])
        return [_UNSURE if self._span.doubtful else min(doubt, LARGEST), gain, *self._span.probe.tolist(), *answer]

    def take(self, answer: Note) -> np.ndarray:
        doubt, gain, probe, rest = answer[0], answer[1], np.array(answer[2 : 2 + self._size]), answer[2 + self._size :]
        target, contradicted = self._target(rest) if rest else (self._anchor, False)
        seen = np.abs(self._vectors @ probe) > _PROBE_ROUNDING * (np.abs(self._vectors) @ np.abs(probe))
        if not np.abs(target).max() < LARGEST / 2:
            target, self.trouble = self._anchor, "the solution is too large to go to"
        elif doubt == _UNSURE or seen.any():
            self.trouble = "the rank of the equations is in doubt"
        elif not self._least_squares and (contradicted or doubt > self.config.tolerance):
            self.trouble = "the equations may contradict each other by more than the tolerance"
        else:
            self.trouble = ""
        self._gain, self._rounding = max(gain, 1.0), math.ulp(np.abs(target).max()) / 2
        self.unique = gain == 0 or bool(self.trouble)
        return target

    def error(self, deviation: float) -> float:
        return math.inf if self.trouble else self._gain * (deviation + self._rounding)


class RowSummary(_Gram):
    """The normal equations, with each row at length 1 unless the data are to be fitted as written."""

    @staticmethod
    def vectors(data: Equations) -> np.ndarray:
        return data.block()[0]

    @staticmethod
    def needs_plain(data: Equations) -> bool:
        return data.least_squares

    def _sums(self) -> list[Decimal | int]:
        b = wide(self._b)
        weighted = b if self._least_squares else b * _weights((self._wide * self._wide).sum(axis=1))
        return [weighted @ b, 1, *(weighted @ self._wide), *wide(self._anchor)]

    def _prepare(self, plain: np.ndarray | None) -> bool:
        span = self._span
        if span.full:
            self._free_gain, variances = 0.0, span.inverse.diagonal()
        else:
            self._lift = span.frame.T @ pivot(span.frame @ span.frame.T).inverse
            free = np.eye(self._size) - (self._lift @ span.frame).astype(float)
            self._free_gain = 1 + float(np.abs(free).sum(axis=1).max())
            variances = (self._lift @ span.inverse * self._lift).sum(axis=1)
        self._variance = max(variances)
        return span.as_given or not self._least_squares

    def _solve(self, numbers: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[float, float, Note]:
        span, square, mean = self._span, numbers[0], second / numbers[1]
        fitted = span.inverse @ first[span.basis]
        x = fitted if span.full else mean + self._lift @ (fitted - span.frame @ mean)
        doubt = (abs(square - fitted @ first[span.basis]) * abs(self._variance)).sqrt()
        return float(doubt), self._free_gain, np.clip(x.astype(float), -LARGEST, LARGEST).tolist()

    def _target(self, answer: Note) -> tuple[np.ndarray, bool]:
        x, sizes = np.reshape(answer, self._size), np.abs(self._a)
        allowed = sizes @ (self.config.tolerance + 4 * EPS * np.abs(x))
        return x, bool((np.abs(self._a @ x - self._b) > allowed).any())


class ColumnSummary(_Gram):
    """AAᵀ and what the anchors leave of b. The answer is the price λ at which each agent moves by Aᵢᵀλ.

    Where the columns' lengths are too unlike even for wide numbers, each counts at length 1. That changes which of
    many solutions is the nearest, and nothing else.
    """

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        with precisely():
            self._column_weights = _weights((self._wide * self._wide).sum(axis=0))

    @staticmethod
    def vectors(data: Equations) -> np.ndarray:
        return np.ascontiguousarray(data.block()[0].T)

    @staticmethod
    def needs_plain(data: Equations) -> bool:
        return True

    def _sums(self) -> list[Decimal | int]:
        b = wide(self._b)
        return [len(self._anchor), max(self._column_weights), *(b - self._wide @ wide(self._anchor)), *abs(b)]

    def _prepare(self, plain: np.ndarray | None) -> bool:
        assert plain is not None
        span = self._span
        self._row_weights = _weights(plain.diagonal())
        if span.full:
            return True
        self._weighted = span.frame * (1 if self._least_squares else self._row_weights)
        normal = pivot(self._weighted @ span.frame.T, Decimal("1e-56"))
        if not normal.rest:
            self._fit, self._variance = normal.inverse, abs((span.inverse * normal.inverse).sum())
        return not normal.rest

    def _solve(self, numbers: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[float, float, Note]:
        span, unknowns, fitted, doubt = self._span, numbers[0], first, 0.0
        if not span.full:
            fitted = self._fit @ (self._weighted @ first)
            residual = first - fitted @ span.frame
            squares = residual * residual * self._row_weights
            variance = self._variance * (1 if span.as_given else numbers[1])
            doubt = float(max(squares.max(), squares.sum() * variance).sqrt())
            # In an equation with no unknowns, the shares of b must cancel.
            if ((self._row_weights == 0) & (abs(residual) > Decimal(4 * EPS) * second)).any():
                doubt = math.inf
        price = np.zeros(self._size, dtype=object)
        price[span.basis] = span.inverse @ fitted
        # No row of an orthogonal projector sums to more than this in size.
        gain = 0.0 if unknowns == len(span.basis) else (1 + math.sqrt(unknowns)) / 2
        return doubt, gain, [float(span.as_given), *pack(price)] if abs(price).max() < 1e90 else []

    def _target(self, answer: Note) -> tuple[np.ndarray, bool]:
        with precisely():
            move = unpack(answer[1:]) @ self._wide * (1 if answer[0] else self._column_weights)
            return (wide(self._anchor) + move).astype(float), False


class _ExactEquations(Exact):
    def troubles(self) -> list[str]:
        part = self.decision.part
        return [part.trouble] if isinstance(part, _Gram) and part.trouble else []


class ExactRows(_ExactEquations):
    part_class = RowSummary


class ExactColumns(_ExactEquations):
    part_class = ColumnSummary
