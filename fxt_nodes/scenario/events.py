"""The scenario's events."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.graphs.graph import Graph
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.interfaces import Input, Problem
from fxt_nodes.scenario.links import read_link
from fxt_nodes.settings import Numbers, Rule
from fxt_nodes.world.conditions import Event

MAX_EVENTS = 10_000  # with ramps counted step by step
RAMP_RATE = 10.0  # Hz
_ACTIONS = ("kill", "start", "restart", "cut", "heal")
_WITH_SET = ("agent", "over", "from")

Keys = dict[str, Entry]


def read_events(
    entry: Entry, find: Callable[[Entry], int], graph: Graph, problem: Problem, data: tuple[Data, ...]
) -> tuple[Event, ...]:
    """Return the events in time order."""
    items = entry.items("[{at: 1, kill: b}]") if entry.plain() else []
    read = [(item, item.keys(["at", *_ACTIONS, "set", *_WITH_SET], ["at"])) for item in items]
    if sum(_steps(keys)[1] for _, keys in read) > MAX_EVENTS:
        entry.fail(f"there are more than the limit of {MAX_EVENTS}, with {RAMP_RATE:g} a second for a ramp. Use fewer.")
    timed = sorted(((keys["at"].read(Rule(low=0).number), item, keys) for item, keys in read), key=lambda own: own[0])
    events: list[Event] = []
    sets: dict[tuple[int, str], list[Event]] = {}
    for at, item, keys in timed:
        actions = [key for key in (*_ACTIONS, "set") if key in keys]
        if len(actions) != 1:
            item.fail(f"has {len(actions)} actions. Give exactly one of: {', '.join(_ACTIONS)}, set.")
        if "set" not in keys:
            events += _happenings(at, actions[0], keys, find, graph)
            continue
        wanted, setting, agents = _addressed(item, keys, find, problem, len(data))
        for agent in agents:
            earlier = sets.setdefault((agent, wanted.name), [])
            while earlier and earlier[-1].at > at:  # the rest of a ramp that this one takes over from
                earlier.pop()
            path = _path(at, keys, wanted, setting, data[agent], earlier[-1].values if earlier else None)
            steps = [Event(time, "set", (agent,), values, wanted.name) for time, values in path]
            earlier += steps
            events += steps
    standing = {id(event) for own in sets.values() for event in own}
    return tuple(sorted((own for own in events if own.kind != "set" or id(own) in standing), key=lambda own: own.at))


def _steps(keys: Keys) -> tuple[float, int]:
    """Return how long an event takes, and in how many steps."""
    over = keys["over"].read(Rule(low=0).number) if "over" in keys else 0.0
    return over, max(math.ceil(over * RAMP_RATE - 1e-9), 1)


def _happenings(at: float, action: str, keys: Keys, find: Callable[[Entry], int], graph: Graph) -> list[Event]:
    for key in _WITH_SET:
        if key in keys:
            keys[key].fail(
                f"goes with set only. {f'Name the agent after {action}' if key == 'agent' else 'Remove it'}."
            )
    target = keys[action]
    if action in ("cut", "heal"):
        i, j = sorted(read_link(target, find, weighted=False)[:2])
        if j not in graph.neighbors[i] and i not in graph.neighbors[j]:
            target.fail("the graph has no such link. Name two neighbours.")
        return [Event(at, action, (i, j))]
    return [Event(at, kind, (find(target),)) for kind in (("kill", "start") if action == "restart" else (action,))]


def _addressed(
    entry: Entry, keys: Keys, find: Callable[[Entry], int], problem: Problem, size: int
) -> tuple[Input, Entry, Sequence[int]]:
    """Return the input that is set, its new value, and who gets it."""
    inputs = {own.name: own for own in problem.inputs}
    if not inputs:
        keys["set"].fail(f"{problem.name} has no live input. Remove this event.")
    given = keys["set"].keys(list(inputs))
    if len(given) != 1:
        keys["set"].fail(f"the key '{next(iter(inputs))}' is missing. Add it." if not given else "give one input only.")
    ((name, setting),) = given.items()
    if "agent" not in keys and not inputs[name].team_wide:
        entry.fail(f"the key 'agent' is missing. Say whose {name} changes.")
    if "agent" in keys and inputs[name].team_wide:
        keys["agent"].fail(f"a {name} goes to the whole team. Remove this key, and name a leader if one should steer.")
    return inputs[name], setting, [find(keys["agent"])] if "agent" in keys else range(size)


def _path(
    at: float, keys: Keys, wanted: Input, setting: Entry, data: Data, last: Numbers | None
) -> list[tuple[float, Numbers]]:
    """Return the times and values of a set: one, or with ``over`` the steps of a straight line."""
    parse = wanted.parse or (lambda entry, own: vector(entry, own.input_size(wanted.name)))
    end, (over, count) = parse(setting, data), _steps(keys)
    if not over:
        if "from" in keys:
            keys["from"].fail("is where a ramp begins. Add over, or remove it.")
        return [(at, end)]
    if wanted.kind == "text":
        keys["over"].fail(f"a {wanted.name} changes at once. Remove this key.")
    start = parse(keys["from"], data) if "from" in keys else last or Rule().numbers(getattr(data, wanted.name, None))
    if len(start) != len(end):
        keys["over"].fail(f"there is no earlier {wanted.name} to ramp from. Give one as from.")
    line = np.linspace(start, end, count + 1).tolist()
    first = int("from" not in keys)
    return [(at + over * k / count, tuple(line[k])) for k in range(first, count + 1)]
