"""What the settings of a dispatch team are derived from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.fleet import Fleet, is_unlimited, price_range
from fxt_nodes.problems.interfaces import Designer, Situation, Team


@dataclass(frozen=True)
class DispatchDesigner(Designer):
    @property
    def form(self) -> str:
        return "dispatch"

    def solver(self, situation: Situation, wanted: str) -> str:
        return "flow" if wanted == "flow" and is_unlimited(situation.team) else "waves"

    def complete(self, situation: Situation) -> tuple[Site, ...]:
        prices = price_range(situation.team)
        return tuple(replace(data, prices=prices) for data in situation.data)

    def curvature(self, team: Team) -> tuple[float, int]:
        if not is_unlimited(team):
            return 1.0, 1  # g then only shapes how each set-point follows its target
        return 2 * float(Fleet(team).a.min()) * connectivity(team.graph), max(len(team.graph.edges), 1)

    def outside_the_paper(self, situation: Situation) -> str:
        return "" if is_unlimited(situation.team) else "the paper does not cover output limits"

    def start_range(self, team: Team) -> float:
        return max(abs(data.demand) for data in team.data)

    def answer_size(self, team: Team) -> float:
        fleet = Fleet(team)
        return float(np.abs(fleet.outputs(fleet.price())).max())
