"""Planar poses in and out of ROS messages."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Pose

from fxt_nodes.problems.formation.geometry import rotate


def planar(pose: Pose) -> list[float]:
    """Return x, y and yaw. The quaternion need not have unit length."""
    q = pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return [pose.position.x, pose.position.y, yaw]


def fill(pose: Pose, x: float, y: float, yaw: float) -> None:
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Origin:
    """The pose of a robot's odometry frame in the frame that the team shares."""

    def __init__(self, pose: Sequence[float]) -> None:
        *position, self._yaw = (*pose, 0.0, 0.0, 0.0)[:3]
        self._position = np.array(position)

    def to_shared(self, pose: np.ndarray) -> np.ndarray:
        return np.array([*(self._position + rotate(pose[:2], self._yaw)), pose[2] + self._yaw])

    def to_odometry(self, pose: np.ndarray) -> np.ndarray:
        return np.array([*rotate(pose[:2] - self._position, -self._yaw), pose[2] - self._yaw])
