"""One tick of a flow, for a control loop that the caller owns.

Forward Euler overflows far from the solution and chatters near it. These steps are Euler's, cut short where the
gradient would reach zero, so they tend to the flow as dt → 0 and come to rest at any dt.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks, linalg
from fxt_nodes.flows.componentwise import Power
from fxt_nodes.flows.linalg import Matrix
from fxt_nodes.flows.shaping import Shaping
from fxt_nodes.flows.status import FlowError, Status

_DEFAULT = Power()


def _measured(name: str, value: ArrayLike, size: int) -> np.ndarray:
    values = checks.real_array(name, value)
    if not np.isfinite(values).all():
        raise FlowError(Status.NON_FINITE)
    return checks.vector(name, values, size)


def _cut(g: Shaping, y: np.ndarray, dt: float, limit: np.ndarray) -> np.ndarray:
    return np.sign(y) * np.minimum(dt * np.abs(g(y)), limit)


def _checked(x: np.ndarray) -> np.ndarray:
    if not np.isfinite(x).all():
        raise FlowError(Status.NON_FINITE)
    return x


def step(x: ArrayLike, gradient: ArrayLike, dt: float, *, lipschitz: float, g: Shaping = _DEFAULT) -> np.ndarray:
    """Return x after ``dt`` seconds of dx/dt = -g(∇f), given the gradient at x.

    ``lipschitz`` is at least the Hessian's largest eigenvalue. Then no step raises f, however long dt is.
    Raises FlowError if the gradient is not finite.
    """
    x = checks.vector("x", x)
    y = _measured("gradient", gradient, x.size)
    dt, lipschitz = checks.non_negative("dt", dt), checks.positive("lipschitz", lipschitz)
    with np.errstate(over="ignore", invalid="ignore"):
        return _checked(x - _cut(g, y, dt, np.abs(y) / lipschitz))


def newton_step(
    x: ArrayLike,
    gradient: ArrayLike,
    hessian: Matrix,
    dt: float,
    *,
    gradient_rate: ArrayLike | None = None,
    g: Shaping = _DEFAULT,
) -> np.ndarray:
    """Return x after ``dt`` seconds of dx/dt = -H⁻¹(g(∇f) + ∂∇f/∂t), given those quantities at x.

    The step never exceeds Newton's, so the quadratic model must hold over as far as dt·g reaches.
    Raises FlowError if an input is not finite or the Hessian is not positive definite.
    """
    x = checks.vector("x", x)
    y = _measured("gradient", gradient, x.size)
    hessian = linalg.as_matrix("hessian", hessian, (x.size, x.size))
    dt = checks.non_negative("dt", dt)
    with np.errstate(over="ignore", invalid="ignore"):
        change = _cut(g, y, dt, np.abs(y))
        if gradient_rate is not None:
            change += dt * _measured("gradient_rate", gradient_rate, x.size)
        return _checked(x - linalg.solve_definite(hessian, change))
