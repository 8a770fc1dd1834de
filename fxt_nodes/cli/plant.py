"""``fxt_plant``: a scenario's plants behind topics."""

from __future__ import annotations

import sys

from fxt_nodes import process


def main() -> int:
    return process.guarded(_serve)


def _serve() -> int:
    parser = process.node_parser("fxt_plant", "Simulate a scenario's robots, generators or integrators behind topics.")
    parser.add_argument("scenario", metavar="SCENARIO", help="a file, or the name of a shipped scenario")
    parser.add_argument("--clock", metavar="SPEED", help="publish /clock, this many times as fast as real time")
    own, ros_arguments = process.split_ros_arguments(sys.argv[1:])
    args = parser.parse_args(own)
    stop = process.Stop(args.parent)

    from fxt_nodes import settings
    from fxt_nodes.ros import runtime
    from fxt_nodes.ros.arguments import take_namespace
    from fxt_nodes.ros.launch.plan import RunOptions, simulated_plants
    from fxt_nodes.ros.nodes.plant_node import NODE, PlantNode
    from fxt_nodes.scenario import reader

    speed = 0.0
    if args.clock is not None:
        speed = settings.build(RunOptions, {"speed": args.clock, "plant": "node", "use_sim_time": True}).speed
    scenario = reader.load(args.scenario)
    team, ros_arguments = take_namespace(args.namespace, ros_arguments, NODE)
    with runtime.session(ros_arguments):
        node = PlantNode(team, simulated_plants(scenario), max(scenario.rates), speed)
        runtime.spin([node], stop)
        node.destroy_node()
    return 0


if __name__ == "__main__":
    sys.exit(main())
