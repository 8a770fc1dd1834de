"""Driving a mobile base, which lags, saturates and measures with noise."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.config import AgentConfig, PlantTraits
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import CURVATURE
from fxt_nodes.problems.formation.geometry import rotate
from fxt_nodes.problems.formation.robot import Robot

RESPONSE = 0.5  # s; stays damped behind an undeclared lag of 0.2 s
_TURN_GAIN = 1.5  # turn rate for each radian of heading error, in units of 1/response
_DRIFT_SHARE = 0.5  # of the speed limit, the most that may be spent against drift
_WAKE = 2.0  # a parked robot moves again at this many deadbands


def is_ideal(robot: Robot, plant: PlantTraits) -> bool:
    """Say whether the base is the paper's integrator: built in, holonomic, unlimited, prompt and exact."""
    unlimited = robot.max_speed == robot.max_acceleration == math.inf
    return robot.model == "holonomic" and unlimited and not (plant.external or plant.lag or plant.noise)


def _shorten(vector: np.ndarray, limit: float) -> np.ndarray:
    length = math.hypot(*vector)
    # The last factor keeps rounding from carrying the result over the limit.
    return vector if length <= limit else vector * (limit / length * (1 - 1e-15))


class BaseDrive(Drive):
    """Takes (x, y, heading). Gives (forward, left) speeds, or a unicycle's (speed, turn rate)."""

    model = "base"

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        self.measurement_size = 3
        self._heading = 0.0
        self._forget()

    def _forget(self) -> None:
        self._position: np.ndarray | None = None
        self._measurement: np.ndarray | None = None
        self._unseen = 0.0  # s since that measurement
        self._command = np.zeros(2)
        self._motion = np.zeros(2)  # the command as the lagging base should be following it
        self._parked = False
        self._watched = 0.0  # s of measurements in the estimate

    @property
    def warm(self) -> bool:
        return not self.config.plant.noise or self._watched > 2 * self.servo.response

    def choose_response(self) -> float:
        if is_ideal(self.config.data.robot, self.config.plant):
            return 0.0
        robot = self.config.data.robot
        # The base must be able to brake, and to turn, within the response.
        limits = (
            (robot.max_speed, robot.max_acceleration),
            (robot.max_turn_rate, 2 * robot.max_turn_acceleration),
        )
        braking = [min(speed, 3.0) / acceleration for speed, acceleration in limits]
        return max(super().choose_response(), RESPONSE, 0.5 / robot.max_turn_rate, *braking)

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        """Blend the odometry with the motion that was commanded; what keeps differing is drift."""
        self._heading = float(measurement[2])
        servo, robot, lag = self.servo, self.config.data.robot, self.config.plant.lag
        if not servo.response:
            return super().observe(dt, measurement[:2])
        if self._position is None:
            self._position, servo.disturbance = measurement[:2], np.zeros(2)
            return self._position
        self._motion = self._motion + (self._command - self._motion) * (-math.expm1(-dt / lag) if lag else 1.0)
        velocity = np.array([self._motion[0], 0.0]) if robot.model == "unicycle" else self._motion
        predicted = self._position + dt * (rotate(velocity, self._heading) + servo.disturbance)
        self._unseen += dt
        self._watched += dt
        if measurement is self._measurement:  # odometry may be slower than the tick
            self._position = predicted
            return predicted
        surprise = measurement[:2] - predicted
        blend = self._unseen / (self._unseen + servo.response)
        self._measurement, self._unseen = measurement, 0.0
        self._position = predicted + blend * surprise
        most = min(servo.shaping.sign_gain, _DRIFT_SHARE * robot.max_speed)
        servo.disturbance = _shorten(servo.disturbance + surprise * blend / (5 * servo.response), most)
        return self._position

    def state(self, measurement: np.ndarray) -> np.ndarray:
        return measurement[:2] if self._position is None else self._position

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        response, robot = self.servo.response, self.config.data.robot
        if not response:
            return rotate(super().command(dt, state, rate), -self._heading)
        distance = math.hypot(*rate) * response * CURVATURE
        self._parked = distance <= robot.deadband * (_WAKE if self._parked else 1.0)
        wanted = np.zeros(2) if self._parked else _shorten(rotate(rate, -self._heading), robot.max_speed)
        if robot.model == "unicycle":
            change = self._steer(wanted, distance) - self._command
            most = dt * np.array([robot.max_acceleration, robot.max_turn_acceleration])
            limits = np.array([robot.max_speed, robot.max_turn_rate])
            self._command = np.clip(self._command + np.clip(change, -most, most), -limits, limits)
        else:
            change = _shorten(wanted - self._command, dt * robot.max_acceleration)
            self._command = _shorten(self._command + change, robot.max_speed)
        return self._command

    def _steer(self, wanted: np.ndarray, distance: float) -> np.ndarray:
        """Line up with the wanted velocity, forwards or backwards, whichever is the smaller turn and allowed."""
        forward, left = wanted
        if self.config.data.robot.reverse:
            error = math.atan2(left if forward >= 0 else -left, abs(forward))
        else:
            error, forward = math.atan2(left, forward), max(forward, 0.0)
        # Close in, the bearing is mostly noise, so the turn fades with the distance.
        fade = distance / (distance + 8 * self.config.data.robot.deadband) if distance else 0.0
        turn = _TURN_GAIN / self.servo.response * error * fade
        most = self.config.data.robot.max_turn_rate
        return np.array([forward * abs(math.cos(error)), min(max(turn, -most), most)])

    def halt(self) -> np.ndarray | None:
        self._forget()
        return super().halt()
