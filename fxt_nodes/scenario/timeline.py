"""Who is alive, who can hear whom, and what the problem is, as events come."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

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

    def data(self) -> tuple[Any, ...]:
        """Return everyone's data, with the live inputs so far."""
        data = list(self.scenario.data)
        for agent, inputs in self.inputs.items():
            for name, values in inputs.items():
                data[agent] = data[agent].with_input(name, values)
        return tuple(data)

    def _uncut(self) -> Graph:
        return self.scenario.graph.without(self.cuts)

    def severed(self) -> set[tuple[int, ...]]:
        """Return the pairs between which nothing passes. Where everyone hears everyone, a partition parts them all."""
        if not (self.cuts and self.scenario.judge.relayed):
            return set(self.cuts)
        sides = itertools.combinations(self._uncut().components(), 2)
        return self.cuts | {tuple(sorted(pair)) for both in sides for pair in itertools.product(*both)}

    def groups(self) -> list[tuple[list[int], Team]]:
        """Return each set of living agents that can reach each other, with the problem that it has to solve."""
        scenario, alive, graph, data = self.scenario, sorted(self.alive), self._uncut(), self.data()
        if scenario.judge.relayed:
            groups = [[i for i in side if i in self.alive] for side in graph.components()]
        else:
            groups = [[alive[k] for k in side] for side in graph.among(alive).components()] if alive else []
        tolerance = scenario.options.tolerance
        return [
            (group, Team(tuple(data[i] for i in group), graph.among(group), tolerance, len(group) == graph.size))
            for group in groups
            if group
        ]


def _place(members: set, item: object, present: bool) -> bool:
    changed = (item in members) != present
    (members.add if present else members.discard)(item)
    return changed
