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
    from fxt_nodes.protocols.agent import Agent
    from fxt_nodes.ros import runtime
    from fxt_nodes.ros.names import team_namespace
    from fxt_nodes.ros.plan import RunOptions
    from fxt_nodes.ros.plant_node import PlantNode
    from fxt_nodes.scenario import reader
    from fxt_nodes.scenario.design import design
    from fxt_nodes.sim.rig import plant_for

    speed = 0.0
    if args.clock is not None:
        speed = settings.build(RunOptions, {"speed": args.clock, "plant": "node", "use_sim_time": True}).speed
    plan = design(reader.load(args.scenario))
    scenario = plan.scenario
    plants = [
        (name, plant_for(Agent(plan.config(i), 1), plan.injection(i)), scenario.data[i].origin)
        for i, name in enumerate(scenario.names)
    ]
    with runtime.session(ros_arguments):
        node = PlantNode(team_namespace(args.namespace), plants, scenario.robot, max(scenario.rates), speed)
        runtime.spin([node], stop)
        node.destroy_node()
    return 0


if __name__ == "__main__":
    sys.exit(main())
