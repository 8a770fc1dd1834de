"""Follow a flow in continuous time, with an adaptive implicit Runge-Kutta method.

scipy's solvers need a Lipschitz right-hand side. These flows are discontinuous or infinitely steep at the solution,
where those solvers chatter or stop. The method here is the two-stage, L-stable SDIRK of order 2. Each of its stages
is a backward Euler step on the differential inclusion, so sliding modes come out exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fxt_nodes.flows import implicit
from fxt_nodes.flows.dynamics import Dynamics
from fxt_nodes.flows.shaping import norm
from fxt_nodes.flows.status import FlowError, Status

_GAMMA = 1 - math.sqrt(0.5)  # the diagonal coefficient that makes the method L-stable and of order 2
# Faster motion is slowed to this speed. It keeps its path, and the time that this adds is far below rounding.
_LOG_TOP_SPEED = math.log(1e150)
# These four only decide when to give up on a step or a run, and do not change the accuracy of what is kept.
_STAGE_ITERATIONS = 8  # linearisations of a stage, after which the step is tried again at a shorter length
_RUNAWAY = 1e12  # times the first residual
_STALL_WINDOW = 200  # attempts
_PATIENCE_AT_ROUNDING = 10  # steps


class Trajectory(NamedTuple):
    """The points that the integrator stepped to, and why it stopped."""

    t: np.ndarray
    x: np.ndarray
    residuals: np.ndarray
    status: Status


@dataclass(frozen=True)
class _Point:
    state: np.ndarray
    residuals: list[np.ndarray]
    controls: list[np.ndarray]
    rounding: list[float]

    @property
    def size(self) -> float:
        return math.hypot(*map(norm, self.residuals))


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise FlowError(Status.NON_FINITE)
    return values


class _Stepper:
    """One run's position, and the attempt to move it on."""

    def __init__(self, flow: Dynamics, x0: np.ndarray, tol: float, rtol: float) -> None:
        self._flow, self._tol, self._rtol = flow, tol, rtol
        state = flow.start(x0)
        residuals = [_finite(feedback.residual(state)) for feedback in flow.feedbacks]
        self._linearised = [feedback.linearise(state) for feedback in flow.feedbacks]
        rounding = [c.rounding(state, J) for c, (J, _) in zip(flow.feedbacks, self._linearised, strict=True)]
        self.point = _Point(state, residuals, [np.zeros_like(y) for y in residuals], rounding)
        self.t, self.x, self.residual = 0.0, x0, self.point.size
        self._velocity = np.zeros_like(state)
        self._log_speeds = self._measure_speeds()

    def _measure_speeds(self) -> list[float]:
        pairs = zip(self._flow.feedbacks, self.point.residuals, strict=True)
        return [implicit.log_speed(feedback.g, y) if y.any() else -math.inf for feedback, y in pairs]

    def first_step(self) -> float:
        """Return a step that changes no residual by much more than a hundredth."""
        step = 1e-3
        for y, (_, gain), log_speed in zip(self.point.residuals, self._linearised, self._log_speeds, strict=True):
            rate = float(abs(gain).max()) * math.exp(min(log_speed, _LOG_TOP_SPEED))
            if rate > 0 and norm(y) > self._tol:
                step = min(step, 1e-2 * norm(y) / rate)
        return step

    @property
    def at_rounding(self) -> bool:
        return self.point.size <= math.hypot(*self.point.rounding) + 1e-2 * self._tol

    def _allowance(self, i: int, y: np.ndarray, rounding: float) -> float:
        """The error allowed in a residual. It is relative, so the approach to zero is timed as well as the start."""
        return self._rtol * max(norm(self.point.residuals[i]), norm(y)) + 0.02 * self._tol + 4 * rounding

    def _stage(self, base: np.ndarray, t: float, h: float, guess: np.ndarray, last: _Point) -> _Point:
        """Solve s = base + h·(drift - Σ B·u), with u ∈ g(y(s)), by linearising y again and again."""
        feedbacks = self._flow.feedbacks
        drift = self._flow.drift(guess, t, self.x)
        free = base if drift is None else base + h * _finite(drift)
        state, controls, rounding = guess, list(last.controls), list(last.rounding)
        residuals = [_finite(feedback.residual(state)) for feedback in feedbacks]
        for _ in range(_STAGE_ITERATIONS):
            moved, predicted = free, []
            for i, feedback in enumerate(feedbacks):
                jacobian, gain = feedback.linearise(state)
                rounding[i] = feedback.rounding(self.point.state, jacobian)
                y, controls[i] = implicit.solve_inclusion(
                    feedback.g,
                    h * gain,
                    _finite(residuals[i] + jacobian @ (moved - state)),
                    (residuals[i], controls[i]),
                    accuracy=1e-2 * self._allowance(i, self.point.residuals[i], rounding[i]),
                    floor=1e-3 * self._tol,
                    log_slowdown=max(0.0, self._log_speeds[i] - _LOG_TOP_SPEED),
                )
                predicted.append(y)
                moved = moved - h * feedback.push(controls[i])
            state = _finite(moved)
            residuals = [_finite(feedback.residual(state)) for feedback in feedbacks]
            if all(
                norm(y - predicted[i]) <= 0.05 * self._allowance(i, y, 0.0) + rounding[i]
                for i, y in enumerate(residuals)
            ):
                return _Point(state, residuals, controls, rounding)
        raise FlowError(Status.STALLED)

    def attempt(self, h: float) -> float:
        """Try a step, keep it if it is accurate, and return its error as a share of what is allowed."""
        here = self.point
        first = self._stage(here.state, self.t + _GAMMA * h, _GAMMA * h, here.state + _GAMMA * h * self._velocity, here)
        stride = (first.state - here.state) / _GAMMA
        base, straight = here.state + (1 - _GAMMA) * stride, here.state + stride
        end = self._stage(base, self.t + h, _GAMMA * h, straight, first)
        # The error is the gap to the first-order method that carries the first stage straight on. The state is
        # checked too, because a disturbance can move it along the solution set without changing any residual.
        error = norm(end.state - straight) / (self._rtol * max(1.0, norm(here.state)))
        for i, (y0, y1, y2) in enumerate(zip(here.residuals, first.residuals, end.residuals, strict=True)):
            error = max(error, norm(y2 - y0 - (y1 - y0) / _GAMMA) / self._allowance(i, y2, end.rounding[i]))
        if error <= 1:
            self.x, self.residual = self._flow.observe(end.state, self.t + h, self.x, end.size)
            self.t, self.point, self._velocity = self.t + h, end, (end.state - base) / (_GAMMA * h)
            self._log_speeds = self._measure_speeds()
        return error


