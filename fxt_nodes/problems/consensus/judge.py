"""How far a team is from agreement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.influenced import InfluencedJudge
from fxt_nodes.problems.interfaces import Judge, Record, Survey
from fxt_nodes.problems.model import ScenarioModel, Team

_NEARLY_CANCEL = 0.05  # a mean resultant length below this turns the mean by 20 times an error in the angles


@dataclass(frozen=True)
class ConsensusJudge(Judge[Value]):
    """Any value will do."""

    def error(self, team: Team[Value], states: Sequence[np.ndarray]) -> np.ndarray:
        return np.ptp(states, axis=0).max(axis=1)

    def landmarks(self, team: Team[Value], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return _values(team, states)


@dataclass(frozen=True)
class AverageJudge(Judge[Value]):
    """The answer is the weighted mean, which for angles is the circular one."""

    def without_input(self, data: Value) -> Value:
        return replace(data, weight=0.0)

    def infeasibility(self, team: Team[Value]) -> tuple[str, str] | None:
        if not any(data.weight for data in team.data):
            return "undefined", "The average is undefined: no agent of the group has a live value with weight."
        if cancelled := team.data[0].circle.undefined(_mean_vector(team), team.tolerance):
            return "undefined", (
                f"The circular mean of component {cancelled[0]} is undefined: the angles cancel to within the "
                "tolerance, as 0 and π do. To agree on any one angle, remove average."
            )
        return None

    def answer(self, team: Team[Value], states: Sequence[np.ndarray]) -> list[np.ndarray] | None:
        if self.infeasibility(team):
            return None
        mean = _mean_vector(team)
        return [team.data[0].circle.project(mean, state, team.tolerance) for state in states]

    def error(self, team: Team[Value], states: Sequence[np.ndarray]) -> np.ndarray:
        answer = self.answer(team, [states[0][-1]])
        if answer is None:
            return np.full(len(states[0]), math.inf)
        return np.abs(team.data[0].circle.wrap(np.array(states) - answer[0])).max(axis=(0, 2))

    def remarks(self, team: Team[Value]) -> list[str]:
        notes, circle = _degrees(team), team.data[0].circle
        if (
            circle
            and not self.infeasibility(team)
            and (length := circle.lengths(_mean_vector(team)).min()) < _NEARLY_CANCEL
        ):
            notes.append(
                f"The angles nearly cancel: the mean of their unit vectors has a length of {length:.2g}, so a small "
                "change in one of them turns the circular mean a long way."
            )
        return notes

    def landmarks(self, team: Team[Value], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return _values(team, states) + (self.answer(team, states) or [])


@dataclass(frozen=True)
class AngleJudge(InfluencedJudge):
    """Plain consensus with angles. Whole turns are taken out, and the states are then judged as numbers."""

    def error(self, team: Team[Value], states: Sequence[np.ndarray]) -> np.ndarray:
        circle, leaders = team.data[0].circle, [data for data in team.data if data.leader]
        reference = leaders[0].start() if leaders else states[0]
        if leaders:
            turned = [replace(data, initial=tuple(circle.near(data.start(), reference))) for data in team.data]
            team = replace(team, data=tuple(turned))
        return super().error(team, [circle.near(path, reference) for path in states])

    def remarks(self, team: Team[Value]) -> list[str]:
        return super().remarks(team) + _degrees(team)

    def landmarks(self, team: Team[Value], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return _values(team, states)

    def survey(self, scenario: ScenarioModel[Value], record: Record) -> Survey:
        for group, team in record.spans[-1][1] if record.spans else ():
            if set(group) <= record.states.keys() and _is_twisted(team, [record.states[i][-1] for i in group]):
                note = (
                    "The angles are twisted: round a ring of links, their differences add up to a full turn. The "
                    "paper's flow can come to rest there without agreeing; an average and the exact solver cannot."
                )
                return Survey(notes=[note])
        return Survey()


def _values(team: Team[Value], states: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return the agents' values. Agents may end whole turns apart, so each angle is given near both extremes."""
    ends = np.min(states, axis=0), np.max(states, axis=0)
    return [data.circle.near(data.start(), end) for data in team.data for end in ends]


def _mean_vector(team: Team[Value]) -> np.ndarray:
    vectors = [data.circle.embed(data.start()) for data in team.data]
    return np.average(vectors, axis=0, weights=[data.weight for data in team.data])


def _degrees(team: Team[Value]) -> list[str]:
    largest = max((abs(data.initial[k]) for data in team.data for k in data.circle.components), default=0.0)
    if largest < 1.01 * math.tau:  # a full turn may be written as 6.3
        return []
    return [f"An angle of {largest:g} is taken in radians, which is more than a turn. If it is in degrees, convert it."]


def _is_twisted(team: Team[Value], states: Sequence[np.ndarray]) -> bool:
    """Follow the links from one agent, each the short way round, and see whether two ways to another differ."""
    circle = team.data[0].circle
    linked: list[list[int]] = [[] for _ in states]
    for i, j, _ in team.graph.edges:
        linked[i].append(j)
        linked[j].append(i)
    reached, waiting = {0: states[0]}, [0]
    while waiting:
        i = waiting.pop()
        for j in linked[i]:
            angle = circle.near(states[j], reached[i])
            if j not in reached:
                reached[j] = angle
                waiting.append(j)
            elif np.abs(angle - reached[j]).max() > math.pi:
                return True
    return False
