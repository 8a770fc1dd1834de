"""Going to a target by the fixed-time flow, through a plant that lags, saturates and is measured with noise."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive

_LEAD = 3.0  # how many times quicker than its lag a plant is made to answer; it bears a lag wrong by a factor of 2
_CLOSING_TICKS = 2.0  # behind topics, where a round trip takes up to two ticks
_WATCHING_TICKS = 5.0
_LATE = 1.0  # ticks by which a measurement from there is taken to trail the commands


def kept(dt: float, constant: float) -> float:
    """Return the share of an error that a first-order lag leaves after ``dt``."""
    return math.exp(-dt / constant) if constant else 0.0


def watching_time(config: AgentConfig, lags: float) -> float:
    """Return the time over which measurements are averaged. An outside plant's timing and lag are never exact."""
    plant = config.plant
    outside = _WATCHING_TICKS / config.rate + lags * plant.lag if plant.external else 0.0
    return max(plant.response, outside, config.tuning.smoothing if plant.noise else 0.0)


class Follower(Drive):
    """For a plant whose command is its rate.

    An observer keeps the state, the lagging rate and the disturbance. The wanted rate is the flow's, and the command
    leads it by enough to put both poles of the loop at a third of the declared lag.
    """

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        plant = config.plant
        self._closing = plant.response / 2 or plant.lag / _LEAD + plant.external * _CLOSING_TICKS / config.rate
        self._watching = watching_time(config, 0.25)
        self._smoothing = self._watching if plant.noise else 0.0
        self._ideal = not (self._closing or self._watching)
        self._estimate: np.ndarray | None = None
        self._motion = self._command = self._earlier = np.zeros(size)
        self._measurement: np.ndarray | None = None
        self._span = self._unseen = 0.0
        self._samples = 0

    @property
    def warm(self) -> bool:
        return not self.config.plant.noise or self._samples >= 2 * self._watching * self.config.rate

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        if self._ideal:
            return super().observe(dt, measurement)
        servo, plant = self.servo, self.config.plant
        if self._estimate is None:
            self._estimate, self._measurement, self._samples, self._unseen = measurement, measurement, 1, 0.0
            self._motion = self._command = self._earlier = servo.disturbance = np.zeros(self.size)
            return measurement
        span = dt if plant.external else self._span
        obeyed = self._command + plant.external * _LATE * (self._earlier - self._command)
        self._motion = obeyed + kept(span, plant.lag) * (self._motion - obeyed)
        self._estimate = self._estimate + span * (self._motion + servo.disturbance)
        self._unseen += span
        if measurement is not self._measurement:  # a sensor may be slower than the tick
            surprise, height = measurement - self._estimate, servo.shaping.sign_gain
            quick, slow = kept(self._unseen, self._smoothing), kept(self._unseen, self._watching)
            self._samples += 1
            self._estimate = self._estimate + max(1 - quick * slow, 1 / self._samples) * surprise
            estimate = servo.disturbance + (1 - quick) * (1 - slow) / self._unseen * surprise
            servo.disturbance = np.minimum(np.maximum(estimate, -height), height)
            self._measurement, self._unseen = measurement, 0.0
        return self._estimate

    def state(self, measurement: np.ndarray) -> np.ndarray:
        return self._estimate if self.config.plant.noise and self._estimate is not None else measurement

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray) -> np.ndarray:
        if self._ideal:
            return super().follow(dt, state, target)
        servo, plant, motion = self.servo, self.config.plant, self._motion
        if plant.external:
            motion = motion + _LATE * (1 - kept(dt, plant.lag)) * (self._command - motion)
            state = state + _LATE * dt * (motion + servo.disturbance)
        move = target - state
        gradient = self.config.tuning.tracking * move
        pole, limit = kept(dt, self._closing), np.minimum(servo.shaping.magnitude(gradient), plant.max_rate)
        wanted = np.minimum(np.maximum(move * ((1 - pole) / (1 + pole) / dt) - servo.disturbance, -limit), limit)
        command = motion + (wanted - motion) * ((1 - pole**2) / (1 - kept(dt, plant.lag)))
        self._earlier = self._command
        self._command, self._span = np.minimum(np.maximum(command, -plant.max_rate), plant.max_rate), dt
        return self._command

    def halt(self) -> np.ndarray | None:
        self._estimate = None
        return super().halt()
