"""Regret, the integral of f(x(t)) - f* along the undisturbed first-order flow, and its bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fxt_nodes.flows import checks
from fxt_nodes.flows.shaping import Shaping


@dataclass(frozen=True)
class RegretBound:
    """A bound in cost times seconds and where it comes from, or None and the condition that failed."""

    value: float | None
    reason: str


def regret_bound(g: Shaping, mu: float, n: int, *, initial_gap: float | None = None) -> RegretBound:
    """Bound the regret of dx/dt = -g(∇f(x)) over all time, where ‖∇f‖² ≥ 2μ(f - f*).

    ``initial_gap`` is f(x₀) - f*. An exponential g does not need it, nor does a fixed-time g with q > 3.
    With unit gains and the 2-norm these are the paper's four bounds; other gains and norms enter through σ and ρ.
    """
    mu = checks.non_negative("mu", mu)
    gap = None if initial_gap is None else checks.non_negative("initial_gap", initial_gap)
    if mu == 0:
        return RegretBound(None, "the Polyak-Łojasiewicz constant μ must be positive, and it is 0")
    try:
        bound = _bound(g, mu, n, gap)
        if bound.value is None or math.isfinite(bound.value):
            return bound
    except (OverflowError, ZeroDivisionError):
        pass
    return RegretBound(None, "the bound is beyond the range of a float")


def _bound(g: Shaping, mu: float, n: int, gap: float | None) -> RegretBound:
    p, q, sigma, rho = g.constants(n)
    if exponential := g.exponential_constants(n):
        gain, rate = exponential
        return RegretBound(1 / (gain * rate**3 * mu**2), "exponential g: the same from every start")
    if sigma == 0:
        return RegretBound(None, "g has no term of order p ≤ 1")
    alpha, beta = (p + 1) / 2, (q + 1) / 2
    near = 1 / (sigma * (2 * mu) ** alpha * (2 - alpha))  # the regret while f - f* falls from 1 to 0
    b = rho * (2 * mu) ** beta
    if beta > 2:
        return RegretBound(near + 1 / (b * (beta - 2)), "fixed-time g with q > 3: the same from every start")
    if gap is None:
        return RegretBound(None, "unless g is exponential or has q > 3, the regret depends on initial_gap")
    if rho == 0:
        return RegretBound(near * gap ** (2 - alpha), "linear g" if p == 1 else "finite-time g")
    far = math.log1p(gap) if beta == 2 else gap ** (2 - beta) / (2 - beta)
    return RegretBound(near + far / b, "fixed-time g with q ≤ 3")
