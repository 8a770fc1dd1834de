"""The settings of a mobile base, and how it moves."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fxt_nodes.problems.formation.geometry import Point, capped, plus, scaled, turned
from fxt_nodes.settings import SettingError, setting


@dataclass(frozen=True)
class Robot:
    """A mobile base and its topics."""

    model: str = setting("holonomic", "Kind of base", choices=("holonomic", "unicycle"))
    max_speed: float = setting(math.inf, "Speed limit, m/s", above=0, high=math.inf)
    max_turn_rate: float = setting(math.inf, "Turn-rate limit, rad/s", above=0, high=math.inf)
    max_acceleration: float = setting(math.inf, "Acceleration limit, m/s²", above=0, high=math.inf)
    max_turn_acceleration: float = setting(math.inf, "Turn acceleration limit, rad/s²", above=0, high=math.inf)
    wheel_separation: float = setting(0.0, "With it, no command asks a wheel for more than max_speed, m", low=0)
    deadband: float = setting(0.0, "Local error at which a robot parks, m; 0 derives it from the tolerance", low=0)
    radius: float = setting(0.0, "Radius of the body, m; giving it turns collision avoidance on", low=0, high=1e3)
    reverse: bool = setting(True, "A unicycle may drive backwards")
    latency: float = setting(0.0, "Longest time that a pose takes to another robot, s; 0 derives it", low=0, high=100)
    start_tolerance: float = setting(0.0, "How far the first pose may be from initial, m; 0 derives it", low=0)
    pose_type: str = setting(
        "odometry",
        "Odometry on odom; PoseStamped, PoseWithCovarianceStamped or TransformStamped on pose; or TF",
        choices=("odometry", "pose", "pose_with_covariance", "transform", "tf"),
    )
    stamped: bool = setting(False, "Publish cmd_vel as TwistStamped instead of Twist")
    command_frame: str = setting("body", "The axes of a holonomic base's command", choices=("body", "world"))
    frame: str = setting("map", "Name of the frame that all robots share")
    base_frame: str = setting("base_link", "Name of the robot's own frame, in which commands are given")
    pose_frame: str = setting("", "Frame that measured poses must be in; that of the first, if absent")

    def __post_init__(self) -> None:
        if self.radius and math.isinf(self.max_speed):
            raise SettingError("radius", "avoidance must know how fast the others may come. Give max_speed too.")
        for key, given in (("reverse", not self.reverse), ("wheel_separation", self.wheel_separation)):
            if given and not self.steers:
                raise SettingError(key, "applies to a base that steers. Write model: unicycle, or remove it.")
        if self.wheel_separation and math.isinf(self.max_speed):
            raise SettingError("wheel_separation", "shares a wheel's limit, which is max_speed. Give that too.")
        if self.command_frame == "world" and self.steers:
            raise SettingError("command_frame", "a unicycle's speed is along its own axis. Remove this key.")

    @property
    def steers(self) -> bool:
        return self.model == "unicycle"

    @property
    def top_turn_rate(self) -> float:
        """The quickest turn on the spot, rad/s."""
        wheels = 2 * self.max_speed / self.wheel_separation if self.wheel_separation else math.inf
        return min(self.max_turn_rate, wheels)

    def axes(self, heading: float) -> float:
        """Return the angle from the shared frame's axes to those of a command."""
        return 0.0 if self.command_frame == "world" else heading

    def feasible(self, command: Point) -> Point:
        """Return a unicycle's speed and turn rate within their limits. Sharing the wheels keeps the curvature."""
        speed = min(max(command[0], -self.max_speed if self.reverse else 0.0), self.max_speed)
        turn_rate = min(max(command[1], -self.max_turn_rate), self.max_turn_rate)
        wheel = abs(speed) + abs(turn_rate) * self.wheel_separation / 2
        # The last factor keeps rounding from carrying a wheel over the limit.
        share = self.max_speed / wheel * (1 - 1e-15) if wheel > self.max_speed else 1.0
        return share * speed, share * turn_rate, 0.0

    def followed(self, motion: Point, command: Point, dt: float, blend: float) -> Point:
        """Return the base's speeds after it has lagged behind a command for ``dt``."""
        change = scaled(plus(command, motion, -1.0), blend)
        if self.steers:
            most, turn = dt * self.max_acceleration, dt * self.max_turn_acceleration
            return motion[0] + min(max(change[0], -most), most), motion[1] + min(max(change[1], -turn), turn), 0.0
        return plus(motion, capped(change, dt * self.max_acceleration))

    def travel(self, motion: Point, heading: float, dt: float) -> tuple[Point, float]:
        """Return the mean velocity in the shared frame over ``dt``, and the turn rate, at these speeds."""
        if self.steers:
            return turned((motion[0], 0.0, 0.0), heading + motion[1] * dt / 2), motion[1]
        return turned(motion, self.axes(heading)), 0.0
