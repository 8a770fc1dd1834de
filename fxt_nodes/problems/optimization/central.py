"""The minimiser of a team's whole cost, by proximal Newton steps with an exact active-set method inside.

Costs that are only a proximal operator are joined to that by ADMM. No agent runs any of this.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from fxt_nodes.errors import PluginError
from fxt_nodes.problems.optimization.costs import CostFunction, Penalty
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.problems.optimization.junction import line_search
from fxt_nodes.settings import LARGEST

_FLAT = 1e-13  # of the greatest curvature, once every component has curvature 1
_NOISE = 1e-13  # of the terms that a slope is summed from
_STEPS = 200
_ROUNDS = 3000
_ADMM_UNCERTAINTY = 100.0  # times its last residual


class _Unbounded(Exception):
    pass


@dataclass(frozen=True)
class Solution:
    x: np.ndarray
    uncertainty: float = math.inf  # how far the minimiser may be from x
    unique: bool = False  # known to be
    infeasibility: tuple[str, str] | None = None


def hessian_of(cost: CostFunction, x: np.ndarray) -> np.ndarray:
    if cost.has_hessian:
        return cost.hessian(x)
    steps = np.diag(1e-6 * (1 + np.abs(x)))
    columns = np.array([(cost.gradient(x + h) - cost.gradient(x - h)) / (2 * h.max()) for h in steps])
    return (columns + columns.T) / 2


def _scaled_spectrum(hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return curvatures, and axes that take no notice of the units of x."""
    diagonal = np.diag(hessian)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    curvatures, axes = np.linalg.eigh(hessian * scale * scale[:, None])
    return curvatures, axes * scale[:, None]


def is_definite(hessian: np.ndarray, margin: float = _FLAT) -> bool:
    curvatures = _scaled_spectrum(hessian)[0]
    return bool(curvatures[0] > margin * curvatures[-1])


def _model_minimum(hessian: np.ndarray, slope: np.ndarray, penalty: Penalty, start: np.ndarray) -> np.ndarray:
    """Minimise a quadratic model plus the penalty. A component is held at a bound or at 0, or free between two."""
    x, l1, lower, upper = start.copy(), penalty.l1, penalty.lower, penalty.upper
    noise = _NOISE * (np.abs(hessian) @ np.abs(x) + np.abs(slope) + l1)
    free, side = (lower < x) & (x < upper) & ((x != 0) | (l1 == 0)), np.sign(x)
    for _ in range(20 * len(x) + 50):
        if free.any():
            force = -(slope + hessian @ (x - start) + l1 * side)[free]
            curvatures, axes = _scaled_spectrum(hessian[np.ix_(free, free)])
            flat, along = curvatures <= _FLAT * curvatures[-1], axes.T @ force
            sliding = flat & (np.abs(along) > np.abs(axes.T) @ (noise[free] + _NOISE * np.abs(force)))
            way = np.zeros(len(x))
            way[free] = axes @ (along * sliding if sliding.any() else ~flat * along / np.where(flat, 1.0, curvatures))
            ends = np.where(way > 0, upper, lower)
            if l1:
                ends = np.where((side * way < 0) & (ends * side < 0), 0.0, ends)
            bounded = (np.abs(way) > _NOISE * sliding.any() * np.abs(way).max()) & (np.abs(ends) < LARGEST)
            room = np.divide(ends - x, way, out=np.full(len(x), math.inf), where=bounded)
            k = int(room.argmin())
            if sliding.any() and room[k] == math.inf:
                raise _Unbounded
            if sliding.any() or room[k] < 1:
                x += room[k] * way
                x[k], free[k] = ends[k], False
                continue
            x += way
        gradient = slope + hessian @ (x - start)
        rise = np.where(x < upper, -gradient - np.where(x >= 0, l1, -l1), 0.0)
        fall = np.where(x > lower, gradient - np.where(x <= 0, l1, -l1), 0.0)
        gain = np.where(free, 0.0, np.maximum(rise, fall) - noise)
        k = int(gain.argmax())
        if gain[k] <= 0:
            break
        free[k], side[k] = True, np.sign(x[k]) or np.sign(rise[k] - fall[k])
    return np.clip(x, lower, upper)


