"""Driving a base or a drone at a wanted velocity, within its limits and those that keep it clear."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fxt_nodes.agent.check import Causes, PlantCheck
from fxt_nodes.agent.config import AgentConfig, PlantTraits
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import CURVATURE
from fxt_nodes.agent.observer import DelayLine, Observer, kept
from fxt_nodes.problems.formation.avoidance import Limit, allowed_share, nearest
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import ZERO, Point, capped, plus, point, turned
from fxt_nodes.problems.formation.probe import LEVER, Probe
from fxt_nodes.problems.formation.robot import Robot

# Where a comment derives no value, it was chosen by trial. The benchmark ``formations`` shows what a change does.
SMOOTHING = 0.3  # s over which a robot that plans averages its position
FLOW_RESPONSE = 0.5  # s; the paper's flow stays damped behind an undeclared lag of 0.2 s
_SLOT_RESPONSE = 0.4  # s; the way into a slot stays damped behind one of 0.15 s
_POLES = (4 / 3, 5.0)  # the observer's time constants, in averaging times; a quicker second one takes noise for drift
_DRIFT_SHARE = 0.5  # of the speed limit, the most that may be spent against drift
_TURN_GAIN = 1.8  # turn rate for each radian of heading error, in units of 1/response
_FADE = 8.0  # deadbands from its place, within which the flow's bearing is mostly noise
_WAKE = 2.0  # a parked robot moves again at this many deadbands
_FACED = math.radians(1)  # the deadband of a heading
_BLIND_TRAVEL = 0.2  # m; with its braking, a TurtleBot whose pose has frozen then goes 0.3 m
_CAUSES = Causes(
    still="it is blocked, a multiplexer or collision monitor holds it, or its pose is frozen",
    contrary="something else drives it, or it takes its commands in other axes. See robot.command_frame",
    swinging="it has more dead time or lag than declared. Set robot.delay, robot.lag or a longer robot.response",
)


def is_ideal(robot: Robot, plant: PlantTraits) -> bool:
    """Say whether the base is the paper's integrator: built in, holonomic, unlimited, prompt and exact."""
    unlimited = robot.max_speed == robot.max_acceleration == math.inf
    return not robot.steers and unlimited and not (plant.external or plant.lag or plant.delay or plant.noise)


def slot_response(plant: PlantTraits, rate: float) -> float:
    """Return the time in which a robot that plans closes an error."""
    return plant.response or max(3 * plant.lag + plant.delay + 4 * plant.external / rate, _SLOT_RESPONSE, 3 / rate)


