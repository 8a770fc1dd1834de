"""The equation inside an implicit step: find y and u with  y + Ku = target  and  u ∈ g(y).

At a discontinuity g(y) is its Filippov set, so a solution with y = 0 is a sliding mode and u is the equivalent
control. That is why the integrator ends at rest instead of chattering.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize

from fxt_nodes.flows import linalg
from fxt_nodes.flows.linalg import EPS, Matrix
from fxt_nodes.flows.shaping import Monomials, Shaping, norm
from fxt_nodes.flows.status import FlowError, Status

# K is singular whenever the solution is not unique. This share of its diagonal picks one u among the many.
_REGULARIZATION = 1e-10
_ITERATIONS = 40  # of Newton's method; a step that needs more is tried again at a shorter length
_LOG_HUGE = 690.0  # the logarithm of about 1e300, just short of overflow


def log_speed(g: Shaping, y: np.ndarray) -> float:
    """Return about log‖g(y)‖ for y ≠ 0, even where g(y) itself would overflow."""
    peak = math.log(norm(y, math.inf))
    return max(log_gain + exponent * peak for log_gain, exponent in g.monomials(lambda r: norm(y, r)))


def solve_inclusion(
    g: Shaping,
    K: Matrix,
    target: np.ndarray,
    guess: tuple[np.ndarray, np.ndarray],
    *,
    accuracy: float,
    floor: float,
    log_slowdown: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return (y, u), starting from ``guess``, with g divided by exp(``log_slowdown``).

    The equation holds to ``accuracy``. A norm of y below ``floor`` counts as ``floor``, so g never divides by 0.
    """
    y_guess, u_guess = guess
    weight = np.abs(K.diagonal())
    weight = np.maximum(weight, max(1e-12 * weight.max(), 1e-280))
    K = linalg.plus_diagonal(K, _REGULARIZATION * weight)
    target = target + _REGULARIZATION * weight * u_guess

    def solve_frozen(monomials: Monomials, accuracy: float) -> tuple[np.ndarray, np.ndarray]:
        monomials = [(log_gain - log_slowdown, exponent) for log_gain, exponent in monomials]
        if all(exponent == 1 for _, exponent in monomials):
            gain = sum(math.exp(max(-_LOG_HUGE, min(log_gain, _LOG_HUGE))) for log_gain, _ in monomials)
            u = linalg.solve(linalg.plus_diagonal(K, np.full(target.size, 1 / gain)), target)
            return u / gain, u
        return _solve_componentwise(_Graph(monomials, weight), K, target, u_guess, accuracy)

    if g.componentwise:
        return solve_frozen(g.monomials(lambda _: 1.0), accuracy)

    # Search for the value of g's leading norm that reproduces itself. Any other norm keeps its ratio to that one.
    leading = g.norm_orders[0]
    shape = y_guess if y_guess.any() else np.ones(target.size)
    ratios = {r: norm(shape, r) / norm(shape, leading) for r in g.norm_orders}
    steepness = max(1.0, *(exponent for _, exponent in g.monomials(lambda _: 1.0)))

    @functools.cache
    def solve_at(log_level: float) -> tuple[np.ndarray, np.ndarray]:
        level = math.exp(log_level)
        return solve_frozen(g.monomials(lambda r: level * ratios[r]), min(accuracy, 1e-7 * level / steepness))

    def excess(log_level: float) -> float:
        length = norm(solve_at(log_level)[0], leading)
        if not math.isfinite(length) or log_level > _LOG_HUGE - 50:
            raise FlowError(Status.STALLED)
        return math.log(max(length, 1e-300)) - log_level

    lowest = math.log(floor)
    near = math.log(max(norm(y_guess, leading), floor))
    stride = 1.5 * excess(near)
    while abs(stride) * steepness > 1e-7:
        far = min(max(near + stride, lowest), _LOG_HUGE)
        if far == near:
            break
        if excess(far) * stride <= 0:
            return solve_at(optimize.brentq(excess, near, far, xtol=1e-6 / steepness, disp=False))
        near, stride = far, 6 * stride
    return solve_at(near)


