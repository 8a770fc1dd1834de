"""``fxt split``"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from fxt_nodes.cli import outputs
from fxt_nodes.design.design import design, outside
from fxt_nodes.design.parameter_file import NodeOptions, NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.files import check_writable
from fxt_nodes.scenario import reader
from fxt_nodes.world.network import Network
from fxt_nodes.world.plants import Injection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs.add_scenario(parser)
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write NAME.yaml for each agent")
    parser.add_argument(
        "--plant", choices=("builtin", "external"), default="builtin", help="external drives hardware through topics"
    )


def main(args: argparse.Namespace) -> int:
    scenario, external = reader.load(args.scenario), args.plant == "external"
    plan = design(outside(scenario) if external else scenario)
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{args.folder}: cannot be made a folder: {error.strerror}. Choose another path.") from None
    paths = [args.folder / f"{name}.yaml" for name in scenario.names]
    for path in paths:
        check_writable(path)
        if path.resolve() == Path(scenario.source).resolve():
            raise InputError(f"{path}: is the scenario itself, and would be overwritten. Choose another folder.")
    for agent, path in enumerate(paths):
        # A real network brings its own faults, and a real plant its own disturbance.
        injection = Injection() if external else replace(plan.injection(agent), network=Network())
        NodeSettings(plan.config(agent), NodeOptions(), injection).write(path)
        print(path)
    for warning in plan.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if scenario.events or scenario.network != Network():
        print("note: the scenario's events and injected network faults are not in these files.", file=sys.stderr)
    return 0
