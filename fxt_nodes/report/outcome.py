"""Judging a trace against the reference solution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.design.design import Design
from fxt_nodes.problems.interfaces import Judge, Record, Survey
from fxt_nodes.problems.model import Team
from fxt_nodes.problems.timeline import World, timed_input, with_expiries
from fxt_nodes.report.advice import advise
from fxt_nodes.report.trace import Trace
from fxt_nodes.settings import LARGEST

_FEW = 3  # agents, whose warnings are shown one by one even if they are the same
Groups = list[tuple[list[int], Team]]


@dataclass(frozen=True)
class Outcome:
    design: Design
    trace: Trace
    times: np.ndarray
    errors: np.ndarray  # infinite where nothing is known
    report: dict[str, Any]  # what --json prints
    record: Record
    survey: Survey

    @property
    def exit_status(self) -> int:
        return 0 if self.report["converged"] else 1


def _error(judge: Judge, groups: Groups, states: dict[int, np.ndarray]) -> np.ndarray | None:
    """Return the largest error of any group at each time, or None while an agent is unheard of."""
    alive = [agent for group, _ in groups for agent in group]
    if not alive or not set(alive) <= states.keys():
        return None
    error = np.max([judge.error(team, [states[i] for i in group]) for group, team in groups], axis=0)
    # States that ran away and were stopped at the same limit do not agree.
    runaway = np.any([np.abs(states[i]).max(axis=1) > LARGEST / 2 for i in alive], axis=0)
    return np.where(runaway, math.inf, error)


def live_error(world: World, states: dict[int, np.ndarray]) -> str:
    """Return the error of the latest states, as a progress line shows it."""
    if timed_input(world.scenario):
        return ""  # which inputs were stale is worked out only after the run
    error = _error(world.scenario.judge, world.groups(), {agent: state[None] for agent, state in states.items()})
    return "" if error is None else f"error {error[0]:.1e}"


def _sample(lives: list[np.ndarray], times: np.ndarray) -> np.ndarray:
    """Return the states at these times. A state moves in a straight line between the ticks of one life."""
    states = np.empty((len(times), lives[0].shape[1] // 2))
    for number, rows in enumerate(lives):
        since = np.searchsorted(times, rows[0, 0] - 1e-9) if number else 0
        for k in range(states.shape[1]):
            states[since:, k] = np.interp(times[since:], rows[:, 0], rows[:, 1 + k])
    return states


def _record(trace: Trace, times: np.ndarray) -> tuple[Record, World]:
    """Put the plants on one time base, their own rows before their agents', and split the run at its events."""
    states = {}
    for agent, own in enumerate(trace.lives):
        truth = trace.truth.get(agent)
        if tables := [life.table() for life in ([truth] if truth and truth.numbers else own) if life.numbers]:
            states[agent] = _sample(tables, times)
    events = with_expiries(trace.scenario, sorted(trace.events, key=lambda event: event.at))
    events = [event for event in events if event.at <= times[-1] + 1e-9]
    details = {agent: lives[-1].details for agent, lives in enumerate(trace.lives) if lives}
    world, record = World(trace.scenario), Record(times, states, [], details)
    edges = [0, *np.searchsorted(times, [event.at - 1e-9 for event in events]).tolist(), len(times)]
    for first, last, event in zip(edges, edges[1:], [*events, None], strict=False):
        if first < last:
            record.spans.append((slice(first, last), world.groups(), world.data()))
        if event:
            world.apply(event)
    return record, world


def judge(design: Design, trace: Trace) -> Outcome:
    scenario, options = design.scenario, design.scenario.options
    times = np.arange(math.floor(trace.end * options.rate + 1e-6) + 1) / options.rate
    record, world = _record(trace, times)
    errors = np.full(len(times), math.inf)
    for span, groups, _ in record.spans:
        if (error := _error(scenario.judge, groups, {i: own[span] for i, own in record.states.items()})) is not None:
            errors[span] = error
    survey = scenario.judge.survey(scenario, record)
    if survey.error is not None:
        errors = np.maximum(errors, survey.error)
    outcome = Outcome(design, trace, times, errors, {}, record, survey)
    outcome.report.update(_report(outcome, world))
    return outcome


