"""Smooth costs, with the constants that the settling bounds need."""

from __future__ import annotations

import abc
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fxt_nodes.flows import checks, linalg
from fxt_nodes.flows.linalg import Matrix


class Objective(abc.ABC):
    """A smooth cost f. A constant that is not known is None."""

    size: int
    mu: float | None = None  # ‖∇f‖² ≥ 2μ(f - f*)
    strong_convexity: float | None = None  # the Hessian's eigenvalues are at least this
    lipschitz: float | None = None  # and at most this
    quadratic = False

    @abc.abstractmethod
    def __call__(self, x: np.ndarray) -> float: ...

    @abc.abstractmethod
    def gradient(self, x: np.ndarray) -> np.ndarray: ...

    @abc.abstractmethod
    def hessian(self, x: np.ndarray) -> Matrix: ...

    def has_minimum(self) -> bool:
        """False if f is known to fall without limit."""
        return True


class Quadratic(Objective):
    """f(x) = ½ xᵀQx + cᵀx + constant, with Q positive semi-definite, dense or sparse."""

    quadratic = True

    def __init__(self, Q: Matrix, c: ArrayLike | None = None, constant: float = 0.0) -> None:
        Q = linalg.finite_matrix("Q", Q)
        self.size = Q.shape[0]
        if Q.shape[1] != self.size:
            raise ValueError(f"Q must be square, not of shape {Q.shape}")
        self._Q = (Q + Q.T) / 2  # xᵀQx sees only this part
        self._c = np.zeros(self.size) if c is None else checks.vector("c", c, self.size)
        self._constant = checks.number("constant", constant)
        self.strong_convexity, self.mu, self.lipschitz, _ = linalg.symmetric_spectrum("Q", self._Q)

    def __call__(self, x: np.ndarray) -> float:
        return float(x @ (0.5 * (self._Q @ x) + self._c)) + self._constant

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._Q @ x + self._c

    def hessian(self, x: np.ndarray) -> Matrix:
        return self._Q

    def has_minimum(self) -> bool:
        return bool(self.strong_convexity) or linalg.in_range(self._Q, self._c)


class LeastSquares(Objective):
    """f(x) = ½‖Ax - b‖², with A of any rank, dense or sparse."""

    quadratic = True

    def __init__(self, A: Matrix, b: ArrayLike) -> None:
        self._A = linalg.finite_matrix("A", A)
        self._b = checks.vector("b", b, self._A.shape[0])
        self._gram = self._A.T @ self._A
        self.size = self._A.shape[1]
        self.strong_convexity, self.mu, self.lipschitz, _ = linalg.gram_spectrum(self._A)

    def __call__(self, x: np.ndarray) -> float:
        residual = self._A @ x - self._b
        return 0.5 * float(residual @ residual)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._A.T @ (self._A @ x - self._b)

    def hessian(self, x: np.ndarray) -> Matrix:
        return self._gram


class Logistic(Objective):
    """f(x) = mean(log(1 + exp(-lₖ zₖᵀx))) + (regularization/2)‖x‖², for rows zₖ of ``features`` and labels ±1."""

    def __init__(self, features: Matrix, labels: ArrayLike, regularization: float = 1.0) -> None:
        features = linalg.finite_matrix("features", features)
        self._samples, self.size = features.shape
        signs = checks.vector("labels", labels, self._samples)
        if (np.abs(signs) != 1).any():
            raise ValueError("labels must each be -1 or 1; for labels of 0 and 1, pass 2 * labels - 1")
        self._signed = linalg.scale_columns(features.T, signs)
        self._regularization = checks.non_negative("regularization", regularization)
        self.mu = self.strong_convexity = self._regularization
        self.lipschitz = self._regularization + linalg.gram_spectrum(features).largest / (4 * self._samples)

    def __call__(self, x: np.ndarray) -> float:
        return float(np.logaddexp(0, -(self._signed.T @ x)).mean() + 0.5 * self._regularization * np.dot(x, x))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        missed = special.expit(-(self._signed.T @ x))
        return self._regularization * np.asarray(x) - self._signed @ missed / self._samples

    def hessian(self, x: np.ndarray) -> Matrix:
        missed = special.expit(-np.abs(self._signed.T @ x))
        weighted = linalg.scale_columns(self._signed, missed * (1 - missed) / self._samples)
        return linalg.plus_diagonal(weighted @ self._signed.T, np.full(self.size, self._regularization))


def returned_vector(name: str, value: Any, size: int) -> np.ndarray:
    """Check the shape of what a user's function returned. Its finiteness is the integrator's concern."""
    result = np.atleast_1d(checks.real_array(f"the value of {name}", value))
    if result.shape != (size,):
        raise ValueError(f"{name} must return a vector of shape ({size},), not {result.shape}")
    return result


class Callables(Objective):
    """A cost given as functions. They get copies of x, so they may change it."""

    def __init__(self, fun: Callable, jac: Callable, hess: Callable | None, size: int) -> None:
        for name, function in (("fun", fun), ("jac", jac), ("hess", jac if hess is None else hess)):
            if not callable(function):
                raise ValueError(f"{name} must be a function, not {function!r}")
        self._fun, self._jac, self._hess, self.size = fun, jac, hess, size

    def __call__(self, x: np.ndarray) -> float:
        return float(returned_vector("fun", self._fun(x.copy()), 1)[0])

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return returned_vector("jac", self._jac(x.copy()), self.size)

    def hessian(self, x: np.ndarray) -> Matrix:
        if self._hess is None:
            estimate = linalg.difference_jacobian(self.gradient, x)
            return (estimate + estimate.T) / 2
        return linalg.as_matrix("the value of hess", self._hess(x.copy()), (self.size, self.size))
