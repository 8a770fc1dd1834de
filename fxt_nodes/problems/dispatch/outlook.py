"""How far and for how long a dispatch may have to move, for the promise."""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from itertools import groupby

import numpy as np

from fxt_nodes.agent.follower import kept
from fxt_nodes.problems.dispatch.curve import ROUNDING
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.fleet import Fleet
from fxt_nodes.problems.dispatch.pacing import Plan, least_time
from fxt_nodes.problems.interfaces import Outlook, Situation, Team
from fxt_nodes.world.conditions import Event

_SIGMAS = 5.0
_SWEEPS = 6  # from an input to its plan, if an earlier plan is still being made
_UNHELD = (
    "a part that holds is in balance only if the team had settled before anyone fell silent, and no demand changed "
    "afterwards. Put the faults last and later, or heal them"
)


def ramps(situation: Situation) -> np.ndarray:
    """A load, or a unit of fixed output, has none."""
    most = situation.plant.max_rate
    return np.array([min(data.ramp, most) if data.min < data.max else math.inf for data in situation.data])


def outlook(situation: Situation, teams: list[Team], start_range: float) -> Outlook:
    plant, period, holds = situation.plant, 1 / min(situation.rates), situation.data[0].holds
    events = [event for event in situation.events if event.at <= situation.options.duration]
    faults = [0.0] * bool(situation.late) + [event.at for event in events if event.kind != "set"]
    travel, arrival = _travel(situation, [event for event in events if event.kind == "set"])
    rested = not faults or arrival <= faults[0]
    apart = holds and not teams[-1].whole
    if apart and not rested:
        return Outlook(0.0, refusal=_UNHELD)

    low, high = _bounds(situation, teams, start_range)
    size = max(float(np.abs(Fleet(team).optimum()).sum(axis=1).max()) for team in teams)
    offset = _offset(situation, size)
    inaccuracy = _rounding(situation, size) + _uncancelled(situation, offset)
    if apart:  # nobody cancels a dead unit's disturbance, and a restarted agent holds one measurement
        inaccuracy += 2 * offset + _SIGMAS * plant.noise * any(event.kind == "start" for event in events)
    found = Outlook(float((high - low).max()), inaccuracy=inaccuracy, remembers=holds)
    if np.isinf(speeds := ramps(situation)).all():
        bounded = all(math.isfinite(data.max - data.min) for data in situation.data)
        scope = "for any demand and start within the units' limits" if bounded else ""
        return replace(found, scope=scope or f"for any demands and starts within ±{start_range:.3g} MW at each agent")

    if faults and holds:
        travel = 0.0 if rested else _longest(low, high, None, speeds)
    elif faults:
        travel = _longest(*_hull(situation, teams), Fleet(teams[-1]).targets() if teams[-1].whole else None, speeds)
    # An agent sets out from its first measurement, and the set-point that cancels a disturbance is ramped too.
    travel += 2 * (_SIGMAS * plant.noise + offset) / speeds.min()
    trailing = float(np.minimum(high - low, speeds * (plant.lag + period)).max())
    return replace(found, distance=trailing, travel=travel, crossings=1, scope="for the file's starts and demands")


def any_demand(situation: Situation) -> str:
    """Say how long the ramps may take for demands other than the file's."""
    speeds = ramps(situation)
    times = [(data.max - data.min) / ramp for data, ramp in zip(situation.data, speeds, strict=True) if ramp < math.inf]
    if math.inf in times:
        return "A unit has a ramp and no limit, so no time holds for every demand."
    return (
        f"For any other demand within the limits, the ramps take up to {math.ceil(max(times))} s from an optimum, "
        f"and {math.ceil(2 * max(times))} s from any start."
    )


