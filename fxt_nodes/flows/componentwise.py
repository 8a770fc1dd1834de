"""Shaping functions that act on each component alone, which a team can evaluate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks
from fxt_nodes.flows.shaping import (
    EXP_OVER_SQUARE,
    Constants,
    Monomials,
    Norms,
    Shaping,
    check_high_order,
    check_low_order,
    growth,
    headroom,
)

# The integrator follows exp(a) up to about this argument and a slower growth beyond. The flow spends about
# 1e-5 / (gain·μ) seconds out there, in steps that would otherwise be too short for a float.
_TAYLOR_TERMS = 24


class _Componentwise(Shaping):
    def __call__(self, y: ArrayLike) -> np.ndarray:
        return np.sign(y) * self.magnitude(y)


@dataclass(frozen=True)
class Power(_Componentwise):
    """gain_p·sign(y)|y|^p + gain_q·sign(y)|y|^q by component. Fixed-time; with p = 0 it rejects disturbances."""

    p: float = 0.0
    q: float = 1.5
    gain_p: float = 3.0
    gain_q: float = 3.0

    def __post_init__(self) -> None:
        check_low_order(self.p)
        check_high_order(self.q)
        checks.positive("gain_p", self.gain_p)
        checks.positive("gain_q", self.gain_q)

    @property
    def sign_gain(self) -> float:
        return float(self.gain_p) if self.p == 0 else 0.0

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        size = np.fabs(y)
        return (self.gain_p * size**self.p if self.p else self.gain_p) + growth(size, self.q, self.gain_q)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain_p), self.p), (math.log(self.gain_q), self.q)]

    def _constants(self, n: int) -> Constants:
        return Constants(self.p, self.q, self.gain_p, self.gain_q * n ** ((1 - self.q) / 2))


@dataclass(frozen=True)
class Exponential(_Componentwise):
    """gain·sign(y)·exp|y| by component. Fixed-time, and rejects disturbances."""

    gain: float = 1.0

    def __post_init__(self) -> None:
        checks.positive("gain", self.gain)

    @property
    def sign_gain(self) -> float:
        return float(self.gain)

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return self.gain * np.exp(np.minimum(np.fabs(y), headroom(self.gain)))

    def exponential_constants(self, n: int) -> tuple[float, float]:
        return self.gain / math.sqrt(n), 1 / math.sqrt(n)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain) - math.lgamma(k + 1), float(k)) for k in range(_TAYLOR_TERMS + 1)]

    def _constants(self, n: int) -> Constants:
        return Constants(0.0, 2.0, self.gain, EXP_OVER_SQUARE * self.gain / math.sqrt(n))


@dataclass(frozen=True)
class FiniteTime(_Componentwise):
    """gain·sign(y)|y|^p by component. Settles in a finite time that grows with the start."""

    _term = "low"

    p: float = 0.0
    gain: float = 1.0

    def __post_init__(self) -> None:
        check_low_order(self.p)
        checks.positive("gain", self.gain)

    @property
    def sign_gain(self) -> float:
        return float(self.gain) if self.p == 0 else 0.0

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return self.gain * np.fabs(y) ** self.p

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain), self.p)]

    def _constants(self, n: int) -> Constants:
        return Constants(self.p, 1.0, self.gain, 0.0)


@dataclass(frozen=True)
class Linear(_Componentwise):
    """gain·y: the classical gradient flow, which converges but never arrives."""

    gain: float = 1.0

    def __post_init__(self) -> None:
        checks.positive("gain", self.gain)

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return growth(np.fabs(y), 1.0, self.gain)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain), 1.0)]

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, 1.0, self.gain, 0.0)


@dataclass(frozen=True)
class Growth(_Componentwise):
    """gain·sign(y)|y|^q by component: a high-order term, to be added to a low-order one."""

    _term = "high"

    q: float = 1.5
    gain: float = 1.0

    def __post_init__(self) -> None:
        check_high_order(self.q)
        checks.positive("gain", self.gain)

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return growth(np.fabs(y), self.q, self.gain)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain), self.q)]

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, self.q, 0.0, self.gain * n ** ((1 - self.q) / 2))
