"""The settings of a mobile base."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fxt_nodes.settings import SettingError, setting


@dataclass(frozen=True)
class Robot:
    """A mobile base and its topics."""

    model: str = setting("holonomic", "Kind of base", choices=("holonomic", "unicycle"))
    max_speed: float = setting(math.inf, "Speed limit, m/s", above=0, high=math.inf)
    max_turn_rate: float = setting(math.inf, "Turn-rate limit, rad/s", above=0, high=math.inf)
    max_acceleration: float = setting(math.inf, "Acceleration limit, m/s²", above=0, high=math.inf)
    max_turn_acceleration: float = setting(math.inf, "Turn acceleration limit, rad/s²", above=0, high=math.inf)
    deadband: float = setting(0.0, "Local error at which a robot parks, m; 0 derives it from the tolerance", low=0)
    radius: float = setting(0.0, "Radius of the body, m; giving it turns collision avoidance on", low=0, high=1e3)
    reverse: bool = setting(True, "A unicycle may drive backwards")
    latency: float = setting(0.0, "Longest time that a pose takes to another robot, s; 0 derives it", low=0, high=100)
    start_tolerance: float = setting(0.0, "How far the first pose may be from initial, m; 0 derives it", low=0)
    pose_type: str = setting(
        "odometry",
        "Odometry on odom, or PoseStamped or PoseWithCovarianceStamped on pose",
        choices=("odometry", "pose", "pose_with_covariance"),
    )
    stamped: bool = setting(False, "Publish cmd_vel as TwistStamped instead of Twist")
    frame: str = setting("map", "Name of the frame that all robots share")
    base_frame: str = setting("base_link", "Name of the robot's own frame, in which commands are given")
    pose_frame: str = setting("", "Frame that measured poses must be in; that of the first, if absent")

    def __post_init__(self) -> None:
        if self.radius and math.isinf(self.max_speed):
            raise SettingError("radius", "avoidance must know how fast the others may come. Give max_speed too.")
        if not self.reverse and self.model != "unicycle":
            raise SettingError("reverse", "applies to a base that steers. Write model: unicycle, or remove it.")
