"""Non-smooth convex terms h, by their proximal operators, and the forward-backward envelope of f + h."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks, linalg
from fxt_nodes.flows.linalg import Matrix
from fxt_nodes.flows.objectives import Objective, returned_vector


class ProximalTerm(abc.ABC):
    """A closed convex function h."""

    size: int | None = None  # None if it suits any dimension

    @abc.abstractmethod
    def __call__(self, x: ArrayLike) -> float:
        """Return h(x), which is infinite outside a constraint set."""

    @abc.abstractmethod
    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        """Return the z that minimises h(z) + ‖z - v‖² / (2·step)."""

    def jacobian(self, v: np.ndarray, step: float) -> Matrix:
        """Return the derivative of ``prox`` in v; at a kink, that of either side."""
        return linalg.difference_jacobian(lambda moved: self.prox(moved, step), v)


def _common_size(**arrays: np.ndarray) -> int | None:
    for name, array in arrays.items():
        if array.ndim > 1 or array.size == 0 or np.isnan(array).any():
            raise ValueError(f"{name} must be a number or a vector, without NaN")
    sizes = {name: array.size for name, array in arrays.items() if array.ndim}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the lengths must agree, but they are {sizes}")
    return next(iter(sizes.values()), None)


class L1Box(ProximalTerm):
    """h(x) = Σ weightᵢ|xᵢ| on lower ≤ x ≤ upper. Its prox shrinks by step·weight, then clips."""

    def __init__(self, weight: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._weight = checks.real_array("weight", weight)
        self._lower = checks.real_array("lower", lower)
        self._upper = checks.real_array("upper", upper)
        self.size = _common_size(weight=self._weight, lower=self._lower, upper=self._upper)
        if (self._weight < 0).any() or np.isinf(self._weight).any():
            raise ValueError("weight must be finite and not negative")
        if ((self._lower > self._upper) | np.isposinf(self._lower) | np.isneginf(self._upper)).any():
            raise ValueError("lower must not exceed upper: the box is empty")

    def __call__(self, x: ArrayLike) -> float:
        x = np.asarray(x, dtype=float)
        inside = ((self._lower <= x) & (x <= self._upper)).all()
        return float((self._weight * np.abs(x)).sum()) if inside else math.inf

    def _shrink(self, v: np.ndarray, step: float) -> np.ndarray:
        return v - np.clip(v, -step * self._weight, step * self._weight)

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return np.clip(self._shrink(v, step), self._lower, self._upper)

    def jacobian(self, v: np.ndarray, step: float) -> Matrix:
        shrunk = self._shrink(v, step)
        moving = (np.abs(v) >= step * self._weight) & (self._lower < shrunk) & (shrunk < self._upper)
        return linalg.diagonal(moving.astype(float))


class L1(L1Box):
    """h(x) = Σ weightᵢ|xᵢ|. Its prox shrinks each component toward 0 by step·weight."""

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        super().__init__(weight, -math.inf, math.inf)


class Box(L1Box):
    """The constraint lower ≤ x ≤ upper, in which a limit may be infinite. Its prox clips."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        super().__init__(0.0, lower, upper)


class Ball(ProximalTerm):
    """The constraint ‖x - center‖₂ ≤ radius. Its prox moves an outside point straight toward the centre."""

    def __init__(self, radius: float, center: ArrayLike = 0.0) -> None:
        self._radius = checks.positive("radius", radius)
        self._center = checks.real_array("center", center)
        self.size = _common_size(center=self._center)
        if np.isinf(self._center).any():
            raise ValueError("center must be finite")

    def __call__(self, x: ArrayLike) -> float:
        x = np.asarray(x, dtype=float)
        # A point that prox has put on the sphere must count as inside, whichever way it was rounded.
        slack = 16 * linalg.EPS * (self._radius + np.linalg.norm(x))
        return 0.0 if np.linalg.norm(x - self._center) <= self._radius + slack else math.inf

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        offset = v - self._center
        distance = np.linalg.norm(offset)
        return np.array(v, dtype=float) if distance <= self._radius else self._center + self._radius / distance * offset

    def jacobian(self, v: np.ndarray, step: float) -> Matrix:
        offset = v - self._center
        distance = np.linalg.norm(offset)
        if distance <= self._radius:
            return linalg.diagonal(np.ones(v.size))
        return self._radius / distance * (np.eye(v.size) - np.outer(offset, offset) / distance**2)


class CustomProx(ProximalTerm):
    """Your own h, from ``prox(v, step)`` and ``value(x)``. Leave ``value`` out if h is a constraint set."""

    def __init__(self, prox: Callable, value: Callable | None = None) -> None:
        if not callable(prox) or not (value is None or callable(value)):
            raise ValueError("prox must be a function of (v, step), and value a function of x or None")
        self._prox, self._value = prox, value

    def __call__(self, x: ArrayLike) -> float:
        x = np.array(x, dtype=float)
        if self._value is not None:
            return float(self._value(x))
        return 0.0 if np.linalg.norm(self.prox(x, 1.0) - x) <= 1e-9 * (1 + np.linalg.norm(x)) else math.inf

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return returned_vector("prox", self._prox(np.array(v, dtype=float), step), np.size(v))


def forward_backward(f: Objective, h: ProximalTerm, x: np.ndarray, step: float) -> np.ndarray:
    """Return prox(x - step·∇f(x)), whose fixed points are the minimisers of a convex f + h."""
    return h.prox(x - step * f.gradient(x), step)


def envelope(f: Objective, h: ProximalTerm, x: np.ndarray, step: float) -> float:
    """Return the forward-backward envelope, which is smooth and has the minima of f + h if step < 1/L."""
    gradient = f.gradient(x)
    ahead = h.prox(x - step * gradient, step)
    move = ahead - x
    # This equals f + Moreau envelope - (step/2)‖∇f‖², without subtracting two large terms.
    return f(x) + float(gradient @ move + move @ move / (2 * step)) + h(ahead)
