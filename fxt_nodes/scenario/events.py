"""The scenario's events."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fxt_nodes.agent.data import Data
from fxt_nodes.graphs.graph import Graph
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import matrix, vector
from fxt_nodes.problems.interfaces import Input, Problem
from fxt_nodes.scenario.links import read_link
from fxt_nodes.settings import Numbers, Rule, SettingError
from fxt_nodes.world.conditions import Event

MAX_EVENTS = 10_000  # with ramps and profiles counted step by step
RAMP_RATE = 10.0  # Hz
_PROFILE_STEPS = 1000  # beyond this many, a long profile takes longer steps between its rows
_ACTIONS = ("kill", "start", "restart", "cut", "heal")
_INPUTS = ("set", "profile")
_WITH_SET = ("agent", "over", "from")

Keys = dict[str, Entry]
Steps = list[tuple[float, Numbers]]  # times, and an input's values from then on


def read_events(
    entry: Entry, find: Callable[[Entry], int], graph: Graph, problem: Problem, data: tuple[Data, ...]
) -> tuple[Event, ...]:
    """Return the events in time order."""
    items = entry.items("[{at: 1, kill: b}]") if entry.plain() else []
    read = [(item, item.keys(["at", *_ACTIONS, *_INPUTS, *_WITH_SET], ["at"])) for item in items]
    too_many = f"there are more than the limit of {MAX_EVENTS}, with {RAMP_RATE:g} a second for a ramp. Use fewer."
    if sum(_ramp(keys)[1] for _, keys in read) > MAX_EVENTS:
        entry.fail(too_many)
    timed = sorted(((keys["at"].read(Rule(low=0).number), item, keys) for item, keys in read), key=lambda own: own[0])
    events: list[tuple[Event, Entry]] = []
    sets: dict[tuple[int, str], list[Event]] = {}
    count = 0
    for at, item, keys in timed:
        actions = [key for key in (*_ACTIONS, *_INPUTS) if key in keys]
        if len(actions) != 1:
            item.fail(f"has {len(actions)} actions. Give exactly one of: {', '.join((*_ACTIONS, *_INPUTS))}.")
        if actions[0] in _ACTIONS:
            events += [(event, item) for event in _happenings(at, actions[0], keys, find, graph)]
            continue
        for wanted, setting in _settings(item, keys, actions[0], problem):
            for agent in [find(keys["agent"])] if "agent" in keys else range(len(data)):
                earlier = sets.setdefault((agent, wanted.name), [])
                while earlier and earlier[-1].at > at:  # the rest of a ramp or profile that this one takes over from
                    earlier.pop()
                if "profile" in keys:
                    path = _profile(at, keys, wanted, setting, data[agent])
                else:
                    path = _path(at, keys, wanted, setting, data[agent], earlier[-1].values if earlier else None)
                steps = [Event(time, "set", (agent,), values, wanted.name) for time, values in path]
                earlier += steps
                events += [(step, setting) for step in steps]
            if (count := count + len(path)) > MAX_EVENTS:
                entry.fail(too_many)
    standing = {id(event) for own in sets.values() for event in own}
    events = sorted(
        (own for own in events if own[0].kind != "set" or id(own[0]) in standing), key=lambda own: own[0].at
    )
    _check_inputs(events, list(data))
    return tuple(event for event, _ in events)


def _check_inputs(events: list[tuple[Event, Entry]], data: list[Data]) -> None:
    for event, entry in events:
        if event.kind == "set":
            try:
                data[event.agents[0]] = data[event.agents[0]].with_input(event.input, event.values)
            except SettingError as error:
                entry.fail(f"at {event.at:g} s, {error}")


def _ramp(keys: Keys) -> tuple[float, int]:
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


def _settings(entry: Entry, keys: Keys, action: str, problem: Problem) -> list[tuple[Input, Entry]]:
    """Return the inputs that an event changes, each with its new value or table."""
    inputs = {own.name: own for own in problem.inputs}
    given = keys[action].keys(list(inputs))
    if not given:
        keys[action].fail(f"the key '{next(iter(inputs))}' is missing. Add it.")
    for name in given:
        if "agent" not in keys and not inputs[name].team_wide:
            entry.fail(f"the key 'agent' is missing. Say whose {name} changes.")
        if "agent" in keys and inputs[name].team_wide:
            keys["agent"].fail(
                f"a {name} goes to the whole team. Remove this key, and name a leader if one should steer."
            )
    if len(given) > 1 and "from" in keys:
        keys["from"].fail("is where one input's ramp begins. Give each input an event of its own.")
    return [(inputs[name], setting) for name, setting in given.items()]


def _profile(at: float, keys: Keys, wanted: Input, setting: Entry, data: Data) -> Steps:
    """Return the steps of straight lines between the rows of a table. A time that is given twice makes a jump."""
    for key in {"over", "from"} & keys.keys():
        keys[key].fail("goes with set only. A profile has its times in its table.")
    if wanted.kind == "text":
        setting.fail(f"a {wanted.name} changes at once. Use set.")
    size = data.input_size(wanted.name)
    table = matrix(setting, most_rows=MAX_EVENTS, most_columns=MAX_EVENTS)
    if table.shape[1] != 1 + size:
        setting.fail(f"has {table.shape[1]} columns. Give {1 + size}: the seconds, and then the {wanted.name}.")
    gaps = np.diff(table[:, 0], prepend=0.0)
    if gaps.min() < 0:
        setting.fail(f"its time falls in row {int((gaps < 0).argmax()) + 1}. Give seconds that rise from 0 or later.")
    step = max(1 / RAMP_RATE, (table[-1, 0] - table[0, 0]) / _PROFILE_STEPS)
    rows = [table[0]]
    for before, row, gap in zip(table, table[1:], gaps[1:], strict=False):
        rows += list(np.linspace(before, row, 1 + max(math.ceil(gap / step - 1e-9), 1))[1:])
    return [(at + float(row[0]), tuple(row[1:].tolist())) for row in rows]


def _path(at: float, keys: Keys, wanted: Input, setting: Entry, data: Data, last: Numbers | None) -> Steps:
    """Return the times and values of a set: one, or with ``over`` the steps of a straight line."""
    parse = wanted.parse or (lambda entry, own: vector(entry, own.input_size(wanted.name)))
    end, (over, count) = parse(setting, data), _ramp(keys)
    if not over:
        if "from" in keys:
            keys["from"].fail("is where a ramp begins. Add over, or remove it.")
        return [(at, end)]
    if wanted.kind == "text":
        keys["over"].fail(f"a {wanted.name} changes at once. Remove this key.")
    start = parse(keys["from"], data) if "from" in keys else last or _given(data, wanted.name)
    if len(start) != len(end) or not np.isfinite(start).all():
        keys["over"].fail(f"there is no earlier {wanted.name} to ramp from. Give one as from.")
    line = np.linspace(start, end, count + 1).tolist()
    first = int("from" not in keys)
    return [(at + over * k / count, tuple(line[k])) for k in range(first, count + 1)]


def _given(data: Data, name: str) -> Numbers:
    """Return an input as the scenario gives it, or nothing."""
    value = getattr(data, name, ())
    return tuple(np.ravel(value).tolist())
