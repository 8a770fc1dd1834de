"""A simulated mobile base."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.problems.formation.geometry import point, rotate
from fxt_nodes.problems.formation.steering import followed
from fxt_nodes.world.plants import Integrator


class Base(Integrator):
    """A base or a drone, whose state is its position and then its heading. The disturbance moves its position."""

    model = "base"

    def _rest(self) -> np.ndarray:
        return np.zeros(self.data.dimensions)

    @property
    def output(self) -> np.ndarray:
        return self.state[:-1]

    def _move(self, dt: float, blend: float, push: np.ndarray | float) -> None:
        before, robot, heading = self._motion, self.data.robot, float(self.state[-1])
        velocity, turn = self._follow(blend), 0.0
        if self.data.layout.names:  # avoidance may ask for harder braking than the base has
            limited = followed(robot, point(before.tolist()), point(velocity.tolist()), dt, 1.0)
            velocity = self._motion = np.array(limited[: len(before)])
        if robot.model == "unicycle":
            velocity, turn = np.array([velocity[0], 0.0]), float(velocity[1])
        travel = rotate(velocity, heading + turn * dt / 2)
        position = self.output + dt * ((np.append(travel, velocity[2]) if len(velocity) > 2 else travel) + push)
        self.state = np.array([*position.tolist(), math.remainder(heading + turn * dt, math.tau)])
