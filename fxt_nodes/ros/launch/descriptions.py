"""What the launch files share."""

from __future__ import annotations

import os
import re
import shutil
import signal
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, RegisterEventHandler
from launch.event_handlers import OnProcessIO, OnShutdown
from launch.events import Shutdown, matches_action
from launch.events.process import ShutdownProcess, SignalProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from fxt_nodes import settings
from fxt_nodes.design.design import make_design, outside
from fxt_nodes.errors import InputError
from fxt_nodes.files import check_writable
from fxt_nodes.ros import confinement
from fxt_nodes.ros.launch import scope
from fxt_nodes.ros.launch.plan import Process, RunOptions, make_plan
from fxt_nodes.scenario import examples, reader
from fxt_nodes.settings import setting

# Labels of processes. No agent's name has a space.
_MONITOR, _RVIZ = "monitor ", "rviz2 "


@dataclass(frozen=True)
class NodeArguments:
    """The arguments that users of Nav2 expect."""

    params_file: str = setting("", "A ROS parameter file that overrides the agents' settings")
    autostart: bool = setting(True, "Configure and activate the agents without a lifecycle manager")
    log_level: str = setting("info", "Log level", choices=("debug", "info", "warn", "error", "fatal"))

    def __post_init__(self) -> None:
        # launch_ros would only warn, and go on without it.
        if self.params_file and not Path(self.params_file).is_file():
            raise settings.SettingError("params_file", f"{self.params_file} is not a file. Check the path.")

    def parameters(self, overrides: dict[str, Any]) -> list[Any]:
        """Return a node's ``parameters``. Unlike its ``ros_arguments``, they override a parent's global ones."""
        overrides = overrides if self.autostart else {**overrides, "autostart": False}
        return [*filter(None, (self.params_file, overrides))]


@dataclass(frozen=True)
class MonitorArguments:
    monitor: bool = setting(True, "Start the monitor, which judges the run and makes its events happen")
    keep_running: bool = setting(False, "Keep the nodes running after the duration")
    require_convergence: bool = setting(True, "Fail the launch if the run does not converge")
    require_deadline: bool = setting(False, "Fail the launch if the run misses the scenario's deadline")
    shutdown: bool = setting(True, "End the whole launch with the run; false stops only the team's own nodes")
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

    return scope.describe([*own_arguments, *shared], start)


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
        self._options = options = replace(settings.build(RunOptions, given), namespace=scope.take_namespace(context))
        self._node_arguments = settings.build(NodeArguments, given)
        self._watching = watching = settings.build(MonitorArguments, given)
        self._scenario = reader.load(scenario)
        if watching.require_deadline and not (watching.monitor and self._scenario.options.deadline):
            raise InputError("require_deadline: needs the monitor, and a scenario with a deadline.")
        designed = make_design(self._scenario if options.plant == "builtin" else outside(self._scenario))
        self._plan = make_plan(designed, options, folder, monitored=watching.monitor)
        self._parent = scope.ParentContext(context)
        self._running: dict[str, Node] = {}
        self._unread = b""
        self._over = False
        for warning in (*self._plan.warnings, *(() if watching.monitor else designed.warnings)):
            get_logger("fxt_nodes").warning(warning)

    def actions(self) -> list[Any]:
        actions: list[Any] = [self._start(process) for process in self._plan.first]
        if self._watching.monitor:
            monitor = self._monitor()
            actions += [RegisterEventHandler(OnProcessIO(target_action=monitor, on_stdout=self._monitor_said)), monitor]
        if self._watching.rviz:
            actions.append(self._rviz())
        return actions

    def _node(self, label: str, **details: Any) -> Node:
        def ended(event: Any, context: LaunchContext) -> list[Any]:
            if self._running.get(label) is event.action:
                del self._running[label]
            return [] if self._over or context.is_shutdown else self._ended(label, event.returncode)

        environment = {**self._parent.environment, **self._options.environment()}
        details = {"package": "fxt_nodes", "output": "screen", **details}
        environment.update(details.pop("additional_env", {}))
        node = Node(exec_name=label.strip().replace(" ", "_"), additional_env=environment, on_exit=ended, **details)
        self._running[label] = node
        return node

    def _start(self, process: Process) -> Node:
        shared, agent = self._node_arguments, process.program == "agent"
        return self._node(
            process.label,
            executable=f"fxt_{process.program}",
            arguments=list(process.arguments),
            ros_arguments=["--log-level", shared.log_level],
            parameters=shared.parameters(process.parameters) if agent else [],
        )

    def _monitor(self) -> Node:
        options, watching = self._options, self._watching
        arguments = [self._scenario.source, "--direct", f"--team={self._plan.team}", f"--wait={options.wait}"]
        arguments += [f"--namespace={options.namespace}", f"--plant={options.plant}", f"--parent={os.getpid()}"]
        for flag in ("report", "csv", "plot"):
            if path := getattr(watching, flag):
                check_writable(Path(path))
                arguments.append(f"--{flag}={path}")
        switches = {
            "--keep-running": watching.keep_running,
            "--require-deadline": watching.require_deadline,
            "--exit-zero": not (watching.require_convergence or watching.require_deadline),
        }
        arguments += [switch for switch, wanted in switches.items() if wanted]
        timing = [{"use_sim_time": True}] if options.use_sim_time else []
        return self._node(_MONITOR, executable="fxt_monitor", arguments=arguments, parameters=timing)

    def _rviz(self) -> Node:
        frame = scene.frame if (scene := self._scenario.scene) else "map"
        return self._node(
            _RVIZ,
            package="rviz2",
            executable="rviz2",
            namespace=self._options.namespace or None,
            arguments=["-d", str(reader.shipped_folder() / "formation.rviz"), "-f", frame],
            additional_env={} if self._options.allow_remote else confinement.transport(),
            output="log",
        )

    def _monitor_said(self, event: Any) -> list[Any]:
        """The monitor says when to kill or start an agent; launch, as the agents' parent, does it."""
        *lines, self._unread = (self._unread + event.text).split(b"\n")
        actions = []
        for match in filter(None, (re.fullmatch(rb"event: (kill|start) (\w+)", line) for line in lines)):
            name = match[2].decode()
            if match[1] == b"start" and not self._over:
                actions += self._parent.around(self._start(self._plan.later[name]))
            elif name in self._running:
                victim = matches_action(self._running.pop(name))
                actions.append(EmitEvent(event=SignalProcess(signal_number=signal.SIGKILL, process_matcher=victim)))
        return actions

    def _ended(self, label: str, status: int) -> list[Any]:
        """The team goes on without an agent that dies, but not without one that refused its settings."""
        if label == _MONITOR:
            missed = " within its deadline" if self._watching.require_deadline else ""
            reason = {0: "", 1: f"the run did not converge{missed}"}.get(status, "the monitor failed")
        elif status == 2 and label != _RVIZ:
            reason = f"{label} refused its settings; its own message is above"
        else:
            return []
        self._over = True
        if self._watching.shutdown:
            endings = [Shutdown(reason="the run has ended")]
        else:
            endings = [ShutdownProcess(process_matcher=matches_action(node)) for node in self._running.values()]
        return [*(scope.fail_in_the_end(reason) if reason else ()), *(EmitEvent(event=event) for event in endings)]
