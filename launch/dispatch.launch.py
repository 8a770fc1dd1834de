"""Start seeded random generators that meet their demand at least cost under a disturbance."""

from launch import LaunchDescription

from fxt_nodes.ros.launch.descriptions import example_description


def generate_launch_description() -> LaunchDescription:
    return example_description("dispatch", spread="80.0", gain="20.0")
