"""``fxt split``"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from fxt_nodes.cli import outputs
from fxt_nodes.design.design import make_design, outside
from fxt_nodes.design.parameter_file import NODE, NodeOptions, NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.files import check_writable, replacing
from fxt_nodes.ros.arguments import take_namespace
from fxt_nodes.scenario import reader
from fxt_nodes.world.network import Network
from fxt_nodes.world.plants import Injection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs.add_scenario(parser)
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write NAME.yaml for each agent")
    parser.add_argument(
        "--plant", choices=("builtin", "external"), default="builtin", help="external drives hardware through topics"
    )
    parser.add_argument("--policy", action="store_true", help="also write policy.xml, for SROS2; this needs ROS")
    parser.add_argument("--namespace", default="", help="the team's ROS namespace, for the policy")


def main(args: argparse.Namespace) -> int:
    scenario, external = reader.load(args.scenario), args.plant == "external"
    design = make_design(outside(scenario) if external else scenario)
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{args.folder}: cannot be made a folder: {error.strerror}. Choose another path.") from None
    paths = [args.folder / f"{name}.yaml" for name in scenario.names]
    policy_path = args.folder / "policy.xml"
    for path in [*paths, policy_path] if args.policy else paths:
        check_writable(path)
        if path.resolve() == Path(scenario.source).resolve():
            raise InputError(f"{path}: is the scenario itself, and would be overwritten. Choose another folder.")
    setups = []
    for agent in range(len(paths)):
        # A real network brings its own faults, and a real plant its own disturbance.
        injection = Injection() if external else replace(design.injection(agent), network=Network())
        setups.append(NodeSettings(design.config(agent), NodeOptions(), injection))
    if args.policy:
        from fxt_nodes.ros.policy import policy

        text = policy(design, setups, take_namespace(args.namespace, args.ros_arguments, NODE)[0])
        with replacing(policy_path) as scratch:
            scratch.write_text(text, encoding="utf-8")
        print(policy_path)
    for setup, path in zip(setups, paths, strict=True):
        setup.write(path)
        print(path)
    for warning in design.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if scenario.events or scenario.network != Network():
        print("note: the scenario's events and injected network faults are not in these files.", file=sys.stderr)
    return 0
