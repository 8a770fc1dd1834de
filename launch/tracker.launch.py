"""Start the tracker. It uses whatever network ROS 2 is set up for."""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from fxt_nodes import settings
from fxt_nodes.agent.tracker import TrackerConfig
from fxt_nodes.ros.launch import scope
from fxt_nodes.ros.launch.descriptions import NodeArguments, declare
from fxt_nodes.ros.launch.plan import RunOptions

SETTINGS = dict(settings.fields(TrackerConfig))


def start(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    shared = settings.build(NodeArguments, {key: given[key] for key in ("params_file", "log_level")})
    overrides = {}
    if given["use_sim_time"]:
        options = settings.build(RunOptions, {"use_sim_time": given["use_sim_time"]})
        overrides["use_sim_time"] = options.use_sim_time
    node = Node(
        package="fxt_nodes",
        executable="fxt_tracker",
        name="tracker",
        namespace=scope.take_namespace(context) or None,
        arguments=[f"--parent={os.getpid()}", *(f"--set={name}={given[name]}" for name in SETTINGS if given[name])],
        parameters=shared.parameters(overrides),
        ros_arguments=["--log-level", shared.log_level],
        output="screen",
        on_exit=scope.failing_with("tracker"),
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
    return scope.describe(
        [
            *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in described.items()),
            *(argument for argument in declare(NodeArguments) if argument.name == "log_level"),
        ],
        start,
    )
