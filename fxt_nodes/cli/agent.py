"""``fxt_agent``: one or more agent nodes in a process."""

from __future__ import annotations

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
    own, ros_arguments = process.split_ros_arguments(sys.argv[1:])
    args = parser.parse_args(own)
    stop = process.Stop(args.parent)
    files = args.files
    if not files and "--params-file" in ros_arguments[:-1]:
        # Read here and not by ROS, which knows no UTF-16 and refuses a list such as [0, 1.5].
        place = ros_arguments.index("--params-file")
        files = [Path(ros_arguments[place + 1])]
        del ros_arguments[place : place + 2]
    if not files:
        parser.error("give an agent's parameter file; fxt split writes them")
    process.schedule(args.priority, args.cpus)

    from fxt_nodes.design import parameter_file
    from fxt_nodes.ros import runtime
    from fxt_nodes.ros.names import agent_namespace, team_namespace
    from fxt_nodes.ros.nodes.agent_node import AgentNode

    team, given = team_namespace(args.namespace), [(path, parameter_file.read(path)) for path in files]
    with runtime.session(ros_arguments), contextlib.ExitStack() as stack:
        nodes = []
        for path, values in given:
            if stop():
                return 0
            try:
                nodes.append(AgentNode(agent_namespace(team, values["name"]), values))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            stack.callback(nodes[-1].destroy_node)
            stack.callback(nodes[-1].on_shutdown, None)
        try:
            runtime.spin(nodes, stop)
        finally:
            # However the loop ended, every plant gets its safe command before anything slow happens.
            for node in nodes:
                node.on_deactivate(None)
    return 0


if __name__ == "__main__":
    sys.exit(main())
