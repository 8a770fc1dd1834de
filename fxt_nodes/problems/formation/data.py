"""A robot and its place in the formation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.config import sized
from fxt_nodes.agent.data import Data
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.settings import Numbers, group, setting


@dataclass(frozen=True)
class Member(Data):
    initial: Numbers = setting((), "Starting state; for a robot x, y in m and heading in rad")
    offset: Numbers = setting((), "The robot's place in the formation, m")
    origin: Numbers = setting((), "Pose of the robot's odometry frame in the shared frame: x, y, heading")
    goal: Numbers = setting((), "Where the formation's origin should go, m")
    role: str = setting("peer", "The robot's part in moving the formation", choices=("peer", "leader", "follower"))
    robot: Robot = group(Robot, prefix="robot.")

    def __post_init__(self) -> None:
        sized("initial", self.initial, 0, 2, 3)
        sized("offset", self.offset, 0, 2)
        sized("goal", self.goal, 0, 2)

    def start(self) -> np.ndarray:
        return np.array((*self.initial, 0.0, 0.0, 0.0)[:3])

    @property
    def state_size(self) -> int:
        return 2

    def with_input(self, name: str, values: Numbers) -> Member:
        return self if self.role == "follower" else replace(self, goal=values)
