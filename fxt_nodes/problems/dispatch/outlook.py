"""How far and for how long a dispatch may have to move, for the promise."""

from __future__ import annotations

import math
import sys
from dataclasses import replace

import numpy as np

from fxt_nodes.agent.observer import kept
from fxt_nodes.problems.dispatch.curve import ROUNDING
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.fleet import Fleet
from fxt_nodes.problems.dispatch.travel import Travel, has_live_limits, ramps, replanning, travel, widest_limits
from fxt_nodes.problems.interfaces import Outlook
from fxt_nodes.problems.model import ScenarioModel, Team

_SIGMAS = 5.0
_UNHELD = (
    "a part that holds is in balance only if the team had settled before anyone fell silent, and no demand changed "
    "afterwards. Put the faults last and later, or heal them"
)


def outlook(scenario: ScenarioModel[Site], teams: list[Team[Site]], start_range: float) -> Outlook:
    plant, period, holds = scenario.plant, 1 / min(scenario.rates), scenario.data[0].holds
    limits, speeds = _bounds(scenario, teams, start_range), ramps(scenario)
    spans, paced = limits[1] - limits[0], np.isfinite(speeds).any()
    journey = travel(scenario, limits) if paced or holds else Travel(0.0, True)
    if not journey.balanced:
        return Outlook(0.0, refusal=_UNHELD)

    size = max(float(np.abs(Fleet(team).optimum()).sum(axis=1).max()) for team in teams)
    offset = _offset(scenario, size)
    inaccuracy, pinned = _rounding(scenario, size), _uncancelled(scenario, offset)
    if holds and not teams[-1].whole:
        # Nobody cancels a dead unit's disturbance, and a restarted agent holds one measurement.
        restarts = any(event.kind == "start" for event in scenario.events)
        pinned += 2 * offset + (_SIGMAS * plant.noise if restarts else 0.0)
    found = Outlook(float(spans.max()), inaccuracy=inaccuracy, pinned=pinned, remembers=holds)
    if not paced:
        bounded = all(math.isfinite(data.max - data.min) for data in scenario.data)
        scope = "for any demand and start within the units' limits" if bounded else ""
        return replace(found, scope=scope or f"for any demands and starts within ±{start_range:.3g} MW at each agent")
    # An agent sets out from its first measurement, and the set-point that cancels a disturbance is ramped too.
    time = journey.time + 2 * (_SIGMAS * plant.noise + offset) / float(speeds.min())
    time += replanning(scenario, time)
    trailing = float(np.minimum(spans, speeds * (plant.lag + plant.delay + period)).max())
    return replace(found, distance=trailing, travel=time, crossings=1, scope="for the file's starts and demands")


def any_demand(scenario: ScenarioModel[Site]) -> str:
    """Say how long the ramps may take for demands other than the file's."""
    (low, high), slowest = widest_limits(scenario), ramps(scenario).min(axis=0)
    times = [span / ramp for span, ramp in zip(high - low, slowest, strict=True) if ramp < math.inf]
    if math.inf in times:
        return "A unit has a ramp and no limit, so no time holds for every demand."
    return (
        f"For any other demand within the limits, the ramps take up to {math.ceil(max(times))} s from an optimum, "
        f"and {math.ceil(2 * max(times))} s from any start."
    )


def _bounds(scenario: ScenarioModel[Site], teams: list[Team[Site]], start_range: float) -> np.ndarray:
    """Return each unit's limits. Where it has none, no demands within the range take it beyond what stands in."""
    extremes = [Fleet(team, side * start_range * len(team.data)).optimum() for team in teams for side in (-1, 1)]
    far = max(start_range, *(float(np.abs(outputs).max()) for outputs in extremes))
    low, high = widest_limits(scenario)
    return np.array([np.where(np.isinf(low), -far, low), np.where(np.isinf(high), far, high)])


def _rounding(scenario: ScenarioModel[Site], size: float) -> float:
    """The total is rounded, and so is the price, which a flat cost turns into many MW."""
    flat = max((abs(data.cost.b) / data.cost.a for data in scenario.data if data.cost.a), default=0.0)
    return ROUNDING * size + 2 * sys.float_info.epsilon * flat


def _horizon(scenario: ScenarioModel[Site]) -> float:
    period = 1 / min(scenario.rates)
    return period / (1 - kept(period, scenario.plant.lag))


def _offset(scenario: ScenarioModel[Site], size: float) -> float:
    """Return how far the disturbance can hold an output from its set-point."""
    return (abs(scenario.disturbance.amplitude) + abs(scenario.disturbance.gain) * size) * _horizon(scenario)


def _uncancelled(scenario: ScenarioModel[Site], offset: float) -> float:
    """Return what is left of that offset at a limit, or where a ramp cannot keep up with its changes."""
    disturbance, rate = scenario.disturbance, max(scenario.rates)
    changes = {"sine": abs(disturbance.omega), "step": rate, "noise": 2 * rate}.get(disturbance.kind, 0.0)
    if offset * changes > ramps(scenario).min():
        return 2 * offset
    limited = any(data.min < data.max and np.isfinite([data.min, data.max]).any() for data in scenario.data)
    return offset if limited or has_live_limits(scenario) else 0.0
