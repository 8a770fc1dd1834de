"""What a whole team knows of its formation and its surroundings."""

from __future__ import annotations

from dataclasses import dataclass

from fxt_nodes.agent.config import sized
from fxt_nodes.settings import Names, Numbers, SettingError, setting

MAX_ROBOTS = 200  # everyone hears everyone, so the traffic grows with the square
MAX_OBSTACLES = 64


@dataclass(frozen=True)
class Layout:
    """It is empty for robots that run the paper's flow."""

    names: Names = setting((), "Every robot, in the scenario's order")
    rank: int = setting(0, "This robot's place among them, from 0", low=0)
    slots: Numbers = setting((), "The shape: x, y and z of each robot's offset in turn, m")
    assign: bool = setting(False, "Any robot may take any slot")
    turn: bool = setting(False, "The goal has a heading, which turns the shape")
    obstacles: Numbers = setting((), "x, y and radius of each obstacle in turn, m")
    fence: Numbers = setting((), "The lowest corner of the fence, then the highest, m")
    silence: float = setting(0.3, "Time without a robot's pose after which it is asked for, s", above=0)
    radii: Numbers = setting((), "Each robot's radius, m; absent if they are all the same")
    accelerations: Numbers = setting((), "The lowest and highest limit in the team, m/s²; absent if they are the same")
    berths: Numbers = setting((), "Rank, x, y and z of each optional robot in turn: where it stands until it is heard")
    heading: Numbers = setting((), "The heading in which robots park, rad; absent if any will do")
    face_goal: bool = setting(False, "The goal has a heading, in which robots park")
    period: float = setting(0.05, "The longest tick in the team, s", above=0)

    def __post_init__(self) -> None:
        if len(self.slots) != 3 * len(self.names):
            raise SettingError("slots", f"give x, y and z for each of the {len(self.names)} robots.")
        if self.rank >= max(len(self.names), 1):
            raise SettingError("rank", f"must be below the number of robots, {len(self.names)}.")
        sized("radii", self.radii, 0, len(self.names))
        sized("accelerations", self.accelerations, 0, 2)
        sized("heading", self.heading, 0, 1)
        if len(self.berths) % 4 or not set(self.berths[::4]) <= set(range(len(self.names))):
            raise SettingError("berths", "give the rank of a robot of this team, x, y and z for each.")
        if len(self.obstacles) % 3 or min(self.obstacles[2::3], default=0) < 0:
            raise SettingError("obstacles", "give x, y and a radius of 0 or more for each.")
        half = len(self.fence) // 2
        if len(self.fence) not in (0, 4, 6) or any(self.fence[k] >= self.fence[k + half] for k in range(half)):
            raise SettingError("fence", "write [xmin, ymin, xmax, ymax], with each minimum below its maximum.")

    @property
    def goal_has_heading(self) -> bool:
        return self.turn or self.face_goal
