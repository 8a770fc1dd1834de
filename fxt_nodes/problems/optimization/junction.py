"""Minimising one agent's cost against the pull of its links, with a bounded amount of work in a tick.

Each tick goes on from the last one's answer, and the pull changes less and less, so a few steps keep up with it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.problems.optimization.costs import CostFunction, Penalty
from fxt_nodes.solvers.waves import Bowl, Subproblem

# Where a comment derives no value, it was chosen by trial. The benchmark ``optimization`` shows what a change does.
ROUNDS = 3  # of Newton steps in a tick
TRIALS = 8  # gradients in a line search
_RELAXATION = 0.8
_FLAT = 0.1  # of the slope at the start of a line, at which a search stops


def line_search(slope: Callable[[float], float], first: float, trials: int) -> float:
    """Return a step in [0, 1] near the least of a convex function, given its slope, which is ``first`` < 0 at 0."""
    low, high, falling, rising, step = 0.0, 1.0, first, math.inf, 1.0
    for _ in range(trials):
        value = slope(step)
        if abs(value) <= -_FLAT * first or (step == 1 and value < 0):
            return step
        if value < 0:
            low, falling = step, value
        else:
            high, rising = step, value
        step = low + (high - low) * min(max(falling / (falling - rising), 0.02 if not low else 0.2), 0.8)
    return low


class Newton:
    """One damped Newton step for each call. Without a Hessian, BFGS learns one from the gradients."""

    def __init__(self, cost: CostFunction, start: np.ndarray) -> None:
        self._cost = cost
        self._v = start
        self._gradient: np.ndarray | None = None
        self._identity = np.eye(len(start))
        self._learnt: np.ndarray | None = None

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        cost, v = self._cost, self._v
        gradient = self._gradient = cost.gradient(v) if self._gradient is None else self._gradient
        residual = gradient + stiffness * v - pull
        if self._learnt is None:
            self._learnt = max(cost.curvatures()[1], stiffness) * self._identity
        hessian = cost.hessian(v) if cost.has_hessian else self._learnt
        way = self._direction(hessian, stiffness, residual)
        first = float(way @ residual)
        if first >= 0 or abs(way).max() <= 4e-16 * abs(v).max():
            return v, v
        tried = {0.0: gradient}

        def slope(step: float) -> float:
            tried[step] = cost.gradient(v + step * way)
            return first + float(way @ (tried[step] - gradient + step * stiffness * way))

        step = line_search(slope, first, TRIALS)
        if not cost.has_hessian:
            shortest = step or min(tried.keys() - {0.0})
            self._learn(shortest * way, tried[shortest] - gradient, stiffness)
        self._v, self._gradient = v + step * way, tried[step]
        return self._v, self._v

    def _direction(self, hessian: np.ndarray, stiffness: float, residual: np.ndarray) -> np.ndarray:
        """Go straight downhill where a Hessian is of no use."""
        try:
            way = np.linalg.solve(hessian + stiffness * self._identity, -residual)
        except np.linalg.LinAlgError:
            return -residual / stiffness
        return way if way @ residual < 0 else -residual / stiffness

    def _learn(self, move: np.ndarray, change: np.ndarray, stiffness: float) -> None:
        assert self._learnt is not None
        # A little of the links' stiffness keeps the estimate definite where the cost is flat.
        change, expected = change + 0.01 * stiffness * move, self._learnt @ move
        if abs(move).max() > 1e-11 * abs(self._v).max() and min(move @ change, move @ expected) > 1e-200:
            gained = np.outer(change, change / (move @ change)) - np.outer(expected, expected / (move @ expected))
            self._learnt = self._learnt + gained


class Proximal:
    def __init__(self, cost: CostFunction) -> None:
        self._cost = cost

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        v = self._cost.prox(pull / stiffness, 1 / stiffness)
        return v, v


@dataclass
class Junction:
    """The whole of an agent's cost. The penalty is one more neighbour, inside the agent, met several times a tick."""

    inner: Subproblem
    tilt: Any
    penalty: Penalty | None
    curvatures: tuple[Any, Any]  # the least and the greatest
    scale: np.ndarray  # from the state to the level, in whose units the rest is
    level: np.ndarray
    subgradient: Any = 0.0  # of the penalty, at the level

    @classmethod
    def of(
        cls, cost: CostFunction, tilt: Any, penalty: Penalty | None, scale: np.ndarray, state: np.ndarray
    ) -> Junction:
        start = state * scale
        inner: Subproblem = Newton(cost, start) if cost.smooth else Proximal(cost)
        if cost.quadratic:
            curvatures, axes = np.linalg.eigh(cost.hessian(start))
            inner = Bowl(axes, np.maximum(curvatures, 0.0), -cost.gradient(np.zeros_like(start)))
        return cls(inner, tilt, penalty, cost.curvatures(), scale, start)

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        pull = pull - self.tilt
        if self.penalty is None:
            for _ in range(ROUNDS if isinstance(self.inner, Newton) else 1):
                self.level = self.inner.solve(pull, stiffness)[0]
            return self.level, self.level / self.scale
        least, greatest = self.curvatures
        impedance = np.sqrt((stiffness + least) * (stiffness + greatest))
        for _ in range(ROUNDS):
            free = self.inner.solve(pull + impedance * self.level - self.subgradient, stiffness + impedance)[0]
            force = self.subgradient + _RELAXATION * impedance * (free - self.level)
            self.level = self.penalty.prox(free + force / impedance, 1 / impedance)
            self.subgradient = force + impedance * (free - self.level)
        return self.level, self.level / self.scale
