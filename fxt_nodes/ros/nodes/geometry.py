"""Poses in and out of ROS messages."""

from __future__ import annotations

import math

from geometry_msgs.msg import Pose


def numbers(pose: Pose) -> list[float]:
    """Return the position, and the quaternion as x, y, z, w."""
    p, q = pose.position, pose.orientation
    return [p.x, p.y, p.z, q.x, q.y, q.z, q.w]


def fill(pose: Pose, x: float, y: float, yaw: float, z: float = 0.0) -> None:
    pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
