"""What the launch files share."""

from __future__ import annotations

import os
import re
import shutil
import signal
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessIO, OnShutdown
from launch.events import Shutdown, matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from fxt_nodes import settings
from fxt_nodes.design.design import design
from fxt_nodes.files import check_writable
from fxt_nodes.ros.launch.plan import Process, RunOptions, make_plan
from fxt_nodes.scenario import examples, reader
from fxt_nodes.settings import setting


@dataclass(frozen=True)
class NodeArguments:
    """The arguments that users of Nav2 expect."""

    params_file: str = setting("", "A ROS parameter file that overrides the agents' settings")
    autostart: bool = setting(True, "Configure and activate the agents without a lifecycle manager")
    log_level: str = setting("info", "Log level", choices=("debug", "info", "warn", "error", "fatal"))

    def ros_arguments(self) -> list[str]:
        overrides = ["--params-file", self.params_file] if self.params_file else []
        manual = [] if self.autostart else ["-p", "autostart:=false"]
        return [*overrides, *manual, "--log-level", self.log_level]


@dataclass(frozen=True)
class MonitorArguments:
    monitor: bool = setting(True, "Start the monitor, which judges the run and makes its events happen")
    keep_running: bool = setting(False, "Keep the nodes running after the duration")
    require_convergence: bool = setting(True, "Fail the launch if the run does not converge")
    report: str = setting("", "File for the JSON report")
    csv: str = setting("", "File for the trace")
    plot: str = setting("", "File for the plot")
    rviz: bool = setting(False, "Start RViz with the robots' markers")


def declare(cls: type, **defaults: str) -> list[DeclareLaunchArgument]:
    """Declare a described launch argument for each setting of a class."""
    actions = []
    for name, field in settings.fields(cls):
        rule = field.metadata["rule"]
        default = str(field.default).lower() if isinstance(field.default, bool) else str(field.default)
        choices = f" ({rule.constraint()})" if rule.choices else ""
        actions.append(
            DeclareLaunchArgument(
                name, default_value=defaults.get(name, default), description=rule.description + choices
            )
        )
    return actions


def team_description(
    own_arguments: list[DeclareLaunchArgument], scenario: Callable[[LaunchContext, Path], str], **defaults: str
) -> LaunchDescription:
    """Describe a whole team. ``scenario`` returns a file or a shipped name, and may write the file into a folder."""
    shared = [action for cls in (RunOptions, NodeArguments, MonitorArguments) for action in declare(cls, **defaults)]

    def start(context: LaunchContext) -> list[Any]:
        folder = Path(tempfile.mkdtemp(prefix="fxt_"))
        try:
            actions = _Team(context, scenario(context, folder), folder).actions()
        except BaseException:
            shutil.rmtree(folder)
            raise
        tidy = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True))
        return [RegisterEventHandler(tidy), *actions]

    return LaunchDescription([*own_arguments, *shared, OpaqueFunction(function=start)])


def scenario_description(default: str | None, **defaults: str) -> LaunchDescription:
    """Describe the team of a scenario file."""
    argument = DeclareLaunchArgument("scenario", default_value=default, description="A file, or a shipped scenario")
    return team_description([argument], lambda context, _: context.launch_configurations["scenario"], **defaults)


def example_description(problem: str, **defaults: str) -> LaunchDescription:
    """Describe a team with seeded random data."""

    def write(context: LaunchContext, folder: Path) -> str:
        recipe = settings.build(examples.Recipe, context.launch_configurations)
        path = folder / f"{problem}.scenario.yaml"
        path.write_text(examples.dump(recipe.scenario(problem)))
        return str(path)

    return team_description(declare(examples.Recipe, **defaults), write)


class _Team:
    def __init__(self, context: LaunchContext, scenario: str, folder: Path) -> None:
        given = context.launch_configurations
        self._options = settings.build(RunOptions, given)
        self._node_arguments = settings.build(NodeArguments, given)
        self._watching = settings.build(MonitorArguments, given)
        self._scenario = reader.load(scenario)
        self._plan = make_plan(design(self._scenario), self._options, folder, monitored=self._watching.monitor)
        self._running: dict[str, Node] = {}
        self._unread = b""

    def actions(self) -> list[Any]:
        actions: list[Any] = [self._start(process) for process in self._plan.first]
        if self._watching.monitor:
            monitor = self._monitor()
            actions += [
                RegisterEventHandler(OnProcessIO(target_action=monitor, on_stdout=self._monitor_said)),
                RegisterEventHandler(OnProcessExit(target_action=monitor, on_exit=self._monitor_ended)),
                monitor,
            ]
        if self._watching.rviz:
            frame = self._scenario.data[0].robot.frame if self._scenario.problem.planar else "map"
            config = ["-d", str(reader.shipped_folder() / "formation.rviz"), "-f", frame]
            where = {"namespace": self._options.namespace or None, "additional_env": self._options.environment()}
            actions.append(Node(package="rviz2", executable="rviz2", arguments=config, **where))
        return actions

    def _node(self, program: str, label: str, arguments: list[str], ros_arguments: list[str]) -> Node:
        return Node(
            package="fxt_nodes",
            executable=f"fxt_{program}",
            exec_name=label.replace(" ", "_"),
            arguments=arguments,
            ros_arguments=ros_arguments,
            additional_env=self._options.environment(),
            output="screen",
        )

    def _start(self, process: Process) -> Node:
        extra = self._node_arguments.ros_arguments() if process.program == "agent" else []
        node = self._node(process.program, process.label, list(process.arguments), [*process.ros_arguments, *extra])
        self._running[process.label] = node
        return node

    def _monitor(self) -> Node:
        options, watching = self._options, self._watching
        arguments = [self._scenario.source, "--direct", f"--team={self._plan.team}", f"--wait={options.wait}"]
        arguments += [f"--namespace={options.namespace}", f"--parent={os.getpid()}"]
        for flag in ("report", "csv", "plot"):
            if path := getattr(watching, flag):
                check_writable(Path(path))
                arguments.append(f"--{flag}={path}")
        arguments += ["--keep-running"] * watching.keep_running + ["--exit-zero"] * (not watching.require_convergence)
        return self._node("monitor", "monitor", arguments, ["-p", f"use_sim_time:={str(options.use_sim_time).lower()}"])

    def _monitor_said(self, event: Any) -> list[Any]:
        """The monitor says when to kill or start an agent; launch, as the agents' parent, does it."""
        *lines, self._unread = (self._unread + event.text).split(b"\n")
        actions = []
        for match in filter(None, (re.fullmatch(rb"event: (kill|start) (\w+)", line) for line in lines)):
            name = match[2].decode()
            if match[1] == b"start":
                actions.append(self._start(self._plan.later[name]))
            else:
                victim = matches_action(self._running.pop(name))
                actions.append(EmitEvent(event=SignalProcess(signal_number=signal.SIGKILL, process_matcher=victim)))
        return actions

    def _monitor_ended(self, event: Any, context: LaunchContext) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode:
            # An exception is the one way to make ros2 launch exit with a failure.
            raise RuntimeError("the run did not converge" if event.returncode == 1 else "the monitor failed")
        return [EmitEvent(event=Shutdown(reason="the run has ended"))]
