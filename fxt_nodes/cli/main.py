"""The ``fxt`` command."""

from __future__ import annotations

import argparse
import importlib
import sys

from fxt_nodes import __version__
from fxt_nodes.process import guarded, split_ros_arguments

COMMANDS = {
    "run": "run a scenario as real ROS 2 nodes, in real time",
    "sim": "run the same agents on a virtual clock and network; needs no ROS",
    "check": "validate a scenario, and say which gains are used and what is promised",
    "split": "write a ROS parameter file for each agent, with that agent's data only",
    "watch": "show a live table of the agents that are running; needs no scenario",
    "reproduce": "reproduce the paper's four case studies as figures and a table",
    "import-matpower": "print a dispatch scenario made from a MATPOWER case",
}


def main(argv: list[str] | None = None) -> int:
    return guarded(lambda: _dispatch(sys.argv[1:] if argv is None else argv))


def _dispatch(words: list[str]) -> int:
    # launch gives ROS arguments to whatever it starts, so the commands that start no node pass over them.
    argv, ros_arguments = split_ros_arguments(words)
    parser = argparse.ArgumentParser(
        "fxt",
        description="Fixed-time consensus, linear equations, dispatch, optimization and formations as ROS 2 nodes.",
        epilog="Exit status: 0 converged, or fine; 1 did not, or cannot be promised; 2 bad input. "
        "ROS arguments follow --ros-args.",
    )
    parser.add_argument("--version", action="version", version=f"fxt_nodes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if argv[:1] == [name]:  # only the chosen command's imports are paid for
            module = importlib.import_module(f"fxt_nodes.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(main=module.main, ros_arguments=ros_arguments)
    args = parser.parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # for a terminal that has no μ
    return args.main(args)
