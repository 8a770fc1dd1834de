"""Driving a generator by its set-point."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.follower import Follower
from fxt_nodes.agent.observer import DelayLine, Observer, kept, within
from fxt_nodes.problems.dispatch.data import ramps_of
from fxt_nodes.problems.dispatch.reach import Reach

_LATE_TICKS = 5  # by which an outside unit's measurement may trail its set-point
_SIGMAS = 5.0


class GeneratorFollower(Follower):
    """The flow moves a reference, within the ramp. The set-point is that reference, less what the disturbance adds.

    The observer finds the latter, in MW of set-point. The lag and the dead time are waited out: only a set-point
    beyond the target could shorten them.
    """

    model = "generator"
    filter_lags = 1.0

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        self.observer = Observer(size, self._filter_time, self._filter_time, config.plant.lag)
        self._reach = Reach(config, self._filter_time)
        self._reference = self._setpoint = np.zeros(size)  # MW
        self._aimed = self._earlier = np.zeros(size)  # the same, a tick ago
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
            self._reference = self._setpoint = within(measurement, data.min, data.max)
        self._line = DelayLine(plant.delay, self._setpoint)
        self._moves.clear()

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray, planned: float = 0.0) -> np.ndarray:
        """``planned`` is how far the target has just moved along a route. The reference goes with it."""
        way = target - self._reference
        if way.any():
            limit = dt * self.servo.shaping.magnitude(self.config.tuning.tracking * (way - planned))
            self._move_reference(dt, target, within(way, planned - limit, planned + limit))
        return self._aim(dt, target)

    def _move_reference(self, dt: float, target: np.ndarray, move: np.ndarray) -> None:
        data, (down, up), before = self.config.data, ramps_of(self.config), self._reference
        move = within(move, -down * dt, up * dt)
        wanted = np.where(move == target - before, target, before + move)
        # A limit that has changed live is approached within the ramp, like any other target.
        self._reference = within(
            wanted, np.minimum(data.min, before + up * dt), np.maximum(data.max, before - down * dt)
        )

    def _aim(self, dt: float, target: np.ndarray) -> np.ndarray:
        """Return the set-point for the present reference."""
        observer, reach = self.observer, self._reach
        self._earlier, self._span = self._setpoint, dt
        if self.check.enabled and self.check.steering and observer.measurement is not None:
            limited = reach.probe is not None
            reach.update(dt, float(observer.measurement[0]), float(self._reference[0]), float(target[0]))
            self.check.trouble = self.check.failure = reach.trouble
            if reach.probe is not None:
                self._reference, self.error = np.array([min(reach.limits, key=abs)]), np.zeros(self.size)
                return self._set(dt, np.array([reach.probe]))
            if limited:  # what the observer took for a disturbance was the limit
                observer.estimate, observer.disturbance = observer.measurement, np.zeros(self.size)
            self._reference = within(self._reference, *reach.limits)
        # The check has no model of a unit's travel, so it is shown only the errors from a reference that all but rests.
        error = self._reference - observer.estimate
        self.error, self._aimed = error * (abs(self._reference - self._aimed) < dt * abs(error) / 10), self._reference
        # As in the servo, no more is cancelled than the flow's sign term could.
        height = self.servo.shaping.sign_gain * dt / (1 - kept(dt, self.config.plant.lag))
        return self._set(dt, self._reference - within(observer.disturbance, -height, height))

    def _set(self, dt: float, wanted: np.ndarray) -> np.ndarray:
        data, (down, up), before = self.config.data, ramps_of(self.config), self._earlier
        self._setpoint = within(wanted, data.min, data.max)
        if min(down, up) < math.inf:
            self._setpoint = within(self._setpoint, before - down * dt, before + up * dt)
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

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        self.servo.response = 0.0
        self._paper = Drive(config, size)

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        if self.check.enabled:
            super().observe(dt, measurement)
            return self._reference
        # The paper's own unit is steered directly, with the disturbance cancelled within |g|.
        self._paper.servo = self.servo
        return self._paper.observe(dt, measurement)

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        if self.check.enabled:
            self._move_reference(dt, state + dt * rate, dt * rate)
            return self._aim(dt, state + (dt * rate if self.servo.move is None else self.servo.move))
        setpoint = within(state + dt * rate, self.config.data.min, self.config.data.max)
        self._paper.command(dt, state, (setpoint - state) / dt)
        return setpoint

    def halt(self) -> np.ndarray | None:
        self._paper.halt()
        return super().halt()
