"""Pair each kind of problem with its flow and its theorem, and run it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fxt_nodes.flows import checks, dynamics, guarantees, linalg
from fxt_nodes.flows.bounds import Bound
from fxt_nodes.flows.componentwise import Power
from fxt_nodes.flows.dynamics import Dynamics
from fxt_nodes.flows.guarantees import DisturbanceLimits, FlowPhase
from fxt_nodes.flows.integrate import integrate, settling_time
from fxt_nodes.flows.linalg import Matrix
from fxt_nodes.flows.normed import NormPower
from fxt_nodes.flows.objectives import LeastSquares, Objective, returned_vector
from fxt_nodes.flows.proximal import ProximalTerm, envelope, forward_backward
from fxt_nodes.flows.result import Result
from fxt_nodes.flows.shaping import Shaping, norm
from fxt_nodes.flows.status import Status

_HORIZON = 1e9  # s; ends a run that has no duration and never settles
_LEAST_TOL = 1e-100  # its square is still well within the range of a double
_FLATTEST = 1e-14  # of the largest curvature, the least that an implicit step can follow
_UNKNOWN_MU = 1e-6  # a guess, for a sparse matrix that is too large to find it
_SAMPLES = 200  # the fewest steps over a run that depends on time


@dataclass(frozen=True)
class Disturbance:
    """A term ``function(x, t)`` added to dx/dt, with ‖d‖₂ ≤ bound + proportional·dist(x, solutions).

    The flow sees only the function. The two limits go into the settling bound, and without ``bound`` there is none.
    """

    function: Callable
    bound: float | None = None
    proportional: float = 0.0

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function must be a function of (x, t), not {self.function!r}")
        if self.bound is not None:
            checks.non_negative("bound", self.bound)
        checks.non_negative("proportional", self.proportional)


@dataclass
class Run:
    """The options that every flow shares."""

    x0: np.ndarray
    g: Shaping | None
    deadline: float | None
    disturbance: Disturbance | None
    duration: float | None
    tol: float
    rtol: float
    max_step: float | None
    max_steps: int
    _largest_disturbance: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        if self.g is not None and self.deadline is not None:
            raise ValueError("pass g or deadline, not both: a deadline chooses g")
        if self.disturbance is not None and not isinstance(self.disturbance, Disturbance):
            raise ValueError("disturbance must be a Disturbance; wrap a function as Disturbance(function, bound)")
        if self.disturbance is not None and self.duration is None:
            raise ValueError("a disturbed run needs a duration, since x may leave the solution after reaching it")
        for name in ("deadline", "duration", "max_step"):
            if getattr(self, name) is not None:
                checks.positive(name, getattr(self, name))
        if checks.positive("tol", self.tol) < _LEAST_TOL:
            raise ValueError(f"tol must be at least {_LEAST_TOL:g}, not {self.tol:g}")
        if not 1e-8 <= checks.number("rtol", self.rtol) <= 0.1:
            raise ValueError(f"rtol must be between 1e-8 and 0.1, not {self.rtol:g}")
        checks.count("max_steps", self.max_steps)

    @property
    def limits(self) -> DisturbanceLimits:
        return (
            DisturbanceLimits(self.disturbance.bound, self.disturbance.proportional)
            if self.disturbance
            else DisturbanceLimits()
        )

    @property
    def drift(self) -> dynamics.Drift | None:
        if self.disturbance is None:
            return None
        function = self.disturbance.function

        def drift(x: np.ndarray, t: float) -> np.ndarray:
            value = function(x.copy(), t)
            d = returned_vector("the disturbance", np.full(x.size, value) if np.isscalar(value) else value, x.size)
            self._largest_disturbance = max(self._largest_disturbance, norm(d))
            return d

        return drift

    def shaping(self, phase: FlowPhase, given: Shaping | None, name: str = "g", share: float = 1.0) -> Shaping:
        """Return the g for a phase that may use ``share`` of the deadline."""
        if self.deadline is not None:
            return phase.gains(share * self.deadline)
        if given is None:
            return NormPower() if phase.radial else Power()
        if not isinstance(given, Shaping):
            raise ValueError(f"{name} must be a shaping function such as Power(), not {given!r}")
        if phase.radial and not given.radial:
            raise ValueError(f"this flow needs a {name} that points along its argument, such as NormPower(): {given!r}")
        return given

    def follow(
        self, flow: Dynamics, bound: Callable[[float], Bound], cost: Callable[[np.ndarray, float], float]
    ) -> Result:
        """Integrate ``flow``. ``bound`` takes the norm of the first residual."""
        duration = _HORIZON if self.duration is None else self.duration
        max_step = self.max_step or (math.inf if flow.autonomous else duration / _SAMPLES)
        t, x, residuals, status = integrate(
            flow, self.x0, duration, tol=self.tol, rtol=self.rtol, max_step=max_step, max_steps=self.max_steps
        )
        values = np.array([_or_nan(cost, point, time) for point, time in zip(x, t, strict=True)])
        settled = settling_time(t, residuals, self.tol) if status is Status.CONVERGED else None
        promise = self._broken_premise(status) or bound(float(residuals[0]))
        return Result(x[-1].copy(), status, settled, promise, flow.feedbacks[-1].g, t, x, residuals, values)

    def _broken_premise(self, status: Status) -> Bound | None:
        """A theorem promises nothing if the run has shown one of its conditions to be false."""
        if status is Status.SINGULAR_HESSIAN:
            return Bound(None, "the Hessian must be positive definite")
        if status is Status.NON_FINITE:
            return Bound(None, "the gradient must be finite everywhere")
        declared, seen = self.limits.constant, self._largest_disturbance
        if declared is not None and not self.limits.proportional and seen > declared * (1 + 1e-9):
            return Bound(None, f"the disturbance's 2-norm reached {seen:g}, above its declared bound {declared:g}")
        return None


def _or_nan(cost: Callable[[np.ndarray, float], float], x: np.ndarray, t: float) -> float:
    try:
        with np.errstate(all="ignore"):
            return cost(x, t)
    except ArithmeticError:
        return math.nan


def _single(run: Run, phase: FlowPhase, feedback: Callable[[Shaping], dynamics.Feedback], cost: Callable) -> Result:
    g = run.shaping(phase, run.g)
    flow = Dynamics(feedback(g), disturbance=run.drift)
    return run.follow(flow, lambda start: phase.bound(g, start), lambda x, _: cost(x))


def first_order(run: Run, f: Objective) -> Result:
    if not f.has_minimum():
        raise ValueError("the cost has no minimum: c has a part in the null space of Q")
    phase = guarantees.first_order(f.size, f.mu, run.limits)
    return _single(run, phase, lambda g: dynamics.gradient_feedback(g, f), f)


def newton(run: Run, cost_at: Callable[[float], Objective], *, moving: bool) -> Result:
    f = cost_at(0.0)
    phase = guarantees.newton(f.size, f.strong_convexity, f.lipschitz, run.limits)
    g = run.shaping(phase, run.g)
    flow = dynamics.NewtonDynamics(g, cost_at, f.size, run.tol, moving=moving, disturbance=run.drift)
    return run.follow(flow, lambda start: phase.bound(g, start), lambda x, t: cost_at(t)(x))


def _require_solvable(A: Matrix, b: np.ndarray) -> None:
    if not linalg.in_range(A, b):
        raise ValueError("Ax = b has no solution: b is not in the range of A")


def equations(run: Run, A: Matrix, b: np.ndarray, *, by_gradient: bool) -> Result:
    """Follow a flow until x itself is within ``tol``. Where A has a flat direction, its residual gets there sooner."""
    if not by_gradient:
        _require_solvable(A, b)
    f = LeastSquares(A, b) if by_gradient else None
    hidden = linalg.hides_rank(A)
    least, largest = (f.mu, f.lipschitz) if f else linalg.gram_spectrum(A)[1:3]
    mu = None if hidden else least

    def attempt(own: Run) -> Result:
        if f:
            phase = guarantees.first_order(f.size, mu, run.limits)
            return _single(own, phase, lambda g: dynamics.gradient_feedback(g, f), f)
        phase = guarantees.equations(b.size, mu, run.limits)
        return _single(own, phase, lambda g: dynamics.equation_feedback(g, A, b), lambda x: 0.5 * norm(A @ x - b) ** 2)

    def arrived(x: np.ndarray) -> bool:
        return bool((linalg.distance(A, b, x) <= run.tol * np.maximum(np.abs(x), 1.0)).all())

    result = attempt(run)
    if not result.success or arrived(result.x):
        return result
    if not hidden and (mu is None or mu > _FLATTEST * (largest or 0.0)):
        slope = min((mu or _UNKNOWN_MU) ** (1.0 if by_gradient else 0.5), 0.5)
        steps = min(run.max_steps, 4 * len(result.t) + 400)  # at the limit of doubles each one is dear
        result = attempt(replace(run, tol=max(run.tol * slope, _LEAST_TOL), max_steps=steps))
        if result.residuals[-1] <= run.tol and arrived(result.x):
            return replace(result, status=Status.CONVERGED, settling_time=result.settling_time or float(result.t[-1]))
        if result.status is Status.TIME_LIMIT and run.duration is not None:
            return result
    return replace(result, status=Status.ILL_CONDITIONED, settling_time=None)


def _projection(A: Matrix, rank: int | None, given: Matrix | None) -> tuple[Matrix, float | None]:
    """Return P, whose range is the null space of A, and the smallest positive eigenvalue of PᵀP."""
    n = A.shape[1]
    if given is None:
        if n * n > 16 * linalg.DENSE_ENTRIES:
            raise ValueError(f"the default projector would be dense and {n} by {n}; pass a sparse projection")
        return linalg.null_projector(A), 1.0
    P = linalg.finite_matrix("projection", given, (n, None))
    spectrum = linalg.gram_spectrum(P)
    if abs(A @ P).max() > 1e-10 * abs(A).max() * abs(P).max():
        raise ValueError("projection must map into the null space of A, but A @ projection is not zero")
    if rank is not None and spectrum.rank not in (None, n - rank):
        raise ValueError(f"projection must span the null space of A: its rank is {spectrum.rank}, not {n - rank}")
    return P, spectrum.smallest_positive


def projected(
    run: Run, f: Objective, A: Matrix, b: np.ndarray, projection: Matrix | None, g_equality: Shaping | None
) -> Result:
    if g_equality is not None and run.deadline is not None:
        raise ValueError("pass g_equality or deadline, not both: a deadline chooses g_equality")
    _require_solvable(A, b)
    spectrum = linalg.gram_spectrum(A)
    reach = guarantees.feasibility(b.size, spectrum.smallest_positive, run.limits)
    if spectrum.rank == f.size:  # one feasible point, so nothing is left to minimise
        g = run.shaping(reach, g_equality, "g_equality")
        flow = Dynamics(dynamics.equation_feedback(g, A, b), disturbance=run.drift)
        return run.follow(flow, lambda start: reach.bound(g, start), lambda x, _: f(x))
    P, eigenvalue = _projection(A, spectrum.rank, projection)
    descend = guarantees.projected(P.shape[1], f.strong_convexity, eigenvalue, run.limits)
    violation = norm(A @ run.x0 - b)
    feasible = run.disturbance is None and violation <= 16 * linalg.EPS * norm(abs(A) @ np.abs(run.x0))
    g = run.shaping(descend, run.g, share=1.0 if feasible else 0.5)
    # From a feasible start this feedback only keeps rounding errors from building up.
    g_reach = NormPower() if feasible and g_equality is None else run.shaping(reach, g_equality, "g_equality", 0.5)

    def bound(start: float) -> Bound:
        bounds: Sequence[Bound] = (
            [descend.bound(g, start)] if feasible else [reach.bound(g_reach, violation), descend.bound(g, None)]
        )
        return guarantees.in_sequence(bounds)

    flow = Dynamics(
        dynamics.equation_feedback(g_reach, A, b), dynamics.projected_feedback(g, f, P), disturbance=run.drift
    )
    return run.follow(flow, bound, lambda x, _: f(x))


def proximal(run: Run, f: Objective, h: ProximalTerm, step: float | None) -> Result:
    if not isinstance(h, ProximalTerm):
        raise ValueError(f"prox must be L1, Box, L1Box, Ball or CustomProx, not {h!r}")
    if h.size not in (None, f.size):
        raise ValueError(f"prox has {h.size} components, but x0 has {f.size}")
    if step is None:
        if not f.lipschitz:
            raise ValueError("prox needs prox_step, or a positive lipschitz to choose it from")
        step = 0.5 / f.lipschitz
    length = checks.positive("prox_step", step)
    phase = guarantees.proximal(f.size, f.strong_convexity, f.lipschitz, length, run.limits)
    result = _single(
        run, phase, lambda g: dynamics.proximal_feedback(g, f, h, length), lambda x: envelope(f, h, x, length)
    )
    if result.success:
        # The flow may arrive from outside a constraint set. This point is within step·tol of it, and inside.
        result.x[:] = forward_backward(f, h, result.x, length)
    return result