class _Graph:
    """The graph of a component-wise g, as a function of z = y + weight·u.

    Neither y nor u can serve as the unknown, since the graph has vertical and flat parts. Both are Lipschitz in z.
    """

    def __init__(self, monomials: Monomials, weight: np.ndarray) -> None:
        self.weight = weight
        self._jump = sum(math.exp(min(log_gain, _LOG_HUGE)) for log_gain, exponent in monomials if exponent == 0)
        powers = np.array([term for term in monomials if term[1] > 0]).reshape(-1, 2)
        # Row 0 is y itself; the others are the terms of weight·u.
        self._logs = np.vstack([np.zeros(weight.size), powers[:, :1] + np.log(weight)])
        self._exponents = np.append(1.0, powers[:, 1])

    def at(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return y, u, dy/dz and du/dz."""
        beyond = np.abs(z) - self.weight * self._jump
        moving = beyond > 0
        logs = self._logs - np.log(np.where(moving, beyond, 1.0))
        exponents = self._exponents[:, None]
        # log Σ exp(·) is convex in log|y|, so Newton's method falls monotonically from where one term fills the sum.
        log_y = (-logs / exponents).min(axis=0)
        for _ in range(_ITERATIONS):
            shares = np.exp(logs + exponents * log_y)
            total, slope = shares.sum(axis=0), self._exponents @ shares
            if total.max() < 1 + 1e-9:
                break
            log_y -= np.log(total) * total / slope
        signed = np.copysign(beyond, z) / total
        y = np.where(moving, signed * shares[0], 0.0)
        u = np.where(
            moving, np.copysign(self._jump, z) + signed * shares[1:].sum(axis=0) / self.weight, z / self.weight
        )
        dy = np.where(moving, shares[0] / slope, 0.0)
        du = np.where(moving, self._exponents[1:] @ shares[1:] / slope, 1.0) / self.weight
        return y, u, dy, du

    def first_kink(self, z: np.ndarray, direction: np.ndarray) -> float:
        """Return the length along -direction that just starts or stops the sliding of some component."""
        edge = self.weight * self._jump
        if not edge.any():
            return math.inf
        beyond = np.where(np.abs(z) > edge, np.sign(z) * (1 - 1e-12), -np.sign(direction) * (1 + 1e-12)) * edge
        lengths = (z - beyond) / direction
        return float(lengths.min(where=lengths > 0, initial=math.inf))


def _lengths(graph: _Graph, z: np.ndarray, direction: np.ndarray) -> Iterator[float]:
    """Yield the step lengths to try. The last is taken even if it does not help."""
    yield 1.0
    # Where K is singular the residual stays flat right up to a kink, which backtracking alone would never find.
    kink = graph.first_kink(z, direction)
    yield from (length for length in (0.5, 0.2, 0.05, 0.01, 0.001) if length > kink or kink >= 1)
    if kink < 1:
        yield kink


def _solve_componentwise(
    graph: _Graph, K: Matrix, target: np.ndarray, u_guess: np.ndarray, accuracy: float
) -> tuple[np.ndarray, np.ndarray]:
    """Semi-smooth Newton with a line search, from one Jacobi sweep."""
    z = target - K @ u_guess + graph.weight * u_guess
    y, u, dy, du = graph.at(z)
    residual = y + K @ u - target
    size_of_K = abs(K)
    for _ in range(_ITERATIONS):
        size = norm(residual)
        if not math.isfinite(size):
            break
        if size <= accuracy or size <= 8 * EPS * norm(np.abs(target) + size_of_K @ np.abs(u)):
            return y, u
        direction = linalg.solve(linalg.plus_diagonal(linalg.scale_columns(K, du), dy), residual)
        for length in _lengths(graph, z, direction):
            trial = z - length * direction
            y, u, dy, du = graph.at(trial)
            residual = y + K @ u - target
            if norm(residual) < size:
                break
        z = trial
    raise FlowError(Status.STALLED)
