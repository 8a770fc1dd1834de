"""Start the tracker. It uses whatever network ROS 2 is set up for."""

import os
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from fxt_nodes import settings
from fxt_nodes.agent.tracker import TrackerConfig
from fxt_nodes.ros.launch.descriptions import NodeArguments, declare
from fxt_nodes.ros.launch.plan import RunOptions
from fxt_nodes.ros.names import team_namespace

SETTINGS = dict(settings.fields(TrackerConfig))


def ended(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode and not context.is_shutdown:
        # An exception is the one way to make ros2 launch exit with a failure.
        raise RuntimeError("the tracker failed; its own message is above")


def start(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    shared = settings.build(NodeArguments, {key: given[key] for key in ("params_file", "log_level")})
    if shared.params_file and not Path(shared.params_file).is_file():
        raise settings.SettingError("params_file", f"{shared.params_file} is not a file. Check the path.")
    parameters: list[object] = [shared.params_file] if shared.params_file else []
    if given["use_sim_time"]:
        options = settings.build(RunOptions, {"use_sim_time": given["use_sim_time"]})
        parameters.append({"use_sim_time": options.use_sim_time})
    node = Node(
        package="fxt_nodes",
        executable="fxt_tracker",
        name="tracker",
        namespace=team_namespace(given["namespace"]).lstrip("/"),
        arguments=[f"--parent={os.getpid()}", *(f"--set={name}={given[name]}" for name in SETTINGS if given[name])],
        parameters=parameters,
        ros_arguments=["--log-level", shared.log_level],
        output="screen",
        on_exit=ended,
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    described = {
        "namespace": "ROS namespace of the node and its topics",
        "params_file": "A ROS parameter file; the other arguments override it",
        "use_sim_time": "Follow /clock (if empty: as in params_file, or false)",
    }
    for name, field in SETTINGS.items():
        default = "absent" if field.default == () else field.default
        described[name] = f"{field.metadata['rule'].description} (if empty: as in params_file, or {default})"
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in described.items()),
            *(argument for argument in declare(NodeArguments) if argument.name == "log_level"),
            OpaqueFunction(function=start),
        ]
    )
