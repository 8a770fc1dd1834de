"""Upright poses, as a sensor reports them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple


class Pose(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    heading: float = 0.0

    @classmethod
    def of_state(cls, values: Sequence[float], dimensions: int) -> Pose:
        """Take a position and a heading, of which the end may be left out."""
        x, y, third, fourth = (*map(float, values), 0.0, 0.0, 0.0, 0.0)[:4]
        return cls(x, y, third, fourth) if dimensions == 3 else cls(x, y, 0.0, third)

    @classmethod
    def of_message(cls, values: Sequence[float]) -> Pose:
        """Take a position and a quaternion, which need not have unit length."""
        x, y, z, i, j, k, w = values
        return cls(x, y, z, math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k))

    def state(self, dimensions: int) -> list[float]:
        return [*self[:dimensions], self.heading]

    def then(self, other: Pose) -> Pose:
        """Return a pose that is given in this one's frame, in the frame that this one is given in."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        x, y = self.x + cos * other.x - sin * other.y, self.y + sin * other.x + cos * other.y
        return Pose(x, y, self.z + other.z, self.heading + other.heading)

    def inverse(self) -> Pose:
        return Pose(heading=-self.heading).then(Pose(-self.x, -self.y, -self.z))

    def apart(self, other: Pose, dimensions: int) -> tuple[float, float]:
        """Return the distance and the angle to another pose."""
        return math.dist(self[:dimensions], other[:dimensions]), abs(self.turn_to(other))

    def turn_to(self, other: Pose) -> float:
        return math.remainder(other.heading - self.heading, math.tau)

    def toward(self, other: Pose, share: float) -> Pose:
        x, y, z = (a + share * (b - a) for a, b in zip(self[:3], other[:3], strict=True))
        return Pose(x, y, z, self.heading + share * self.turn_to(other))


def tilt(quaternion: Sequence[float]) -> float | None:
    """Return the angle between the body's z axis and the frame's, or None if this is no orientation at all."""
    i, j, k, w = quaternion
    return 2 * math.atan2(math.hypot(i, j), math.hypot(k, w)) if math.hypot(*quaternion) > 1e-3 else None