def _bounds(situation: Situation, teams: list[Team], start_range: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each unit's limits. Where it has none, no demands within the range take it beyond what stands in."""
    extremes = [Fleet(team, side * start_range * len(team.data)).optimum() for team in teams for side in (-1, 1)]
    far = max(start_range, *(float(np.abs(outputs).max()) for outputs in extremes))
    low, high = np.array([(data.min, data.max) for data in situation.data]).T
    return np.where(np.isinf(low), -far, low), np.where(np.isinf(high), far, high)


def _rounding(situation: Situation, size: float) -> float:
    """The total is rounded, and so is the price, which a flat cost turns into many MW."""
    flat = max((abs(data.cost.b) / data.cost.a for data in situation.data if data.cost.a), default=0.0)
    return ROUNDING * size + 2 * sys.float_info.epsilon * flat


def _horizon(situation: Situation) -> float:
    period = 1 / min(situation.rates)
    return period / (1 - kept(period, situation.plant.lag))


def _offset(situation: Situation, size: float) -> float:
    """Return how far the disturbance can hold an output from its set-point."""
    return (abs(situation.disturbance.amplitude) + abs(situation.disturbance.gain) * size) * _horizon(situation)


def _uncancelled(situation: Situation, offset: float) -> float:
    """Return what a ramp leaves of that offset, where the set-point cannot keep up with its changes."""
    disturbance, rate = situation.disturbance, max(situation.rates)
    changes = {"sine": abs(disturbance.omega), "step": rate, "noise": 2 * rate}.get(disturbance.kind, 0.0)
    return 2 * offset if offset * changes > ramps(situation).min() else 0.0


def _latency(situation: Situation) -> float:
    """Return a generous time for news to become motion."""
    network, period = situation.network, 1 / min(situation.rates)
    lasting = min(network.loss_chances()[1], 0.999)
    hop = network.delay + network.jitter + period * (1 + 2 * network.loss / (1 - lasting))
    outage = period * math.log(1e-8) / math.log(lasting) if lasting else 0.0
    return _SWEEPS * (situation.graph.reach() + 1) * hop + outage


def _travel(situation: Situation, changes: list[Event]) -> tuple[float, float]:
    """Return how long the whole team travels after the last change of demand, and a time by which it has arrived."""
    data, speeds, latency = list(situation.data), ramps(situation), _latency(situation)
    low = high = goal = np.concatenate([own.start() for own in data])
    travel = arrival = 0.0
    for time, group in groupby([None, *changes], key=lambda event: event.at if event else -1.0):
        for event in filter(None, group):
            for agent in event.agents:
                data[agent] = data[agent].with_input("demand", event.values)
        # A unit that may not have arrived is somewhere between where it may have been and its goal.
        low, high = (goal, goal) if arrival <= time else (np.minimum(low, goal), np.maximum(high, goal))
        goal = Fleet(replace(situation.team, data=tuple(data))).targets()
        travel = _longest(low, high, goal, speeds)
        arrival = max(time, 0.0) + latency + travel
    return travel, arrival


def _hull(situation: Situation, teams: list[Team]) -> tuple[np.ndarray, np.ndarray]:
    """Return the range of each unit's start and goals. Units that differ only in demand are taken together."""
    seen: dict[Site, list[float]] = {replace(data, demand=0.0): [] for data in situation.data}
    for team in teams:
        for data, goal in zip(team.data, Fleet(team).targets(), strict=True):
            seen[replace(data, demand=0.0)].append(goal)
    ranges = [[*seen[replace(data, demand=0.0)], *data.start()] for data in situation.data]
    return np.array([min(own) for own in ranges]), np.array([max(own) for own in ranges])


def _longest(low: np.ndarray, high: np.ndarray, goal: np.ndarray | None, speeds: np.ndarray) -> float:
    """Return the longest plan from anywhere in a range to the goal, or with none to anywhere else in it."""
    if goal is None:
        return 2 * float(((high - low) / speeds).max())
    if (low == high).all():
        plan = Plan.of(np.array(list(map(least_time, goal - low, speeds))), goal - low)
        return plan.closing + plan.crossing
    return float(((goal - low) / speeds).max(initial=0.0) + ((high - goal) / speeds).max(initial=0.0))
