"""How far a team is from the minimiser."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fxt_nodes.problems.interfaces import Judge
from fxt_nodes.problems.model import Team
from fxt_nodes.problems.optimization.central import Solution, whole
from fxt_nodes.problems.optimization.data import PrivateCost


def _nearest(team: Team[PrivateCost], finals: Sequence[np.ndarray]) -> Solution:
    total, mean = whole(team.data), np.mean(finals, axis=0)
    if total.solution.unique or total.solution.infeasibility or not np.isfinite(mean).all():
        return total.solution
    return total.solve(mean)


class OptimizationJudge(Judge[PrivateCost]):
    def error(self, team: Team[PrivateCost], states: Sequence[np.ndarray]) -> np.ndarray:
        solution = _nearest(team, [own[-1] for own in states])
        return np.max([np.abs(own - solution.x).max(axis=1) for own in states], axis=0) + solution.uncertainty

    def infeasibility(self, team: Team[PrivateCost]) -> tuple[str, str] | None:
        solution = whole(team.data).solution
        if solution.infeasibility or solution.uncertainty <= team.tolerance:
            return solution.infeasibility
        return "undetermined", (
            f"A central solver could not place the minimiser more closely than {solution.uncertainty:.2g}. "
            "There may be none, as for separable labels without regularization; "
            "or rescale the data, or raise the tolerance."
        )

    def remarks(self, team: Team[PrivateCost]) -> list[str]:
        if whole(team.data).solution.unique or self.infeasibility(team):
            return []
        return ["There may be many minimisers, so the error is the distance from one near the team's last states."]

    def landmarks(self, team: Team[PrivateCost], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [] if self.infeasibility(team) else [_nearest(team, states).x]

    def answer(self, team: Team[PrivateCost], states: Sequence[np.ndarray]) -> list[np.ndarray] | None:
        return self.landmarks(team, states) * len(states) or None

    def without_input(self, data: PrivateCost) -> PrivateCost:
        return data.without_cost()
