"""ROS parameters from settings: described, and as tolerant of 2 and "1e-5" as a scenario file is."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from fxt_nodes import settings


def declare(node: Node, table: Mapping[str, dataclasses.Field[Any]], given: Mapping[str, Any]) -> None:
    """Declare each setting. ``given`` replaces defaults, and ROS's own overrides replace both."""
    declarations = []
    for name, field in table.items():
        rule = field.metadata["rule"]
        value = given.get(name, field.default)
        descriptor = ParameterDescriptor(
            description=rule.description,
            additional_constraints=rule.constraint(),
            dynamic_typing=True,
        )
        # ROS has no empty list, so one is left unset.
        declarations.append((name, (list(value) or None) if isinstance(value, tuple) else value, descriptor))
    node.declare_parameters("", declarations)


def values(node: Node, table: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters that are set, ready for :func:`fxt_nodes.settings.build`."""
    found = {name: node.get_parameter_or(name).value for name in table}
    return {name: value for name, value in found.items() if value is not None}


def refuse_unknown(node: Node, table: Mapping[str, Any]) -> None:
    """Refuse an override that is nearly one of ours. ROS would drop it without a word."""
    groups = {name.partition(".")[0] for name in table if "." in name}
    for name in getattr(node, "_parameter_overrides", {}):
        remedy = settings.suggest(name, list(table))
        if not node.has_parameter(name) and (name.partition(".")[0] in groups or remedy.startswith("Did you")):
            raise settings.SettingError(name, f"unknown parameter. {remedy}")
