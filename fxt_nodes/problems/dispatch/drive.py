"""Driving a generator by its set-point."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.follower import Follower
from fxt_nodes.agent.observer import DelayLine, Observer, kept, within
from fxt_nodes.problems.dispatch.data import Site, ramps_of
from fxt_nodes.problems.dispatch.reach import Reach

# Where a comment derives no value, it was chosen by trial. The benchmark ``live_grids`` shows what a change does.
_LATE_TICKS = 5  # by which an outside unit's measurement may trail its set-point
_SIGMAS = 5.0
_RESTING = 0.1  # of the error each second, the fastest that a reference at rest moves


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class GeneratorFollower(Follower[Site]):
    """The flow moves a reference, within the ramp. The set-point is that reference, less what the disturbance adds.

    The observer finds the latter, in MW of set-point. The lag and the dead time are waited out: only a set-point
    beyond the target could shorten them.
    """

    filter_lags = 1.0

    def __init__(self, config: AgentConfig[Site], size: int) -> None:
        super().__init__(config, size)
        self.observer = Observer(size, self._filter_time, self._filter_time, config.plant.lag)
        self._reach = Reach(config, self._filter_time)
        self._setpoint = np.zeros(size)
        self._reference = self._watched = self._earlier = 0.0  # MW; now, a tick ago, and the set-point then
        self._moves: deque[np.ndarray] = deque(maxlen=_LATE_TICKS)

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the most that the unit has been found to give; infinite while it obeys."""
        return self._reach.limits

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        plant, observer = self.config.plant, self.observer
        if observer.measurement is None:
            self._resume(dt, measurement)
            return measurement
        span, slack = dt if plant.external else self._span or dt, None
        setpoint = self._line.shift(span, self._setpoint)
        if plant.external:  # what a late measurement explains is no disturbance
            self._moves.append((1 - kept(span, plant.lag)) * abs(setpoint + observer.disturbance - observer.estimate))
            slack = np.sum(self._moves, axis=0) * (1 + observer.unseen / span)
        observer.update(span, setpoint, measurement, slack)
        return observer.estimate

    def _resume(self, dt: float, measurement: np.ndarray) -> None:
        """Go on from the last set-point if the unit is still on its way there, and else from where it is."""
        plant, data, observer = self.config.plant, self.config.data, self.observer
        trailing = max(ramps_of(self.config)) * (plant.lag + plant.delay + _LATE_TICKS * dt) + _SIGMAS * plant.noise
        bias, known = observer.disturbance, observer.samples
        observer.update(dt, self._setpoint, measurement)
        if known and np.abs(self._setpoint + bias - measurement).max() <= trailing < math.inf:
            observer.disturbance = bias
        else:
            self._setpoint = within(measurement, data.min, data.max)
            self._reference = float(self._setpoint[0])
        self._line = DelayLine(plant.delay, self._setpoint)
        self._moves.clear()

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray, planned: float = 0.0) -> np.ndarray:
        """``planned`` is how far the target has just moved along a route. The reference goes with it."""
        goal = float(target[0])
        if way := goal - self._reference:
            gradient = np.array([self.config.tuning.tracking * (way - planned)])
            limit = dt * float(self.servo.shaping.magnitude(gradient)[0])
            self._move_reference(dt, goal, _clip(way, planned - limit, planned + limit))
        return self._aim(dt, goal)

    def _move_reference(self, dt: float, target: float, move: float) -> None:
        data, (down, up), before = self.config.data, ramps_of(self.config), self._reference
        wanted = target if move == target - before else before + move
        # A limit that has changed live is approached within the ramp, like any other target.
        self._reference = _clip(_clip(wanted, data.min, data.max), before - down * dt, before + up * dt)

    def _aim(self, dt: float, target: float) -> np.ndarray:
        """Return the set-point for the present reference."""
        plant, last_span = self.config.plant, self._span
        self._earlier, self._span = float(self._setpoint[0]), dt
        if self.check.enabled and (probe := self._watch(dt, target)) is not None:
            return self._set(dt, probe)
        # As in the servo, no more is cancelled than the flow's sign term could.
        height = self.servo.shaping.sign_gain * dt / (1 - kept(dt, plant.lag))
        bias = float(self.observer.disturbance[0])
        if last_span and plant.prompt_and_exact and not plant.external:
            bias *= dt / last_span  # with no lag, the disturbance adds up for as long as this tick lasts
        return self._set(dt, self._reference - _clip(bias, -height, height))

    def _watch(self, dt: float, target: float) -> float | None:
        """Keep the reference within the unit's reach, and return the set-point that probes a limit, if there is one."""
        observer, reach, limited = self.observer, self._reach, self._reach.probe is not None
        assert observer.measurement is not None
        output = float(observer.measurement[0])
        if self.check.steering:
            reach.update(dt, output, self._reference, target)
            self.check.trouble = self.check.failure = reach.trouble
            if limited and reach.probe is None:  # what the observer took for a disturbance was the limit
                observer.estimate, observer.disturbance = observer.measurement, np.zeros(1)
        self._reference = _clip(self._reference, *reach.limits) if reach.probe is None else min(reach.limits, key=abs)
        # The check has no model of a unit's travel, so it is shown only the errors from a reference that all but rests.
        error = self._reference - output
        resting = reach.probe is None and abs(self._reference - self._watched) < dt * _RESTING * abs(error)
        self.error, self._watched = np.array([error if resting else 0.0]), self._reference
        return reach.probe

    def _set(self, dt: float, wanted: float) -> np.ndarray:
        data, (down, up), before = self.config.data, ramps_of(self.config), self._earlier
        self._setpoint = np.array([_clip(_clip(wanted, data.min, data.max), before - down * dt, before + up * dt)])
        return self._setpoint

    def override(self, dt: float, rate: np.ndarray) -> np.ndarray:
        self.observer.disturbance = np.zeros(self.size)
        return self._set(dt, self._reference)

    def halt(self) -> np.ndarray | None:
        # A set-point of zero would trip the unit, so it is left to hold the last one.
        super().halt()
        return None


class GeneratorDrive(GeneratorFollower):
    """For the paper's flow, which steers the reference as if that were the unit."""

    def __init__(self, config: AgentConfig[Site], size: int) -> None:
        super().__init__(config, size)
        self.servo.response = 0.0
        self._paper = Drive(config, size)
        self._paper.servo = self.servo

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        if self.check.enabled:
            super().observe(dt, measurement)
            return np.array([self._reference])
        # The paper's own unit, which is not checked, is steered directly, with the disturbance cancelled within |g|.
        return self._paper.observe(dt, measurement)

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        if self.check.enabled:
            move = dt * float(rate[0])
            target = self._reference + (move if self.servo.move is None else float(self.servo.move[0]))
            self._move_reference(dt, self._reference + move, move)
            return self._aim(dt, target)
        data, setpoint = self.config.data, state + dt * rate
        if not data.min <= setpoint[0] <= data.max:
            setpoint = within(setpoint, data.min, data.max)
        self._paper.command(dt, state, (setpoint - state) / dt)
        return setpoint

    def halt(self) -> np.ndarray | None:
        self._paper.halt()
        return super().halt()
