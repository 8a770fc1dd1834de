"""How long each flow can take to settle, and the gains that meet a deadline.

Every bound is for the continuous-time flow. A disturbance d obeys ‖d‖ ≤ proportional·dist(x, solutions) + disturbance.
Agent processes import this module, so it uses numpy and nothing heavier.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from fxt_nodes.flows import checks
from fxt_nodes.flows.componentwise import Power
from fxt_nodes.flows.shaping import Shaping


@dataclass(frozen=True)
class Bound:
    """A settling time in seconds and where it comes from, or None and the condition that failed."""

    time: float | None
    reason: str


def settling_bound(
    g: Shaping,
    mu: float,
    n: int,
    *,
    disturbance: float = 0.0,
    proportional: float = 0.0,
    initial_gap: float | None = None,
) -> Bound:
    """Bound the settling time of dx/dt = -g(∇f(x)) + d in ``n`` dimensions, where ‖∇f‖² ≥ 2μ(f - f*).

    ``disturbance`` bounds the 2-norm of d; against a component-wise sign term its largest component is enough.
    ``initial_gap`` is f(x₀) - f*. Only a g with no high-order term needs it, and only such a g uses it.
    """
    mu = checks.non_negative("mu", mu)
    disturbance = checks.non_negative("disturbance", disturbance)
    proportional = checks.non_negative("proportional", proportional)
    if initial_gap is not None:
        initial_gap = checks.non_negative("initial_gap", initial_gap)
    p, q, sigma, rho = g.constants(n)
    disturbed = disturbance > 0 or proportional > 0
    if mu == 0:
        return Bound(None, "the Polyak-Łojasiewicz constant μ must be positive, and it is 0")
    if p >= 1:
        return Bound(None, "g has no term of order p < 1, so the flow converges but never arrives")
    if disturbed and p > 0:
        return Bound(None, f"rejecting a disturbance needs a sign term (p = 0), and p is {p:g}")
    # dist ≤ ‖∇f‖/μ turns the proportional part into a loss of gain. The paper prints ε/(2√μ), which is too small.
    margin = proportional / mu
    if sigma <= disturbance + margin:
        needed = f"the disturbance bound {disturbance:g}" + (f" plus ε/μ = {margin:g}" if margin else "")
        return Bound(None, f"the sign term's gain σ = {sigma:g} must exceed {needed}")
    sigma -= disturbance + margin
    under = " under the disturbance" if disturbed else ""
    if q <= 1:
        if margin:
            return Bound(None, "a disturbance that grows with the distance needs a term of order q > 1")
        if initial_gap is None:
            return Bound(None, "g has no term of order q > 1, so the time depends on the start, f(x0) - f*")
        time = (2 * mu * initial_gap) ** ((1 - p) / 2) / mu / sigma / (1 - p)
        return _finite(time, f"finite-time bound from this start{under}")
    if rho <= margin:
        return Bound(None, f"the high-order gain ρ = {rho:g} must exceed ε/μ = {margin:g}")
    exponential = g.exponential_constants(n)
    if exponential is not None and not disturbed:
        return _finite(1 / exponential[0] / exponential[1] / mu, "fixed-time bound for an exponential g")
    return _finite((1 / sigma / (1 - p) + 1 / (rho - margin) / (q - 1)) / mu, f"fixed-time bound{under}")


def _finite(time: float, reason: str) -> Bound:
    return Bound(time, reason) if math.isfinite(time) else Bound(None, "the bound is too large for a float")


def gains_for_deadline(
    deadline: float,
    mu: float,
    n: int,
    *,
    disturbance: float = 0.0,
    proportional: float = 0.0,
    p: float = 0.0,
    q: float = 1.5,
) -> Power:
    """Return the Power whose settling bound is ``deadline`` seconds and never more. Each term gets half the time."""
    deadline = checks.positive("deadline", deadline)
    mu = checks.positive("mu", mu)
    disturbance = checks.non_negative("disturbance", disturbance)
    margin = checks.non_negative("proportional", proportional) / mu
    unit_rho = Power(p, q, 1.0, 1.0).constants(n).rho
    if p > 0 and (disturbance or margin):
        raise ValueError(f"p must be 0 to reject a disturbance, not {p:g}")
    rate = 2 / mu / deadline
    gain_p = rate / (1 - p) + disturbance + margin
    gain_q = (rate / (q - 1) + margin) / unit_rho if unit_rho else math.inf
    # Rounding can leave the bound a few ulps late, and far more when the disturbance dwarfs the rate.
    slack = 0.0
    while slack < 1 and min(gain_p, gain_q) > 0 and math.isfinite(2 * max(gain_p, gain_q)):
        g = Power(p, q, gain_p * (1 + slack), gain_q * (1 + slack))
        time = settling_bound(g, mu, n, disturbance=disturbance, proportional=proportional).time
        if time is not None and time <= deadline:
            return g
        slack = max(2 * slack, math.ulp(1.0))
    raise ValueError(f"deadline {deadline:g} s with mu = {mu:g} and q = {q:g} needs gains that a float cannot hold")
