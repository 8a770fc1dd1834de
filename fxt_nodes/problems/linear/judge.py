"""How far a team is from solving its equations."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fxt_nodes.problems.interfaces import Judge, Record, Survey
from fxt_nodes.problems.linear.data import Equations, describe_unknowns
from fxt_nodes.problems.linear.system import NearestSolution, whole_system
from fxt_nodes.problems.model import ScenarioModel, Team


def undetermined(solution: NearestSolution, tolerance: float) -> str:
    """Return why doubles cannot give the solution to within the tolerance, or an empty string."""
    if solution.uncertainty == math.inf:
        return "rounding hides the rank of A. Take a common offset out of its columns, or drop the dependent ones"
    if solution.uncertainty <= tolerance:
        return ""
    return (
        f"rounding the data to doubles leaves the solution uncertain by {solution.uncertainty:.2g}. "
        f"Use a tolerance of {2 * solution.uncertainty:.2g} or more, or take a common offset out of the data"
    )


def _many_solutions(unknowns: list[int]) -> str:
    return f"There are many solutions: {describe_unknowns(unknowns)}."


@dataclass(frozen=True)
class LinearJudge(Judge[Equations]):
    partition: ClassVar[str]

    @abstractmethod
    def solution(self, team: Team[Equations], states: Sequence[np.ndarray]) -> NearestSolution:
        """Return the solution that is nearest to these states, one for each agent."""

    def infeasibility(self, team: Team[Equations]) -> tuple[str, str] | None:
        solution = whole_system(team, self.partition).shortest
        if solution.conflict <= team.tolerance:
            return None
        amount = f", which is worth {solution.conflict:.3g} in x" if solution.conflict < math.inf else ""
        return "inconsistent", (
            f"The equations are inconsistent: the best compromise misses one by {np.abs(solution.residual).max():.3g}"
            f"{amount}. The states are not a fit to the data, even if they agree; for one, write least_squares: true."
        )

    def undetermined_unknowns(self, team: Team[Equations]) -> list[int]:
        """Return the unknowns in which the solutions, or the best fits, differ from each other."""
        return whole_system(team, self.partition).matrix.free

    def _numbering(self, scenario: ScenarioModel[Equations], group: list[int]) -> Sequence[int]:
        """Return the place of each of a group's unknowns among those of the whole team."""
        return range(scenario.data[0].state_size)

    def remarks(self, team: Team[Equations]) -> list[str]:
        matrix, notes = whole_system(team, self.partition).matrix, []
        if matrix.rank_unclear:
            notes.append(
                f"The rank of A is in doubt. It is taken to be {matrix.rank}, since what is left is no more than "
                "rounding; if that is real, there are fewer solutions than this verdict accepts."
            )
        if matrix.free and team.whole:
            notes.append(_many_solutions(matrix.free))
        return notes

    def survey(self, scenario: ScenarioModel[Equations], record: Record) -> Survey:
        groups = record.spans[-1][1] if record.spans else []
        free: set[int] = set()
        notes = []
        for group, team in groups:
            numbering = self._numbering(scenario, group)
            if own := [numbering[k] for k in self.undetermined_unknowns(team)]:
                free.update(own)
                notes.append(_many_solutions(own))
                if set(group) <= record.states.keys() and not self.infeasibility(team):
                    notes += self._solution_taken(team, [record.states[i] for i in group])
        rounding = self._rounding(groups, record)
        return replace(rounding, notes=[*notes, *rounding.notes], figures={"undetermined_unknowns": sorted(free)})

    def _solution_taken(self, team: Team[Equations], paths: list[np.ndarray]) -> list[str]:
        if not self.error(team, [path[-1:] for path in paths])[0] <= team.tolerance:
            return []
        taken, nearest = (self.solution(team, [path[time] for path in paths]).x for time in (-1, 0))
        if np.abs(taken - whole_system(team, self.partition).shortest.x).max() <= team.tolerance:
            which = "the shortest one"
        elif np.abs(taken - nearest).max() <= team.tolerance:
            which = "the one nearest to its starts"
        else:
            which = "one that depends on its starts and on its way there"
        return [f"The team took {which}. More equations would be needed to fix those unknowns."]

    def _rounding(self, groups: list[tuple[list[int], Team[Equations]]], record: Record) -> Survey:
        """A run is undetermined if it ends as near as the data can tell, and that is not near enough."""
        notes, missed = [], False
        for group, team in groups:
            if not set(group) <= record.states.keys() or self.infeasibility(team):
                return Survey()
            last = [record.states[i][-1] for i in group]
            solution = self.solution(team, last)
            if reason := undetermined(solution, team.tolerance):
                notes.append(f"No run can be shown to have converged: {reason}.")
            error = self.error(team, [state[None] for state in last])[0]
            missed = missed or not error <= team.tolerance + (solution.uncertainty if reason else 0.0)
        return Survey(notes=notes, status="undetermined" if notes and not missed else "")


class _Stale(Equations):
    """Rows whose b is stale. They are all zero, and so take no part."""


class RowsJudge(LinearJudge):
    partition = "rows"

    def solution(self, team: Team[Equations], states: Sequence[np.ndarray]) -> NearestSolution:
        return whole_system(team, self.partition).nearest(np.mean(states, axis=0))

    def error(self, team: Team[Equations], states: Sequence[np.ndarray]) -> np.ndarray:
        """Every agent is measured from one solution, the nearest to their mean, so they must also agree."""
        solution = self.solution(team, [own[-1] for own in states])
        offsets = np.array(states) - solution.x - solution.rest
        mean = offsets.mean(axis=0)
        along = mean - whole_system(team, self.partition).matrix.across(mean)
        return np.abs(offsets - along).max(axis=(0, 2))

    def landmarks(self, team: Team[Equations], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [self.solution(team, states).x]

    def answer(self, team: Team[Equations], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [self.solution(team, states).x] * len(states)

    def without_input(self, data: Equations) -> Equations:
        return _Stale(A=(0.0,) * len(data.A), b=(0.0,) * len(data.b), least_squares=data.least_squares)

    def infeasibility(self, team: Team[Equations]) -> tuple[str, str] | None:
        if all(isinstance(data, _Stale) for data in team.data):
            return "undefined", "There is nothing to solve: no agent of the group has an equation with a live b."
        return super().infeasibility(team)


class ColumnsJudge(LinearJudge):
    partition = "columns"

    def solution(self, team: Team[Equations], states: Sequence[np.ndarray]) -> NearestSolution:
        return whole_system(team, self.partition).nearest(np.concatenate(states))

    def error(self, team: Team[Equations], states: Sequence[np.ndarray]) -> np.ndarray:
        solution = self.solution(team, [own[-1] for own in states])
        offsets = np.hstack(states) - solution.x - solution.rest
        return np.abs(whole_system(team, self.partition).matrix.across(offsets)).max(axis=1)

    def landmarks(self, team: Team[Equations], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return np.split(self.solution(team, states).x, np.cumsum([len(state) for state in states])[:-1])

    def answer(self, team: Team[Equations], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return self.landmarks(team, states)

    def _numbering(self, scenario: ScenarioModel[Equations], group: list[int]) -> Sequence[int]:
        edges = np.cumsum([0, *(data.state_size for data in scenario.data)]).tolist()
        return [k for i in group for k in range(edges[i], edges[i + 1])]
