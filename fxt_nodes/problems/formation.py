"""Robots that take up a shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fxt_nodes.problems.base import Problem, Team, vector
from fxt_nodes.protocols.base import is_ideal
from fxt_nodes.protocols.config import AgentConfig, Data
from fxt_nodes.scenario.document import Entry
from fxt_nodes.scenario.spectra import connectivity
from fxt_nodes.settings import Numbers

if TYPE_CHECKING:
    from fxt_nodes.scenario.model import Scenario

_LOOKING_BACK = 0.1  # not 0, so that the followers still keep their shape if the leader dies
_PAIRWISE_LIMIT = 100  # robots; beyond it the error is the diagonal of their bounding box, an upper bound


def _origin(own: dict[str, Entry]) -> Numbers:
    """``origin: initial`` is for odometry that reads zero where the robot was put down."""
    if "origin" not in own:
        return ()
    return vector(own["initial" if str(own["origin"].plain()).lower() == "initial" else "origin"], 2, 3)


@dataclass(frozen=True)
class Formation(Problem):
    name = "formation"
    keys = ("robot", "leader", "goal")
    agent_keys = ("initial", "offset", "origin")
    required = ("initial",)
    input_name = "goal"
    team_input = planar = True
    unit = "m"
    defaults: ClassVar = {"duration": 60.0, "tolerance": 0.01, "rate": 50.0}

    def read_agents(
        self, agents: list[Entry], keys: list[dict[str, Entry]], top: dict[str, Entry], find: Callable[[Entry], int]
    ) -> tuple[Data, ...]:
        leader = find(top["leader"]) if "leader" in top else None
        goal = vector(top["goal"], 2) if "goal" in top else ()
        roles = ["peer" if leader is None else "leader" if i == leader else "follower" for i in range(len(keys))]
        return tuple(
            Data(
                initial=vector(own["initial"], 2, 3),
                offset=vector(own["offset"], 2) if "offset" in own else (0.0, 0.0),
                origin=_origin(own),
                goal=() if role == "follower" else goal,
                role=role,
            )
            for own, role in zip(keys, roles, strict=True)
        )

    def method(self, team: Team, deadline: bool) -> str:
        return "formation"

    def state_size(self, data: Data) -> int:
        return 2

    def with_input(self, data: Data, values: Numbers) -> Data:
        return data if data.role == "follower" else replace(data, goal=values)

    def links(self, team: Team) -> list[dict[int, float]]:
        """Followers mostly heed the neighbours nearer to the leader, or its pull would have to diffuse to them."""
        leaders = [i for i, data in enumerate(team.data) if data.role == "leader"]
        if not leaders:
            return team.graph.neighbors
        hops = team.graph.hops_from(leaders[0])
        return [
            {j: weight * (1.0 if hops[j] < hops[i] else _LOOKING_BACK) for j, weight in links.items()}
            for i, links in enumerate(team.graph.neighbors)
        ]

    def curvature(self, team: Team) -> tuple[float, int]:
        return connectivity(team.graph), 2 * team.graph.size

    def outside_the_paper(self, scenario: Scenario) -> str:
        if math.isfinite(scenario.robot.max_speed):
            return "a robot with a speed limit saturates, so it has no start-independent deadline"
        if not is_ideal(AgentConfig(robot=scenario.robot, plant=scenario.plant)):
            return "the paper does not cover bases that steer, lag or accelerate slowly"
        steered = any(data.goal or data.role != "peer" for data in scenario.data)
        steered = steered or any(event.kind == "set" for event in scenario.events)
        return "the paper does not cover a leader or a goal" if steered else ""

    def command_label(self, scenario: Scenario) -> str:
        return "Speed (m/s)\ndashed: turn (rad/s)" if scenario.robot.model == "unicycle" else "Velocity (m/s)"

    def notes(self, scenario: Scenario) -> list[str]:
        speed = scenario.robot.max_speed
        if math.isinf(speed):
            return []
        starts = [np.array([data.initial[:2]]) for data in scenario.data]
        apart = max(float(self.error(Team(scenario.data, scenario.graph), starts)[0]) - scenario.options.tolerance, 0.0)
        return [
            f"What holds: no command exceeds a limit, and the time grows with the distance. From these starts two "
            f"robots must close {apart:.3g} m, which takes at least {apart / (2 * speed):.3g} s at {speed:g} m/s. "
            "fxt sim gives the expected time."
        ]

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        origins = [state - data.offset for state, data in zip(states, team.data, strict=True)]
        origins += [np.broadcast_to(goal, states[0].shape) for goal in {data.goal for data in team.data if data.goal}]
        stack = np.array(origins)
        if len(stack) > _PAIRWISE_LIMIT:
            return np.linalg.norm(np.ptp(stack, axis=0), axis=1)
        return np.max([np.linalg.norm(stack - origin, axis=2).max(axis=0) for origin in stack], axis=0)
