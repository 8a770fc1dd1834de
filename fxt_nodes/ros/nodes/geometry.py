"""Poses in and out of ROS messages."""

from __future__ import annotations

import math

from geometry_msgs.msg import Point, Pose, Quaternion, Transform, Vector3


def _parts(pose: Pose | Transform) -> tuple[Point | Vector3, Quaternion]:
    return (pose.translation, pose.rotation) if isinstance(pose, Transform) else (pose.position, pose.orientation)


def numbers(pose: Pose | Transform) -> list[float]:
    """Return the position, and the quaternion as x, y, z, w."""
    p, q = _parts(pose)
    return [p.x, p.y, p.z, q.x, q.y, q.z, q.w]


def fill(pose: Pose | Transform, x: float, y: float, yaw: float, z: float = 0.0) -> None:
    position, orientation = _parts(pose)
    position.x, position.y, position.z = float(x), float(y), float(z)
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
