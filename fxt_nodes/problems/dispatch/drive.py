"""Driving a generator by its set-point."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.follower import kept, watching_time
from fxt_nodes.problems.dispatch.data import ramp_of

_LATE_TICKS = 5  # by which an outside unit's measurement may trail its set-point
_SIGMAS = 5.0


def _within(values: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    return np.minimum(np.maximum(values, low), high)


class GeneratorDrive(Drive):
    """A unit that follows a set-point, in MW."""

    model = "generator"
    lags_in_response = 1.0  # the set-point then equals the target, and measurement noise stays out of it

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        data, horizon = self.config.data, self.servo.horizon(dt)
        most = self.config.plant.max_rate
        setpoint = _within(state + horizon * _within(rate, -most, most), data.min, data.max)
        self.servo.applied(dt, state, (setpoint - state) / horizon)
        return setpoint

    def halt(self) -> np.ndarray | None:
        # A set-point of zero would trip the unit, so it is left to hold the last one.
        super().halt()
        return None


class GeneratorFollower(GeneratorDrive):
    """The flow moves a reference, within the ramp. The set-point is that reference, less what the disturbance adds.

    An observer with the declared lag finds the latter. The lag itself is waited out: only a set-point beyond the
    target could shorten it.
    """

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        self._watching = watching_time(config, 1.0)
        self._estimate: np.ndarray | None = None
        self._measurement: np.ndarray | None = None
        self._reference = self._setpoint = self._bias = np.zeros(size)  # MW; the bias acts as set-point would
        self._moves: deque[np.ndarray] = deque(maxlen=_LATE_TICKS)
        self._span = self._unseen = 0.0
        self._samples = 0

    @property
    def warm(self) -> bool:
        return not self.config.plant.noise or self._samples >= 2 * self._watching * self.config.rate

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        plant = self.config.plant
        if self._estimate is None:
            self._resume(dt, measurement)
            return measurement
        span = dt if plant.external else self._span
        move = (1 - kept(span, plant.lag)) * (self._setpoint + self._bias - self._estimate)
        self._estimate, self._unseen = self._estimate + move, self._unseen + span
        if plant.external:
            self._moves.append(np.abs(move))
        if measurement is not self._measurement:  # a sensor may be slower than the tick
            surprise = measurement - self._estimate
            if self._moves:  # what a late measurement explains is no disturbance
                late = sum(self._moves) * max(self._unseen / span, 1.0)
                surprise = surprise - _within(surprise, -late, late)
            pole, own = kept(self._unseen, self._watching), kept(self._unseen, plant.lag)
            second = pole / own if own > pole else 1.0  # the second pole, as a share of the unit's own
            self._samples += 1
            self._estimate = self._estimate + max(1 - pole * second, 1 / self._samples) * surprise
            self._bias = self._bias + (1 - pole) * (1 - second * own) / (1 - own) * surprise
            self._measurement, self._unseen = measurement, 0.0
        return self._estimate

    def _resume(self, dt: float, measurement: np.ndarray) -> None:
        """Go on from the last set-point if the unit is still on its way there, and else from where it is."""
        plant, data, ramp = self.config.plant, self.config.data, ramp_of(self.config)
        trailing = ramp * (plant.lag + _LATE_TICKS * dt) + _SIGMAS * plant.noise
        if not (self._samples and np.abs(self._setpoint + self._bias - measurement).max() <= trailing < math.inf):
            self._reference = self._setpoint = _within(measurement, data.min, data.max)
            self._bias = np.zeros(self.size)
        self._estimate, self._measurement, self._samples, self._unseen = measurement, measurement, 1, 0.0
        self._moves.clear()

    def state(self, measurement: np.ndarray) -> np.ndarray:
        return self._estimate if self.config.plant.noise and self._estimate is not None else measurement

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray, planned: float = 0.0) -> np.ndarray:
        """``planned`` is how far the target has just moved along a route. The reference goes with it."""
        config, shaping = self.config, self.servo.shaping
        low, high, step = config.data.min, config.data.max, ramp_of(config) * dt
        if (way := target - self._reference).any():
            limit = dt * shaping.magnitude(config.tuning.tracking * (way - planned))
            move = _within(_within(way, planned - limit, planned + limit), -step, step)
            self._reference = _within(np.where(move == way, target, self._reference + move), low, high)
        # As in the servo, no more is cancelled than the flow's sign term could.
        height = shaping.sign_gain * dt / (1 - kept(dt, config.plant.lag))
        wanted = _within(self._reference - _within(self._bias, -height, height), low, high)
        self._setpoint = _within(wanted, self._setpoint - step, self._setpoint + step) if step < math.inf else wanted
        self._span = dt
        return self._setpoint

    def halt(self) -> np.ndarray | None:
        self._estimate = None
        return super().halt()
