"""What can be said of a scenario without running it."""

from __future__ import annotations

from typing import Any

from fxt_nodes.check.rehearsal import from_the_starts, promise_for, rate_for_bound
from fxt_nodes.design.design import Design
from fxt_nodes.design.gentle import plant_notes
from fxt_nodes.design.promise import lowest_rate
from fxt_nodes.design.traffic import traffic
from fxt_nodes.report.advice import deadline_that_works
from fxt_nodes.report.summary import describe_gains

_METHODS = {
    "flow": "the paper's flow, sampled",
    "waves": "the waves (ours, not the paper's); each plant then follows by the paper's flow",
    "exact": "the exact solver (ours, not the paper's); each plant then follows by the paper's flow",
    "plugin": "a plug-in's law",
}


def verdict(design: Design) -> dict[str, Any]:
    scenario = design.scenario
    problem, options = scenario.problem, scenario.options
    infeasibility = scenario.judge.infeasibility(scenario.team)
    sent = traffic(design)
    report: dict[str, Any] = {
        "feasible": infeasibility is None,
        "bound": design.bound.time,
        "bound_reason": design.bound.reason,
        "expected_time": None,
        "rate_for_bound": None,
        "problem": problem.name,
        "method": design.method,
        "gains": design.gains.used(),
        "deadline": options.deadline or None,
        "shortest_deadline": None,
        "lowest_rate": None,
        "basis": None,
        "probability": None,
        "least_tolerance": None,
        "start_range": design.start_range,
        "neighbor_timeout": design.neighbor_timeout,
        "bytes_per_second": round(sent.at_rest),
        "notes": ([infeasibility[1]] if infeasibility else []) + scenario.designer.notes(scenario),
    }
    report["notes"] += scenario.judge.remarks(scenario.team)
    report["notes"] += [f"Warning: {warning}" for warning in (*design.warnings, *sent.warnings())]
    report["notes"] += plant_notes(design)
    if design.unsettled:
        report["notes"].append(f"The topic settled will stay false: {design.unsettled}.")
    if design.solver == "flow":
        _add_expected_time(design, report)
    if options.deadline:
        _add_promise(design, report)
    elif design.bound.time is not None and (shortest := deadline_that_works(design)):
        report["notes"].append(f"With deadline: in place of protocol:, the exact solver is promised {shortest:g} s.")
    if not options.deadline:
        report["notes"] += design.limits_to_accuracy(design.start_range)
    return report


def _add_expected_time(design: Design, report: dict[str, Any]) -> None:
    found, bound, notes = from_the_starts(design), design.bound.time, report["notes"]
    report["expected_time"] = float(f"{found.time:.3g}") if found.settled else None
    report["rate_for_bound"] = rate = rate_for_bound(design, found)
    if bound is not None and found.time > bound and not design.scenario.options.deadline:
        remedy = f"rate: {rate:g} would keep it" if rate else "No rate was found that would keep it"
        notes.append(f"Warning: the sampled agents will pass the bound, which is for continuous time. {remedy}.")
    elif bound is not None and not found.settled:
        notes.append("The bound is for continuous time. Whether the sampled agents keep it is not known.")
    if found.settled and found.time > design.scenario.options.duration:
        notes.append(f"The duration, {design.scenario.options.duration:g} s, ends a run before the expected time.")


def _add_promise(design: Design, report: dict[str, Any]) -> None:
    options, notes, made = design.scenario.options, report["notes"], promise_for(design)
    report["feasible"] = made.shortest is not None and made.shortest <= options.deadline
    report["shortest_deadline"] = made.shortest
    notes += [f"No deadline can be promised: {reason}." for reason in made.reasons]
    report["probability"], report["least_tolerance"] = made.probability, made.least_tolerance
    if made.shortest is not None:
        report["basis"] = "computed" if made.computed else "estimated"
        notes += made.claims
    if not report["feasible"]:
        report["lowest_rate"] = lowest_rate(design, made, promise_for)
    elif options.duration < options.deadline:
        notes.append(f"The duration, {options.duration:g} s, ends a run before the deadline.")


def _expected(design: Design, report: dict[str, Any]) -> dict[str, str]:
    if design.solver != "flow":
        return {}
    if report["expected_time"] is None:
        return {"expected": "unknown: a short simulation of the agents did not settle, or would cost too much"}
    events = ", without the events" if design.scenario.events else ""
    return {"expected": f"{report['expected_time']:g} s from these starts, at this rate and on this network{events}"}


def describe(design: Design, report: dict[str, Any]) -> str:
    scenario = design.scenario
    rate = min(scenario.rates)
    facts = {
        "team": f"{report['problem']}, {len(scenario.names)} agents, {scenario.graph.describe()}, {rate:g} Hz",
        "method": _METHODS[design.solver],
        "gains": describe_gains(report["gains"]),
        "bound": f"none: {design.bound.reason}"
        if design.bound.time is None
        else f"{design.bound.time:.3g} s, {design.bound.reason}",
        **_expected(design, report),
        "timeout": f"a neighbour is dropped after {design.neighbor_timeout:.3g} s of silence",
        "traffic": traffic(design).describe(),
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
