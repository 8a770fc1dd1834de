"""The scenario's events."""

from __future__ import annotations

from collections.abc import Callable

from fxt_nodes.agent.data import Data
from fxt_nodes.graphs.graph import Graph
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.interfaces import Problem
from fxt_nodes.scenario.links import read_link
from fxt_nodes.settings import Rule
from fxt_nodes.world.conditions import Event

MAX_EVENTS = 10_000
_ACTIONS = ("kill", "start", "restart", "cut", "heal", "set")


def read_events(
    entry: Entry, find: Callable[[Entry], int], graph: Graph, problem: Problem, data: tuple[Data, ...]
) -> tuple[Event, ...]:
    """Return the events in time order."""
    items = entry.items("[{at: 1, kill: b}]") if entry.plain() else []
    if len(items) > MAX_EVENTS:
        entry.fail(f"there are more than the limit of {MAX_EVENTS}. Use fewer.")
    events = (event for item in items for event in _events(item, find, graph, problem, data))
    return tuple(sorted(events, key=lambda event: event.at))


def _events(
    entry: Entry, find: Callable[[Entry], int], graph: Graph, problem: Problem, data: tuple[Data, ...]
) -> list[Event]:
    keys = entry.keys(["at", *_ACTIONS, "agent"], ["at"])
    at = keys["at"].read(Rule(low=0).number)
    actions = [key for key in _ACTIONS if key in keys]
    if len(actions) != 1:
        entry.fail(f"has {len(actions)} actions. Give exactly one of: {', '.join(_ACTIONS)}.")
    action, target = actions[0], keys[actions[0]]
    if action == "set":
        inputs = {own.name: own for own in problem.inputs}
        given = target.keys(list(inputs))
        if len(given) != 1:
            target.fail(f"the key '{next(iter(inputs))}' is missing. Add it." if not given else "give one input only.")
        ((name, setting),) = given.items()
        if "agent" not in keys and not inputs[name].team_wide:
            entry.fail(f"the key 'agent' is missing. Say whose {name} changes.")
        if "agent" in keys and inputs[name].team_wide:
            keys["agent"].fail(
                f"a {name} goes to the whole team. Remove this key, and name a leader if one should steer."
            )
        agents = [find(keys["agent"])] if "agent" in keys else range(len(data))
        parse = inputs[name].parse or (lambda entry, own: vector(entry, own.input_size(name)))
        return [Event(at, "set", (i,), parse(setting, data[i]), name) for i in agents]
    if "agent" in keys:
        keys["agent"].fail(f"goes with set only. Name the agent after {action}.")
    if action in ("cut", "heal"):
        i, j, _ = read_link(target, find, weighted=False)
        if j not in graph.neighbors[i]:
            target.fail("the graph has no such link. Name two neighbours.")
        return [Event(at, action, (i, j))]
    return [Event(at, kind, (find(target),)) for kind in (("kill", "start") if action == "restart" else (action,))]
