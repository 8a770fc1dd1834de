"""From a measurement to a state, and from a wanted rate to the command that a plant takes."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.servo import Servo

_TRANSPORT_TICKS = 4  # a round trip to an outside plant takes up to two ticks; twice that keeps the loop damped
_NOISY_RESPONSE = 0.2  # s


class Drive:
    """A plant whose command is the rate of its state."""

    model = "integrator"
    lags_in_response = 4.0  # critical damping for an integrator behind a first-order lag

    def __init__(self, config: AgentConfig, size: int) -> None:
        self.config = config
        self.size = self.measurement_size = size
        self.servo = Servo(config.protocol.shaping(), size, config.plant.response or self.choose_response())

    def choose_response(self) -> float:
        """Return the quickest response that the plant bears; 0 if it obeys within a tick."""
        plant = self.config.plant
        transport = _TRANSPORT_TICKS / self.config.rate if plant.external else 0.0
        return max(self.lags_in_response * plant.lag + transport, _NOISY_RESPONSE if plant.noise else 0.0)

    @property
    def warm(self) -> bool:
        """Whether the state that it gives is as good as it will get."""
        return True

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        """Take a new measurement, and return the state to steer from."""
        self.servo.observe(dt, measurement, self.config.plant.external)
        return measurement

    def state(self, measurement: np.ndarray) -> np.ndarray:
        """Return the state to tell the neighbours."""
        return measurement

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        if (most := self.config.plant.max_rate) < math.inf:
            rate = np.minimum(np.maximum(rate, -most), most)
        self.servo.applied(dt, state, rate)
        return rate

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return the command that takes the state to a target by the flow."""
        move = target - state
        return self.command(dt, state, self.servo.rate(dt, move, self.config.tuning.tracking * move))

    def halt(self) -> np.ndarray | None:
        """Return the safe command, or None where the safe thing is to send none."""
        self.servo.reset()
        return np.zeros(self.size)
