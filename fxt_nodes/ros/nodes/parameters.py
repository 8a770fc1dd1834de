"""ROS parameters from settings: described, and as tolerant of 2 and "1e-5" as a scenario file is."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from fxt_nodes.design.parameter_file import near_miss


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


def check_unknown(node: Node, table: Mapping[str, Any]) -> None:
    """Speak up about an override that is nearly one of ours. ROS would drop it without a word."""
    for name in getattr(node, "_parameter_overrides", {}):
        if not node.has_parameter(name) and (warning := near_miss(name, table)):
            node.get_logger().warning(warning)
