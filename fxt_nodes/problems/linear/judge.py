"""How far a team is from solving its equations."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fxt_nodes.problems.interfaces import Judge, Record, Situation, Survey, Team
from fxt_nodes.problems.linear.system import Solution, whole_system


def undetermined(solution: Solution, tolerance: float) -> str:
    """Return why doubles cannot give the solution to within the tolerance, or an empty string."""
    if solution.doubt == math.inf:
        return "rounding hides the rank of A. Take a common offset out of its columns, or drop the dependent ones"
    if solution.doubt <= tolerance:
        return ""
    return (
        f"rounding the data to doubles leaves the solution uncertain by {solution.doubt:.2g}. "
        f"Use a tolerance of {2 * solution.doubt:.2g} or more, or take a common offset out of the data"
    )


@dataclass(frozen=True)
class LinearJudge(Judge):
    partition: ClassVar[str]

    @abstractmethod
    def solution(self, team: Team, states: Sequence[np.ndarray]) -> Solution:
        """Return the solution that is nearest to these states, one for each agent."""

    def obstacle(self, team: Team) -> tuple[str, str] | None:
        solution = whole_system(team, self.partition).shortest
        if solution.conflict <= team.tolerance:
            return None
        amount = f", which is worth {solution.conflict:.3g} in x" if solution.conflict < math.inf else ""
        return "inconsistent", (
            f"The equations are inconsistent: the best compromise misses one by {np.abs(solution.residual).max():.3g}"
            f"{amount}. The states are not a fit to the data, even if they agree; for one, write least_squares: true."
        )

    def remarks(self, team: Team) -> list[str]:
        matrix = whole_system(team, self.partition).matrix
        return [
            f"The rank of A is in doubt. It is taken to be {matrix.rank}, since what is left is no more than rounding; "
            "if that is real, there are fewer solutions than this verdict accepts."
        ] * matrix.in_doubt

    def survey(self, situation: Situation, record: Record) -> Survey:
        """A run is undetermined if it ends as near as the data can tell, and that is not near enough."""
        notes, missed = [], False
        for group, team in record.spans[-1][1] if record.spans else ():
            if not set(group) <= record.states.keys() or self.obstacle(team):
                return Survey()
            last = [record.states[i][-1] for i in group]
            solution = self.solution(team, last)
            if reason := undetermined(solution, team.tolerance):
                notes.append(f"No run can be shown to have converged: {reason}.")
            error = self.error(team, [state[None] for state in last])[0]
            missed = missed or not error <= team.tolerance + (solution.doubt if reason else 0.0)
        return Survey(notes=notes, status="undetermined" if notes and not missed else "")


class RowsJudge(LinearJudge):
    partition = "rows"

    def solution(self, team: Team, states: Sequence[np.ndarray]) -> Solution:
        return whole_system(team, self.partition).nearest(np.mean(states, axis=0))

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        """Every agent is measured from one solution, the nearest to their mean, so they must also agree."""
        solution = self.solution(team, [own[-1] for own in states])
        offsets = np.array(states) - solution.x - solution.rest
        mean = offsets.mean(axis=0)
        along = mean - whole_system(team, self.partition).matrix.across(mean)
        return np.abs(offsets - along).max(axis=(0, 2))

    def landmarks(self, team: Team, states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [self.solution(team, states).x]


class ColumnsJudge(LinearJudge):
    partition = "columns"

    def solution(self, team: Team, states: Sequence[np.ndarray]) -> Solution:
        return whole_system(team, self.partition).nearest(np.concatenate(states))

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        solution = self.solution(team, [own[-1] for own in states])
        offsets = np.hstack(states) - solution.x - solution.rest
        return np.abs(whole_system(team, self.partition).matrix.across(offsets)).max(axis=1)

    def landmarks(self, team: Team, states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return np.split(self.solution(team, states).x, np.cumsum([len(state) for state in states])[:-1])