def _reason(error: ArithmeticError) -> Status:
    # A user's math.exp raises OverflowError where numpy's would return infinity.
    return error.status if isinstance(error, FlowError) else Status.NON_FINITE


def integrate(
    flow: Dynamics,
    x0: np.ndarray,
    duration: float,
    *,
    tol: float = 1e-9,
    rtol: float = 1e-3,
    max_step: float = math.inf,
    max_steps: int = 100_000,
) -> Trajectory:
    """Follow ``flow`` for ``duration`` seconds. An autonomous flow stops early, once its residual is within ``tol``."""
    # Trial points may overflow. Every such value is caught, and ends in a shorter step or a status.
    with np.errstate(all="ignore"):
        try:
            stepper = _Stepper(flow, x0, tol, rtol)
        except ArithmeticError as error:
            return Trajectory(np.zeros(1), x0[None], np.full(1, math.nan), _reason(error))
        samples = {0.0: (x0, stepper.residual)}
        status = _run(stepper, samples, flow.autonomous, duration, tol, max_step, max_steps)
    points, residuals = zip(*samples.values(), strict=True)
    return Trajectory(np.array(list(samples)), np.array(points), np.array(residuals), status)


def _run(
    stepper: _Stepper,
    samples: dict[float, tuple[np.ndarray, float]],
    autonomous: bool,
    duration: float,
    tol: float,
    max_step: float,
    max_steps: int,
) -> Status:
    h, growth = stepper.first_step(), 5.0
    obstacle = Status.STALLED  # the status to give if the run gets stuck
    resting = 0  # steps for which the residual has been down to rounding
    marked_t, marked_state = stepper.t, stepper.point.state
    runaway = _RUNAWAY * max(1.0, stepper.residual)
    for attempts in range(max_steps + 1):
        ended = stepper.t >= duration * (1 - 1e-14)
        if stepper.residual <= tol and (autonomous or ended):
            return Status.CONVERGED
        if resting and (ended or (autonomous and resting >= _PATIENCE_AT_ROUNDING)):
            return Status.ROUNDING
        if stepper.residual > runaway:
            return Status.DIVERGED
        if ended:
            return Status.TIME_LIMIT
        if attempts == max_steps:
            break
        if attempts and attempts % _STALL_WINDOW == 0:
            if stepper.t - marked_t <= 1e-6 * marked_t and np.allclose(stepper.point.state, marked_state, 1e-10, 1e-30):
                return obstacle
            marked_t, marked_state, obstacle = stepper.t, stepper.point.state, Status.STALLED
        h = min(max(h, 1e-290), max_step, duration - stepper.t)
        try:
            error = stepper.attempt(h)
        except ArithmeticError as failure:
            obstacle = obstacle if _reason(failure) is Status.STALLED else _reason(failure)
            error = 16.0
        if error <= 1:
            # Steps too short to change t replace one another, so the times stay strictly increasing.
            samples[stepper.t] = stepper.x, stepper.residual
            resting = resting + 1 if stepper.at_rounding else 0
        h *= min(growth, max(0.1, 0.85 / math.sqrt(max(error, 1e-9))))
        growth = 5.0 if error <= 1 else 1.0
    return Status.STEP_LIMIT


def settling_time(t: np.ndarray, errors: np.ndarray, tol: float) -> float | None:
    """Return when ``errors`` last came within ``tol``, or None if they end outside it."""
    outside = np.flatnonzero(~(errors <= tol))
    if outside.size == 0:
        return float(t[0])
    last = outside[-1]
    if last == t.size - 1:
        return None
    share = (errors[last] - tol) / (errors[last] - errors[last + 1])
    return float(t[last] + share * (t[last + 1] - t[last]))
