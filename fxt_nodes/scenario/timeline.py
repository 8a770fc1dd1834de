"""Who is alive, who can hear whom, and what the problem is, as events come."""

from __future__ import annotations

from collections.abc import Iterable

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.problems.interfaces import Team
from fxt_nodes.scenario.model import Scenario
from fxt_nodes.settings import Numbers
from fxt_nodes.world.conditions import Event


class World:
    """The state of things outside the agents."""

    def __init__(self, scenario: Scenario, events: Iterable[Event] = ()) -> None:
        self.scenario = scenario
        self.alive = set(range(len(scenario.names))) - scenario.late
        self.cuts: set[tuple[int, ...]] = set()
        self.inputs: dict[int, dict[str, Numbers]] = {}  # the latest live inputs of each agent that has had any
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> bool:
        """Let an event happen, and say whether it changed anything."""
        agent = event.agents[0]
        if event.kind == "set":
            inputs = self.inputs.setdefault(agent, {})
            changed = inputs.get(event.input) != event.values
            inputs[event.input] = event.values
            return changed
        present = event.kind in ("start", "cut")
        members, item = (self.alive, agent) if event.kind in ("start", "kill") else (self.cuts, event.agents)
        return _place(members, item, present)

    def groups(self) -> list[tuple[list[int], Team]]:
        """Return each set of living agents that can reach each other, with the problem that it has to solve."""
        scenario, alive = self.scenario, sorted(self.alive)
        if not alive:
            return []
        graph = Graph(scenario.graph.size, tuple(e for e in scenario.graph.edges if e[:2] not in self.cuts))
        data = list(scenario.data)
        for agent, inputs in self.inputs.items():
            for name, values in inputs.items():
                data[agent] = data[agent].with_input(name, values)
        groups = [[alive[k] for k in component] for component in graph.among(alive).components()]
        return [(group, Team(tuple(data[i] for i in group), graph.among(group))) for group in groups]


def _place(members: set, item: object, present: bool) -> bool:
    changed = (item in members) != present
    (members.add if present else members.discard)(item)
    return changed
