"""One agent's ROS parameter file, which ``fxt split`` writes and the agent node reads."""

from __future__ import annotations

import difflib
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from fxt_nodes import settings
from fxt_nodes.agent.config import AgentConfig, namespace_of
from fxt_nodes.design.parameter_versions import NEWEST, version_for
from fxt_nodes.errors import InputError
from fxt_nodes.files import read_text, replacing
from fxt_nodes.inputs import document
from fxt_nodes.problems import PROBLEMS, problem_of
from fxt_nodes.settings import SettingError, setting
from fxt_nodes.world.plants import Injection

_INJECTION = "simulation."
_DATA = "data."
_ROS_OWN = ("use_sim_time", "start_type_description_service")
_CLOSE, _SURE = 0.8, 0.9  # similarity from which a name may be a misspelling, and from which it is one
_PYTHON_TAG = re.compile(r"!!(python/tuple|binary)(?=\s)")  # as launch writes lists and bytes
NODE = "fxt_agent"


@dataclass(frozen=True)
class NodeOptions:
    """Settings of the node around an agent."""

    version: int = setting(1, "Version of the parameter file format", low=1)
    autostart: bool = setting(True, "Configure and activate without a lifecycle manager")
    trace: bool = setting(True, "Publish every tick, in batches, for a monitor")
    obey_monitor: bool = setting(False, "For a test run: let a monitor cut links, and give it a moment to listen first")
    directed: bool = setting(False, "The former name of obey_monitor. It has nothing to do with one-way graphs.")
    resumed: bool = setting(False, "The robot has been driven before, so it need not be at initial")

    def __post_init__(self) -> None:
        if self.version > NEWEST:
            raise SettingError("version", f"this release reads versions up to {NEWEST}. Upgrade fxt_nodes.")


PARAMETERS = dict(
    [
        *settings.fields(NodeOptions),
        *settings.fields(AgentConfig),
        *(field for problem in PROBLEMS.values() for field in settings.fields(problem.data, _DATA)),
        *settings.fields(Injection, _INJECTION),
    ]
)
_LISTS = {key for key, field in PARAMETERS.items() if isinstance(field.default, tuple)}


class _Text(str):
    """Always written in quotes, since ROS would read a bare 7, y or 1e5 as something else."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(_Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, "'"))


def _quoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_quoted(item) for item in value]
    return _Text(value) if isinstance(value, str) or value in (math.inf, -math.inf) else value


@dataclass(frozen=True)
class NodeSettings:
    agent: AgentConfig
    options: NodeOptions
    injection: Injection

    @classmethod
    def from_parameters(cls, values: Mapping[str, Any]) -> NodeSettings:
        # ROS leaves an empty list unset, ros2 param dump writes that as null, and ros2 param load makes it this word.
        values = {key: value for key, value in values.items() if not (key in _LISTS and value == "None")}
        options = settings.build(NodeOptions, values)
        agent = settings.build(AgentConfig, values)
        problem = problem_of(agent.method)
        problem.check_weights(agent)
        data = settings.build(problem.data, values, _DATA)
        return cls(replace(agent, data=data), options, settings.build(Injection, values, _INJECTION))

    def parameters(self) -> dict[str, Any]:
        """Return the settings that differ from the defaults, and those that a reader looks for first."""
        agent = self.agent
        always = {"version": 1, "name": agent.name, "method": agent.method, "rate": agent.rate}
        gains = {f"protocol.{key}": value for key, value in agent.protocol.used().items()}
        prefixed = {**settings.flatten(agent.data, _DATA), **settings.flatten(self.injection, _INJECTION)}
        values = {**always, **gains, **settings.flatten(self.options), **settings.flatten(agent), **prefixed}
        return {**values, "version": version_for(values)}

    def write(self, path: Path) -> None:
        content = {"/**": {"ros__parameters": {key: _quoted(value) for key, value in self.parameters().items()}}}
        with replacing(path) as scratch:
            scratch.write_text(yaml.dump(content, Dumper=_Dumper, sort_keys=False, width=120), encoding="utf-8")


@dataclass(frozen=True)
class Section:
    """The parameters that a file, or one -p, gives to the nodes that match an address."""

    address: str  # a node's full name, with ROS's wildcards * and **
    place: document.Entry
    entries: dict[str, document.Entry]  # by dotted name

    def is_for(self, node: str) -> bool:
        wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
        pattern = "".join(wildcards.get(part, "/" + re.escape(part)) for part in self.address.split("/") if part)
        return re.fullmatch(pattern, node) is not None

    @property
    def agent(self) -> str:
        """The name that it gives, if any."""
        name = self.entries["name"].plain() if "name" in self.entries else None
        return name.strip() if isinstance(name, str) else ""


_SPELLING = {key.lower(): key for key in (*PARAMETERS, *_ROS_OWN)}


def sections(path: Path) -> list[Section]:
    """Return a file's sections. It may be nested or dotted, and in any encoding that a scenario may."""
    text = _PYTHON_TAG.sub("", read_text(path, document.MAX_BYTES))
    return list(_sections(document.parse(text, str(path)), ""))


