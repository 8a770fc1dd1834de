"""Driving a base or a drone at a wanted velocity, within its limits and those that keep it clear."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fxt_nodes.agent.config import AgentConfig, PlantTraits
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.follower import kept
from fxt_nodes.problems.formation.avoidance import Limit, allowed_share, nearest
from fxt_nodes.problems.formation.geometry import ZERO, Point, capped, dot, plus, point, scaled, turned
from fxt_nodes.problems.formation.robot import Robot

SMOOTHING = 0.3  # s over which the position is averaged
_RESPONSE = 0.4  # s; stays damped behind a lag of 0.15 s
_DRIFT_TIME = 2.0  # s over which what keeps differing from the commands is taken as drift
_DRIFT_SHARE = 0.5  # of the speed limit, the most that may be spent against drift
_TURN_GAIN = 1.8  # turn rate for each radian of heading error, in units of 1/response


def response_of(plant: PlantTraits, rate: float) -> float:
    """Return the time in which a base closes an error."""
    return plant.response or max(3 * plant.lag + 4 * plant.external / rate, _RESPONSE, 3 / rate)


def followed(robot: Robot, motion: Point, command: Point, dt: float, blend: float) -> Point:
    """Return a base's speeds after it has lagged behind a command for ``dt``."""
    change = scaled(plus(command, motion, -1.0), blend)
    if robot.model == "unicycle":
        most, turn = dt * robot.max_acceleration, dt * robot.max_turn_acceleration
        return motion[0] + min(max(change[0], -most), most), motion[1] + min(max(change[1], -turn), turn), 0.0
    return plus(motion, capped(change, dt * robot.max_acceleration))


class Steering(Drive):
    """Takes a position and a heading. Gives (forward, left, up) speeds, or a unicycle's (speed, turn rate)."""

    model = "base"

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        self.measurement_size = size + 1
        self.place = self.drift = self._command = self._motion = ZERO
        self._heading = self._unseen = self._watched = 0.0
        self._measurement: np.ndarray | None = None

    def choose_response(self) -> float:
        return response_of(self.config.plant, self.config.rate)

    @property
    def warm(self) -> bool:
        return self._watched > 2 * SMOOTHING

    @property
    def speed(self) -> float:
        """The most that the base may be doing, by its commands."""
        parts = 1 if self.config.data.robot.model == "unicycle" else 3
        return max(math.hypot(*self._command[:parts]), math.hypot(*self._motion[:parts])) + math.hypot(*self.drift)

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        """Blend the measurement with the motion that was commanded, but never stray far from the measurement."""
        *position, heading = measurement.tolist()
        robot, plant, measured = self.config.data.robot, self.config.plant, point(position)
        if self._measurement is None:
            self.place, self._measurement, self._heading = measured, measurement, heading
            return measurement[:-1]
        motion = self._motion = followed(robot, self._motion, self._command, dt, 1 - kept(dt, plant.lag))
        turn = dt * motion[1] if robot.model == "unicycle" else 0.0
        velocity = turned((motion[0], 0.0, 0.0) if robot.model == "unicycle" else motion, self._heading + turn / 2)
        self.place, self._heading = plus(self.place, plus(velocity, self.drift), dt), self._heading + turn
        self._unseen += dt
        self._watched += dt
        if measurement is not self._measurement:  # odometry may be slower than the tick
            surprise, blend = plus(measured, self.place, -1.0), self._unseen / (self._unseen + SMOOTHING)
            trusted = max(4 * plant.noise, 2 * robot.deadband)
            self.place = plus(measured, capped(scaled(surprise, blend - 1), trusted))
            self.drift = capped(plus(self.drift, surprise, blend / _DRIFT_TIME), _DRIFT_SHARE * robot.max_speed)
            self._measurement, self._heading, self._unseen = measurement, heading, 0.0
        return np.array(self.place[: self.size])

    def state(self, measurement: np.ndarray) -> np.ndarray:
        return measurement[:-1] if self._measurement is None else np.array(self.place[: self.size])

    def move(self, dt: float, velocity: Point, limits: Sequence[Limit]) -> np.ndarray:
        """Return the command for a velocity in the shared frame. The ``limits`` come last, and may brake at once."""
        robot = self.config.data.robot
        if robot.model == "unicycle":
            facing = (math.cos(self._heading), math.sin(self._heading), 0.0)
            speed, turn, _ = followed(robot, self._command, self._line_up(velocity, facing), dt, 1.0)
            speed = min(max(speed, -robot.max_speed * robot.reverse), robot.max_speed)
            turn = min(max(turn, -robot.max_turn_rate), robot.max_turn_rate)
            self._command = speed * allowed_share(scaled(facing, speed), limits), turn, 0.0
        else:
            command = followed(robot, self._command, turned(velocity, -self._heading), dt, 1.0)
            if limits:
                command = turned(nearest(turned(command, self._heading), limits), -self._heading)
            self._command = capped(command, robot.max_speed)
        return np.array(self._command[: self.size])

    def _line_up(self, velocity: Point, facing: Point) -> Point:
        """Turn toward the velocity, with whichever end is nearer and allowed, and drive as far as that is done."""
        robot, response = self.config.data.robot, self.servo.response
        forward, left = dot(velocity, facing), velocity[1] * facing[0] - velocity[0] * facing[1]
        if not (forward or left):
            return ZERO
        error = (
            math.atan2(left if forward >= 0 else -left, abs(forward)) if robot.reverse else math.atan2(left, forward)
        )
        turn = min(_TURN_GAIN / response * abs(error), math.sqrt(robot.max_turn_acceleration * abs(error)))
        return forward * max(math.cos(error), 0.0) ** 2, math.copysign(min(turn, robot.max_turn_rate), error), 0.0

    def brake(self) -> np.ndarray:
        self._command = ZERO
        return np.zeros(self.size)

    def halt(self) -> np.ndarray | None:
        self.drift = self._command = self._motion = ZERO
        self._measurement, self._watched, self._unseen = None, 0.0, 0.0
        return super().halt()
