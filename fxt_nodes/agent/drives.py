"""From a measurement to a state, and from a wanted rate to the command that a plant takes."""

from __future__ import annotations

import math
from typing import Generic

import numpy as np

from fxt_nodes.agent.check import PlantCheck
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.observer import Actuator, Observer, within
from fxt_nodes.agent.servo import Servo

# Where a comment derives no value, it was chosen by trial. The benchmark ``plants`` shows what a change does.
_LAGS = 4.0  # in the response; critical damping for an integrator behind a first-order lag
_TRANSPORT_TICKS = 4  # a round trip to an outside plant takes up to two ticks; twice that keeps the loop damped
_NOISY_RESPONSE = 0.2  # s
_LATE = 1.0  # ticks by which an outside plant's measurement is taken to trail the commands
_LAW_RESPONSE = 0.25  # s; a law that names no move is taken to be this far, at its rate, from its target


class Drive(Generic[D]):
    """A plant whose command is the rate of its state. A Smith predictor makes up for its dead time."""

    def __init__(self, config: AgentConfig[D], size: int) -> None:
        self.config = config
        self.size = self.measurement_size = size
        self.servo = Servo(config.protocol.shaping(), size, config.plant.response or self.choose_response())
        self.observer = Observer(size, 0.0, 2 * self.servo.response)
        self.check = PlantCheck(config)
        self.expected: np.ndarray | None = None  # for the check: the rate that the commands should be giving
        self.error: np.ndarray | None = None  # for the check: the target less the state
        self._actuator = self._resting_actuator()
        self._span = 0.0  # s for which the last command was meant

    def _resting_actuator(self) -> Actuator:
        plant = self.config.plant
        return Actuator(self.size, plant.lag, plant.delay + plant.external * _LATE / self.config.rate)

    def choose_response(self) -> float:
        """Return the quickest response that the plant bears; 0 if it obeys within a tick."""
        plant = self.config.plant
        transport = _TRANSPORT_TICKS / self.config.rate if plant.external else 0.0
        return max(_LAGS * plant.lag + plant.delay + transport, _NOISY_RESPONSE if plant.noise else 0.0)

    def retune(self, config: AgentConfig[D]) -> None:
        """Take new gains and limits."""
        self.config, self.servo.shaping = config, config.protocol.shaping()

    @property
    def warm(self) -> bool:
        """Whether the state that it gives is as good as it will get."""
        return True

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        """Take a new measurement, and return the state to steer from: the one that a new command will find."""
        # A built-in plant runs for the span of the step; an outside one until it is next measured.
        span = dt if self.config.plant.external else self._span or dt
        observer, line, height = self.observer, self._actuator.line, self.servo.shaping.sign_gain
        self.expected = self._actuator.advance(span)
        observer.update(span, self.expected, measurement)
        self.servo.disturbance, self.servo.move = within(observer.disturbance, -height, height), None
        return observer.estimate + line.content + line.delay * observer.disturbance if line.delay else observer.estimate

    def state(self, measurement: np.ndarray) -> np.ndarray:
        """Return the state to tell the neighbours."""
        return measurement

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        move = self.servo.move
        self.error = _LAW_RESPONSE * (rate + self.servo.disturbance) if move is None else move
        return self._send(dt, rate)

    def _send(self, dt: float, rate: np.ndarray) -> np.ndarray:
        """The observer is told what was really asked of the plant, after its limits, so that nothing winds up."""
        if (most := self.config.plant.max_rate) < math.inf:
            rate = within(rate, -most, most)
        self._actuator.command, self._span = rate, dt
        return rate

    def follow(self, dt: float, state: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return the command that takes the state to a target by the flow."""
        move = target - state
        return self.command(dt, state, self.servo.rate(dt, move, self.config.tuning.tracking * move))

    def supervise(self, dt: float, measurement: np.ndarray, command: np.ndarray) -> np.ndarray:
        """Return the law's command while the plant follows, and the check's own while it does not."""
        check, observer = self.check, self.observer
        if not check.enabled or self.error is None:
            return command
        position = measurement[: self.size] if observer.measurement is None else observer.measurement
        # A g with no sign term cancels nothing, and so holds a healthy plant still at some distance from its target.
        drift = self.servo.disturbance if self.servo.shaping.sign_gain else observer.disturbance
        check.update(dt, position, self.expected, self.error, drift)
        return command if check.steering else self.override(dt, check.probe)

    def override(self, dt: float, rate: np.ndarray) -> np.ndarray:
        """Return the command for this rate in place of the law's, and forget what was taken for a disturbance."""
        self.observer.disturbance = np.zeros(self.size)
        return self._send(dt, rate)

    def halt(self) -> np.ndarray | None:
        """Return the safe command, or None where the safe thing is to send none. The plant may then be moved."""
        self.observer.measurement, self._actuator = None, self._resting_actuator()
        self.check.interrupt()
        return np.zeros(self.size)
