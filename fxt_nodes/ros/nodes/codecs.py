"""Each topic between an agent and the outside: its name, its type, and its numbers.

The agent, the plant node and the monitor all use these, so the two ends of a topic cannot disagree.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from std_msgs.msg import Float64, Float64MultiArray

from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.problems.interfaces import Input


@dataclass(frozen=True)
class Codec:
    topic: str
    kind: type
    decode: Callable[[Any], list[float]]
    encode: Callable[[Sequence[float]], Any]

    def message(self, values: Sequence[float], node: Any) -> Any:
        message = self.encode(values)
        if hasattr(message, "header"):
            message.header.stamp = node.get_clock().now().to_msg()
        return message


def vector(topic: str) -> Codec:
    return Codec(
        topic, Float64MultiArray, lambda m: list(m.data), lambda v: Float64MultiArray(data=list(map(float, v)))
    )


def scalar(topic: str) -> Codec:
    return Codec(topic, Float64, lambda m: [m.data], lambda v: Float64(data=float(v[0])))


def _pose(topic: str, frame: str, size: int = 3) -> Codec:
    # The robot messages are imported where they are used, which keeps the other agents small.
    from geometry_msgs.msg import PoseStamped

    from fxt_nodes.ros.nodes import geometry

    def encode(values: Sequence[float]) -> Any:
        message = PoseStamped()
        message.header.frame_id = frame
        geometry.fill(message.pose, *(*values, 0.0)[:3])
        return message

    def decode(message: Any) -> list[float]:
        # A goal in another frame would send the robots to the wrong place; it fails the check for finite numbers.
        foreign = size == 2 and message.header.frame_id not in ("", frame)
        return [math.nan] * size if foreign else geometry.planar(message.pose)[:size]

    return Codec(topic, PoseStamped, decode, encode)


def _odometry() -> Codec:
    from nav_msgs.msg import Odometry

    from fxt_nodes.ros.nodes import geometry

    def encode(values: Sequence[float]) -> Any:
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id = "odom"
        geometry.fill(message.pose.pose, *values)
        return message

    return Codec("odom", Odometry, lambda m: geometry.planar(m.pose.pose), encode)


def _velocity(robot: Robot) -> Codec:
    from geometry_msgs.msg import Twist, TwistStamped

    steers = robot.model == "unicycle"

    def encode(values: Sequence[float]) -> Any:
        twist = Twist()
        twist.linear.x = float(values[0])
        twist.linear.y, twist.angular.z = (0.0, float(values[1])) if steers else (float(values[1]), 0.0)
        if not robot.stamped:
            return twist
        message = TwistStamped(twist=twist)
        message.header.frame_id = "base_link"
        return message

    def decode(message: Any) -> list[float]:
        twist = message.twist if robot.stamped else message
        return [twist.linear.x, twist.angular.z if steers else twist.linear.y]

    return Codec("cmd_vel", TwistStamped if robot.stamped else Twist, decode, encode)


def plant_topics(model: str, data: Any) -> tuple[Codec, Codec]:
    """Return the measurement and the command of a plant."""
    if model == "integrator":
        return vector("measurement"), vector("command")
    if model == "generator":
        return scalar("power"), scalar("setpoint")
    robot = data.robot
    return _odometry() if robot.pose_type == "odometry" else _pose("pose", "odom"), _velocity(robot)


def live_input(which: Input, data: Any, team: str, namespace: str) -> Codec:
    """Return one of an agent's live inputs."""
    topic = f"{team if which.team_wide else namespace}/{which.name}"
    if which.kind == "pose":
        return _pose(f"{topic}_pose", data.robot.frame, 2)
    return (scalar if which.kind == "scalar" else vector)(topic)
