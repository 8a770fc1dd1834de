"""A robot's poses, goals and velocities, in and out of ROS messages."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Transform, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from fxt_nodes.errors import InputError
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import point, turned
from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.ros.nodes.codecs import Codec


def _parts(pose: PoseMessage | Transform) -> tuple[Any, Any]:
    return (pose.translation, pose.rotation) if isinstance(pose, Transform) else (pose.position, pose.orientation)


def _numbers(pose: PoseMessage | Transform) -> list[float]:
    """Return the position, and the quaternion as x, y, z, w."""
    p, q = _parts(pose)
    return [p.x, p.y, p.z, q.x, q.y, q.z, q.w]


def fill(pose: PoseMessage | Transform, x: float, y: float, yaw: float, z: float = 0.0) -> None:
    position, orientation = _parts(pose)
    position.x, position.y, position.z = float(x), float(y), float(z)
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def poses(topic: str, pose_type: str, frame: str, data: Member) -> Codec:
    """It encodes a position and a heading, and reads a position and a quaternion."""
    kind, field = {
        "odometry": (Odometry, "pose.pose"),
        "pose": (PoseStamped, "pose"),
        "pose_with_covariance": (PoseWithCovarianceStamped, "pose.pose"),
        "transform": (TransformStamped, "transform"),
    }[pose_type]
    inner = operator.attrgetter(field)

    def encode(values: Sequence[float]) -> Any:
        message, pose = kind(), Pose.of_state(values, data.dimensions)
        message.header.frame_id = frame
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = data.robot.base_frame
        fill(inner(message), pose.x, pose.y, pose.heading, pose.z)
        return message

    return Codec(topic, kind, lambda message: _numbers(inner(message)), encode)


def _tf(data: Member) -> Codec:
    """It encodes a message for TF, and reads the transform that a look-up gives."""
    from fxt_nodes.ros.robots.transforms import TFMessage

    single = poses("/tf", "transform", data.pose_frame, data)
    return replace(single, kind=TFMessage, encode=lambda values: TFMessage(transforms=[single.encode(values)]))


def goal(topic: str, data: Member) -> Codec:
    frame = data.robot.frame
    plain = poses(topic, "pose", frame, data)

    def read(message: Any) -> list[float]:
        if message.header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
            raise InputError(f"it is in the frame {message.header.frame_id}, not {frame}")
        return Pose.of_message(plain.read(message)).state(data.dimensions)[: data.input_size("goal")]

    return replace(plain, read=read)


def _velocity(data: Member) -> Codec:
    robot, world = data.robot, data.robot.command_frame == "world"
    # An autopilot's world is the frame in which it reports its pose, and origin may turn that.
    angle = Pose.of_state(data.origin, data.dimensions).heading if world else 0.0

    def encode(values: Sequence[float]) -> Any:
        twist, (forward, second, up) = Twist(), turned(point([*map(float, values)]), -angle)
        twist.linear.x, twist.linear.z = forward, up
        twist.linear.y, twist.angular.z = (0.0, second) if robot.steers else (second, 0.0)
        if not robot.stamped:
            return twist
        message = TwistStamped(twist=twist)
        message.header.frame_id = data.pose_frame if world else robot.base_frame
        return message

    def read(message: Any) -> list[float]:
        twist = message.twist if robot.stamped else message
        second = twist.angular.z if robot.steers else twist.linear.y
        return list(turned((twist.linear.x, second, twist.linear.z), angle)[: data.dimensions])

    return Codec("cmd_vel", TwistStamped if robot.stamped else Twist, read, encode)


def base(data: Member) -> tuple[Codec, Codec]:
    """Return the measurement and the command of a mobile base."""
    kind = data.robot.pose_type
    if kind == "tf":
        return _tf(data), _velocity(data)
    return poses("odom" if kind == "odometry" else "pose", kind, data.pose_frame, data), _velocity(data)
