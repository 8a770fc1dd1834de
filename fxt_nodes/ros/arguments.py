"""The ROS arguments that the executables read for themselves. It needs no ROS.

ROS's own reader knows no UTF-16, refuses a list such as [0, 1.5], and gives all nodes of a process one namespace.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fxt_nodes.design import parameter_file
from fxt_nodes.design.parameter_file import Section
from fxt_nodes.errors import InputError
from fxt_nodes.ros.names import team_namespace

_REMAP, _PARAMETER, _FILE = ("-r", "--remap"), ("-p", "--param"), "--params-file"


@dataclass
class RosArguments:
    node: str  # its name, after any remapping
    namespace: str = ""  # what __ns gave
    sections: list[Section] = field(default_factory=list)  # in the order given
    rest: list[str] = field(default_factory=list)  # for ROS to read


def parse(arguments: Sequence[str], node: str, *, parameters: bool = True) -> RosArguments:
    """Take out the namespace and, if asked, the parameters. As in ROS, the first remapping of a name counts."""
    found, words = RosArguments(node), iter(arguments)
    special: dict[str, str] = {}
    for word in words:
        if word not in _REMAP and not (parameters and word in (*_PARAMETER, _FILE)):
            found.rest.append(word)
            continue
        if (rule := next(words, None)) is None:
            raise InputError(f"{word} needs a value after it.")
        name, assigned, value = rule.partition(":=")
        target, _, name = name.rpartition(":")
        if word == _FILE:
            found.sections += parameter_file.sections(Path(rule))
        elif word in _PARAMETER:
            if not assigned:
                raise InputError(f"{word} {rule}: write NAME:=VALUE.")
            found.sections.append(parameter_file.assignment(target, name, value))
        else:
            if target in ("", node):
                special.setdefault("__node" if name == "__name" else name, value)
            found.rest += [] if name == "__ns" else [word, rule]
    found.node, found.namespace = special.get("__node", node), team_namespace(special.get("__ns", ""))
    return found


def take_namespace(given: str, arguments: Sequence[str], node: str) -> tuple[str, list[str]]:
    """Return the team's namespace, which is ``given`` within any ``__ns``, and the arguments without that."""
    found = parse(arguments, node, parameters=False)
    return found.namespace + team_namespace(given), found.rest
