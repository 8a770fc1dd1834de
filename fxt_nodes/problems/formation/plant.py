"""A simulated mobile base."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.problems.formation.geometry import rotate
from fxt_nodes.world.plants import Integrator


class Base(Integrator):
    """A holonomic or unicycle base with the state (x, y, heading). The disturbance moves its position."""

    model = "base"

    def _rest(self) -> np.ndarray:
        return np.zeros(2)

    @property
    def output(self) -> np.ndarray:
        return self.state[:2]

    def _move(self, dt: float, blend: float, push: np.ndarray | float) -> None:
        velocity, turn = self._follow(blend), 0.0
        if self.data.robot.model == "unicycle":
            velocity, turn = np.array([velocity[0], 0.0]), float(velocity[1])
        position = self.state[:2] + dt * (rotate(velocity, self.state[2] + turn * dt / 2) + push)
        self.state = np.array([*position, math.remainder(self.state[2] + turn * dt, math.tau)])
