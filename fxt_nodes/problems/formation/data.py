"""A robot and its place in the formation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.config import sized
from fxt_nodes.agent.data import Data
from fxt_nodes.problems.formation.layout import Layout
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.settings import Numbers, SettingError, group, setting


@dataclass(frozen=True)
class Member(Data):
    initial: Numbers = setting((), "Starting state; for a robot x, y in m and heading in rad")
    offset: Numbers = setting((), "The robot's place in the formation, m")
    origin: Numbers = setting((), "Pose of the robot's odometry frame in the shared frame: x, y, heading")
    goal: Numbers = setting((), "Where the formation's origin should go, m")
    role: str = setting("peer", "The robot's part in moving the formation", choices=("peer", "leader", "follower"))
    dimensions: int = setting(2, "With 3, positions have a height, which comes before any heading", low=2, high=3)
    robot: Robot = group(Robot, prefix="robot.")
    layout: Layout = group(Layout, prefix="formation.")

    def __post_init__(self) -> None:
        sized("initial", self.initial, 0, self.dimensions, self.dimensions + 1)
        sized("offset", self.offset, 0, self.dimensions)
        sized("goal", self.goal, 0, self.input_size("goal"))
        if self.dimensions == 3 and self.robot.model != "holonomic":
            raise SettingError("dimensions", "a unicycle stays on the ground. Write model: holonomic for a drone.")

    def start(self) -> np.ndarray:
        return np.array((*self.initial, 0.0, 0.0, 0.0, 0.0)[: self.dimensions + 1])

    @property
    def state_size(self) -> int:
        return self.dimensions

    @property
    def outlives(self) -> bool:
        return bool(self.layout.names)

    def input_size(self, name: str) -> int:
        return len(self.layout.slots) if name == "shape" else self.dimensions + self.layout.turn

    def with_input(self, name: str, values: Numbers) -> Member:
        if name == "shape":
            offset = values[3 * self.layout.rank :][: self.dimensions]
            return replace(self, offset=offset, layout=replace(self.layout, slots=values))
        return self if self.role == "follower" else replace(self, goal=values)
