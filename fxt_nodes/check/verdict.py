"""What can be said of a scenario without running it."""

from __future__ import annotations

from typing import Any

from fxt_nodes.design.design import Design
from fxt_nodes.design.gentle import plant_notes
from fxt_nodes.design.promise import lowest_rate, promise
from fxt_nodes.design.traffic import traffic
from fxt_nodes.report.advice import deadline_that_works
from fxt_nodes.report.summary import describe_gains

_METHODS = {
    "flow": "the paper's flow, sampled",
    "waves": "the waves (ours, not the paper's); each plant then follows by the paper's flow",
    "exact": "the exact solver (ours, not the paper's); each plant then follows by the paper's flow",
    "plugin": "a plug-in's law",
}


def verdict(plan: Design) -> dict[str, Any]:
    scenario = plan.scenario
    problem, options = scenario.problem, scenario.options
    obstacle = scenario.judge.obstacle(scenario.team)
    sent = traffic(plan)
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
        "probability": None,
        "least_tolerance": None,
        "start_range": plan.start_range,
        "neighbor_timeout": plan.neighbor_timeout,
        "bytes_per_second": round(sent.at_rest),
        "notes": ([obstacle[1]] if obstacle else []) + scenario.designer.notes(scenario),
    }
    report["notes"] += scenario.judge.remarks(scenario.team)
    report["notes"] += [f"Warning: {warning}" for warning in (*plan.warnings, *sent.warnings())]
    report["notes"] += plant_notes(plan)
    if plan.unsettled:
        report["notes"].append(f"The topic settled will stay false: {plan.unsettled}.")
    if options.deadline:
        _add_promise(plan, report)
    elif plan.bound.time is not None:
        report["notes"].append(
            "The bound is for continuous time. The sampled flow takes longer where the tick rate, loss or delay "
            "holds it back."
        )
        if shortest := deadline_that_works(plan):
            report["notes"].append(
                f"With deadline: in place of protocol:, the exact solver is promised {shortest:g} s."
            )
    if not options.deadline:
        report["notes"] += plan.limits_to_accuracy(plan.start_range)
    return report


def _add_promise(plan: Design, report: dict[str, Any]) -> None:
    options, notes, made = plan.scenario.options, report["notes"], promise(plan)
    report["feasible"] = made.shortest is not None and made.shortest <= options.deadline
    report["shortest_deadline"] = made.shortest
    notes += [f"No deadline can be promised: {reason}." for reason in made.reasons]
    report["probability"], report["least_tolerance"] = made.probability, made.least_tolerance
    if made.shortest is not None:
        report["basis"] = "computed" if made.exact else "estimated"
        notes += made.claims
    if not report["feasible"]:
        report["lowest_rate"] = lowest_rate(plan, made)
    elif options.duration < options.deadline:
        notes.append(f"The duration, {options.duration:g} s, ends a run before the deadline.")


def describe(plan: Design, report: dict[str, Any]) -> str:
    scenario = plan.scenario
    rate = min(scenario.rates)
    facts = {
        "team": f"{report['problem']}, {len(scenario.names)} agents, {scenario.graph.describe()}, {rate:g} Hz",
        "method": _METHODS[plan.solver],
        "gains": describe_gains(report["gains"]),
        "bound": f"none: {plan.bound.reason}"
        if plan.bound.time is None
        else f"{plan.bound.time:.3g} s, {plan.bound.reason}",
        "timeout": f"a neighbour is dropped after {plan.neighbor_timeout:.3g} s of silence",
        "traffic": traffic(plan).describe(),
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
