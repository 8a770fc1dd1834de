"""``fxt import-matpower``"""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import Any

from fxt_nodes.design.design import design
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError
from fxt_nodes.importers.matpower import Case, read_case
from fxt_nodes.report.trace import longest_duration
from fxt_nodes.scenario import examples, reader

_TOLERANCE = 1e-5  # MW for each unit, so that a hundred units are in balance to 1e-3 MW
_UNFORESEEN_DURATION = 300.0  # s; the large cases with linear costs take minutes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.m", help="a MATPOWER case file; it is read, never run")


def main(args: argparse.Namespace) -> int:
    case = read_case(args.case)
    if len(case.units) > reader.MAX_AGENTS:
        raise InputError(
            f"{args.case}: its {len(case.units)} units are more than the limit of {reader.MAX_AGENTS} agents. "
            "Use a smaller case."
        )
    content = scenario_of(case)
    # A deadline brings the forecast, which says how long the run must be.
    trial = design(reader.loads(examples.dump({**content, "deadline": 1}), f"the scenario made from {args.case}"))
    shortest = promise(trial).shortest
    wanted = math.ceil(1.5 * shortest + 2) if shortest else _UNFORESEEN_DURATION
    content["duration"] = min(wanted, math.floor(longest_duration(trial.scenario)))
    scenario = trial.scenario
    if obstacle := scenario.judge.obstacle(scenario.team):
        content["duration"] = 10  # long enough for the units to reach their limits
        print(f"warning: {args.case}: {obstacle[1]}", file=sys.stderr)
    elif not shortest:
        print(f"warning: {args.case}: it may need more than the {content['duration']:g} s given.", file=sys.stderr)
    print(f"# Lossless dispatch of a MATPOWER case: {len(case.units)} units share {case.demand:g} MW.")
    print(examples.dump(content), end="")
    return 0


def scenario_of(case: Case) -> dict[str, Any]:
    agents = {}
    for number, unit in enumerate(case.units, start=1):
        limits = {key: value for key, value in (("min", unit.minimum), ("max", unit.maximum)) if math.isfinite(value)}
        cost = {"a": unit.a, "b": unit.b, "c": unit.c}
        agents[f"gen{number}"] = {"cost": cost, "demand": case.demand / len(case.units), **limits}
    return {
        "version": 1,
        "problem": "dispatch",
        "graph": {"kind": "random", "degree": 4} if len(agents) > 8 else "ring",
        "rate": 100,
        "duration": _UNFORESEEN_DURATION,
        "tolerance": _TOLERANCE,
        "agents": agents,
    }
