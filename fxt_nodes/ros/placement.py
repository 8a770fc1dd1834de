"""Which agents a command line asks for, in which namespaces, and with which parameters. It needs no ROS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fxt_nodes.agent.config import namespace_of
from fxt_nodes.design import parameter_file
from fxt_nodes.errors import InputError
from fxt_nodes.ros.arguments import RosArguments
from fxt_nodes.ros.names import agent_namespace, team_namespace


@dataclass(frozen=True)
class Placement:
    source: str  # the file that names the agent
    namespace: str
    parameters: dict[str, Any]
    warnings: list[str]
    memory: dict[str, Any] = field(default_factory=dict)  # of the agent's node, after a restart for a new address


def place(files: Sequence[Path], ros: RosArguments, team: str) -> list[Placement]:
    """Return an agent for each file or, with none, the one that the ROS arguments describe.

    ``__ns`` is the team's namespace. If it ends in a lone agent's name it is that agent's own.
    """

    def home(name: str) -> str:
        if len(files) <= 1 and ros.namespace.endswith(f"/{namespace_of(name)}"):
            return ros.namespace
        return agent_namespace(ros.namespace + team_namespace(team), name)

    def placed(source: str, name: str, own: list[parameter_file.Section]) -> Placement:
        warnings: list[str] = []
        given = [*own, *(part for part in ros.sections if part.is_for(f"{home(name)}/{ros.node}"))]
        values = parameter_file.merge(given, warnings.append)
        return Placement(source, home(name), values, warnings)

    if files:
        owned = [(str(path), parameter_file.own_sections(path, ros.node)) for path in files]
        return [placed(path, max(part.agent for part in own), own) for path, own in owned]

    named = [part for part in ros.sections if part.agent]
    fitting = [part for part in named if part.is_for(f"{home(part.agent)}/{ros.node}")]
    if len({part.agent for part in fitting if "*" not in part.address}) > 1:
        raise InputError("the parameters are those of several agents. Choose one with -r __ns:=/NAME.")
    if fitting:
        return [placed(fitting[-1].place.source, fitting[-1].agent, [])]
    if named:
        part = named[-1]
        raise InputError(
            f"{part.place.source}: is addressed to {part.address}, and this node would be "
            f"{home(part.agent)}/{ros.node}. Address it to that or to /**, or give the namespace with -r __ns:=."
        )
    raise InputError("no parameter file names an agent. Give one that fxt split has written.")
