"""The agents and the keys of each, from ``agents`` and from the tables that stand in for it."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.config import check_name, namespace_of
from fxt_nodes.inputs import unmodelled
from fxt_nodes.inputs.document import MAX_VALUES, Entry
from fxt_nodes.inputs.vectors import MAX_DIMENSION, from_file, matrix, names_file, vector
from fxt_nodes.problems.interfaces import Problem
from fxt_nodes.scenario.units import UnitTable, read_units
from fxt_nodes.settings import Rule, suggest

MAX_AGENTS = 5000
TABLES = {"system": "A", "units": "demand"}  # each is for the problems whose agents have this key


class AgentEntry(NamedTuple):
    entry: Entry
    keys: dict[str, Entry]


class AgentList(NamedTuple):
    members: dict[str, AgentEntry]
    places: dict[str, int]  # of each agent, under its name in lower case and under its label in a table
    notes: tuple[str, ...]  # on what was made of a table

    def find(self, entry: Entry) -> int:
        """Return the place of the agent that an entry names."""
        name = entry.read(Rule().text)
        place = self.places.get(name, self.places.get(name.lower()))
        if place is None:
            entry.fail(f"there is no agent {name[:70]!r}. {suggest(name, list(self.members))}")
        return place


def read(root: Entry, top: dict[str, Entry], problem: Problem) -> AgentList:
    for name, key in TABLES.items():
        if name in top and key not in problem.agent_keys:
            top[name].fail(f"does not apply to {problem.name}. Remove it.")
    if "agents" not in top and "units" not in top:
        root.fail("the key 'agents' is missing. Add it.")
    known = [*problem.agent_keys, "rate", "topics", "optional"]
    listed, labels, notes = from_file(top["units"], read_units) if "units" in top else UnitTable({}, {}, ())
    written: dict[str, Entry] = {}
    for label, entry in _written(top["agents"], "system" in top).items() if "agents" in top else ():
        if written.setdefault(name := labels.get(label, label), entry) is not entry:
            entry.fail(f"is the same unit as the one on line {written[name].node.line}. Keep one.")
        if TABLES["units"] in known:
            unmodelled.refuse(entry)
    entries = {**listed, **written}
    _check_names(top.get("agents") or top["units"], entries)
    members = {name: AgentEntry(entry, entry.keys(known)) for name, entry in entries.items()}
    for name in listed.keys() & written.keys():
        _add(members[name], listed[name].keys(known), "units")
    if "system" in top:
        for member, share in zip(members.values(), _shares(top, len(members)), strict=True):
            _add(member, share, "system")
    for entry, keys in members.values():
        for key in problem.required:
            if key not in keys:
                entry.fail(f"the key '{key}' is missing. Add it.")
    places = {name.lower(): i for i, name in enumerate(members)}
    return AgentList(members, places | {label: places[name.lower()] for label, name in labels.items()}, notes)


def _written(entry: Entry, shared: bool) -> dict[str, Entry]:
    """Agents that get their data from ``system`` need only be counted, or named."""
    if shared and entry.is_list:
        named = {item.read(Rule().text): item.holding(None) for item in entry.items("")}
        if len(named) < len(entry.items("")):
            entry.fail("repeats a name. List each agent once.")
        return named
    if shared and not entry.is_mapping:
        return {f"agent{i + 1}": entry.holding(None) for i in range(entry.read(Rule(low=1, high=MAX_AGENTS).whole))}
    if names_file(entry):
        entry.fail("names a file. Write a table of generators as units:, and a matrix as system:.")
    return entry.pairs("{a: {initial: 0}, b: {initial: 1}}")


def _check_names(entry: Entry, agents: dict[str, Entry]) -> None:
    if not 1 <= len(agents) <= MAX_AGENTS:
        entry.fail(f"there are {len(agents)}, and the limit is {MAX_AGENTS}. Give from 1 to {MAX_AGENTS} agents.")
    taken: dict[str, str] = {}
    for name, agent in agents.items():
        try:
            check_name(name)
        except ValueError as error:
            agent.fail(str(error))
        # Their files would collide on a disk that ignores case.
        if (other := taken.setdefault(namespace_of(name).lower(), name)) != name:
            agent.fail(f"cannot be told from the agent '{other}'. Rename one.")


def _add(member: AgentEntry, keys: dict[str, Entry], table: str) -> None:
    for key in keys:
        if key in member.keys:
            member.keys[key].fail(f"is also given by {table}. Keep one.")
    member.keys.update(keys)


def _shares(top: dict[str, Entry], count: int) -> list[dict[str, Entry]]:
    """Deal out Ax = b in runs of rows or columns. By columns the first agent has all of b, so no rounding enters."""
    keys = top["system"].keys(["A", "b"], ["A", "b"])
    partition = top["partition"].read(Rule(choices=("rows", "columns")).text) if "partition" in top else "rows"
    axis, most = int(partition == "columns"), [MAX_DIMENSION, MAX_DIMENSION]
    most[axis] *= count
    read_a = functools.partial(matrix, keys["A"], most_rows=most[0], most_columns=most[1])
    b = np.array(vector(keys["b"], most=most[0], fitting=lambda: len(read_a(column=True))))
    a = read_a(column=len(b) > 1)
    if a.size > MAX_VALUES:
        keys["A"].fail(f"has more entries than the limit of {MAX_VALUES}, zeros included. Use a smaller system.")
    if len(a) != len(b):
        keys["b"].fail(
            f"has {len(b)} numbers, but A has {len(a)} rows. Give one for each row, and no header of numbers."
        )
    if a.shape[axis] < count:
        top["agents"].fail(f"there are {count}, but A has only {a.shape[axis]} {partition} to share. Use fewer.")
    sides = [b, *[np.zeros(len(b))] * (count - 1)] if axis else np.array_split(b, count)
    return [
        {"A": keys["A"].holding(block.tolist()), "b": keys["b"].holding(side.tolist())}
        for block, side in zip(np.array_split(a, count, axis), sides, strict=True)
    ]
