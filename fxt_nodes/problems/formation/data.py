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
        if self.dimensions == 3 and self.robot.steers:
            raise SettingError("dimensions", "a unicycle stays on the ground. Write model: holonomic for a drone.")

    def start(self) -> np.ndarray:
        return np.array((*self.initial, 0.0, 0.0, 0.0, 0.0)[: self.dimensions + 1])

    @property
    def state_size(self) -> int:
        return self.dimensions

    @property
    def radii(self) -> Numbers:
        """The radius of each robot of a team that plans, m."""
        return self.layout.radii or (self.robot.radius,) * len(self.layout.names)

    @property
    def pose_frame(self) -> str:
        """The frame in which the pose should be measured."""
        robot = self.robot
        return robot.pose_frame or ("odom" if robot.pose_type == "odometry" or self.origin else robot.frame)

    @property
    def outlives(self) -> bool:
        return bool(self.layout.names)

    def input_size(self, name: str) -> int:
        return len(self.layout.slots) if name == "shape" else self.dimensions + self.layout.goal_has_heading

    def check_change(self, wanted: Member) -> None:
        """The other robots keep their distance by the limits with which this one was configured."""
        own, new, reason = self.robot, wanted.robot, "on which the others' avoidance relies."
        if own.radius and new.max_speed > own.max_speed:
            raise SettingError("robot.max_speed", f"cannot go above {own.max_speed:g}, {reason}")
        if own.radius and new.max_acceleration < own.max_acceleration:
            raise SettingError("robot.max_acceleration", f"cannot go below {own.max_acceleration:g}, {reason}")

    def with_input(self, name: str, values: Numbers) -> Member:
        if name == "shape":
            offset = values[3 * self.layout.rank :][: self.dimensions]
            return replace(self, offset=offset, layout=replace(self.layout, slots=values))
        return self if self.role == "follower" else replace(self, goal=values)
