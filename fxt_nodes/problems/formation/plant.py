"""A simulated mobile base."""

from __future__ import annotations

import functools
import math

import numpy as np

from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import point
from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.world.plants import Integrator


class Base(Integrator[Member]):
    """A base or a drone, whose state is its position and then its heading. The disturbance moves its position."""

    waits_for_a_command = True  # or a disturbance would push it from the start at which its agent expects it

    @functools.cached_property
    def _to_odometry(self) -> Pose:
        return Pose.of_state(self.data.origin, self.data.dimensions).inverse()

    def report(self) -> list[float]:
        """Return the pose in the robot's odometry frame."""
        pose, size = super().report(), self.data.dimensions
        return self._to_odometry.then(Pose.of_state(pose, size)).state(size) if self.data.origin else pose

    def _rest(self) -> np.ndarray:
        return np.zeros(self.data.dimensions)

    @property
    def output(self) -> np.ndarray:
        return self.state[:-1]

    def _move(self, dt: float, blend: float, push: np.ndarray | float) -> None:
        before, robot, heading = self._motion, self.data.robot, float(self.state[-1])
        motion, size = point(self._follow(blend).tolist()), len(before)
        if self.data.layout.names:  # avoidance may ask for harder braking than the base has
            motion = robot.followed(point(before.tolist()), motion, dt, 1.0)
            self._motion = np.array(motion[:size])
        velocity, turn_rate = robot.travel(motion, heading, dt)
        position = self.output + dt * (np.array(velocity[:size]) + push)
        self.state = np.array([*position.tolist(), math.remainder(heading + turn_rate * dt, math.tau)])
