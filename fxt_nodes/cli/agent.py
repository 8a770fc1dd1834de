"""``fxt_agent``: one or more agent nodes in a process."""

from __future__ import annotations

import argparse
import contextlib
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from fxt_nodes import process
from fxt_nodes.errors import InputError, StartError

if TYPE_CHECKING:
    from fxt_nodes.ros.placement import Placement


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
    from fxt_nodes.ros import arguments, placement, restart

    if earlier := restart.handover():
        agents, for_ros = [placement.Placement(**agent) for agent in earlier["agents"]], earlier["for_ros"]
    else:
        ros = arguments.parse(ros_arguments, NODE)
        agents, for_ros = placement.place(args.files, ros, args.namespace), ros.rest
    # A lifecycle manager needs the services.
    lean = args.lean and all(agent.parameters.get("autostart", True) for agent in agents)
    _serve(agents, for_ros, stop, lean=lean)
    return 0


def _serve(agents: list[Placement], for_ros: list[str], stop: process.Stop, *, lean: bool) -> None:
    """Run the agents until told to stop. If they need a new address of the machine, run this program again."""
    from fxt_nodes.ros import confinement, restart, runtime
    from fxt_nodes.ros.addresses import AddressWatch
    from fxt_nodes.ros.nodes.agent_node import AgentNode
    from fxt_nodes.ros.nodes.ports import Pool

    pool = Pool(len(agents)) if lean else None
    watch = None if confinement.requested() else AddressWatch()
    nodes: list[AgentNode] = []
    new_addresses: set[str] = set()

    def over() -> bool:
        if watch:
            new_addresses.update(watch.needed(lambda: all(node.connected for node in nodes)))
        return stop() or bool(new_addresses)

    with runtime.session(for_ros), contextlib.ExitStack() as stack:
        for agent in agents:
            if stop():
                return
            try:
                nodes.append(AgentNode(agent.namespace, agent.parameters, pool, agent.memory))
            except InputError as error:
                raise InputError(f"{agent.source}: {error}") from None
            except StartError as error:
                raise StartError(f"{agent.source}: {error}") from None
            stack.callback(nodes[-1].destroy_node)
            stack.callback(nodes[-1].on_shutdown)
            for warning in agent.warnings:
                nodes[-1].get_logger().warning(warning)
        try:
            runtime.spin(nodes, over)
        finally:
            # However the loop ended, every plant gets its safe command before anything slow happens.
            for node in nodes:
                node.halt()
        if new_addresses and not stop():
            nodes[0].get_logger().warning(f"starting again, to use the new address {', '.join(sorted(new_addresses))}")
            successors = [
                asdict(replace(agent, parameters=parameters, warnings=[], memory=memory))
                for agent, (parameters, memory) in zip(agents, map(AgentNode.hand_over, nodes), strict=True)
            ]
            restart.restart({"agents": successors, "for_ros": for_ros}, stop)


if __name__ == "__main__":
    sys.exit(main())
