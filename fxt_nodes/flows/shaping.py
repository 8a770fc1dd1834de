"""Shaping functions: the g in dx/dt = -g(∇f(x)).

Each one reports constants with  y·g(y) ≥ σ‖y‖^(1+p) + ρ‖y‖^(1+q)  in the 2-norm, which is all that the settling
bounds need. Agent processes import this module, so it uses numpy and nothing heavier.
"""

from __future__ import annotations

import abc
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks

# Outputs level off near 1e200, which leaves room to multiply them by a time step or a matrix.
_LOG_CEILING = math.log(1e200)
# exp(a) - 1 ≥ 1.544 a² for every a ≥ 0.
_EXP_OVER_SQUARE = 1.5
# The integrator follows exp(a) up to about these arguments and a slower growth beyond. The flow spends about
# 1e-5 / (gain·μ) seconds out there, in steps that would otherwise be too short for a float.
_TAYLOR_TERMS = 24
_EXP_KNEE = 30.0
# The integrator treats a higher norm as this one in ∂‖y‖. It is within a factor n^0.001 of the ∞-norm.
_STEEPEST_NORM = 1000.0

Norms = Callable[[float], float]
Monomials = list[tuple[float, float]]


class Constants(NamedTuple):
    """The constants of y·g(y) ≥ σ‖y‖^(1+p) + ρ‖y‖^(1+q). A term that g lacks has coefficient 0 and exponent 1."""

    p: float
    q: float
    sigma: float
    rho: float


def norm(y: np.ndarray, r: float = 2.0) -> float:
    """Return ‖y‖_r without overflow or underflow in the powers."""
    size = np.abs(y)
    peak = float(size.max())
    if r == math.inf or not 0 < peak < math.inf:
        return peak
    size = size / peak
    return peak * (math.sqrt(size @ size) if r == 2 else float((size**r).sum()) ** (1 / r))


class Shaping(abc.ABC):
    """A sign-preserving function from ℝⁿ to ℝⁿ. Add a low-order term to a high-order one with ``+``."""

    @abc.abstractmethod
    def __call__(self, y: ArrayLike) -> np.ndarray:
        """Return g(y), with g(0) = 0."""

    def constants(self, n: int) -> Constants:
        """Return p, q, σ and ρ in dimension ``n``."""
        return self._constants(checks.count("n", n))

    @property
    def componentwise(self) -> bool:
        """Whether component i of g(y) depends on component i of y alone."""
        return not self.norm_orders

    @property
    def radial(self) -> bool:
        """Whether g(y) is always a multiple of y."""
        return all(exponent == 1 for _, exponent in self.monomials(lambda _: 1.0))

    @property
    def sign_gain(self) -> float:
        """The height of the discontinuity at 0, or 0 if g is continuous there."""
        return 0.0

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        """Return |g(y)| by component. At y = 0 this is ``sign_gain``, the half-width of the Filippov set."""
        raise ValueError(f"{self!r} is not component-wise, so it has no magnitude by component")

    def exponential_constants(self, n: int) -> tuple[float, float] | None:
        """For an exponential g, the a and c of y·g(y) ≥ a‖y‖exp(c‖y‖), which give bounds free of p and q."""
        return None

    @property
    def norm_orders(self) -> tuple[float, ...]:
        """The norms of y that g depends on, the one that makes it steep near 0 first."""
        return ()

    @abc.abstractmethod
    def monomials(self, norms: Norms) -> Monomials:
        """Return pairs (log c, a) with g(y)ᵢ = sign(yᵢ) Σ c |yᵢ|^a, given that ‖y‖_r = norms(r).

        With its norms held fixed every g is component-wise, so one implicit solver serves them all.
        """

    @abc.abstractmethod
    def _constants(self, n: int) -> Constants: ...

    def __add__(self, other: Shaping) -> Sum:
        if not isinstance(other, Shaping):
            return NotImplemented
        return Sum(self, other) if self.constants(1).rho == 0 else Sum(other, self)


def require_componentwise(g: Shaping) -> None:
    """Refuse a shaping function that a distributed protocol cannot evaluate."""
    if not g.componentwise:
        raise ValueError(
            f"{type(g).__name__} scales by a norm of the whole stacked vector, so each agent would need every other "
            "agent's gradient, not just its neighbours' states. A distributed protocol needs a component-wise "
            "function: Power, Exponential, FiniteTime or Linear."
        )


def _low_order(p: float) -> None:
    if not 0 <= checks.number("p", p) < 1:
        raise ValueError(f"p must be at least 0 and below 1, not {p:g}")


def _high_order(q: float) -> None:
    if checks.number("q", q) <= 1:
        raise ValueError(f"q must be above 1, not {q:g}")


def _norm_order(name: str, r: float) -> None:
    if checks.number(name, r, infinite=True) < 1:
        raise ValueError(f"{name} must be at least 1 to give a norm, not {r:g}")


def _norm_floor(n: int, r: float) -> float:
    """The largest c with ‖y‖_r ≥ c‖y‖₂."""
    return float(n ** min(0.0, 1 / r - 0.5))


def _norm_ceiling(n: int, r: float) -> float:
    """The smallest c with ‖y‖_r ≤ c‖y‖₂."""
    return float(n ** max(0.0, 1 / r - 0.5))


