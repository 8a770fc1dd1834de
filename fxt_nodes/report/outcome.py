"""Judging a trace against the reference solution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.design.design import Design
from fxt_nodes.report.trace import Trace
from fxt_nodes.scenario.timeline import World
from fxt_nodes.settings import LARGEST


@dataclass(frozen=True)
class Outcome:
    plan: Design
    trace: Trace
    times: np.ndarray
    errors: np.ndarray  # infinite where nothing is known
    report: dict[str, Any]  # what --json prints

    @property
    def exit_status(self) -> int:
        return 0 if self.report["converged"] else 1


def team_error(world: World, states: dict[int, np.ndarray]) -> np.ndarray | None:
    """Return the largest error of any group at each time, or None while an agent is unheard of."""
    if not world.alive or not world.alive <= states.keys():
        return None
    judge = world.scenario.judge
    error = np.max([judge.error(team, [states[i] for i in group]) for group, team in world.groups()], axis=0)
    # States that ran away and were stopped at the same limit do not agree.
    runaway = np.any([np.abs(states[i]).max(axis=1) > LARGEST / 2 for i in world.alive], axis=0)
    return np.where(runaway, math.inf, error)


def live_error(world: World, states: dict[int, np.ndarray]) -> str:
    """Return the error of the latest states, as a progress line shows it."""
    error = team_error(world, {agent: state[None] for agent, state in states.items()})
    return "" if error is None else f"error {error[0]:.1e}"


def _sample(lives: list[np.ndarray], times: np.ndarray) -> np.ndarray:
    """Return the states at these times. A state moves in a straight line between the ticks of one life."""
    states = np.empty((len(times), lives[0].shape[1] // 2))
    for number, rows in enumerate(lives):
        since = np.searchsorted(times, rows[0, 0] - 1e-9) if number else 0
        for k in range(states.shape[1]):
            states[since:, k] = np.interp(times[since:], rows[:, 0], rows[:, 1 + k])
    return states


def judge(plan: Design, trace: Trace) -> Outcome:
    scenario, options = plan.scenario, plan.scenario.options
    times = np.arange(math.floor(trace.end * options.rate + 1e-6) + 1) / options.rate
    errors = np.full(len(times), math.inf)
    lives = ([life.table() for life in own if life.numbers] for own in trace.lives)
    tables = {i: own for i, own in enumerate(lives) if own}
    events = sorted((event for event in trace.events if event.at <= times[-1] + 1e-9), key=lambda event: event.at)
    world = World(scenario)
    edges = [0, *np.searchsorted(times, [event.at - 1e-9 for event in events]), len(times)]
    for first, last, event in zip(edges, edges[1:], [*events, None], strict=False):
        if first < last:
            span = times[first:last]
            error = team_error(world, {i: _sample(tables[i], span) for i in world.alive & tables.keys()})
            errors[first:last] = math.inf if error is None else error
        if event:
            world.apply(event)
    finals = {i: _sample(tables[i], times[-1:])[0] for i in sorted(world.alive & tables.keys())}
    return Outcome(plan, trace, times, errors, _report(plan, trace, world, times, errors, finals))


def _report(
    plan: Design, trace: Trace, world: World, times: np.ndarray, errors: np.ndarray, finals: dict[int, np.ndarray]
) -> dict[str, Any]:
    scenario, options, groups = plan.scenario, plan.scenario.options, world.groups()
    problem, names = scenario.problem, scenario.names
    outside = np.flatnonzero(~(errors <= options.tolerance))
    first = outside[-1] + 1 if outside.size else 0
    status, notes = "converged" if first < len(times) else "not_converged", list(trace.failures)
    for _, team in groups:
        if obstacle := scenario.judge.obstacle(team):
            status = obstacle[0]
            notes.append(obstacle[1])
    if status == "not_converged":
        limits = plan.limits_to_accuracy(max((float(np.abs(state).max()) for state in finals.values()), default=0.0))
        notes += limits
        if not limits and errors[-1] < errors[len(errors) // 2 : len(errors) * 3 // 4 + 1].min():
            faster = "" if options.deadline or problem.planar else ", or write deadline: to accelerate"
            notes.append(f"The error was still falling. Raise the duration{faster}.")
    if trace.failures or trace.interrupted:
        status = "interrupted" if trace.interrupted else "failed"
    if not groups:
        notes.append("No agent was left at the end.")
    if len(groups) > 1:
        notes.append(f"The team ended in {len(groups)} groups; each is judged on its own problem.")
    if skipped := sum(event.at > options.duration for event in scenario.events):
        notes.append(f"{skipped} event(s) come after the duration, and did not happen.")
    settling = float(times[first]) if status == "converged" else None
    figures: dict[str, Any] = {}
    for group, team in groups if world.alive <= finals.keys() else ():
        for key, value in scenario.judge.figures(team, [finals[i] for i in group]).items():
            figures[key] = figures.get(key, 0.0) + value
    return {
        "converged": status == "converged",
        "status": status,
        "settling_time": settling,
        "bound": plan.bound.time,
        "deadline": options.deadline or None,
        "deadline_met": (settling is not None and settling <= options.deadline) if options.deadline else None,
        "error": float(errors[-1]) if math.isfinite(errors[-1]) else None,
        "tolerance": options.tolerance,
        "duration": float(times[-1]),
        "problem": problem.name,
        "method": plan.method,
        "gains": plan.gains.used(),
        **figures,
        "groups": [[names[i] for i in group] for group, _ in groups],
        "notes": notes,
        "agents": {names[i]: {"state": state.tolist(), **trace.lives[i][-1].details} for i, state in finals.items()},
    }
