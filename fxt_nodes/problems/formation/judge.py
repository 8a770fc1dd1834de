"""How far robots are from their shape."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.problems.formation.contact import survey_contact
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import all_turned, distances, points
from fxt_nodes.problems.interfaces import Judge, Record, Scene, Survey
from fxt_nodes.problems.model import ScenarioModel, Team

_PAIRWISE_LIMIT = 100  # robots; beyond it the error is the diagonal of their bounding box, an upper bound
_HEADING_TOLERANCE = math.radians(5)


def _width(origins: np.ndarray) -> np.ndarray:
    """Return the largest distance between any two origins at each time, given them as robot × time × component."""
    if len(origins) > _PAIRWISE_LIMIT:
        return np.linalg.norm(np.ptp(origins, axis=0), axis=1)
    return np.max([np.linalg.norm(origins - origin, axis=2).max(axis=0) for origin in origins], axis=0)


def _goal(members: Sequence[Member]) -> tuple[float, ...]:
    return next((data.goal for data in members if data.goal), ())


@dataclass(frozen=True)
class FormationJudge(Judge[Member]):
    """Each robot's position less its offset is its idea of the origin. The error is how far those and a goal differ."""

    def offsets(self, team: Team[Member], states: Sequence[np.ndarray]) -> np.ndarray:
        """Return the offset of each robot's slot, as robot × time × component."""
        return np.array([data.offset for data in team.data])[:, None]

    def error(self, team: Team[Member], states: Sequence[np.ndarray]) -> np.ndarray:
        origins = np.array(states) - self.offsets(team, states)
        if goal := _goal(team.data):
            origins = np.concatenate([origins, np.broadcast_to(goal[: origins.shape[2]], origins[:1].shape)])
        return _width(origins)

    def slots(self, team: Team[Member], states: Sequence[np.ndarray]) -> np.ndarray:
        """Return where each robot belongs, given where each is."""
        offsets = self.offsets(team, [state[None] for state in states])[:, 0]
        return offsets + (_goal(team.data)[: offsets.shape[1]] or np.mean(np.array(states) - offsets, axis=0))

    def landmarks(self, team: Team[Member], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return list(self.slots(team, states))

    def scene(self, data: Sequence[Member]) -> Scene:
        layout, radii = data[0].layout, tuple(own.robot.radius for own in data)
        return Scene(data[0].robot.frame, radii, layout.obstacles, layout.fence, _goal(data))

    def command_label(self, team: Team[Member]) -> str | tuple[str, ...]:
        return ("Speed (m/s)", "Turn rate (rad/s)") if team.data[0].robot.steers else "Velocity (m/s)"


@dataclass(frozen=True)
class SlotsJudge(FormationJudge):
    """It matches robots to slots by itself, one to each, whatever the robots think that they hold."""

    relayed = True
    diagnostics = ("heading_error",)

    def offsets(self, team: Team[Member], states: Sequence[np.ndarray]) -> np.ndarray:
        first, goal = team.data[0], _goal(team.data)
        heading = goal[-1] if goal and first.layout.turn else 0.0
        slots = all_turned(points(first.layout.slots), heading)[:, : first.dimensions]
        if not first.layout.assign:
            return slots[[data.layout.rank for data in team.data]][:, None]
        places = np.array(states).swapaxes(0, 1)
        if goal:
            places = places - goal[: first.dimensions]
        else:
            places = places - places.mean(axis=1, keepdims=True) + _taken(places[-1], slots).mean(axis=0)
        return np.array([_matched(own, slots) for own in places]).swapaxes(0, 1)

    def survey(self, scenario: ScenarioModel[Member], record: Record) -> Survey:
        survey = survey_contact(scenario, record) if scenario.data[0].robot.radius else Survey()
        living = [agent for _, groups, _ in record.spans[-1:] for group, _ in groups for agent in group]
        turned = [
            f"{scenario.names[agent]} ended {math.degrees(error):.0f}° from its heading."
            for agent in living
            if (error := abs(record.details.get(agent, {}).get("heading_error", 0.0))) > _HEADING_TOLERANCE
        ]
        if not turned:
            return survey
        return replace(survey, notes=[*survey.notes, *turned], status=survey.status or "not_converged")


def _matched(places: np.ndarray, slots: np.ndarray) -> np.ndarray:
    from scipy.optimize import linear_sum_assignment  # slow to import, and most runs never need it

    return slots[linear_sum_assignment(distances(places, slots) ** 2)[1]]


def _taken(places: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Return the slots that best fit a team which may be too small to fill them, and may stand anywhere."""
    if len(places) == len(slots):
        return slots
    fits = [_matched(places - places[0] + slot, slots) for slot in slots]
    return min(fits, key=lambda fit: float(np.var(places - fit, axis=0).sum()))