def excursion(judge: Judge, trace: Trace, record: Record) -> tuple[float, float]:
    """Return how far any state left the range of the starts, inputs and answers along the way, and that range."""
    marks = [own[0] for own in record.states.values()]
    for span, groups, _ in record.spans:
        for group, team in groups:
            if set(group) <= record.states.keys():
                marks += judge.landmarks(team, [record.states[i][span][-1] for i in group])
    tables = [trace.table(agent) for agent in range(len(trace.lives))]
    paths = [rows[:, 1 : 1 + rows.shape[1] // 2] for rows in tables if len(rows)]
    if not paths:
        return 0.0, 0.0
    if len({len(mark) for mark in marks}) > 1:  # the agents' components are different things
        marks, paths = [np.concatenate(marks)[:, None]], [path.reshape(-1, 1) for path in paths]
    low, high = np.vstack(marks).min(axis=0), np.vstack(marks).max(axis=0)
    beyond = max(float(np.maximum(low - path, path - high).max()) for path in paths)
    return max(beyond, 0.0), float((high - low).max())


def _peak_command(trace: Trace) -> float:
    tables = map(trace.table, range(len(trace.lives)))
    return max(float(np.abs(rows[:, 1 + rows.shape[1] // 2 :]).max(initial=0.0)) for rows in tables)


def _tracking_error(outcome: Outcome) -> float | None:
    """Return the largest error after the start, if inputs have moved.

    The start is over when the error first falls to the tolerance or, if it is seldom there, to its own median.
    """
    errors = outcome.errors[np.isfinite(outcome.errors)]
    if not (errors.size and any(event.kind == "set" and event.at > 0 for event in outcome.trace.events)):
        return None
    usual = max(outcome.design.scenario.options.tolerance, float(np.median(errors)))
    return float(errors[np.argmax(errors <= usual) :].max())


def _merged(warnings: list[str]) -> list[str]:
    """Say once what more than a few agents all say. Each warning is a name, a colon and a text."""
    speakers: dict[str, list[str]] = {}
    for warning in warnings:
        speakers.setdefault(warning.partition(": ")[2], []).append(warning)
    merged = []
    for text, own in speakers.items():
        if text and len(own) > _FEW:
            merged.append(f"{own[0].partition(': ')[0]} and {len(own) - 1} others: {text}")
        else:
            merged += own
    return merged


def _verdict(outcome: Outcome, groups: Groups, size: float) -> tuple[str, float | None, list[str]]:
    """Return the status, the settling time and the notes."""
    trace, times, errors, design = outcome.trace, outcome.times, outcome.errors, outcome.design
    scenario, options = design.scenario, design.scenario.options
    outside = np.flatnonzero(~(errors <= options.tolerance))
    first = outside[-1] + 1 if outside.size else 0
    dwell = options.dwell if options.dwell >= 0 else times[-1] / 20
    stayed = float(times[-1] - times[first]) if first < len(times) else -1.0
    status, notes = "converged" if stayed >= dwell - 1e-9 else "not_converged", list(trace.failures)
    for _, team in groups:
        if infeasibility := scenario.judge.infeasibility(team):
            status = infeasibility[0]
            notes.append(infeasibility[1])
        notes += scenario.judge.remarks(team)
    status = outcome.survey.status or status
    if trace.failures or trace.interrupted:
        status = "interrupted" if trace.interrupted else "failed"
    if status == "not_converged":
        if stayed >= 0:
            notes.append(
                f"The error was within the tolerance for only the last {stayed:.3g} s; the dwell is {dwell:.3g} s."
            )
        last = outcome.record.spans[-1][0]
        notes += advise(design, times[last], errors[last], size)
    if not groups:
        notes.append("No agent was left at the end.")
    if len(groups) > 1:
        notes.append(f"The team ended in {len(groups)} groups; each is judged on its own problem.")
    if any(event.at > options.duration for event in scenario.events):
        notes.append(f"The events go on until {scenario.events[-1].at:g} s; those after the duration did not happen.")
    if trace.measured and not trace.truth:
        notes.append("This is judged on the agents' own measurements; the plants' true states are not known.")
    notes += [*outcome.survey.notes, *_merged(trace.warnings), *design.warnings]
    return status, float(times[first]) if status == "converged" else None, list(dict.fromkeys(notes))


def _report(outcome: Outcome, world: World) -> dict[str, Any]:
    design, trace, errors = outcome.design, outcome.trace, outcome.errors
    scenario, options, groups, names = design.scenario, design.scenario.options, world.groups(), design.scenario.names
    finals = {i: own[-1] for i, own in outcome.record.states.items() if i in world.alive and trace.lives[i]}
    size = max((float(np.abs(state).max()) for state in finals.values()), default=0.0)
    status, settling, notes = _verdict(outcome, groups, size)
    figures: dict[str, Any] = {}
    for group, team in groups if world.alive <= finals.keys() else ():
        for key, value in scenario.judge.figures(team, [finals[i] for i in group]).items():
            figures[key] = figures.get(key, 0.0) + value
    return {
        "converged": status == "converged",
        "status": status,
        "settling_time": settling,
        "bound": design.bound.time,
        "deadline": options.deadline or None,
        "deadline_met": (settling is not None and settling <= options.deadline + 1e-9) if options.deadline else None,
        "error": float(errors[-1]) if math.isfinite(errors[-1]) else None,
        "tracking_error": _tracking_error(outcome),
        "tolerance": options.tolerance,
        "duration": float(outcome.times[-1]),
        "peak_command": _peak_command(trace),
        "peak_excursion": excursion(scenario.judge, trace, outcome.record)[0],
        "problem": scenario.problem.name,
        "method": design.method,
        "gains": design.gains.used(),
        **figures,
        **outcome.survey.figures,
        "groups": [[names[i] for i in group] for group, _ in groups],
        "notes": notes,
        "agents": {
            names[i]: {"state": scenario.data[i].shown(state).tolist(), **trace.lives[i][-1].details}
            for i, state in finals.items()
        },
    }
