"""Linear equations solved exactly. The summary is a Gram matrix, with enough digits to bear its squared conditioning.

A summary is a head of sums that live inputs and anchors change, then one or two Gram matrices, which never do.
An answer is the misfit, the gain from an agent's error to the team's, the span's probe, and then what the form needs.

The root factors the matrices only when they change, a share in each tick. An answer then takes one tick.
"""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from dataclasses import replace
from decimal import Decimal

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.spanning_tree import BadPayload
from fxt_nodes.agent.store import MAX_PAYLOAD, Payload
from fxt_nodes.problems.linear.data import EPS, Equations, is_rounded
from fxt_nodes.problems.linear.span import Span, find_span
from fxt_nodes.settings import LARGEST, SettingError
from fxt_nodes.solvers.exact import Exact, Part
from fxt_nodes.solvers.precise import (
    CONVERSION,
    WORDS,
    Steps,
    add,
    operations_per_tick,
    pack,
    pivot,
    precisely,
    product,
    symmetric,
    unpack,
    wide,
)

_UNSURE = -1.0  # in place of a misfit, when the root cannot tell the rank or the answer is out of range
_PROBE_ROUNDING = 64 * EPS  # what a sum of as many products as a summary has unknowns can leave of zero
_FREE = 1e-9  # of the probe's largest entry; rounded data leave about 1e-14 in an unknown that is fixed
_TREE_HEAD, _RANKS_IN_A_WORD = 6, 48  # what the spanning tree puts before a summary


def _weights(squares: np.ndarray) -> np.ndarray:
    """Return what brings vectors with these squared lengths to length 1, squared."""
    return np.array([1 / square if square else Decimal(0) for square in squares], dtype=object)


@functools.lru_cache(maxsize=256)
def _grams(entries: bytes, size: int, plain: bool) -> Payload:
    vectors = wide(np.frombuffer(entries).reshape(-1, size))
    with precisely():
        factors = [vectors.T * _weights((vectors * vectors).sum(axis=1))]
        if plain:
            factors.append(vectors.T)
        return pack(entry for factor in factors for k in range(size) for entry in factor[k] @ vectors[:, k:])


