"""What the settings of a formation are derived from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fxt_nodes.agent import wire
from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.formation import travel
from fxt_nodes.problems.formation.crowd import RESTING_FACTOR, SIGHTING
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import SMOOTHING, is_ideal
from fxt_nodes.problems.formation.exact import BEACON_RATE, ticks_per_beacon
from fxt_nodes.problems.formation.geometry import point, points
from fxt_nodes.problems.formation.judge import FormationJudge
from fxt_nodes.problems.formation.margins import BLUR, position_noise
from fxt_nodes.problems.interfaces import Beacons, Designer, Promise
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.settings import Numbers, SettingError
from fxt_nodes.world.network import REORDER_TICKS

_LOOKING_BACK = 0.1  # not 0, so that the followers still keep their shape if the leader dies
_TRANSPORT = 0.02  # s allowed for a message, beyond the declared delay
_SILENCE = (0.3, 1.5)  # s, least and most
_MISSED = 2e-3  # accepted chance that the declared loss alone makes a robot lack another


@dataclass(frozen=True)
class _Designer(Designer[Member]):
    notices_restarts = True
    adapts_response = False  # the drive takes it from the robot's limits

    @property
    def form(self) -> str:
        return "formation"

    def curvature(self, team: Team[Member]) -> tuple[float, int]:
        return connectivity(team.graph), 2 * team.graph.size

    def warnings(self, scenario: ScenarioModel[Member]) -> list[str]:
        found = _unheard_goals(scenario)
        if not scenario.data[0].robot.radius and len(scenario.data) > 1:
            found.append(
                "robot has no radius, so nothing keeps the robots from colliding. Give it one to turn avoidance on."
            )
        return found + _bare_odometry(scenario)


def _bare_odometry(scenario: ScenarioModel[Member]) -> list[str]:
    names = [
        name
        for name, data, topics in zip(scenario.names, scenario.data, scenario.topics, strict=True)
        if data.robot.radius and data.robot.pose_type == "odometry" and not topics.localization
        if scenario.plant.external or data.origin
    ]
    if not names:
        return []
    return [
        f"Avoidance rests on the odometry of {', '.join(names[:8])}, with no localiser. Wheel odometry drifts, and an "
        "error of 0.5% in a wheel can bring robots into contact within 8 m. Set topics.localization, or a pose_type "
        "for motion capture."
    ]


def _with_defaults(data: Member, **derived: Any) -> Member:
    """Return the data with these keys of ``robot`` filled in, unless the file gave them."""
    missing = {key: value for key, value in derived.items() if not getattr(data.robot, key)}
    return replace(data, robot=replace(data.robot, **missing))


def _unheard_goals(scenario: ScenarioModel[Member]) -> list[str]:
    leader = next((i for i, data in enumerate(scenario.data) if data.role == "leader"), None)
    alive, unheard = leader not in scenario.late, None
    for event in scenario.events:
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

    def solver(self, scenario: ScenarioModel[Member], wanted: str) -> str:
        if scenario.options.solver:
            raise SettingError("solver", "robots have no waves. Write exact, or remove it.")
        return "flow"

    def complete(self, scenario: ScenarioModel[Member]) -> tuple[Member, ...]:
        mu, size = self.curvature(scenario.team)
        # Local errors within this leave relative positions within the tolerance, even at twice the size.
        degree = max(max(sum(links.values()) for links in scenario.graph.neighbors), 1e-6)
        fine = scenario.options.tolerance * min(mu / degree, 1.0) / (2 * math.sqrt(size))
        # About three standard deviations of what the position filter lets through.
        noisy = 4.5 * scenario.plant.noise / math.sqrt(min(scenario.rates))
        # Parked robots' errors add up along the graph. Where that would leave a team short, it jitters instead.
        stalls = 2 * noisy * degree > scenario.options.tolerance * mu > 0
        if stalls and not any(data.goal or data.role != "peer" for data in scenario.data):
            noisy = scenario.options.tolerance * mu / (4 * degree)
        return tuple(_with_defaults(data, deadband=max(fine, noisy)) for data in scenario.data)

    def links(self, team: Team[Member]) -> list[dict[int, float]]:
        """Followers mostly heed the neighbours nearer to the leader, or its pull would have to diffuse to them."""
        leaders = [i for i, data in enumerate(team.data) if data.role == "leader"]
        if not leaders:
            return team.graph.neighbors
        hops = team.graph.hops_from(leaders[0])
        return [
            {j: weight * (1.0 if hops[j] < hops[i] else _LOOKING_BACK) for j, weight in links.items()}
            for i, links in enumerate(team.graph.neighbors)
        ]

    def outside_the_paper(self, scenario: ScenarioModel[Member]) -> str:
        if any(math.isfinite(data.robot.max_speed) for data in scenario.data):
            return "a robot with a speed limit saturates, so it has no start-independent deadline"
        if not all(is_ideal(data.robot, scenario.plant) for data in scenario.data):
            return "the paper does not cover bases that steer, lag or accelerate slowly"
        steered = any(data.goal or data.role != "peer" for data in scenario.data)
        steered = steered or any(event.kind == "set" for event in scenario.events)
        return "the paper does not cover a leader or a goal" if steered else ""

    def promise(self, scenario: ScenarioModel[Member], solver: str) -> Promise:
        reason = self.outside_the_paper(scenario) or "no forecast covers the flow on robots"
        remedy = ". For a time that follows from the limits and the starts, give robot a radius or write solver: exact"
        return Promise(reasons=[reason + remedy], rate_helps=False)

    def notes(self, scenario: ScenarioModel[Member]) -> list[str]:
        speed = max(data.robot.max_speed for data in scenario.data)
        if math.isinf(speed):
            return []
        starts = [np.array([data.initial[:2]]) for data in scenario.data]
        apart = max(float(FormationJudge().error(scenario.team, starts)[0]) - scenario.options.tolerance, 0.0)
        return [
            f"What holds: no command exceeds a limit, and the time grows with the distance. From these starts two "
            f"robots must close {apart:.3g} m, which takes at least {apart / (2 * speed):.3g} s at {speed:g} m/s. "
            "fxt sim gives the expected time."
        ]


@dataclass(frozen=True)
class SlotsDesigner(_Designer):
    """A plan that the team agrees on, and each robot's own way to its slot."""

    def solver(self, scenario: ScenarioModel[Member], wanted: str) -> str:
        if scenario.options.solver == "waves":
            raise SettingError("solver", "robots have no waves. Write exact, or remove it.")
        if math.isfinite(scenario.plant.max_rate):
            raise SettingError("plant.max_rate", "robots that plan go by robot.max_speed. Give that instead.")
        return "exact"

    def complete(self, scenario: ScenarioModel[Member]) -> tuple[Member, ...]:
        network, slowest = scenario.network, min(scenario.rates)
        period = max(1 / slowest, 1 / BEACON_RATE)
        late = network.jitter + REORDER_TICKS * period * bool(network.reorder)
        lost = math.log(_MISSED) / math.log(network.loss) if 0 < network.loss < 1 else 0.0
        silence = max(min(max(lost * period + late, _SILENCE[0]), _SILENCE[1]), 3 * period + late)
        deadband = max(scenario.options.tolerance / 6, 2.5 * position_noise(scenario.plant, slowest, SMOOTHING))
        berths: Numbers = ()
        for rank in sorted(scenario.optional):
            berths += (float(rank), *point(scenario.data[rank].start()[:-1].tolist()))
        return tuple(
            _with_defaults(
                replace(data, layout=replace(data.layout, silence=silence, period=period, berths=berths)),
                deadband=deadband,
                latency=network.delay + late + _TRANSPORT,
            )
            for data in scenario.data
        )

    def beacons(self, solver: str, rate: float) -> Beacons:
        at_work = rate / ticks_per_beacon(rate)
        return Beacons(wire.SEQUENCE + SIGHTING + 2, at_work, at_work / RESTING_FACTOR)

    def never_settles(self, scenario: ScenarioModel[Member], solver: str) -> str:
        blur = BLUR * position_noise(scenario.plant, min(scenario.rates), SMOOTHING)
        least = 2 * (blur + max(data.robot.deadband for data in self.complete(scenario)))
        if least <= scenario.options.tolerance:
            return ""
        return f"the noise and the deadband hide errors below {least:.2g} m"

    def outside_the_paper(self, scenario: ScenarioModel[Member]) -> str:
        return "robots that agree on a plan and then drive to it have a time that grows with the distance"

    def promise(self, scenario: ScenarioModel[Member], solver: str) -> Promise:
        if reason := self.never_settles(scenario, solver):
            return Promise(reasons=[f"{reason}. Raise the tolerance"], rate_helps=False)
        return travel.promise(replace(scenario, data=self.complete(scenario)))

    def warnings(self, scenario: ScenarioModel[Member]) -> list[str]:
        slots = points(scenario.data[0].layout.slots)
        apart, least = travel.tightest_slots(replace(scenario, data=self.complete(scenario)), slots)
        if apart < least:
            warning = f"Two slots are {apart:.3g} m apart, and robots keep {least:.3g} m apart"
            return [f"{warning}, so they may never get there.", *super().warnings(scenario)]
        return super().warnings(scenario)

    def notes(self, scenario: ScenarioModel[Member]) -> list[str]:
        if scenario.options.deadline or not (made := self.promise(scenario, "exact")).shortest:
            return []
        return [f"deadline: {made.shortest:g} could be promised.", *made.claims]
