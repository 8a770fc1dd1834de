"""What the settings of a formation are derived from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.formation import travel
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import is_ideal
from fxt_nodes.problems.formation.exact import BEACON_RATE
from fxt_nodes.problems.formation.geometry import closest, points
from fxt_nodes.problems.formation.judge import FormationJudge
from fxt_nodes.problems.formation.margins import BLUR, Margins, position_noise
from fxt_nodes.problems.formation.steering import SMOOTHING
from fxt_nodes.problems.interfaces import Designer, Promise, Situation, Team
from fxt_nodes.settings import SettingError
from fxt_nodes.world.network import REORDER_TICKS

_LOOKING_BACK = 0.1  # not 0, so that the followers still keep their shape if the leader dies
_TRANSPORT = 0.02  # s allowed for a message, beyond the declared delay
_SILENCE = (0.3, 1.5)  # s, least and most
_MISSED = 2e-3  # accepted chance that the declared loss alone makes a robot lack another


@dataclass(frozen=True)
class _Designer(Designer):
    @property
    def form(self) -> str:
        return "formation"

    def curvature(self, team: Team) -> tuple[float, int]:
        return connectivity(team.graph), 2 * team.graph.size

    def warnings(self, situation: Situation) -> list[str]:
        found = _unheard_goals(situation)
        if not situation.data[0].robot.radius and len(situation.data) > 1:
            found.append(
                "robot has no radius, so nothing keeps the robots from colliding. Give it one to turn avoidance on."
            )
        return found


def _unheard_goals(situation: Situation) -> list[str]:
    leader = next((i for i, data in enumerate(situation.data) if data.role == "leader"), None)
    alive, unheard = leader not in situation.late, None
    for event in situation.events:
        if event.kind == "kill" and event.agents[0] == leader:
            alive = False
        elif event.kind == "start" and event.agents[0] == leader:
            alive, unheard = True, None
        elif event.kind == "set" and event.input == "goal" and not alive:
            unheard = event.at
    return [] if unheard is None else [f"The goal at {unheard:g} s reaches nobody: the leader is dead by then."]


@dataclass(frozen=True)
class FlowDesigner(_Designer):
    """The paper's flow: consensus on position less offset."""

    def solver(self, situation: Situation, wanted: str) -> str:
        if situation.options.solver:
            raise SettingError("solver", "robots have no waves. Write exact, or remove it.")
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
            # Parked robots' errors add up along the graph. Where that would leave a team short, it jitters instead.
            stalls = 2 * noisy * degree > situation.options.tolerance * mu > 0
            if stalls and not any(data.goal or data.role != "peer" for data in situation.data):
                noisy = situation.options.tolerance * mu / (4 * degree)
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

    def outside_the_paper(self, situation: Situation) -> str:
        if math.isfinite(situation.data[0].robot.max_speed):
            return "a robot with a speed limit saturates, so it has no start-independent deadline"
        if not is_ideal(situation.data[0].robot, situation.plant):
            return "the paper does not cover bases that steer, lag or accelerate slowly"
        steered = any(data.goal or data.role != "peer" for data in situation.data)
        steered = steered or any(event.kind == "set" for event in situation.events)
        return "the paper does not cover a leader or a goal" if steered else ""

    def promise(self, situation: Situation, solver: str) -> Promise:
        reason = self.outside_the_paper(situation) or "no forecast covers the flow on robots"
        remedy = ". For a time that follows from the limits and the starts, give robot a radius or write solver: exact"
        return Promise(reasons=[reason + remedy], rate_helps=False)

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


@dataclass(frozen=True)
class SlotsDesigner(_Designer):
    """A plan that the team agrees on, and each robot's own way to its slot."""

    def solver(self, situation: Situation, wanted: str) -> str:
        if situation.options.solver == "waves":
            raise SettingError("solver", "robots have no waves. Write exact, or remove it.")
        if math.isfinite(situation.plant.max_rate):
            raise SettingError("plant.max_rate", "robots that plan go by robot.max_speed. Give that instead.")
        return "exact"

    def complete(self, situation: Situation) -> tuple[Member, ...]:
        robot, network, slowest = situation.data[0].robot, situation.network, min(situation.rates)
        period = max(1 / slowest, 1 / BEACON_RATE)
        late = network.jitter + REORDER_TICKS * period * bool(network.reorder)
        lost = math.log(_MISSED) / math.log(network.loss) if 0 < network.loss < 1 else 0.0
        silence = max(min(max(lost * period + late, _SILENCE[0]), _SILENCE[1]), 3 * period + late)
        deadband = max(situation.options.tolerance / 6, 2.5 * position_noise(situation.plant, slowest, SMOOTHING))
        robot = replace(
            robot, deadband=robot.deadband or deadband, latency=robot.latency or network.delay + late + _TRANSPORT
        )
        return tuple(
            replace(data, robot=robot, layout=replace(data.layout, silence=silence, period=period))
            for data in situation.data
        )

    def never_settles(self, situation: Situation, solver: str) -> str:
        blur = BLUR * position_noise(situation.plant, min(situation.rates), SMOOTHING)
        least = 2 * (blur + self.complete(situation)[0].robot.deadband)
        return f"the noise and the deadband hide errors below {least:.2g} m" * (least > situation.options.tolerance)

    def outside_the_paper(self, situation: Situation) -> str:
        return "robots that agree on a plan and then drive to it have a time that grows with the distance"

    def promise(self, situation: Situation, solver: str) -> Promise:
        if reason := self.never_settles(situation, solver):
            return Promise(reasons=[f"{reason}. Raise the tolerance"], rate_helps=False)
        return travel.promise(replace(situation, data=self.complete(situation)))

    def warnings(self, situation: Situation) -> list[str]:
        data = self.complete(situation)[0]
        least = travel.least_spacing(Margins(data, situation.plant)) if data.robot.radius else 0.0
        if (apart := closest(points(data.layout.slots))[2]) < least:
            return [
                f"Two slots are {apart:.3g} m apart, and robots keep {least:.3g} m apart, so they may never get there."
            ]
        return super().warnings(situation)

    def notes(self, situation: Situation) -> list[str]:
        if situation.options.deadline or not (made := self.promise(situation, "exact")).shortest:
            return []
        return [f"deadline: {made.shortest:g} could be promised.", *made.claims]
