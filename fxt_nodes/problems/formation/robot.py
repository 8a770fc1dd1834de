"""The settings of a mobile base."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fxt_nodes.settings import setting


@dataclass(frozen=True)
class Robot:
    """A mobile base and its topics."""

    model: str = setting("holonomic", "Kind of base", choices=("holonomic", "unicycle"))
    max_speed: float = setting(math.inf, "Speed limit, m/s", above=0, high=math.inf)
    max_turn_rate: float = setting(math.inf, "Turn-rate limit, rad/s", above=0, high=math.inf)
    max_acceleration: float = setting(math.inf, "Acceleration limit, m/s²", above=0, high=math.inf)
    max_turn_acceleration: float = setting(math.inf, "Turn acceleration limit, rad/s²", above=0, high=math.inf)
    deadband: float = setting(0.0, "Local error at which a robot parks, m; 0 derives it from the tolerance", low=0)
    pose_type: str = setting("odometry", "Odometry on odom, or PoseStamped on pose", choices=("odometry", "pose"))
    stamped: bool = setting(False, "Publish cmd_vel as TwistStamped instead of Twist")
    frame: str = setting("map", "Name of the frame that all robots share")
