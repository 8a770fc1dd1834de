"""How the launch files behave inside someone else's: their arguments, their namespace, and their failures."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from typing import Any

from launch import Event, EventHandler, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    IncludeLaunchDescription,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
    RegisterEventHandler,
    UnsetLaunchConfiguration,
)
from launch.event_handlers import OnShutdown
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from fxt_nodes.ros.names import team_namespace


class _Spent(str):
    """The value of an argument that was meant for an earlier include. Setting it again makes it a plain string."""


def describe(arguments: list[DeclareLaunchArgument], start: Callable[[LaunchContext], list[Any]]) -> LaunchDescription:
    """Return a description whose defaults stay inside it, and whose arguments do not reach the next one of ours."""

    def enter(context: LaunchContext) -> list[Any]:
        given, own = context.launch_configurations, _included_with(context, description)
        stale = [name for name, value in given.items() if isinstance(value, _Spent)]
        # The parent may still read them, as launch allows, so they are marked and not removed.
        given.update({name: _Spent(given[name]) for name in own})
        return [PushLaunchConfigurations(), *map(UnsetLaunchConfiguration, stale)]

    steps = [OpaqueFunction(function=enter), *arguments, OpaqueFunction(function=start), PopLaunchConfigurations()]
    description = LaunchDescription(steps)
    return description


def _included_with(context: LaunchContext, description: LaunchDescription) -> list[str]:
    """Return the arguments that the include gave, but for those with which the parent only handed on its own.

    launch keeps no record of which action set what. The include is found among the entities being visited.
    """
    visiting, frame = [], inspect.currentframe()
    while frame:
        if frame.f_code.co_name == "visit_all_entities_and_collect_futures":
            visiting.append(frame.f_locals.get("entity"))
        frame = frame.f_back
    if description not in visiting:
        get_logger("fxt_nodes").warning("with this version of launch, wrap each include of fxt_nodes in a GroupAction")
    parent = next((outer for inner, outer in itertools.pairwise(visiting) if inner is description), None)
    names = []
    for key, value in parent.launch_arguments if isinstance(parent, IncludeLaunchDescription) else ():
        name = perform_substitutions(context, normalize_to_list_of_substitutions(key))
        parts = [part for part in normalize_to_list_of_substitutions(value) if isinstance(part, LaunchConfiguration)]
        if name not in (perform_substitutions(context, part.variable_name) for part in parts):
            names.append(name)
    return names


def take_namespace(context: LaunchContext) -> str:
    """Return the argument ``namespace`` within any pushed one, and keep launch_ros from applying that a second time."""
    given = context.launch_configurations
    pushed, own = given.pop("ros_namespace", None) or "", given["namespace"]
    # Nav2's bring-up pushes its own argument of this name, which an include then inherits.
    if not isinstance(own, _Spent) and team_namespace(pushed).endswith(team_namespace(own)):
        return team_namespace(pushed)
    return team_namespace(own if own.startswith("/") else f"{pushed}/{own}")


class ParentContext:
    """A parent's parameters, remaps and environment, for a node that starts after the parent's group has closed."""

    def __init__(self, context: LaunchContext) -> None:
        self.environment = dict(context.environment)
        self._configurations = {
            name: list(value) if isinstance(value, list) else value
            for name, value in context.launch_configurations.items()
        }

    def around(self, node: Node) -> list[Any]:
        def restore(context: LaunchContext) -> None:
            context.launch_configurations.clear()
            context.launch_configurations.update(self._configurations)

        return [PushLaunchConfigurations(), OpaqueFunction(function=restore), node, PopLaunchConfigurations()]


class _Failed(Event):
    name = "fxt_nodes.Failed"


def fail_in_the_end(reason: str) -> list[Any]:
    """Return actions that let the rest of the launch run on, and make it exit with a failure when it ends.

    An exception is the one way to fail a launch. It has its own event, so that it skips no handler of the shutdown.
    """
    get_logger("fxt_nodes").error(reason)
    failed = _Failed()

    def fail(_: LaunchContext) -> None:
        raise RuntimeError(reason)

    return [
        RegisterEventHandler(
            EventHandler(
                matcher=lambda event: event is failed, entities=[OpaqueFunction(function=fail)], handle_once=True
            )
        ),
        RegisterEventHandler(OnShutdown(on_shutdown=[EmitEvent(event=failed)])),
    ]


def failing_with(node: str) -> Callable[[Any, LaunchContext], list[Any]]:
    """Return an ``on_exit`` for a node whose failure is the launch's."""

    def ended(event: Any, context: LaunchContext) -> list[Any]:
        if event.returncode and not context.is_shutdown:
            return fail_in_the_end(f"the {node} failed, with status {event.returncode}")
        return []

    return ended