def _headroom(gain: float) -> float:
    """The logarithm of the largest factor that ``gain`` may be multiplied by."""
    return _LOG_CEILING - max(0.0, math.log(gain))


def _growth(size: np.ndarray | float, q: float, gain: float) -> np.ndarray:
    return gain * np.minimum(size, math.exp(_headroom(gain) / q)) ** q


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
        _low_order(self.p)
        _high_order(self.q)
        checks.positive("gain_p", self.gain_p)
        checks.positive("gain_q", self.gain_q)

    @property
    def sign_gain(self) -> float:
        return float(self.gain_p) if self.p == 0 else 0.0

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        size = np.fabs(y)
        return (self.gain_p * size**self.p if self.p else self.gain_p) + _growth(size, self.q, self.gain_q)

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
        return self.gain * np.exp(np.minimum(np.fabs(y), _headroom(self.gain)))

    def exponential_constants(self, n: int) -> tuple[float, float]:
        return self.gain / math.sqrt(n), 1 / math.sqrt(n)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain) - math.lgamma(k + 1), float(k)) for k in range(_TAYLOR_TERMS + 1)]

    def _constants(self, n: int) -> Constants:
        return Constants(0.0, 2.0, self.gain, _EXP_OVER_SQUARE * self.gain / math.sqrt(n))


@dataclass(frozen=True)
class FiniteTime(_Componentwise):
    """gain·sign(y)|y|^p by component. Settles in a finite time that grows with the start."""

    p: float = 0.0
    gain: float = 1.0

    def __post_init__(self) -> None:
        _low_order(self.p)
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
        return _growth(np.fabs(y), 1.0, self.gain)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain), 1.0)]

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, 1.0, self.gain, 0.0)


@dataclass(frozen=True)
class Growth(_Componentwise):
    """gain·sign(y)|y|^q by component: a high-order term, to be added to a low-order one."""

    q: float = 1.5
    gain: float = 1.0

    def __post_init__(self) -> None:
        _high_order(self.q)
        checks.positive("gain", self.gain)

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        return _growth(np.fabs(y), self.q, self.gain)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain), self.q)]

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, self.q, 0.0, self.gain * n ** ((1 - self.q) / 2))


@dataclass(frozen=True)
class NormSign(Shaping):
    """gain·∂‖y‖_r, the gradient of a norm: a low-order term with p = 0. With r = 1 it is the sign."""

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

    p: float = 0.0
    gain: float = 1.0
    r: float = 2.0

    def __post_init__(self) -> None:
        _low_order(self.p)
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

    q: float = 1.5
    gain: float = 1.0
    r: float = 2.0

    def __post_init__(self) -> None:
        _high_order(self.q)
        checks.positive("gain", self.gain)
        _norm_order("r", self.r)

    def __call__(self, y: ArrayLike) -> np.ndarray:
        y = np.asarray(y, dtype=float)
        length = norm(y, self.r)
        return _growth(length, self.q, self.gain) * (y / length) if length else np.zeros_like(y)

    @property
    def norm_orders(self) -> tuple[float, ...]:
        return (self.r,)

    def monomials(self, norms: Norms) -> Monomials:
        return [(math.log(self.gain) + (self.q - 1) * math.log(norms(self.r)), 1.0)]

    def _constants(self, n: int) -> Constants:
        return Constants(1.0, self.q, 0.0, self.gain * _norm_floor(n, self.r) ** (self.q - 1))


class _TwoTerms(Shaping):
    @property
    @abc.abstractmethod
    def terms(self) -> tuple[Shaping, Shaping]:
        """The low-order term and the high-order term."""

    def __call__(self, y: ArrayLike) -> np.ndarray:
        low, high = self.terms
        return low(y) + high(y)

    @property
    def sign_gain(self) -> float:
        return self.terms[0].sign_gain

    def magnitude(self, y: ArrayLike) -> np.ndarray:
        low, high = self.terms
        return low.magnitude(y) + high.magnitude(y)

    @property
    def norm_orders(self) -> tuple[float, ...]:
        low, high = self.terms
        return tuple(dict.fromkeys(low.norm_orders + high.norm_orders))

    def monomials(self, norms: Norms) -> Monomials:
        low, high = self.terms
        return low.monomials(norms) + high.monomials(norms)

    def _constants(self, n: int) -> Constants:
        low, high = (term.constants(n) for term in self.terms)
        return Constants(low.p, high.q, low.sigma, high.rho)


@dataclass(frozen=True)
class Sum(_TwoTerms):
    """``low + high``: any low-order term with any high-order one. Fixed-time."""

    low: Shaping
    high: Shaping

    def __post_init__(self) -> None:
        if not isinstance(self.low, FiniteTime | NormFiniteTime | NormSign):
            raise ValueError(f"low must be FiniteTime, NormFiniteTime or NormSign, not {self.low!r}")
        if not isinstance(self.high, Growth | NormGrowth):
            raise ValueError(f"high must be Growth or NormGrowth, not {self.high!r}")

    @property
    def terms(self) -> tuple[Shaping, Shaping]:
        return self.low, self.high


@dataclass(frozen=True)
class NormPower(_TwoTerms):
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
        return self.gain * math.exp(min(norm(y, self.s), _headroom(self.gain))) * _norm_gradient(y, self.r)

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
        return Constants(0.0, 2.0, sigma, _EXP_OVER_SQUARE * sigma * _norm_floor(n, self.s) ** 2)