class Whole:
    """The sum of some agents' costs."""

    def __init__(self, shares: tuple[PrivateCost, ...]) -> None:
        self.size = shares[0].state_size
        self.costs = [share.cost() for share in shares]
        self.smooth = [cost for cost in self.costs if cost.smooth]
        self.quadratic = all(cost.quadratic for cost in self.costs)
        self.tilt = np.sum([share.tilt() for share in shares], axis=0)
        own = [share.penalty() for share in shares]
        lower, upper = np.max([p.lower for p in own], axis=0), np.min([p.upper for p in own], axis=0)
        self.penalty = Penalty(sum(p.l1 for p in own), lower, upper)
        self._identity = np.eye(self.size)
        self.floor = np.array([np.dot(cost.floor, self._identity) for cost in self.costs]).sum(axis=0)
        self.strongly_convex = is_definite(self.floor)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return sum((cost.gradient(x) for cost in self.smooth), self.tilt)

    def hessian(self, x: np.ndarray) -> np.ndarray:
        return sum((hessian_of(cost, x) for cost in self.smooth), 0 * self._identity)

    @functools.cached_property
    def solution(self) -> Solution:
        return self.solve(np.zeros(self.size))

    def solve(self, start: np.ndarray) -> Solution:
        """Return a minimiser, near ``start`` if there are many."""
        lower, upper = self.penalty.lower, self.penalty.upper
        if (lower > upper).any():
            k = int((lower - upper).argmax())
            words = f"The boxes have no point in common: component {k} must be at least {lower[k]:g}"
            return Solution(start, infeasibility=("infeasible", f"{words} and at most {upper[k]:g}."))
        try:
            all_smooth = len(self.smooth) == len(self.costs)
            x, uncertainty = (self._newton if all_smooth else self._admm)(np.clip(start, lower, upper))
            return Solution(x, uncertainty, self.strongly_convex or is_definite(self.hessian(x), 1e-6))
        except _Unbounded:
            words = "The sum of the costs falls without limit. Add a box, or a cost that curves in every direction."
            return Solution(start, infeasibility=("unbounded", words))
        except PluginError as error:
            return Solution(start, infeasibility=("failed", f"The minimiser is not known, since {error}"))

    def _newton(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        last = math.inf
        for _ in range(_STEPS):
            x, length = self._step(x, np.zeros(self.size), 0.0)
            size = float(np.abs(x).max())
            if size > 1e-3 * LARGEST:
                raise _Unbounded
            if length <= 1e-15 * size or last <= length <= 1e-9 * size:
                break
            last = length
        return x, length

    def _step(self, x: np.ndarray, pull: np.ndarray, stiffness: float) -> tuple[np.ndarray, float]:
        """Return the next x, and the length of the whole Newton step."""
        slope, l1 = self.gradient(x) + stiffness * x - pull, self.penalty.l1
        # Where a cost is straight for a while, its model has no minimum. The damping vanishes at the answer.
        residual = np.abs(x - self.penalty.prox(x - slope, 1.0)).max()
        hessian = self.hessian(x) + stiffness * self._identity
        if not (self.quadratic or self.strongly_convex or stiffness):
            hessian = hessian + residual / (1 + np.abs(x).max()) * self._identity
        way = _model_minimum(hessian, slope, self.penalty, x) - x
        rest = l1 * float((np.abs(x + way) - np.abs(x)).sum())
        first, step = float(way @ slope) + rest, 1.0
        if first < 0 and not self.quadratic and np.abs(way).max() > 1e-7 * np.abs(x).max():
            step = line_search(
                lambda t: float(way @ (self.gradient(x + t * way) + stiffness * (x + t * way) - pull)) + rest, first, 60
            )
        return x + step * way, float(np.abs(way).max())

    def _admm(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        others = [cost for cost in self.costs if not cost.smooth]
        forces, rho = np.zeros((len(others), self.size)), 1.0
        for count in range(_ROUNDS):
            points = [cost.prox(x - force / rho, 1 / rho) for cost, force in zip(others, forces, strict=True)]
            before, copies = x, np.array(points)
            x, _ = self._step(x, (rho * copies + forces).sum(axis=0), rho * len(others))
            forces += rho * (copies - x)
            apart, moved = float(np.abs(copies - x).max()), float(np.abs(x - before).max())
            if max(apart, moved) <= 1e-14 * np.abs(x).max():
                break
            if count % 10 == 9 and count < _ROUNDS / 6:
                rho *= 2.0 if apart > 5 * moved else 0.5 if moved > 5 * apart else 1.0
        return x, _ADMM_UNCERTAINTY * max(apart, moved)


whole = functools.lru_cache(maxsize=32)(Whole)
