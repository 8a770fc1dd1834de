"""The design and the judge of consensus with one-way links, negative links or leaders."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.graphs.graph import Graph
from fxt_nodes.graphs.influence import Influence, camps
from fxt_nodes.graphs.spectra import connectivity
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.design import NOT_CONVEX
from fxt_nodes.problems.interfaces import Designer, Judge, Promise
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.settings import SettingError

_NO_GRADIENT = "where agents do not heed each other equally, Lx is no gradient, and the paper's theorems need one"
_TWO_WAY = "two-way, positive links and no leaders"


def _leaders(team: Team[Value]) -> set[int]:
    return {i for i, data in enumerate(team.data) if data.leader}


def _influence(team: Team[Value]) -> Influence:
    return Influence(team.graph, _leaders(team))


@dataclass(frozen=True)
class InfluencedDesigner(Designer[Value]):
    @property
    def form(self) -> str:
        return "consensus"

    def solver(self, scenario: ScenarioModel[Value], wanted: str) -> str:
        if scenario.options.solver not in ("", "flow"):
            raise SettingError("solver", f"{wanted} needs {_TWO_WAY}. Remove it, and the agents run the paper's flow.")
        if wanted == "plugin" and any(scenario.graph.neighbors[i] for i in _leaders(scenario.team)):
            raise SettingError(
                "leaders", "a plug-in's law would not hold them. With directed: true, let them hear nobody."
            )
        return "plugin" if wanted == "plugin" else "flow"

    def never_settles(self, scenario: ScenarioModel[Value], solver: str) -> str:
        if scenario.graph.directed:
            return "over one-way links nobody can report back"
        leaders = len(_leaders(scenario.team))
        if leaders > 1 or (leaders and not camps(scenario.graph).any()):
            return "the followers end at different values, which they cannot check against each other"
        return ""

    def promise(self, scenario: ScenarioModel[Value], solver: str) -> Promise:
        reason = f"that takes the exact solver or the waves, which need {_TWO_WAY}. The deadline only chooses the gains"
        return Promise(reasons=[reason], rate_helps=False)

    def curvature(self, team: Team[Value]) -> tuple[float, int]:
        """Where there is no such constant a deadline still needs gains, and gets those of the two-way graph."""
        leaders, graph = _leaders(team), team.graph
        mu = _influence(team).curvature(leaders)
        if mu is None:
            links = {(min(i, j), max(i, j)): abs(weight) / 2 for i, j, weight in graph.edges}
            mu = connectivity(Graph(graph.size, tuple((i, j, weight) for (i, j), weight in links.items())))
        return mu, max(graph.size - len(leaders), 1) * team.data[0].state_size

    def outside_the_paper(self, scenario: ScenarioModel[Value]) -> str:
        if scenario.data[0].angles:
            return NOT_CONVEX
        return _NO_GRADIENT if _influence(scenario.team).curvature(_leaders(scenario.team)) is None else ""

    def theorem(self, team: Team[Value]) -> str:
        matrix = "the followers' block of the" if _leaders(team) else "the"
        kind = "signed Laplacian" if team.graph.signed else "Laplacian"
        return f", by the paper's Theorems 1 and 2 on {matrix} {kind}"

    def complete(self, scenario: ScenarioModel[Value]) -> tuple[Data, ...]:
        sides = camps(scenario.graph).tolist()
        return tuple(replace(data, camp=side) for data, side in zip(scenario.data, sides, strict=True))

    def notes(self, scenario: ScenarioModel[Value]) -> list[str]:
        """Say where the team will end."""

        def listed(agents: Sequence[int] | np.ndarray) -> str:
            return ", ".join(scenario.names[i] for i in agents[:8]) + (", ..." if len(agents) > 8 else "")

        influence, leaders, graph = _influence(scenario.team), _leaders(scenario.team), scenario.graph
        notes = []
        if graph.directed:
            notes.append("The graph is directed: in [a, b], b hears a, and in a matrix a row hears a column.")
        if leaders:
            notes.append(f"Leaders, who hold their own values: {listed(sorted(leaders))}.")
        for members, sides in [root for root in influence.roots if root.members[0] not in leaders][:8]:
            if not sides.any():
                notes.append(f"The signs allow no two camps, so these go to zero: {listed(members)}.")
            elif sides.min() < 0:
                one, other = (listed(np.array(members)[sides == side]) for side in (1, -1))
                notes.append(f"Two camps end at opposite values: {one} against {other}.")
            else:
                notes.append(f"These agree among themselves, and heed nobody else: {listed(members)}.")
        if influence.followers:
            hull = "within the hull of their values" if len(influence.roots) > 1 else "at that value"
            notes.append(f"The rest end {'between those values and their opposites' if graph.signed else hull}.")
        return notes


@dataclass(frozen=True)
class InfluencedJudge(Judge[Value]):
    def error(self, team: Team[Value], states: Sequence[np.ndarray]) -> np.ndarray:
        """Return the largest spread within a root, or distance from where the roots' values put an agent."""
        influence, paths = _influence(team), np.array(states)
        values, spread = [], np.zeros(paths.shape[1:])
        for members, sides in influence.roots:
            aligned = sides[:, None, None] * paths[members]
            high, low = aligned.max(axis=0), aligned.min(axis=0)
            first = team.data[members[0]]
            values.append(np.broadcast_to(first.start(), high.shape) if first.leader else (high + low) / 2)
            spread = np.maximum(spread, high - low)
        rest = influence.rest(np.reshape(values, (len(values), -1))).reshape(paths.shape)
        return np.maximum(spread, np.abs(paths - rest).max(axis=0)).max(axis=1)

    def remarks(self, team: Team[Value]) -> list[str]:
        count = len(_influence(team).roots)
        text = f"There is no spanning tree: {count} leaders or groups heed nobody else, so they need not agree."
        return [text] if count > 1 else []

    def landmarks(self, team: Team[Value], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [sign * data.start() for data in team.data for sign in ((1, -1) if team.graph.signed else (1,))]
