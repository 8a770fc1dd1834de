"""What the settings of a consensus team are derived from."""

from __future__ import annotations

from dataclasses import dataclass

from fxt_nodes.graphs.lines import LineDesign, for_flows, for_states
from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.interfaces import Designer, Outlook, Promise
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.settings import SettingError

NOT_CONVEX = "angles lie on a circle, where the cost is not convex"


@dataclass(frozen=True)
class ConsensusDesigner(Designer[Value]):
    average: bool

    @property
    def form(self) -> str:
        return "average" if self.average else "consensus"

    def solver(self, scenario: ScenarioModel[Value], wanted: str) -> str:
        weights, options = [data.weight for data in scenario.data], scenario.options
        if wanted == "plugin" and set(weights) != {1.0}:
            raise SettingError("weight", "a plug-in's law is not told the weights. Remove them.")
        if (
            self.average
            and wanted == "flow"
            and options.sampling == "plain"
            and (options.input_timeout or 0 in weights)
        ):
            raise SettingError("sampling", "the plain step cannot leave a value out of the average. Remove this key.")
        return wanted

    def certificate(self, team: Team[Value]) -> tuple[float, float]:
        return 1 / (sum(data.weight for data in team.data) or 1.0), 1.0

    def line_design(self, team: Team[Value]) -> LineDesign:
        return for_flows(team.graph, [data.weight for data in team.data]) if self.average else for_states(team.graph)

    def promise(self, scenario: ScenarioModel[Value], solver: str) -> Promise | None:
        if solver == "waves" and scenario.data[0].angles:
            return Promise(reasons=["no forecast of the waves covers angles. Use the exact solver"], rate_helps=False)
        return None

    def outside_the_paper(self, scenario: ScenarioModel[Value]) -> str:
        if scenario.data[0].angles:
            return NOT_CONVEX
        return "an agent of weight 0 has no flow of its own" if any(not data.weight for data in scenario.data) else ""

    def outlook(self, scenario: ScenarioModel[Value], teams: list[Team[Value]], start_range: float) -> Outlook:
        return Outlook(2 * start_range, amplification=1.0 if self.average else 2.0, remembers=not self.average)

    def curvature(self, team: Team[Value]) -> tuple[float, int]:
        places = max(len(team.graph.edges), 1) if self.average else team.graph.size
        heaviest = max(data.weight for data in team.data)
        return connectivity(team.graph) / heaviest, places * team.data[0].state_size
