"""Fixed-time gradient flows for one agent: the package's public Python API. It needs no ROS.

Only the names in ``__all__`` are stable. docs/api.md has worked examples.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fxt_nodes.flows import checks, linalg, runs
from fxt_nodes.flows.bounds import Bound, gains_for_deadline, settling_bound
from fxt_nodes.flows.componentwise import Exponential, FiniteTime, Growth, Linear, Power
from fxt_nodes.flows.linalg import Matrix
from fxt_nodes.flows.normed import NormExponential, NormFiniteTime, NormGrowth, NormPower, NormSign
from fxt_nodes.flows.objectives import Callables, LeastSquares, Logistic, Objective, Quadratic
from fxt_nodes.flows.proximal import L1, Ball, Box, CustomProx, L1Box, ProximalTerm
from fxt_nodes.flows.regret import regret_bound
from fxt_nodes.flows.result import Result
from fxt_nodes.flows.runs import Disturbance
from fxt_nodes.flows.sampled import newton_step, step
from fxt_nodes.flows.shaping import Shaping
from fxt_nodes.flows.status import FlowError, Status

__all__ = [
    "L1",
    "Ball",
    "Bound",
    "Box",
    "CustomProx",
    "Disturbance",
    "Exponential",
    "FiniteTime",
    "FlowError",
    "Growth",
    "L1Box",
    "LeastSquares",
    "Linear",
    "Logistic",
    "NormExponential",
    "NormFiniteTime",
    "NormGrowth",
    "NormPower",
    "NormSign",
    "Power",
    "Quadratic",
    "Result",
    "Status",
    "gains_for_deadline",
    "minimize",
    "newton_step",
    "regret_bound",
    "settling_bound",
    "solve_linear",
    "step",
    "track",
]


def minimize(
    fun: Objective | Callable,
    x0: ArrayLike,
    *,
    jac: Callable | None = None,
    hess: Callable | None = None,
    method: str = "gradient",
    g: Shaping | None = None,
    deadline: float | None = None,
    mu: float | None = None,
    lipschitz: float | None = None,
    equality: tuple[Matrix, ArrayLike] | None = None,
    projection: Matrix | None = None,
    g_equality: Shaping | None = None,
    prox: ProximalTerm | None = None,
    prox_step: float | None = None,
    disturbance: Disturbance | None = None,
    duration: float | None = None,
    tol: float = 1e-9,
    rtol: float = 1e-3,
    max_step: float | None = None,
    max_steps: int = 20_000,
) -> Result:
    """Follow a gradient flow from ``x0`` to a minimiser of ``fun``.

    Args:
        fun: A Quadratic, LeastSquares or Logistic, or a function of x.
        x0: The start.
        jac: The gradient, if ``fun`` is a function.
        hess: The Hessian, dense or sparse. Left out, it is estimated from ``jac``.
        method: "gradient" for dx/dt = -g(∇f), or "newton" for dx/dt = -H⁻¹g(∇f).
        g: The shaping function. The default is Power(), or NormPower() with ``prox``.
        deadline: In place of ``g``, choose gains whose bound is this many seconds.
        mu: For the bound, the Polyak-Łojasiewicz constant: with ``prox`` the proximal one, and with ``equality`` or
            "newton" the strong convexity constant. Ready objectives know their own.
        lipschitz: For the bound and for ``prox_step``, the gradient's Lipschitz constant.
        equality: (A, b), to minimise on Ax = b. A may have any rank, and x0 need not be feasible.
        projection: A matrix P whose range is the null space of A. The default is the orthogonal projector.
        g_equality: The shaping function that brings x to Ax = b. The default is NormPower().
        prox: A non-smooth term h, to minimise fun + h.
        prox_step: The proximal parameter λ. The default is 0.5 / lipschitz.
        disturbance: A term added to dx/dt. The run then lasts for all of ``duration``.
        duration: The longest time to follow the flow, in seconds.
        tol: The flow has settled once the 2-norm of its residual, such as ∇f, is within this.
        rtol: The relative error allowed in a step.
        max_step: The longest step, in seconds. With a disturbance the default is duration / 200.
        max_steps: The most steps to try.

    Bad arguments raise ValueError. Trouble along the flow ends in ``Result.status`` instead.
    """
    start = checks.vector("x0", x0)
    f = _with_constants(_objective(fun, jac, hess, start.size), mu, lipschitz)
    run = runs.Run(start, g, deadline, disturbance, duration, tol, rtol, max_step, max_steps)
    if method not in ("gradient", "newton"):
        raise ValueError(f"method must be 'gradient' or 'newton', not {method!r}")
    if [method == "newton", equality is not None, prox is not None].count(True) > 1:
        raise ValueError("method='newton', equality and prox are different flows; choose one")
    if equality is None and (projection is not None or g_equality is not None):
        raise ValueError("projection and g_equality need equality=(A, b)")
    if prox is None and prox_step is not None:
        raise ValueError("prox_step needs prox")
    if method == "newton":
        return runs.newton(run, lambda _: f, moving=False)
    if prox is not None:
        return runs.proximal(run, f, prox, prox_step)
    if equality is None:
        return runs.first_order(run, f)
    if not isinstance(equality, tuple | list) or len(equality) != 2:
        raise ValueError("equality must be a pair (A, b)")
    A = linalg.finite_matrix("A", equality[0], (None, start.size))
    return runs.projected(run, f, A, checks.vector("b", equality[1], A.shape[0]), projection, g_equality)


def solve_linear(
    A: Matrix,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    method: str = "gradient",
    g: Shaping | None = None,
    deadline: float | None = None,
    disturbance: Disturbance | None = None,
    duration: float | None = None,
    tol: float = 1e-9,
    rtol: float = 1e-3,
    max_step: float | None = None,
    max_steps: int = 20_000,
) -> Result:
    """Follow a flow from ``x0``, or from 0, to a solution of Ax = b. A may have any shape and rank.

    ``method`` is "gradient" for dx/dt = -g(Aᵀ(Ax - b)), which ends at a least-squares solution if there is no exact
    one, or "residual" for dx/dt = -Aᵀg(Ax - b), which needs an exact one and a g such as NormPower.
    Success means that the residual is within ``tol`` and so is each component of x, relative to its size if that is
    above 1. The other arguments are those of ``minimize``.
    """
    A = linalg.finite_matrix("A", A)
    right = checks.vector("b", b, A.shape[0])
    start = np.zeros(A.shape[1]) if x0 is None else checks.vector("x0", x0, A.shape[1])
    run = runs.Run(start, g, deadline, disturbance, duration, tol, rtol, max_step, max_steps)
    if method not in ("gradient", "residual"):
        raise ValueError(f"method must be 'gradient' or 'residual', not {method!r}")
    return runs.equations(run, A, right, by_gradient=method == "gradient")


def track(
    fun: Callable,
    x0: ArrayLike,
    *,
    jac: Callable,
    duration: float,
    hess: Callable | None = None,
    g: Shaping | None = None,
    deadline: float | None = None,
    mu: float | None = None,
    lipschitz: float | None = None,
    disturbance: Disturbance | None = None,
    tol: float = 1e-9,
    rtol: float = 1e-3,
    max_step: float | None = None,
    max_steps: int = 20_000,
) -> Result:
    """Follow the minimiser of ``fun(x, t)`` for ``duration`` seconds, by dx/dt = -H⁻¹(g(∇f) + ∂∇f/∂t).

    ``jac`` and ``hess`` also take (x, t). The flow's ∂∇f/∂t follows from ``jac``, so it is not an argument.
    The trajectory has a point at least every ``max_step``, by default duration / 200.
    The other arguments are those of ``minimize``.
    """
    start = checks.vector("x0", x0)
    checks.positive("duration", duration)
    Callables(fun, jac, hess, start.size)  # refuses what is not a function

    def cost_at(t: float) -> Objective:
        hessian = None if hess is None else lambda x: hess(x, t)
        return _with_constants(Callables(lambda x: fun(x, t), lambda x: jac(x, t), hessian, start.size), mu, lipschitz)

    run = runs.Run(start, g, deadline, disturbance, duration, tol, rtol, max_step, max_steps)
    return runs.newton(run, cost_at, moving=True)


def _objective(fun: Objective | Callable, jac: Callable | None, hess: Callable | None, size: int) -> Objective:
    if not isinstance(fun, Objective):
        if jac is None:
            raise ValueError("jac is needed: the flow follows the gradient, and an estimate would never reach zero")
        return Callables(fun, jac, hess, size)
    if jac is not None or hess is not None:
        raise ValueError(f"{type(fun).__name__} has its own derivatives; leave out jac and hess")
    if fun.size != size:
        raise ValueError(f"x0 must have {fun.size} components, not {size}")
    return fun


def _with_constants(f: Objective, mu: float | None, lipschitz: float | None) -> Objective:
    f = copy.copy(f)
    if lipschitz is not None:
        f.lipschitz = checks.positive("lipschitz", lipschitz)
    if mu is not None:
        f.mu = f.strong_convexity = checks.positive("mu", mu)
        if mu > (1 + 1e-9) * (f.lipschitz or math.inf):
            raise ValueError(f"mu = {mu:g} cannot exceed the gradient's Lipschitz constant, {f.lipschitz:g}")
    return f
