"""Start agents that agree on a point, from seeded random starts and under a disturbance."""

from launch import LaunchDescription

from fxt_nodes.ros.launch.descriptions import example_description


def generate_launch_description() -> LaunchDescription:
    return example_description("consensus", duration="5.0")
