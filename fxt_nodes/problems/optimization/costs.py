"""Convex costs as an agent holds them: with numpy alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes import plugins
from fxt_nodes.agent.observer import within
from fxt_nodes.errors import PluginError

KINDS = ("quadratic", "least_squares", "logistic")


class CostFunction:
    """A cost has a gradient, perhaps with a Hessian, or else a proximal operator."""

    size: int  # 0 if any will do
    smooth = True
    has_hessian = True
    quadratic = False
    floor: np.ndarray | float  # the Hessian is nowhere less than this matrix, or this multiple of the identity
    ceiling: np.ndarray | float | None  # and nowhere more than this

    def gradient(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def hessian(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def prox(self, x: np.ndarray, step: float) -> np.ndarray:
        """Return the v that minimises f(v) + ‖v − x‖²/(2·step)."""
        raise NotImplementedError

    def curvatures(self) -> tuple[float, float]:
        """Return the least and the greatest curvature, with the least for a greatest that is not known."""
        least = max(float(np.linalg.eigvalsh(np.atleast_2d(self.floor))[0]), 0.0)
        return least, least if self.ceiling is None else float(np.linalg.eigvalsh(np.atleast_2d(self.ceiling))[-1])


class QuadraticCost(CostFunction):
    """½xᵀQx + cᵀx"""

    quadratic = True

    def __init__(self, Q: np.ndarray, c: np.ndarray | None = None) -> None:
        self.size = len(Q)
        self._Q = self.floor = self.ceiling = (Q + Q.T) / 2
        self._c = np.zeros(self.size) if c is None else c.reshape(self.size)
        spectrum = np.linalg.eigvalsh(self._Q)
        if spectrum[0] < -1e-12 * spectrum[-1]:
            raise ValueError(f"Q has the eigenvalue {spectrum[0]:.3g}, so the cost is not convex")

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._Q @ x + self._c

    def hessian(self, x: np.ndarray) -> np.ndarray:
        return self._Q


class LeastSquaresCost(QuadraticCost):
    """½‖Ax − b‖²"""

    def __init__(self, A: np.ndarray, b: np.ndarray) -> None:
        super().__init__(A.T @ A)
        self._A, self._b = A, b.reshape(len(A))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._A.T @ (self._A @ x - self._b)


class LogisticCost(CostFunction):
    """mean(log(1 + exp(−lₖ zₖᵀx))) + (regularization/2)‖x‖²"""

    def __init__(self, features: np.ndarray, labels: np.ndarray, regularization: float = 1.0) -> None:
        self._signed = features * labels.reshape(len(features), 1)
        self._samples, self.size = features.shape
        self._regularization = self.floor = float(regularization)
        self.ceiling = self.hessian(np.zeros(self.size))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        missed = np.exp(-np.logaddexp(0.0, self._signed @ x))
        return self._regularization * x - missed @ self._signed / self._samples

    def hessian(self, x: np.ndarray) -> np.ndarray:
        odds = np.exp(-np.abs(self._signed @ x))
        weights = odds / (1 + odds) ** 2 / self._samples
        return (self._signed.T * weights) @ self._signed + self._regularization * np.eye(self.size)


class PluggedCost(CostFunction):
    def __init__(self, name: str, options: str) -> None:
        self._plugin = plugin = plugins.Plugin("cost", name, options, KINDS)
        plugin.require("gradient", "prox")
        self.smooth, self.has_hessian = plugin.has("gradient"), plugin.has("hessian")
        self.size = int(plugin.constant("size") or 0)
        self.floor, self.ceiling = plugin.constant("strong_convexity") or 0.0, plugin.constant("lipschitz")
        if self.ceiling is not None and self.ceiling < self.floor:
            raise PluginError(f"{plugin.label} has a lipschitz below its strong_convexity. Correct one of them.")

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._plugin.call("gradient", x.shape, x)

    def hessian(self, x: np.ndarray) -> np.ndarray:
        return self._plugin.call("hessian", (len(x), len(x)), x)

    def prox(self, x: np.ndarray, step: float) -> np.ndarray:
        return self._plugin.call("prox", x.shape, x, step)


class Scaled(CostFunction):
    """A smooth cost of u = scale·x."""

    def __init__(self, cost: CostFunction, scale: np.ndarray) -> None:
        self._cost, self._scale, self._square = cost, scale, np.outer(scale, scale)
        self.size, self.has_hessian, self.quadratic = cost.size, cost.has_hessian, cost.quadratic
        identity = np.eye(len(scale))
        self.floor = np.dot(cost.floor, identity) / self._square
        self.ceiling = None if cost.ceiling is None else np.dot(cost.ceiling, identity) / self._square

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._cost.gradient(x / self._scale) / self._scale

    def hessian(self, x: np.ndarray) -> np.ndarray:
        return self._cost.hessian(x / self._scale) / self._square


def common_scale(costs: list[CostFunction]) -> tuple[float, ...]:
    """Return powers of two, from 1 up, that give every unknown about the same curvature; nothing if none is needed."""
    ceilings = [cost.ceiling for cost in costs if isinstance(cost.ceiling, np.ndarray)]
    if len(ceilings) < len(costs) or not (curvatures := np.diag(np.sum(ceilings, axis=0))).any():
        return ()
    ratios = np.maximum(curvatures / curvatures[curvatures > 0].min(), 1.0)
    powers = np.minimum(np.floor(np.log2(ratios) / 2 + 0.3), 60)
    return tuple((2.0**powers).tolist()) if powers.max() > 1 else ()


_BUILT_IN: dict[str, type[CostFunction]] = dict(
    zip(KINDS, (QuadraticCost, LeastSquaresCost, LogisticCost), strict=True)
)


def make_cost(kind: str, options: str) -> CostFunction:
    return _BUILT_IN[kind](**plugins.decode(options)) if kind in _BUILT_IN else PluggedCost(kind, options)


@dataclass(frozen=True)
class Penalty:
    """l1·‖x‖₁ within a box. Its formulas broadcast."""

    l1: Any
    lower: np.ndarray
    upper: np.ndarray

    def scaled(self, scale: np.ndarray) -> Penalty:
        return Penalty(self.l1 / scale, self.lower * scale, self.upper * scale)

    def prox(self, x: np.ndarray, step: Any) -> np.ndarray:
        reach = self.l1 * step
        return within(x - within(x, -reach, reach), self.lower, self.upper)
