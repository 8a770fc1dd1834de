"""What the settings of a formation are derived from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import is_ideal
from fxt_nodes.problems.formation.judge import FormationJudge
from fxt_nodes.problems.interfaces import Designer, Promise, Situation, Team

_LOOKING_BACK = 0.1  # not 0, so that the followers still keep their shape if the leader dies


@dataclass(frozen=True)
class FormationDesigner(Designer):
    @property
    def form(self) -> str:
        return "formation"

    def solver(self, situation: Situation, wanted: str) -> str:
        return "flow"

    def complete(self, situation: Situation) -> tuple[Member, ...]:
        robot = situation.data[0].robot
        if not robot.deadband:
            mu, size = self.curvature(situation.team)
            # Local errors within this leave relative positions within the tolerance, even at twice the size.
            degree = max(max(sum(links.values()) for links in situation.graph.neighbors), 1e-6)
            fine = situation.options.tolerance * min(mu / degree, 1.0) / (2 * math.sqrt(size))
            # About three standard deviations of what the position filter lets through.
            noisy = 4.5 * situation.plant.noise / math.sqrt(min(situation.rates))
            robot = replace(robot, deadband=max(fine, noisy))
        return tuple(replace(data, robot=robot) for data in situation.data)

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

    def outside_the_paper(self, situation: Situation) -> str:
        if math.isfinite(situation.data[0].robot.max_speed):
            return "a robot with a speed limit saturates, so it has no start-independent deadline"
        if not is_ideal(situation.data[0].robot, situation.plant):
            return "the paper does not cover bases that steer, lag or accelerate slowly"
        steered = any(data.goal or data.role != "peer" for data in situation.data)
        steered = steered or any(event.kind == "set" for event in situation.events)
        return "the paper does not cover a leader or a goal" if steered else ""

    def promise(self, situation: Situation, solver: str) -> Promise:
        return Promise(reasons=[self.outside_the_paper(situation) or "no forecast covers robots"], rate_helps=False)

    def notes(self, situation: Situation) -> list[str]:
        speed = situation.data[0].robot.max_speed
        if math.isinf(speed):
            return []
        starts = [np.array([data.initial[:2]]) for data in situation.data]
        apart = max(float(FormationJudge().error(situation.team, starts)[0]) - situation.options.tolerance, 0.0)
        return [
            f"What holds: no command exceeds a limit, and the time grows with the distance. From these starts two "
            f"robots must close {apart:.3g} m, which takes at least {apart / (2 * speed):.3g} s at {speed:g} m/s. "
            "fxt sim gives the expected time."
        ]
