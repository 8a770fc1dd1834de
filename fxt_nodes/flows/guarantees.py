"""What each flow's theorem promises.

Every proof ends in the inequality behind ``settling_bound``, with a μ and a disturbance of its own. So a flow is
described by a list of phases, from which follow both its bound and the gains for a deadline.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from fxt_nodes.flows.bounds import Bound, gains_for_deadline, settling_bound
from fxt_nodes.flows.normed import NormPower
from fxt_nodes.flows.shaping import Shaping


@dataclass(frozen=True)
class FlowPhase:
    """One residual's way to zero: the arguments of ``settling_bound``, or why its theorem does not apply."""

    n: int
    mu: float = 0.0
    disturbance: float = 0.0
    proportional: float = 0.0
    radial: bool = False  # whether g must point along its argument
    failed: str | None = None

    def bound(self, g: Shaping, start: float | None) -> Bound:
        """``start`` is the norm of the residual when the phase begins, if that is known."""
        if self.failed:
            return Bound(None, self.failed)
        # The PL inequality bounds the initial gap by the residual, so f* need not be known.
        gap = start * start / (2 * self.mu) if start is not None and self.mu else math.inf
        return settling_bound(
            g,
            self.mu,
            self.n,
            disturbance=self.disturbance,
            proportional=self.proportional,
            initial_gap=gap if math.isfinite(gap) else None,
        )

    def gains(self, deadline: float) -> Shaping:
        if self.failed:
            raise ValueError(f"no gains can promise the deadline: {self.failed}")
        g = gains_for_deadline(
            deadline,
            self.mu,
            1 if self.radial else self.n,  # NormPower's constants are those of Power in one dimension
            disturbance=self.disturbance,
            proportional=self.proportional,
        )
        return NormPower(*dataclasses.astuple(g)) if self.radial else g


@dataclass(frozen=True)
class DisturbanceLimits:
    """‖d‖₂ ≤ proportional·dist(x, solutions) + constant. None means that the user declared no limit."""

    constant: float | None = 0.0
    proportional: float = 0.0


_UNDECLARED = "the disturbance has no declared bound; give Disturbance a bound"


def _unknown(name: str, value: float | None) -> str:
    return f"the {name} is not known; pass mu" if value is None else f"the {name} must be positive, and it is 0"


def first_order(n: int, mu: float | None, limits: DisturbanceLimits) -> FlowPhase:
    if not mu:
        return FlowPhase(n, failed=_unknown("Polyak-Łojasiewicz constant", mu))
    if limits.constant is None:
        return FlowPhase(n, failed=_UNDECLARED)
    return FlowPhase(n, mu, limits.constant, limits.proportional)


def newton(n: int, convexity: float | None, lipschitz: float | None, limits: DisturbanceLimits) -> FlowPhase:
    """The gradient obeys dy/dt = -g(y) + Hd: a first-order flow with μ = 1, and d scaled by the Hessian."""
    if limits.constant is None:
        return FlowPhase(n, failed=_UNDECLARED)
    if not limits.constant and not limits.proportional:
        return FlowPhase(n, 1.0)
    if lipschitz is None:
        return FlowPhase(n, failed="the Hessian scales the disturbance, and its norm is not known; pass lipschitz")
    if not limits.proportional:
        return FlowPhase(n, 1.0, lipschitz * limits.constant)
    if not convexity:
        return FlowPhase(n, failed=_unknown("strong convexity constant", convexity))
    return FlowPhase(n, 1.0, lipschitz * limits.constant, lipschitz * limits.proportional / convexity)


def equations(rows: int, eigenvalue: float | None, limits: DisturbanceLimits) -> FlowPhase:
    """The flow -Aᵀg(Ax - b). ``eigenvalue`` is the smallest positive one of AAᵀ."""
    if not eigenvalue:
        return FlowPhase(rows, radial=True, failed="the smallest positive eigenvalue of AAᵀ is not known")
    if limits.constant is None:
        return FlowPhase(rows, radial=True, failed=_UNDECLARED)
    return FlowPhase(rows, eigenvalue, limits.constant / math.sqrt(eigenvalue), limits.proportional, radial=True)


def feasibility(rows: int, eigenvalue: float | None, limits: DisturbanceLimits) -> FlowPhase:
    """The first phase of the projected flow, in which x reaches Ax = b."""
    if limits.proportional:
        reason = "a disturbance that grows with the distance from the optimum can push x off Ax = b"
        return FlowPhase(rows, radial=True, failed=reason)
    return equations(rows, eigenvalue, limits)


def projected(columns: int, convexity: float | None, eigenvalue: float | None, limits: DisturbanceLimits) -> FlowPhase:
    """The flow -P·g(Pᵀ∇f) on Ax = b. ``eigenvalue`` is the smallest positive one of PᵀP."""
    if not convexity:
        return FlowPhase(columns, failed=_unknown("strong convexity constant", convexity))
    if not eigenvalue:
        return FlowPhase(columns, failed="the smallest positive eigenvalue of PᵀP is not known")
    if limits.constant is None:
        return FlowPhase(columns, failed=_UNDECLARED)
    return FlowPhase(columns, convexity * eigenvalue, limits.constant / math.sqrt(eigenvalue))


def proximal(n: int, mu: float | None, lipschitz: float | None, step: float, limits: DisturbanceLimits) -> FlowPhase:
    """``mu`` is the proximal PL constant. The strong convexity constant is one."""
    if not mu:
        failed = "f is not known to be strongly convex; pass the proximal Polyak-Łojasiewicz constant as mu"
    elif lipschitz is None:
        failed = "the gradient's Lipschitz constant is not known; pass lipschitz"
    elif step * lipschitz >= 1:
        failed = f"prox_step = {step:g} must be below 1/lipschitz = {1 / lipschitz:g}"
    elif limits.constant is None:
        failed = _UNDECLARED
    elif limits.proportional:
        failed = "the proximal flow has no bound under a disturbance that grows with the distance"
    else:
        # The envelope's gradient is (I - step·H)y, and that matrix has eigenvalues within 1 ± step·L.
        least, most = 1 - step * lipschitz, 1 + step * lipschitz
        return FlowPhase(n, mu * least, limits.constant * most / least, radial=True)
    return FlowPhase(n, radial=True, failed=failed)


def in_sequence(bounds: Sequence[Bound]) -> Bound:
    """Return the bound on phases that run one after another."""
    times = []
    for bound in bounds:
        if bound.time is None:
            return bound
        times.append(bound.time)
    return Bound(sum(times), ", then ".join(bound.reason for bound in bounds))
