"""Going to a target by the fixed-time flow, through a plant that lags, saturates and is measured with noise."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.observer import Observer, kept, within

# Where a comment derives no value, it was chosen by trial. The benchmark ``deadlines`` shows what a change does.
_LEAD = 3.0  # how many times quicker than its lag a plant is made to answer; it bears a lag wrong by a factor of 2
_CLOSING_TICKS = 2.0  # behind topics, where a round trip takes up to two ticks
_FILTER_TICKS = 5.0


class Follower(Drive[D]):
    """For a plant whose command is its rate.

    The wanted rate is the flow's, and the command leads it by enough to put both poles of the loop at a third of the
    declared lag, or at half of the declared response.
    """

    filter_lags = 0.25  # of an outside plant, in the observer's time constant

    def __init__(self, config: AgentConfig[D], size: int) -> None:
        super().__init__(config, size)
        plant = config.plant
        # An outside plant's timing and lag are never exact, and no dead time is.
        outside = _FILTER_TICKS / config.rate + self.filter_lags * plant.lag if plant.external else 0.0
        self._filter_time = max(plant.response, outside + plant.delay, config.tuning.smoothing if plant.noise else 0.0)
        quickest = plant.lag / _LEAD + plant.delay / 2 + plant.external * _CLOSING_TICKS / config.rate
        self._closing = plant.response / 2 or quickest
        self.observer = Observer(size, self._filter_time if plant.noise else 0.0, self._filter_time)

    @property
    def warm(self) -> bool:
        return not self.config.plant.noise or self.observer.samples >= 2 * self._filter_time * self.config.rate

    def state(self, measurement: np.ndarray) -> np.ndarray:
        filtered = self.config.plant.noise and self.observer.measurement is not None
        return self.observer.estimate if filtered else measurement

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray) -> np.ndarray:
        if not (self._closing or self._filter_time):
            return super().follow(dt, state, target)
        servo, plant, motion = self.servo, self.config.plant, self._actuator.motion
        move, self.error = target - state, target - self.observer.estimate
        limit = np.minimum(servo.shaping.magnitude(self.config.tuning.tracking * move), plant.max_rate)
        pole = kept(dt, self._closing)
        wanted = within(move * ((1 - pole) / (1 + pole) / dt) - servo.disturbance, -limit, limit)
        return self._send(dt, motion + (wanted - motion) * ((1 - pole**2) / (1 - kept(dt, plant.lag))))
