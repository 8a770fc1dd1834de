"""What the settings of a consensus team are derived from."""

from __future__ import annotations

from dataclasses import dataclass

from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.interfaces import Designer, Outlook, Situation, Team


@dataclass(frozen=True)
class ConsensusDesigner(Designer):
    average: bool

    @property
    def form(self) -> str:
        return "average" if self.average else "consensus"

    def outlook(self, situation: Situation, teams: list[Team], start_range: float) -> Outlook:
        return Outlook(2 * start_range, amplification=1.0 if self.average else 2.0, remembers=not self.average)

    def curvature(self, team: Team) -> tuple[float, int]:
        places = max(len(team.graph.edges), 1) if self.average else team.graph.size
        return connectivity(team.graph), places * team.data[0].state_size