def _sections(entry: document.Entry, address: str) -> Iterator[Section]:
    for key, inner in entry.pairs("{/**: {ros__parameters: ...}}").items():
        if key == "ros__parameters":
            found: dict[str, document.Entry] = {}
            _collect(inner, "", found)
            yield Section(address or "/**", entry, found)
        elif inner.is_mapping:
            yield from _sections(inner, f"{address}/{key.strip('/')}")
        elif inner.plain() is not None:
            inner.fail("this is not a ROS parameter file. Make an agent's from a scenario with fxt split.")


def _collect(section: document.Entry, prefix: str, found: dict[str, document.Entry]) -> None:
    for written, entry in section.pairs("{name: a}").items():
        dotted = prefix + settings.normal(written)
        if entry.is_mapping:
            _collect(entry, dotted + ".", found)
        elif found.setdefault(_SPELLING.get(dotted, dotted), entry) is not entry and dotted in _SPELLING:
            entry.fail("is given twice. Keep one.")


def assignment(node: str, name: str, value: str) -> Section:
    """Return what ``-p node:name:=value`` says. Other nodes' values, such as a robot's description, are not parsed."""
    key = _SPELLING.get(settings.normal(name), name)
    parsed = document.parse(_PYTHON_TAG.sub("", value) if key in _SPELLING.values() else "", "-p")
    entry = replace(parsed, path=name)
    return Section(node if node.startswith("/") else f"/**/{node}", entry, {key: entry})


def near_miss(name: str, known: Mapping[str, Any]) -> str:
    """Return a warning if an unknown parameter may be meant for us, and raise if it surely is.

    A parent launch file gives its global parameters to every node, so most unknown ones are nobody's mistake.
    """
    group, dot, _ = name.partition(".")
    ours = bool(dot) and any(key.startswith(group + dot) for key in known)
    close = difflib.get_close_matches(name, list(known), n=1, cutoff=_CLOSE)
    if ours and difflib.get_close_matches(name, close, cutoff=_SURE):
        raise SettingError(name, f"unknown parameter. Did you mean '{close[0]}'?")
    if close:
        return f"ignoring the parameter {name}. Did you mean '{close[0]}'?"
    return f"ignoring the parameter {name}, which is not one of this node's." if ours else ""


def merge(given: Sequence[Section], warn: Callable[[str], object]) -> dict[str, Any]:
    """Return an agent's checked parameters. A later section overrides an earlier one."""
    found = {key: entry for section in given for key, entry in section.entries.items()}
    place = next((section.place for section in reversed(given) if section.agent), given[0].place)
    try:
        for key in found:
            if key not in _SPELLING.values() and (warning := near_miss(key, PARAMETERS)):
                warn(warning)
        setup = NodeSettings.from_parameters({key: entry.plain() for key, entry in found.items()})
    except SettingError as error:
        if error.key in found:
            found[error.key].fail(error.problem)
        place.fail(str(error))
    if not setup.agent.name:
        place.fail("the key 'name' is missing. Make the file from a scenario with fxt split.")
    return {**setup.parameters(), **{key: found[key].read(settings.Rule().flag) for key in _ROS_OWN if key in found}}


def own_sections(path: Path, node: str = NODE) -> list[Section]:
    """Return the sections of one agent's file that are for it, in whichever namespace it was when they were written."""
    found = [part for part in sections(path) if part.address.rpartition("/")[2] in ("*", "**", node, NODE)]
    named = {part.agent: part.address for part in found if part.agent}
    if not found or len(named) > 1:
        raise InputError(f"{path}: this is not one agent's parameter file. Make one from a scenario with fxt split.")
    for name, address in named.items():
        homes = (address, f"/{namespace_of(name)}/{node}")
        found = [part for part in found if part.address == address or any(map(part.is_for, homes))]
    return found


def read(path: Path) -> dict[str, Any]:
    """Return the checked parameters of one agent's file."""
    return merge(own_sections(path), warnings.warn)
