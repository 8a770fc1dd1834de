"""The model of an actuator, and the disturbance observer that every drive uses."""

from __future__ import annotations

import math
from collections import deque

import numpy as np


def kept(dt: float, constant: float) -> float:
    """Return the share of an error that a first-order lag leaves after ``dt``."""
    return math.exp(-dt / constant) if constant else 0.0


def within(values: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    """Return ``np.clip(values, low, high)``, which takes several times as long on short arrays."""
    return np.minimum(np.maximum(values, low), high)


class DelayLine:
    """A dead time for a signal that is held between ticks. It need not be a whole number of them."""

    def __init__(self, delay: float, rest: np.ndarray) -> None:
        self.delay = delay
        self.content = delay * rest  # the integral of what has gone in and not yet come out
        self._queue = deque([(delay, rest)])

    def shift(self, dt: float, value: np.ndarray) -> np.ndarray:
        """Put ``value`` in for ``dt``, and return the mean of what comes out meanwhile."""
        if not self.delay:
            return value
        queue, left, out = self._queue, dt, 0 * value
        queue.append((dt, value))
        while left > 0 and queue:
            span, first = queue.popleft()
            if span > left:
                queue.appendleft((span - left, first))
            out, left = out + min(span, left) * first, left - span
        self.content = self.content + (dt * value - out)
        return out / dt


class Actuator:
    """The rate that a plant should have by its commands, behind a first-order lag and a dead time."""

    def __init__(self, size: int, lag: float, delay: float) -> None:
        self.command = self.motion = np.zeros(size)  # the motion is the rate once the dead time has passed
        self.line = DelayLine(delay, self.motion)
        self._lag = lag

    def advance(self, dt: float) -> np.ndarray:
        """Hold ``command`` for ``dt``, and return the rate that the plant should have had meanwhile."""
        command = self.command
        self.motion = command + kept(dt, self._lag) * (self.motion - command) if self._lag else command
        return self.line.shift(dt, self.motion)


class Observer:
    """A Luenberger observer of the state x and a constant disturbance d.

    The plant is ẋ = u + d or, if it has a ``lag``, ẋ = (u + d − x)/lag. The two poles have the time constants
    ``quick`` and ``slow``. With ``quick`` at 0, the integrator's estimate is its measurement.
    """

    def __init__(self, size: int, quick: float, slow: float, lag: float | None = None) -> None:
        self.estimate = self.disturbance = np.zeros(size)
        self.measurement: np.ndarray | None = None  # the last one; set it to None to start afresh
        self.samples = 0
        self.unseen = 0.0  # s since that measurement
        self._quick, self._slow, self._lag = quick, slow, lag

    def update(self, dt: float, u: np.ndarray, measurement: np.ndarray, slack: np.ndarray | None = None) -> None:
        """Take the input of the last ``dt``. An innovation within ``slack`` is put down to a late measurement."""
        if self.measurement is None:
            self.estimate = self.measurement = measurement
            self.disturbance, self.samples, self.unseen = np.zeros(len(measurement)), 1, 0.0
            return
        if not self._slow and self._lag is None:  # the disturbance is the measured rate less the commanded one
            self.disturbance = (measurement - self.estimate) / dt - u
            self.estimate = self.measurement = measurement
            return
        if self._lag is None:
            self.estimate = self.estimate + dt * (u + self.disturbance)
        else:
            self.estimate = self.estimate + (1 - kept(dt, self._lag)) * (u + self.disturbance - self.estimate)
        self.unseen += dt
        if measurement is not self.measurement:  # a sensor may be slower than the tick
            innovation = measurement - self.estimate
            self._correct(innovation if slack is None else innovation - within(innovation, -slack, slack))
            self.measurement, self.unseen = measurement, 0.0

    def _correct(self, innovation: np.ndarray) -> None:
        quick, slow = kept(self.unseen, self._quick), kept(self.unseen, self._slow)
        own = 1.0 if self._lag is None else kept(self.unseen, self._lag)
        effect = self.unseen if self._lag is None else 1 - own  # of a unit of disturbance on the state
        left = quick / own if own > quick else 1.0  # no pole is made slower than the plant's own
        self.samples += 1
        # At first the estimate is the mean of the few measurements so far.
        self.estimate = self.estimate + max(1 - slow * left, 1 / self.samples) * innovation
        self.disturbance = self.disturbance + (1 - slow) * (1 - left * own) / effect * innovation
