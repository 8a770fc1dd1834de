"""Driving a generator by its set-point."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.drives import Drive


class GeneratorDrive(Drive):
    """A unit that follows a set-point, in MW."""

    model = "generator"
    lags_in_response = 1.0  # the set-point then equals the target, and measurement noise stays out of it

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        data, horizon = self.config.data, self.servo.horizon(dt)
        setpoint = np.minimum(np.maximum(state + horizon * rate, data.min), data.max)
        self.servo.applied(dt, state, (setpoint - state) / horizon)
        return setpoint

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray) -> np.ndarray:
        return self.command(
            dt, state, self.servo.rate(dt, target - state, self.config.tuning.tracking * (target - state))
        )

    def halt(self) -> np.ndarray | None:
        # A set-point of zero would trip the unit, so it is left to hold the last one.
        super().halt()
        return None
