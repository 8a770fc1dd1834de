"""Start a team whose plants are behind topics: in a plant node or, with plant:=external, elsewhere."""

from launch import LaunchDescription

from fxt_nodes.ros.launch.descriptions import scenario_description


def generate_launch_description() -> LaunchDescription:
    return scenario_description("hexagon", plant="node")
