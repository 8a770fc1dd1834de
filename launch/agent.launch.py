"""Start one agent from its own fxt split file. It uses whatever network ROS 2 is set up for."""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from fxt_nodes import settings
from fxt_nodes.ros.launch import scope
from fxt_nodes.ros.launch.descriptions import NodeArguments, declare
from fxt_nodes.ros.launch.plan import RunOptions


def start(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    options = settings.build(RunOptions, {key: given[key] for key in ("namespace", "use_sim_time", "priority", "cpus")})
    shared = settings.build(NodeArguments, {key: given[key] for key in ("params_file", "autostart", "log_level")})
    overrides = {"use_sim_time": True} if options.use_sim_time else {}
    if given["plant"] != "file":
        overrides["plant.external"] = given["plant"] == "external"
    flags = {"priority": options.priority, "cpus": options.cpus, "parent": os.getpid()}
    node = Node(
        package="fxt_nodes",
        executable="fxt_agent",
        namespace=scope.take_namespace(context) or None,
        arguments=[f"--{flag}={value}" for flag, value in flags.items()],
        parameters=shared.parameters(overrides),
        ros_arguments=["--log-level", shared.log_level],
        on_exit=scope.failing_with("agent"),
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    wanted = ("namespace", "use_sim_time", "priority", "cpus", "autostart", "log_level")
    return scope.describe(
        [
            DeclareLaunchArgument("params_file", description="The agent's file from fxt split"),
            DeclareLaunchArgument(
                "plant",
                default_value="file",
                choices=["file", "builtin", "external"],
                description="Where the plant is: as the file says, in the agent, or behind topics",
            ),
            *(argument for argument in declare(RunOptions) + declare(NodeArguments) if argument.name in wanted),
        ],
        start,
    )
