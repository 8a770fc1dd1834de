"""``fxt check``"""

from __future__ import annotations

import argparse
import json

from fxt_nodes.check.verdict import describe, verdict
from fxt_nodes.cli import outputs
from fxt_nodes.design.design import make_design, outside
from fxt_nodes.scenario import reader


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs.add_scenario(parser)
    parser.add_argument(
        "--plant", choices=("builtin", "node", "external"), default="builtin", help="the last two are behind topics"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")


def main(args: argparse.Namespace) -> int:
    scenario = reader.load(args.scenario)
    design = make_design(scenario if args.plant == "builtin" else outside(scenario))
    report = verdict(design)
    print(json.dumps(report, allow_nan=False) if args.json else describe(design, report))
    return 0 if report["feasible"] else 1
