"""Start the team of a scenario file, as fxt run does."""

from launch import LaunchDescription

from fxt_nodes.ros.launch.descriptions import scenario_description


def generate_launch_description() -> LaunchDescription:
    return scenario_description("consensus")
