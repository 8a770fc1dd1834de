"""Shaping functions: the g in dx/dt = -g(∇f(x)).

Each one reports constants with  y·g(y) ≥ σ‖y‖^(1+p) + ρ‖y‖^(1+q)  in the 2-norm, which is all that the settling
bounds need. Agent processes import this module, so it uses numpy and nothing heavier.
"""

from __future__ import annotations

import abc
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks

# Outputs level off near 1e200, which leaves room to multiply them by a time step or a matrix.
_LOG_CEILING = math.log(1e200)
# exp(a) - 1 ≥ 1.544 a² for every a ≥ 0.
EXP_OVER_SQUARE = 1.5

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

    _term = ""  # low or high, for one that can be a term of a sum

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


def check_low_order(p: float) -> None:
    if not 0 <= checks.number("p", p) < 1:
        raise ValueError(f"p must be at least 0 and below 1, not {p:g}")


def check_high_order(q: float) -> None:
    if checks.number("q", q) <= 1:
        raise ValueError(f"q must be above 1, not {q:g}")


def headroom(gain: float) -> float:
    """The logarithm of the largest factor that ``gain`` may be multiplied by."""
    return _LOG_CEILING - max(0.0, math.log(gain))


def growth(size: np.ndarray | float, q: float, gain: float) -> np.ndarray:
    return gain * np.minimum(size, math.exp(headroom(gain) / q)) ** q


class TwoTerms(Shaping):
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
class Sum(TwoTerms):
    """``low + high``: any low-order term with any high-order one. Fixed-time."""

    low: Shaping
    high: Shaping

    def __post_init__(self) -> None:
        if getattr(self.low, "_term", "") != "low":
            raise ValueError(f"low must be FiniteTime, NormFiniteTime or NormSign, not {self.low!r}")
        if getattr(self.high, "_term", "") != "high":
            raise ValueError(f"high must be Growth or NormGrowth, not {self.high!r}")

    @property
    def terms(self) -> tuple[Shaping, Shaping]:
        return self.low, self.high
