"""Who is alive, who can hear whom, and what the problem is, as events come."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.settings import Numbers
from fxt_nodes.world.conditions import Event


class World:
    """The state of things outside the agents."""

    def __init__(self, scenario: ScenarioModel, events: Iterable[Event] = ()) -> None:
        self.scenario = scenario
        self.alive = set(range(len(scenario.names))) - scenario.late
        self.cuts: set[tuple[int, ...]] = set()
        self.inputs: dict[int, dict[str, Numbers]] = {}  # the latest live inputs of each agent that has had any
        self.stale: set[int] = set()  # agents whose input has expired; see :func:`with_expiries`
        self._timed = timed_input(scenario)
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> bool:
        """Let an event happen, and say whether it changed anything."""
        agent = event.agents[0]
        if event.kind == "set":
            inputs = self.inputs.setdefault(agent, {})
            changed = inputs.get(event.input) != event.values
            inputs[event.input] = event.values
            if event.input == self._timed:
                self.stale.discard(agent)
            return changed or event.input == self._timed
        if event.kind == "stale":
            return _place(self.stale, agent, True)
        if event.kind == "start" and agent not in self.alive:
            # An input that can expire is not repeated after a restart.
            self.inputs.get(agent, {}).pop(self._timed, None)
        present = event.kind in ("start", "cut")
        members, item = (self.alive, agent) if event.kind in ("start", "kill") else (self.cuts, event.agents)
        return _place(members, item, present)

    def data(self) -> tuple[Any, ...]:
        """Return everyone's data, with the live inputs so far."""
        data = list(self.scenario.data)
        for agent, inputs in self.inputs.items():
            for name, values in inputs.items():
                data[agent] = data[agent].with_input(name, values)
        for agent in self.stale:
            data[agent] = self.scenario.judge.without_input(data[agent])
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


def timed_input(scenario: ScenarioModel) -> str:
    """Return the name of the input that can go stale, if any."""
    return scenario.problem.timed_input if scenario.options.input_timeout else ""


def with_expiries(scenario: ScenarioModel, events: list[Event]) -> list[Event]:
    """Return events that are in time order, with one of the kind ``stale`` wherever an agent's input expires."""
    if not (timed := timed_input(scenario)):
        return events
    expiries = dict.fromkeys(range(len(scenario.names)), 0.0)  # when each agent's last input does
    stale = []
    for event in events:
        agent = event.agents[0]
        if event.kind == "start":
            expiries[agent] = min(expiries[agent], event.at)
        elif event.input == timed:
            if expiries[agent] + 1e-9 < event.at:
                stale.append((expiries[agent], agent))
            expiries[agent] = event.at + scenario.options.input_timeout
    stale += [(at, agent) for agent, at in expiries.items()]
    return sorted([*events, *(Event(at, "stale", (agent,)) for at, agent in stale)], key=lambda event: event.at)


def _place(members: set, item: object, present: bool) -> bool:
    changed = (item in members) != present
    (members.add if present else members.discard)(item)
    return changed
