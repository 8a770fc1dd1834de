"""``fxt import-matpower``"""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from fxt_nodes.design.design import make_design
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError
from fxt_nodes.importers.matpower import Case, read_case
from fxt_nodes.report.trace import longest_duration
from fxt_nodes.scenario import examples, reader
from fxt_nodes.settings import Rule

_TOLERANCE = 1e-5  # MW for each unit, so that a hundred units are in balance to 1e-3 MW
_LEAST_DEADLINE = 1.0  # s
_UNFORESEEN = 200.0  # s; the waves, which take over beyond the limit on a message, can need minutes


def _percent(text: str) -> float:
    try:
        return Rule(above=0).number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.m", help="a MATPOWER case file; it is read, never run")
    parser.add_argument("--ramps", action="store_true", help="take the ramp rates, and start from the case's outputs")
    parser.add_argument(
        "--default-ramp",
        type=_percent,
        default=math.inf,
        metavar="PERCENT",
        help="as --ramps, and a unit with no rate gets this share of its maximum each second",
    )


def main(args: argparse.Namespace) -> int:
    case = read_case(args.case)
    if len(case.units) > reader.MAX_AGENTS:
        raise InputError(
            f"{args.case}: its {len(case.units)} units are more than the limit of {reader.MAX_AGENTS} agents. "
            "Use a smaller case."
        )
    content, warnings = scenario_of(case), []
    ramped = args.ramps or args.default_ramp < math.inf
    if ramped and (free := _add_ramps(case, list(content["agents"].values()), args.default_ramp / 100)):
        warnings.append(f"{free} of its {len(case.units)} units have no ramp rate. Give them one with --default-ramp.")
    trial = make_design(reader.loads(examples.dump(content), f"the scenario made from {args.case}"))
    scenario, shortest = trial.scenario, promise(trial).shortest
    if infeasibility := scenario.judge.infeasibility(scenario.team):
        # Long enough for the units to reach their limits.
        units: tuple[Any, ...] = scenario.data
        spans = [(unit.max - unit.min) / unit.ramp for unit in units if unit.ramp < math.inf]
        shortest = 5 + max(filter(math.isfinite, spans), default=0.0)
        warnings.append(infeasibility[1])
    content["deadline"] = max(math.ceil(shortest or _UNFORESEEN), _LEAST_DEADLINE)
    content["duration"] = min(math.ceil(1.5 * content["deadline"] + 1), math.floor(longest_duration(scenario)))
    if not shortest or content["duration"] < content["deadline"]:
        warnings.append(f"it may need more than the {content['duration']:g} s given.")
    for warning in warnings:
        print(f"warning: {args.case}: {warning}", file=sys.stderr)
    print(f"# Lossless dispatch of a MATPOWER case: {len(case.units)} units share {case.demand:g} MW.")
    print(examples.dump(content), end="")
    return 0


def scenario_of(case: Case) -> dict[str, Any]:
    agents = {}
    for number, unit in enumerate(case.units, start=1):
        limits = {key: value for key, value in (("min", unit.minimum), ("max", unit.maximum)) if math.isfinite(value)}
        points = [list(unit.points[k : k + 2]) for k in range(0, len(unit.points), 2)]
        cost = {"points": points} if points else {"a": unit.a, "b": unit.b, "c": unit.c}
        agents[f"gen{number}"] = {"cost": cost, "demand": case.demand / len(case.units), **limits}
    return {
        "version": 1,
        "problem": "dispatch",
        "graph": {"kind": "random", "degree": 4} if len(agents) > 8 else "ring",
        "rate": 100,
        "deadline": _LEAST_DEADLINE,
        "duration": 3 * _LEAST_DEADLINE,
        "tolerance": _TOLERANCE,
        "agents": agents,
    }


def _add_ramps(case: Case, agents: list[dict[str, Any]], share: float) -> int:
    """Give the agents their ramps and starts, and return how many that can move have no ramp."""
    free = 0
    for unit, agent, start in zip(case.units, agents, balanced_start(case), strict=True):
        ramp = unit.ramp if unit.ramp < math.inf else share * max(abs(unit.minimum), abs(unit.maximum))
        agent.update({"ramp": ramp} if 0 < ramp < math.inf else {}, initial=start)
        free += "ramp" not in agent and unit.minimum < unit.maximum
    return free


def balanced_start(case: Case) -> list[float]:
    """Return the case's outputs, which cover losses too, moved in proportion to their room until they meet the load."""
    outputs, low, high = np.array([(unit.output, unit.minimum, unit.maximum) for unit in case.units]).T
    outputs = np.clip(np.where(np.isfinite(outputs), outputs, 0.0), low, high)
    gap = case.demand - outputs.sum()
    room = np.minimum(high - outputs if gap > 0 else outputs - low, abs(case.demand) + abs(gap))
    return np.clip(outputs + gap * room / (room.sum() or 1.0), low, high).tolist()
