"""``fxt check``"""

from __future__ import annotations

import argparse
import json
from typing import Any

from fxt_nodes.cli import outputs
from fxt_nodes.design.design import Design, design
from fxt_nodes.design.promise import lowest_rate, promise
from fxt_nodes.report.summary import describe_gains
from fxt_nodes.scenario import reader


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs.add_scenario(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")


def main(args: argparse.Namespace) -> int:
    plan = design(reader.load(args.scenario))
    report = verdict(plan)
    print(json.dumps(report, allow_nan=False) if args.json else _describe(plan, report))
    return 0 if report["feasible"] else 1


def verdict(plan: Design) -> dict[str, Any]:
    scenario = plan.scenario
    problem, options = scenario.problem, scenario.options
    obstacle = scenario.judge.obstacle(scenario.team)
    report: dict[str, Any] = {
        "feasible": obstacle is None,
        "bound": plan.bound.time,
        "bound_reason": plan.bound.reason,
        "problem": problem.name,
        "method": plan.method,
        "gains": plan.gains.used(),
        "deadline": options.deadline or None,
        "shortest_deadline": None,
        "lowest_rate": None,
        "basis": None,
        "start_range": plan.start_range,
        "neighbor_timeout": plan.neighbor_timeout,
        "notes": ([obstacle[1]] if obstacle else []) + scenario.designer.notes(scenario),
    }
    if options.deadline:
        _add_promise(plan, report)
    elif plan.bound.time is not None:
        report["notes"].append(
            "The bound is for continuous time. The sampled flow takes longer where the tick rate, loss or delay "
            "holds it back; write deadline: in place of protocol: to have a time promised."
        )
    if not options.deadline:
        report["notes"] += plan.limits_to_accuracy(plan.start_range)
    return report


def _add_promise(plan: Design, report: dict[str, Any]) -> None:
    options, notes, made = plan.scenario.options, report["notes"], promise(plan)
    report["feasible"] = made.shortest is not None and made.shortest <= options.deadline
    report["shortest_deadline"] = made.shortest
    notes += [f"No deadline can be promised: {reason}." for reason in made.reasons]
    if made.shortest is not None:
        report["basis"] = "computed" if made.exact else "estimated"
        scope = f"from any start within ±{plan.start_range:.3g}, the error is within {options.tolerance:g}"
        if made.exact:
            notes.append(f"Proved by computation, for timers in step: {scope} after {made.ticks} ticks.")
            notes.append("Estimated: the allowance for real timers, which do not fire together.")
        else:
            notes.append(f"Estimated, not proved: {scope} after {made.ticks} ticks, to which a margin is added.")
    if not report["feasible"]:
        report["lowest_rate"] = lowest_rate(plan, made)
    elif options.duration < options.deadline:
        notes.append(f"The duration, {options.duration:g} s, ends a run before the deadline.")


def _describe(plan: Design, report: dict[str, Any]) -> str:
    scenario = plan.scenario
    rate = min(scenario.rates)
    facts = {
        "team": f"{report['problem']}, {len(scenario.names)} agents, {len(scenario.graph.edges)} links, {rate:g} Hz",
        "method": "accelerated" if plan.solver != "flow" else "the paper's flow",
        "gains": describe_gains(report["gains"]),
        "bound": f"none: {plan.bound.reason}"
        if plan.bound.time is None
        else f"{plan.bound.time:.3g} s, {plan.bound.reason}",
        "timeout": f"a neighbour is dropped after {plan.neighbor_timeout:.3g} s of silence",
    }
    headline = "The scenario is valid." if report["feasible"] else "The scenario has no solution."
    if deadline := report["deadline"]:
        headline = (
            f"The deadline of {deadline:g} s {'is' if report['feasible'] else 'cannot be'} promised at {rate:g} Hz."
        )
        if report["shortest_deadline"]:
            facts["shortest"] = f"deadline: {report['shortest_deadline']:g} can be promised at this rate"
        if not report["feasible"]:
            needed = report["lowest_rate"]
            facts["rate"] = (
                f"rate: {needed:g} would keep this deadline" if needed else "no rate would keep this deadline"
            )
    return "\n".join([headline, *(f"  {name:<9} {text}" for name, text in facts.items()), *report["notes"]])
