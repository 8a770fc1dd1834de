"""Every flow of the paper in one form:  ds/dt = drift(s, t) - Σ B·g(y(s)),  with a term for each residual y."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fxt_nodes.flows import linalg
from fxt_nodes.flows.linalg import EPS, Matrix
from fxt_nodes.flows.objectives import Objective
from fxt_nodes.flows.proximal import ProximalTerm, forward_backward
from fxt_nodes.flows.shaping import Shaping, norm
from fxt_nodes.flows.status import FlowError, Status

Drift = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class Feedback:
    """The feedback -B·g(y(s)), which drives the residual y to zero."""

    g: Shaping
    residual: Callable[[np.ndarray], np.ndarray]
    jacobian: Callable[[np.ndarray], Matrix]
    actuation: Matrix | None = None  # B; None is the identity
    affine: bool = False  # whether the Jacobian is constant
    cancelled: Callable[[np.ndarray], float] | None = None  # the size of terms that cancel in y, beyond |J||s|

    def linearise(self, state: np.ndarray) -> tuple[Matrix, Matrix]:
        """Return the Jacobian J and the loop gain JB."""
        if self.affine:
            return self._constant(state.size)
        return self._linearise(state)

    @functools.cached_property
    def _constant(self) -> Callable[[int], tuple[Matrix, Matrix]]:
        return functools.cache(lambda size: self._linearise(np.zeros(size)))

    def _linearise(self, state: np.ndarray) -> tuple[Matrix, Matrix]:
        jacobian = self.jacobian(state)
        if not linalg.is_finite(jacobian):
            raise FlowError(Status.NON_FINITE)
        return jacobian, jacobian if self.actuation is None else jacobian @ self.actuation

    def push(self, u: np.ndarray) -> np.ndarray:
        return u if self.actuation is None else self.actuation @ u

    def rounding(self, state: np.ndarray, jacobian: Matrix) -> float:
        """Return the rounding error to expect in y."""
        return 4 * EPS * (norm(abs(jacobian) @ np.abs(state)) + (self.cancelled(state) if self.cancelled else 0.0))


class Dynamics:
    """A flow whose state is x itself. No feedback may move the residual of one before it."""

    def __init__(self, *feedbacks: Feedback, disturbance: Drift | None = None) -> None:
        self.feedbacks = feedbacks
        self.disturbance = disturbance
        self.autonomous = disturbance is None

    def start(self, x: np.ndarray) -> np.ndarray:
        """Return the state at time 0."""
        return x

    def drift(self, state: np.ndarray, t: float, near: np.ndarray) -> np.ndarray | None:
        """Return the state's rate without feedback. ``near`` is a recent x."""
        return None if self.disturbance is None else self.disturbance(state, t)

    def observe(self, state: np.ndarray, t: float, near: np.ndarray, residual: float) -> tuple[np.ndarray, float]:
        """Return x and the norm of its residual, given that of the state."""
        return state, residual


class NewtonDynamics(Dynamics):
    """dx/dt = -H⁻¹(g(∇f) + ∂∇f/∂t) + d, for a cost f(x, t).

    Along it y = ∇f(x, t) obeys dy/dt = -g(y) + Hd. That equation is the one integrated, and x is recovered from y,
    so a badly conditioned or fast-moving cost adds no integration error.
    """

    _ITERATIONS = 50  # of Newton's method for x; it starts from the last step's x, so this is only a safeguard

    def __init__(
        self,
        g: Shaping,
        cost_at: Callable[[float], Objective],
        size: int,
        tol: float,
        *,
        moving: bool,
        disturbance: Drift | None = None,
    ) -> None:
        identity = linalg.diagonal(np.ones(size))
        super().__init__(Feedback(g, lambda y: y, lambda _: identity, affine=True), disturbance=disturbance)
        self.autonomous = self.autonomous and not moving
        self._cost_at, self._tol = cost_at, tol

    def start(self, x: np.ndarray) -> np.ndarray:
        cost = self._cost_at(0.0)
        gradient = cost.gradient(x)
        if np.isfinite(gradient).all():
            linalg.solve_definite(cost.hessian(x), gradient)
        return gradient

    def drift(self, state: np.ndarray, t: float, near: np.ndarray) -> np.ndarray | None:
        if self.disturbance is None:
            return None
        x, _ = self.observe(state, t, near, 0.0)
        return self._cost_at(t).hessian(x) @ self.disturbance(x, t)

    def observe(self, state: np.ndarray, t: float, near: np.ndarray, residual: float) -> tuple[np.ndarray, float]:
        cost, x = self._cost_at(t), near
        gradient = cost.gradient(x)
        for _ in range(self._ITERATIONS):
            miss = norm(gradient - state)
            if not np.isfinite(miss):
                raise FlowError(Status.NON_FINITE)
            if miss <= 1e-3 * self._tol + 1e-9 * norm(state):
                return x, norm(gradient)
            hessian = cost.hessian(x)
            move = linalg.solve_definite(hessian, gradient - state)
            for length in 0.25 ** np.arange(8):
                trial = x - length * move
                trial_gradient = cost.gradient(trial)
                if norm(trial_gradient - state) < miss:
                    x, gradient = trial, trial_gradient
                    break
            else:
                if miss <= self._tol + 64 * EPS * norm(abs(hessian) @ np.abs(x)):
                    return x, norm(gradient)
                raise FlowError(Status.STALLED if np.isfinite(trial_gradient).all() else Status.NON_FINITE)
        raise FlowError(Status.STALLED)


def gradient_feedback(g: Shaping, f: Objective) -> Feedback:
    """-g(∇f(x))."""
    return Feedback(g, f.gradient, f.hessian, affine=f.quadratic)


def projected_feedback(g: Shaping, f: Objective, P: Matrix) -> Feedback:
    """-P·g(Pᵀ∇f(x)), which moves x within the range of P."""
    size_of_P = abs(P.T)
    return Feedback(
        g,
        lambda x: P.T @ f.gradient(x),
        lambda x: P.T @ f.hessian(x),
        P,
        affine=f.quadratic,
        cancelled=lambda x: norm(size_of_P @ np.abs(f.gradient(x))),
    )


def equation_feedback(g: Shaping, A: Matrix, b: np.ndarray) -> Feedback:
    """-Aᵀg(Ax - b)."""
    return Feedback(g, lambda x: A @ x - b, lambda _: A, A.T, affine=True)


def proximal_feedback(g: Shaping, f: Objective, h: ProximalTerm, step: float) -> Feedback:
    """-g((x - prox(x - step·∇f(x))) / step)."""

    def jacobian(x: np.ndarray) -> Matrix:
        inner = h.jacobian(x - step * f.gradient(x), step)
        forward = linalg.plus_diagonal(f.hessian(x), np.full(x.size, -1 / step))
        return linalg.plus_diagonal(inner @ forward, np.full(x.size, 1 / step))

    return Feedback(
        g, lambda x: (x - forward_backward(f, h, x, step)) / step, jacobian, cancelled=lambda x: norm(x) / step
    )