class BaseDrive(Drive[Member]):
    """Takes a position and a heading. Gives (forward, left, up) speeds, or a unicycle's (speed, turn rate)."""

    def __init__(self, config: AgentConfig[Member], size: int) -> None:
        super().__init__(config, size)
        self.measurement_size = size + 1
        self._plans = bool(config.data.layout.names)
        self._smoothing = SMOOTHING if self._plans else self.servo.response
        self.observer = Observer(size, *(pole * self._smoothing for pole in _POLES))
        self.check = PlantCheck(config, _BLIND_TRAVEL, _CAUSES)
        self.probe = Probe(config, self.check, self.servo.response)
        self.place = ZERO  # with the heading, where a new command will find the base
        self.heading = 0.0
        self.direct = True  # no other robot is near, so passing its slot is an overshoot and not a step aside
        self._measurement: np.ndarray | None = None
        self._position = self._pose = np.zeros(size)  # as measured; the pose is as the check sees it
        self._turned = 0.0  # the measured heading, without its jumps at ±π
        self._forget()

    def _forget(self) -> None:
        self.parked = self._faced = False
        self.drift = self._command = self._previous = self._motion = ZERO
        self._line = DelayLine(self.config.plant.delay, np.zeros(3))
        self._watched = 0.0  # s of measurements in the estimate

    def choose_response(self) -> float:
        robot, plant = self.config.data.robot, self.config.plant
        if self.config.data.layout.names:
            return slot_response(plant, self.config.rate)
        if is_ideal(robot, plant):
            return 0.0
        # The flow does not look ahead, so the base must be able to brake, and to turn, within the response.
        limits = ((robot.max_speed, robot.max_acceleration), (robot.top_turn_rate, 2 * robot.max_turn_acceleration))
        braking = [min(speed, 3.0) / acceleration for speed, acceleration in limits]
        return max(super().choose_response(), FLOW_RESPONSE, 0.5 / robot.top_turn_rate, *braking)

    @property
    def warm(self) -> bool:
        return not self.config.plant.noise or self._watched > 2 * self._smoothing

    @property
    def speed(self) -> float:
        """The most that the base may be doing, by its commands."""
        parts = 1 if self.config.data.robot.steers else 3
        return max(math.hypot(*self._command[:parts]), math.hypot(*self._motion[:parts])) + math.hypot(*self.drift)

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        """Blend the measurement with the motion that was commanded; what keeps differing is drift."""
        robot, plant, observer = self.config.data.robot, self.config.plant, self.observer
        if not plant.external:  # a built-in plant runs for the span of the last step
            dt, self._span = self._span or dt, dt
        self._previous, self._watched = self._command, self._watched + dt
        motion = self._motion = robot.followed(self._motion, self._command, dt, 1 - kept(dt, plant.lag))
        if plant.delay:
            motion = point(self._line.shift(dt, np.array(motion)).tolist())
        velocity, turn_rate = robot.travel(motion, self._turned, dt)
        self._turned += dt * turn_rate
        if fresh := measurement is not self._measurement:  # odometry may be slower than the tick
            self._measurement, self._position = measurement, measurement[:-1]
            self._turned += math.remainder(measurement[-1] - self._turned, math.tau)
            self._pose = np.append(self._position, LEVER * self._turned) if robot.steers else self._position
        self.expected = np.array((*velocity[:2], LEVER * turn_rate) if robot.steers else velocity[: self.size])
        observer.update(dt, self.expected[: self.size], self._position)
        self._restrain(fresh)
        self.place, self.heading = point(observer.estimate.tolist()), self._turned
        if plant.delay:
            ahead, turn = robot.travel(point(self._line.content.tolist()), self._turned, 1.0)
            self.place, self.heading = plus(self.place, ahead), self.heading + turn
        return np.array(self.place[: self.size])

    def _restrain(self, fresh: bool) -> None:
        """Keep the estimates from winding up while the base is held. Avoidance never strays far from a measurement."""
        robot, observer, height = self.config.data.robot, self.observer, self.servo.shaping.sign_gain
        drift = point(observer.disturbance.tolist())
        if not self.servo.response:
            self.servo.disturbance = observer.disturbance.clip(-height, height)
            return
        self.drift = capped(drift, min(_DRIFT_SHARE * robot.max_speed, math.inf if self._plans else height))
        if self.drift is not drift:
            observer.disturbance = np.array(self.drift[: self.size])
        self.servo.disturbance = observer.disturbance
        if fresh and self._plans:
            offset, trusted = observer.estimate - self._position, max(4 * self.config.plant.noise, 2 * robot.deadband)
            if (length := math.hypot(*offset.tolist())) > trusted:
                observer.estimate = self._position + offset * (trusted / length)

    def state(self, measurement: np.ndarray) -> np.ndarray:
        exact = self.observer.measurement is None or not self.servo.response
        return measurement[:-1] if exact else self.observer.estimate

    def parks(self, error: float) -> bool:
        """Say whether the base should rest, this far from its place."""
        self.parked = error <= self.config.data.robot.deadband * (_WAKE if self.parked else 1.0)
        return self.parked

    def command(self, dt: float, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """Return the command for the rate that the paper's flow asks for."""
        response, robot, self.error = self.servo.response, self.config.data.robot, self.servo.move
        if not response:
            rate = self._send(dt, rate)
        velocity = point(rate.tolist())
        distance = math.hypot(*velocity) * response * CURVATURE
        if response and self.parks(distance):
            return self.move(dt, ZERO, ())
        fade = distance / (distance + _FADE * robot.deadband) if distance else 0.0
        return self.move(dt, capped(velocity, robot.max_speed), (), fade)

    def move(self, dt: float, velocity: Point, limits: Sequence[Limit], fade: float = 1.0) -> np.ndarray:
        """Return the command for a velocity in the shared frame. The ``limits`` come last, and may brake at once."""
        robot = self.config.data.robot
        if robot.steers:
            return self._roll(dt, *self._line_up(velocity, fade), limits)
        axes = robot.axes(self.heading)
        command = robot.followed(self._previous, turned(velocity, -axes), dt, 1.0)
        if limits:
            command = turned(nearest(turned(command, axes), limits), -axes)
        self._command = capped(command, robot.max_speed)
        return np.array(self._command[: self.size])

    def turn(self, dt: float, angle: float) -> np.ndarray:
        """Return the command that turns a unicycle on the spot."""
        self._faced = abs(angle) <= _FACED + (_FACED + 3 * self.config.plant.noise if self._faced else 0.0)
        return self._roll(dt, 0.0, 0.0 if self._faced else self._turn_rate(angle), ())

    def _line_up(self, velocity: Point, fade: float) -> tuple[float, float]:
        """Turn toward the velocity, with whichever end is nearer and allowed, and drive as far as that is done."""
        forward, left, _ = turned(velocity, -self.heading)
        if not (forward or left):
            return 0.0, 0.0
        backwards = forward < 0 and self.config.data.robot.reverse
        error = math.atan2(-left, -forward) if backwards else math.atan2(left, forward)
        return forward * max(math.cos(error), 0.0) ** 2, self._turn_rate(fade * error)

    def _turn_rate(self, error: float) -> float:
        robot = self.config.data.robot
        rate = min(_TURN_GAIN / self.servo.response * abs(error), robot.top_turn_rate)
        return math.copysign(min(rate, math.sqrt(robot.max_turn_acceleration * abs(error))), error)

    def _roll(self, dt: float, speed: float, turn_rate: float, limits: Sequence[Limit]) -> np.ndarray:
        robot = self.config.data.robot
        speed, turn_rate, _ = robot.feasible(
            robot.followed(self._previous, robot.feasible((speed, turn_rate, 0)), dt, 1)
        )
        self._command = speed * allowed_share(turned((speed, 0.0, 0.0), self.heading), limits), turn_rate, 0.0
        return np.array(self._command[:2])

    def brake(self) -> np.ndarray:
        self._command = ZERO
        return np.zeros(self.size)

    def supervise(self, dt: float, measurement: np.ndarray, command: np.ndarray) -> np.ndarray:
        """The check sees a unicycle's heading as a third coordinate, so that it also finds one that will not turn."""
        check, steers = self.check, self.config.data.robot.steers
        if not check.enabled or self.error is None or self.expected is None:
            return command
        error, drift = (np.append(self.error, 0.0), self.drift) if steers else (self.error, self.drift[: self.size])
        if not self.direct:
            check.detour()
        check.update(dt, self._pose, self.expected, error, np.array(drift))
        rate = self.probe.update(dt, self._pose, self.expected, self.heading)
        if check.steering:
            return command
        self.observer.disturbance = np.zeros(self.size)
        if rate is None:
            return self.brake()
        if steers:
            return self._roll(dt, turned(point(rate.tolist()), -self.heading)[0], rate[2] / LEVER, ())
        return self.move(dt, point(rate.tolist()), ())

    def halt(self) -> np.ndarray | None:
        self._forget()
        self._measurement = None
        return super().halt()
