"""Shaping functions that scale by a norm of the whole vector."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks
from fxt_nodes.flows.shaping import (
    EXP_OVER_SQUARE,
    Constants,
    Monomials,
    Norms,
    Shaping,
    TwoTerms,
    check_high_order,
    check_low_order,
    growth,
    headroom,
    norm,
)

_EXP_KNEE = 30.0  # beyond it the integrator follows a slower growth, or its steps would be too short for a float
# The integrator treats a higher norm as this one in ∂‖y‖. It is within a factor n^0.001 of the ∞-norm.
_STEEPEST_NORM = 1000.0


def _norm_order(name: str, r: float) -> None:
    if checks.number(name, r, infinite=True) < 1:
        raise ValueError(f"{name} must be at least 1 to give a norm, not {r:g}")


def _norm_floor(n: int, r: float) -> float:
    """The largest c with ‖y‖_r ≥ c‖y‖₂."""
    return float(n ** min(0.0, 1 / r - 0.5))


def _norm_ceiling(n: int, r: float) -> float:
    """The smallest c with ‖y‖_r ≤ c‖y‖₂."""
    return float(n ** max(0.0, 1 / r - 0.5))


def _norm_gradient(y: np.ndarray, r: float) -> np.ndarray:
    length = norm(y, r)
    if length == 0:
        return np.zeros_like(y)
    if r == math.inf:
        largest = np.abs(y) == length
        return np.sign(y) * largest / largest.sum()
    return np.sign(y) * (np.abs(y) / length) ** (r - 1)


def _norm_gradient_monomial(log_gain: float, r: float, norms: Norms) -> tuple[float, float]:
    r = min(r, _STEEPEST_NORM)
    return (log_gain, 0.0) if r == 1 else (log_gain + (1 - r) * math.log(norms(r)), r - 1)


@dataclass(frozen=True)
class NormSign(Shaping):
    """gain·∂‖y‖_r, the gradient of a norm: a low-order term with p = 0. With r = 1 it is the sign."""

    _term = "low"

    gain: float = 1.0
    r: float = 2.0

    def __post_init__(self) -> None:
        checks.positive("gain", self.gain)
        _norm_order("r", self.r)

    def __call__(self, y: ArrayLike) -> np.ndarray:
        return self.gain * _norm_gradient(np.asarray(y, dtype=float), self.r)

    @property
    def sign_gain(self) -> float:
        return float(self.gain)

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return np.full(np.shape(y), self.sign_gain) if self.componentwise else super().magnitude(y)

    @property
    def norm_orders(self) -> tuple[float, ...]:
        return () if self.r == 1 else (min(self.r, _STEEPEST_NORM),)

    def monomials(self, norms: Norms) -> Monomials:
        return [_norm_gradient_monomial(math.log(self.gain), self.r, norms)]

    def _constants(self, n: int) -> Constants:
        return Constants(0.0, 1.0, self.gain * _norm_floor(n, self.r), 0.0)


@dataclass(frozen=True)
class NormFiniteTime(Shaping):
    """gain·y / ‖y‖_r^(1-p): a low-order term along y."""

    _term = "low"

    p: float = 0.0
    gain: float = 1.0
    r: float = 2.0

    def __post_init__(self) -> None:
        check_low_order(self.p)
        checks.positive("gain", self.gain)
        _norm_order("r", self.r)

    def __call__(self, y: ArrayLike) -> np.ndarray:
        y = np.asarray(y, dtype=float)
        length = norm(y, self.r)
        return self.gain * length**self.p * (y / length) if length else np.zeros_like(y)

    @property
    def sign_gain(self) -> float:
        return float(self.gain) if self.p == 0 else 0.0

    @property
    def norm_orders(self) -> tuple[float, ...]:
        return (self.r,)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain) + (self.p - 1) * math.log(norms(self.r)), 1.0)]

    def _constants(self, n: int) -> Constants:
        return Constants(self.p, 1.0, self.gain * _norm_ceiling(n, self.r) ** (self.p - 1), 0.0)


@dataclass(frozen=True)
class NormGrowth(Shaping):
    """gain·y·‖y‖_r^(q-1): a high-order term along y, to be added to a low-order one."""

    _term = "high"

    q: float = 1.5
    gain: float = 1.0
    r: float = 2.0

    def __post_init__(self) -> None:
        check_high_order(self.q)
        checks.positive("gain", self.gain)
        _norm_order("r", self.r)

    def __call__(self, y: ArrayLike) -> np.ndarray:
        y = np.asarray(y, dtype=float)
        length = norm(y, self.r)
        return growth(length, self.q, self.gain) * (y / length) if length else np.zeros_like(y)

    @property
    def norm_orders(self) -> tuple[float, ...]:
        return (self.r,)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain) + (self.q - 1) * math.log(norms(self.r)), 1.0)]

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, self.q, 0.0, self.gain * _norm_floor(n, self.r) ** (self.q - 1))


@dataclass(frozen=True)
class NormPower(TwoTerms):
    """gain_p·y / ‖y‖_r^(1-p) + gain_q·y·‖y‖_r^(q-1). Fixed-time; with p = 0 it rejects disturbances."""

    p: float = 0.0
    q: float = 1.5
    gain_p: float = 3.0
    gain_q: float = 3.0
    r: float = 2.0
    _terms: tuple[Shaping, Shaping] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        checks.positive("gain_p", self.gain_p)
        checks.positive("gain_q", self.gain_q)
        terms = NormFiniteTime(self.p, self.gain_p, self.r), NormGrowth(self.q, self.gain_q, self.r)
        object.__setattr__(self, "_terms", terms)

    @property
    def terms(self) -> tuple[Shaping, Shaping]:
        return self._terms


@dataclass(frozen=True)
class NormExponential(Shaping):
    """gain·exp(‖y‖_s)·∂‖y‖_r. Fixed-time, and rejects disturbances."""

    gain: float = 1.0
    r: float = 2.0
    s: float = 2.0

    def __post_init__(self) -> None:
        checks.positive("gain", self.gain)
        _norm_order("r", self.r)
        _norm_order("s", self.s)

    def __call__(self, y: ArrayLike) -> np.ndarray:
        y = np.asarray(y, dtype=float)
        return self.gain * math.exp(min(norm(y, self.s), headroom(self.gain))) * _norm_gradient(y, self.r)

    @property
    def sign_gain(self) -> float:
        return float(self.gain)

    def exponential_constants(self, n: int) -> tuple[float, float]:
        return self.gain * _norm_floor(n, self.r), _norm_floor(n, self.s)

    @property
    def norm_orders(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys((self.s,) if self.r == 1 else (min(self.r, _STEEPEST_NORM), self.s)))

    def monomials(self, norms: Norms) -> Monomials:
        length = norms(self.s)
        exponent = length if length <= _EXP_KNEE else _EXP_KNEE + math.log(length / _EXP_KNEE)
        return [_norm_gradient_monomial(math.log(self.gain) + exponent, self.r, norms)]

    def _constants(self, n: int) -> Constants:
        sigma = self.gain * _norm_floor(n, self.r)
        return Constants(0.0, 2.0, sigma, EXP_OVER_SQUARE * sigma * _norm_floor(n, self.s) ** 2)
