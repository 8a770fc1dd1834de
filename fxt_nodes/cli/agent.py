"""``fxt_agent``: one or more agent nodes in a process."""

from __future__ import annotations

import argparse
import contextlib
import sys
from pathlib import Path

from fxt_nodes import process
from fxt_nodes.errors import InputError


def main() -> int:
    return process.guarded(_host)


def _host() -> int:
    parser = process.node_parser("fxt_agent", "Run agents, each from its fxt split file.")
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="or give one after --ros-args --params-file"
    )
    process.add_scheduling_arguments(parser)
    # For a big team's plan: endpoints are shared, and services left out.
    parser.add_argument("--lean", action="store_true", help=argparse.SUPPRESS)
    own, ros_arguments = process.split_ros_arguments(sys.argv[1:])
    args = parser.parse_args(own)
    stop = process.Stop(args.parent)
    if not args.files and "--params-file" not in ros_arguments:
        parser.error("give an agent's parameter file; fxt split writes them")
    process.schedule(args.priority, args.cpus)

    from fxt_nodes.design.parameter_file import NODE
    from fxt_nodes.ros import arguments, placement, runtime
    from fxt_nodes.ros.nodes.agent_node import AgentNode
    from fxt_nodes.ros.nodes.ports import Pool

    ros = arguments.parse(ros_arguments, NODE)
    agents = placement.place(args.files, ros, args.namespace)
    # A lifecycle manager needs the services.
    lean = args.lean and all(agent.parameters.get("autostart", True) for agent in agents)
    pool = Pool(len(agents)) if lean else None
    with runtime.session(ros.rest), contextlib.ExitStack() as stack:
        nodes = []
        for agent in agents:
            if stop():
                return 0
            try:
                nodes.append(AgentNode(agent.namespace, agent.parameters, pool))
            except InputError as error:
                raise InputError(f"{agent.source}: {error}") from None
            stack.callback(nodes[-1].destroy_node)
            stack.callback(nodes[-1].on_shutdown, None)
            for warning in agent.warnings:
                nodes[-1].get_logger().warning(warning)
        try:
            runtime.spin(nodes, stop)
        finally:
            # However the loop ended, every plant gets its safe command before anything slow happens.
            for node in nodes:
                node.on_deactivate(None)
    return 0


if __name__ == "__main__":
    sys.exit(main())
