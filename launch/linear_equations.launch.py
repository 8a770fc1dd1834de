"""Start agents that solve a seeded random linear system under a disturbance."""

from launch import LaunchDescription

from fxt_nodes.ros.launch.descriptions import example_description


def generate_launch_description() -> LaunchDescription:
    return example_description("linear_equations", duration="8.0")