class _Gram(Part[Equations]):
    """What the two forms share. Of many solutions, the team takes the nearest to where it stands."""

    remembers = True
    answer_words = 1  # doubles for each number of the form's own answer

    def __init__(self, config: AgentConfig[Equations]) -> None:
        super().__init__(config)
        self.trouble = ""  # why the last answer cannot count as settled
        self.probe = np.zeros(0)  # of the last answer
        self._a, self._b = config.data.block()
        self._vectors, self._least_squares = self.vectors(config.data), config.data.least_squares
        self._size, self._plain = self._vectors.shape[1], self.needs_plain(config.data)
        self._head = self.payload_sizes(config.data)[1]
        if not self.fits(config.data, config.tree.size):
            raise SettingError(
                "data.A", f"is too large for a summary of {MAX_PAYLOAD} numbers. Split the scenario again."
            )
        self._wide, self._rounded = wide(self._a), int(is_rounded(config.data.A))
        with precisely():
            self._vector_weights = _weights(np.square(wide(self._vectors)).sum(axis=1))
        self._own = _grams(self._vectors.tobytes(), self._size, self._plain)
        self._anchor: np.ndarray = config.data.start()
        self._merged: tuple[list[Payload], Payload] = ([], [])
        self._stale = False
        self.work = 0  # operations that the latest matrices have taken to factor
        self._matrices: object = None
        self._factoring: Steps[None] | None = None  # what is left to do for them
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
    def payload_sizes(cls, data: Equations) -> tuple[int, int, int]:
        """Return the numbers in a summary, in its head, and in an answer."""
        size = cls.vectors(data).shape[1]
        head, gram = WORDS * (2 * size + 3), WORDS * size * (size + 1) // 2
        return head + (2 * gram if cls.needs_plain(data) else gram), head, 3 + (1 + cls.answer_words) * size

    @classmethod
    def fits(cls, data: Equations, agents: int) -> bool:
        return _TREE_HEAD + agents // _RANKS_IN_A_WORD + cls.payload_sizes(data)[0] <= MAX_PAYLOAD

    @abstractmethod
    def _sums(self) -> list[Decimal | int]:
        """Return this agent's part of two numbers and two vectors."""

    @abstractmethod
    def _complete(self, plain: np.ndarray | None) -> Steps[bool]:
        """Work out, from a new span, all that does not depend on b. Say whether there were digits enough."""

    @abstractmethod
    def _solve(self, numbers: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[float, float, Payload]:
        """Return the misfit, which is how far the equations contradict each other in x, the gain, and the answer."""

    @abstractmethod
    def _target(self, answer: Payload) -> tuple[np.ndarray, bool]:
        """Return the target, and whether this agent's own data contradict it."""

    def anchor(self, state: np.ndarray) -> None:
        self._anchor = state

    def set_input(self, values: np.ndarray) -> None:
        self._b = values

    def summary(self) -> Payload:
        with precisely():
            if self._stale:
                return pack([0, *self._sums()]) + [0.0] * len(self._own)
            return pack([self._rounded, *self._sums()]) + self._own

    def merge(self, summaries: list[Payload]) -> Payload:
        if (grams := [summary[self._head :] for summary in summaries]) != self._merged[0]:
            self._merged = grams, add(grams)
        return add([summary[: self._head] for summary in summaries]) + self._merged[1]

    def prepare(self, summary: Payload) -> bool:
        matrices = (summary[self._head :], bool(summary[0]))
        if is_new := matrices != self._matrices:
            self._matrices, self._factoring, self.work = matrices, self._factor(*matrices), 0
        if self._factoring is None:
            return True
        # An error leaves the matrices unknown, so that they are not taken for factored.
        self._matrices, limit = None, self.work + operations_per_tick(self.config.rate)
        with precisely():
            for operations in self._factoring:
                self.work += operations
                if self.work >= limit:
                    break
            else:
                self._factoring = None
        self._matrices = matrices
        return is_new and self._factoring is None

    def _factor(self, grams: Payload, rounded: bool) -> Steps[None]:
        if len(grams) != len(self._own):
            raise BadPayload("a summary of another length")
        scaled = yield from symmetric(grams, self._size)
        plain = (yield from symmetric(grams[len(grams) // 2 :], self._size)) if self._plain else None
        self._span: Span = yield from find_span(scaled, plain, rounded)
        self._usable = yield from self._complete(plain)

    def solve(self, summary: Payload, count: int) -> Payload:
        while not self.prepare(summary):
            pass
        head, size = unpack(summary[: self._head]), self._size
        with precisely():
            if not self._usable:
                return [_UNSURE, 1.0, *self._span.probe.tolist()]
            misfit, gain, answer = self._solve(head[1:3], head[3 : 3 + size], head[3 + size :])
        return [_UNSURE if self._span.rank_unclear else min(misfit, LARGEST), gain, *self._span.probe.tolist(), *answer]

    def take(self, answer: Payload) -> np.ndarray:
        misfit, gain, probe, rest = answer[0], answer[1], np.array(answer[2 : 2 + self._size]), answer[2 + self._size :]
        target, contradicted = self._target(rest) if rest else (self._anchor, False)
        seen = np.abs(self._vectors @ probe) > _PROBE_ROUNDING * (np.abs(self._vectors) @ np.abs(probe))
        if self._stale:
            seen[:], contradicted = False, False
        if not np.abs(target).max() < LARGEST / 2:
            target, self.trouble = self._anchor, "the solution is too large to go to"
        elif misfit == _UNSURE or seen.any():
            self.trouble = "the rank of the equations is in doubt"
        elif not self._least_squares and (contradicted or misfit > self.config.tolerance):
            self.trouble = "the equations may contradict each other by more than the tolerance"
        else:
            self.trouble = ""
        self._gain, self._rounding = max(gain, 1.0), math.ulp(np.abs(target).max()) / 2
        self.probe = probe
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

    def set_stale(self, stale: bool) -> None:
        self._stale = stale

    def _sums(self) -> list[Decimal | int]:
        b = wide(np.zeros(len(self._b)) if self._stale else self._b)
        weighted = b if self._least_squares else b * self._vector_weights
        return [weighted @ b, 1, *(weighted @ self._wide), *wide(self._anchor)]

    def _complete(self, plain: np.ndarray | None) -> Steps[bool]:
        span = self._span
        if span.full:
            self._free_gain, variances = 0.0, span.inverse.diagonal().tolist()
        else:
            normal = yield from pivot((yield from product(span.frame, span.frame.T)))
            self._lift = yield from product(span.frame.T, normal.inverse)
            projector = yield from product(span.frame.T, self._lift.T)  # which is symmetric
            spread = yield from product(self._lift, span.inverse)
            sums, variances = [], []
            for k, unit in enumerate(np.eye(self._size)):
                sums.append(np.abs(unit - projector[k].astype(float)).sum())
                variances.append(spread[k] @ self._lift[k])
                yield (1 + CONVERSION) * self._size
            self._free_gain = 1 + float(max(sums))
        self._variance = max(variances)
        return span.as_given or not self._least_squares

    def _solve(self, numbers: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[float, float, Payload]:
        span, square, mean = self._span, numbers[0], second / numbers[1]
        fitted = span.inverse @ first[span.basis]
        x = fitted if span.full else mean + self._lift @ (fitted - span.times(mean))
        misfit = (abs(square - fitted @ first[span.basis]) * abs(self._variance)).sqrt()
        return float(misfit), self._free_gain, np.clip(x.astype(float), -LARGEST, LARGEST).tolist()

    def _target(self, answer: Payload) -> tuple[np.ndarray, bool]:
        x, sizes = np.reshape(answer, self._size), np.abs(self._a)
        allowed = sizes @ (self.config.tolerance + 4 * EPS * np.abs(x))
        return x, bool((np.abs(self._a @ x - self._b) > allowed).any())


class ColumnSummary(_Gram):
    """AAᵀ and what the anchors leave of b. The answer is the price λ at which each agent moves by Aᵢᵀλ.

    Where the columns' lengths are too unlike even for wide numbers, each counts at length 1. That changes which of
    many solutions is the nearest, and nothing else.
    """

    answer_words = WORDS

    @staticmethod
    def vectors(data: Equations) -> np.ndarray:
        return np.ascontiguousarray(data.block()[0].T)

    @staticmethod
    def needs_plain(data: Equations) -> bool:
        return True

    def _sums(self) -> list[Decimal | int]:
        b = wide(self._b)
        return [len(self._anchor), max(self._vector_weights), *(b - self._wide @ wide(self._anchor)), *abs(b)]

    def _complete(self, plain: np.ndarray | None) -> Steps[bool]:
        assert plain is not None
        span = self._span
        self._row_weights = _weights(plain.diagonal())
        if span.full:
            return True
        self._fit_weights = 1 if self._least_squares else self._row_weights
        weighted = span.frame * self._fit_weights
        yield weighted.size
        normal = yield from pivot((yield from product(weighted, span.frame.T)), Decimal("1e-56"))
        if not normal.rest:
            self._fit, self._variance = normal.inverse, abs((span.inverse * normal.inverse).sum())
        return not normal.rest

    def _solve(self, numbers: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[float, float, Payload]:
        span, unknowns, fitted, misfit = self._span, numbers[0], first, 0.0
        if not span.full:
            fitted = self._fit @ span.times(self._fit_weights * first)
            residual = first.copy()
            residual[span.basis] -= fitted
            residual[span.rest] -= fitted @ span.frame[:, span.rest]
            squares = residual * residual * self._row_weights
            variance = self._variance * (1 if span.as_given else numbers[1])
            misfit = float(max(squares.max(), squares.sum() * variance).sqrt())
            # In an equation with no unknowns, the shares of b must cancel.
            if ((self._row_weights == 0) & (abs(residual) > Decimal(4 * EPS) * second)).any():
                misfit = math.inf
        price = np.zeros(self._size, dtype=object)
        price[span.basis] = span.inverse @ fitted
        # No row of an orthogonal projector sums to more than this in size.
        gain = 0.0 if unknowns == len(span.basis) else (1 + math.sqrt(unknowns)) / 2
        return misfit, gain, [float(span.as_given), *pack(price)] if abs(price).max() < 1e90 else []

    def _target(self, answer: Payload) -> tuple[np.ndarray, bool]:
        with precisely():
            move = unpack(answer[1:]) @ self._wide * (1 if answer[0] else self._vector_weights)
            return (wide(self._anchor) + move).astype(float), False


class _ExactEquations(Exact[Equations]):
    def troubles(self) -> list[str]:
        part = self.decision.part
        assert isinstance(part, _Gram)
        caveats = self._known(part).caveats()
        return [*caveats, part.trouble] if part.trouble else caveats

    def _known(self, part: _Gram) -> Equations:
        return self.config.data


class ExactRows(_ExactEquations):
    part_class = RowSummary

    def _known(self, part: _Gram) -> Equations:
        """A team that has lost rows leaves more unknowns free than the split knew of."""
        free = np.flatnonzero(np.abs(part.probe) > _FREE).tolist()
        return replace(self.config.data, undetermined=tuple(sorted({*self.config.data.undetermined, *free})))


class ExactColumns(_ExactEquations):
    part_class = ColumnSummary
