"""One agent's ROS parameter file, which ``fxt split`` writes and the agent node reads."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from fxt_nodes import settings
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.files import read_text, replacing
from fxt_nodes.inputs import document
from fxt_nodes.problems import PROBLEMS, problem_of
from fxt_nodes.settings import SettingError, setting
from fxt_nodes.world.plants import Injection

VERSION = 1
_INJECTION = "simulation."
_DATA = "data."
_ROS_OWN = ("use_sim_time",)


@dataclass(frozen=True)
class NodeOptions:
    """Settings of the node around an agent."""

    version: int = setting(VERSION, "Version of the parameter file format", low=1)
    autostart: bool = setting(True, "Configure and activate without a lifecycle manager")
    trace: bool = setting(True, "Publish every tick, in batches, for a monitor")
    directed: bool = setting(False, "For a test: let a monitor cut links, and give it a moment to listen first")

    def __post_init__(self) -> None:
        if self.version > VERSION:
            raise SettingError("version", f"this release reads version {VERSION} only. Upgrade fxt_nodes.")


PARAMETERS = dict(
    [
        *settings.fields(NodeOptions),
        *settings.fields(AgentConfig),
        *(field for problem in PROBLEMS.values() for field in settings.fields(problem.data, _DATA)),
        *settings.fields(Injection, _INJECTION),
    ]
)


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
        options = settings.build(NodeOptions, values)
        agent = settings.build(AgentConfig, values)
        data = settings.build(problem_of(agent.method).data, values, _DATA)
        return cls(replace(agent, data=data), options, settings.build(Injection, values, _INJECTION))

    def parameters(self) -> dict[str, Any]:
        """Return the settings that differ from the defaults, and those that a reader looks for first."""
        agent = self.agent
        always = {"version": VERSION, "name": agent.name, "method": agent.method, "rate": agent.rate}
        gains = {f"protocol.{key}": value for key, value in agent.protocol.used().items()}
        prefixed = {**settings.flatten(agent.data, _DATA), **settings.flatten(self.injection, _INJECTION)}
        return {**always, **gains, **settings.flatten(self.options), **settings.flatten(agent), **prefixed}

    def write(self, path: Path) -> None:
        content = {"/**": {"ros__parameters": {key: _quoted(value) for key, value in self.parameters().items()}}}
        with replacing(path) as scratch:
            scratch.write_text(yaml.dump(content, Dumper=_Dumper, sort_keys=False, width=120), encoding="utf-8")


def read(path: Path) -> dict[str, Any]:
    """Return a file's checked parameters. It may be nested or dotted, and in any encoding that a scenario may."""
    root = document.parse(read_text(path, document.MAX_BYTES), str(path))
    section = root
    while "ros__parameters" not in (inner := section.pairs("{/**: {ros__parameters: ...}}")):
        if len(inner) != 1:
            section.fail("this is not one agent's parameter file. Make one from a scenario with fxt split.")
        (section,) = inner.values()
    found: dict[str, document.Entry] = {}
    _collect(inner["ros__parameters"], "", found)
    try:
        setup = NodeSettings.from_parameters({key: entry.plain() for key, entry in found.items()})
    except SettingError as error:
        if error.key in found:
            found[error.key].fail(error.problem)
        section.fail(str(error))
    if not setup.agent.name:
        section.fail("the key 'name' is missing. Make the file from a scenario with fxt split.")
    return {**setup.parameters(), **{key: found[key].read(settings.Rule().flag) for key in _ROS_OWN if key in found}}


def _collect(section: document.Entry, prefix: str, found: dict[str, document.Entry]) -> None:
    spelling = {key.lower(): key for key in (*PARAMETERS, *_ROS_OWN)}
    for written, entry in section.pairs("{name: a}").items():
        dotted = prefix + settings.normal(written)
        if entry.is_mapping:
            _collect(entry, dotted + ".", found)
        elif dotted not in spelling:
            entry.fail(f"unknown parameter. {settings.suggest(dotted, list(PARAMETERS))}")
        elif found.setdefault(spelling[dotted], entry) is not entry:
            entry.fail("is given twice. Keep one.")
