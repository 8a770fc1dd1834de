"""How long ramped units still travel after a scenario's last event.

Where every plan has ended before the next event, the last plan is known. Elsewhere a unit is only known to lie in a
range, and the time is that of the worst start in it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.fleet import Fleet
from fxt_nodes.problems.dispatch.pacing import Leg, RampPlan
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.problems.timeline import World

_TREE_PASSES = 6  # from an input to its plan, if an earlier plan is still being made
_SLIP_TICKS = 3  # one for each timer's phase and one for a late tick; the imbalance can reach as many ticks of ramp


class Travel(NamedTuple):
    time: float  # s
    balanced: bool  # false if parts that hold may be left with the wrong totals


def ramps(scenario: ScenarioModel[Site]) -> np.ndarray:
    """Return a row of the units' ramps down and a row of those up. A load, or a unit of fixed output, has none."""
    most, none = scenario.plant.max_rate, (math.inf, math.inf)
    low, high = widest_limits(scenario)
    return np.array([data.ramps(most) if low[i] < high[i] else none for i, data in enumerate(scenario.data)]).T


def has_live_limits(scenario: ScenarioModel[Site]) -> bool:
    return any(event.input in ("min", "max") for event in scenario.events)


def widest_limits(scenario: ScenarioModel[Site]) -> np.ndarray:
    """Return a row of each unit's lowest limit, in the file or in an event, and a row of its highest."""
    low, high = limits = np.array([(data.min, data.max) for data in scenario.data]).T
    for event in scenario.events:
        if event.input in ("min", "max"):
            (agent,), (value,) = event.agents, event.values
            low[agent], high[agent] = min(low[agent], value), max(high[agent], value)
    return limits


def travel(scenario: ScenarioModel[Site], limits: np.ndarray) -> Travel:
    """A range, as ``limits`` is, has a row of each unit's lowest output and a row of its highest."""
    speeds, latency = ramps(scenario), _latency(scenario)
    timeout = scenario.options.neighbor_timeout or AgentConfig.neighbor_timeout + latency
    box = goal = np.tile(np.concatenate([data.start() for data in scenario.data]), (2, 1))
    since, arrival, remaining, balanced, forced = 0.0, math.inf, 0.0, True, False
    before: tuple[list[list[int]], list[Site]] = ([], [])
    for time, silence, groups, data in _stages(scenario):
        if (groups, data) == before:  # a link that nobody needed; it may still make the team plan again
            remaining = max(arrival - time, 0.0)
            arrival += latency * bool(remaining)
            continue
        if arrival <= time:
            box, forced = goal, False
        elif time:
            down, up = speeds * (time - since + latency + timeout * silence)
            box = np.clip([np.minimum(box, goal)[0], np.maximum(box, goal)[1]], box[0] - down, box[1] + up)
        whole = [len(group) for group in groups] == [len(data)]
        balanced = whole or not data[0].holds or (balanced and arrival <= time and data == before[1])
        goal = box.copy()
        for group in groups:
            if whole or not data[0].holds:
                goal[:, group] = Fleet(Team(tuple(data[i] for i in group), scenario.graph.among(group))).targets()
            elif not balanced:
                goal[:, group] = limits[:, group]
        low, high = np.array([(site.min, site.max) for site in data]).T
        beyond = np.maximum([box[1] - high, low - box[0]], 0.0)
        forced = forced or bool(beyond.any())
        if forced:  # the others then help beyond their targets, by at most the whole imbalance
            imbalance = np.maximum(goal[1] - box[0], box[1] - goal[0]).sum() + beyond.sum()
            box = np.clip([box[0] - imbalance, box[1] + imbalance], np.minimum(low, box[0]), np.maximum(high, box[1]))
        remaining = max((_longest(box[:, own], goal[:, own], speeds[:, own]) for own in groups), default=0.0)
        remaining += float((beyond / speeds).max()) + (latency if forced else 0.0)
        # Units that need not move have arrived, whenever the team notices.
        resting = arrival <= time and (box == goal).all() and (box[0] == box[1]).all()
        arrival = time if resting else time + timeout * silence + latency + remaining
        since, before = time, (groups, data)
    return Travel(remaining, balanced)


def _stages(scenario: ScenarioModel[Site]) -> Iterator[tuple[float, bool, list[list[int]], list[Site]]]:
    """Yield each time at which things change, whether a silence must be noticed first, the groups and the data."""
    world = World(scenario)

    def stage(time: float, silence: bool) -> tuple[float, bool, list[list[int]], list[Site]]:
        return time, silence, [group for group, _ in world.groups()], list(world.data())

    silence = bool(scenario.late)
    yield stage(0.0, silence)
    events = (event for event in scenario.events if event.at <= scenario.options.duration)
    for time, together in groupby(events, key=lambda event: event.at):
        for event in together:
            world.apply(event)
            silence = silence or event.kind in ("kill", "cut")
        yield stage(time, silence)
        silence = silence and (bool(world.cuts) or len(world.alive) < len(scenario.names))


def _link_times(scenario: ScenarioModel[Site]) -> tuple[float, float]:
    """Return a generous time for a hop, and the longest that the declared loss will practically ever silence a link."""
    network, period = scenario.network, 1 / min(scenario.rates)
    lasting = min(network.loss_chances()[1], 0.999)
    hop = network.delay + network.jitter + period * (1 + 2 * network.loss / (1 - lasting))
    return hop, period * math.log(1e-9) / math.log(lasting) if lasting else 0.0


def _latency(scenario: ScenarioModel[Site]) -> float:
    """Return a generous time for news to become motion."""
    hop, outage = _link_times(scenario)
    return _TREE_PASSES * (scenario.graph.reach() + 1) * hop + outage


def slip(scenario: ScenarioModel[Site]) -> float:
    """Return by how long neighbours may differ on a plan: more than the declared network alone can make them."""
    hop, outage = _link_times(scenario)
    return hop + outage + _SLIP_TICKS / min(scenario.rates)


def replanning(scenario: ScenarioModel[Site], time: float) -> float:
    """Return how long a travel of this length is held up by the new plans that drifting clocks call for."""
    plans = 2 * scenario.clocks.drift * time / slip(scenario)
    return plans * 2 * scenario.graph.reach() * _link_times(scenario)[0]


def _longest(box: np.ndarray, goal: np.ndarray, speeds: np.ndarray) -> float:
    """Return the longest plan from one range to another. At worst one side closes a gap, and then the other goes."""
    up, down = goal[1] - box[0], box[1] - goal[0]
    if (up == -down).all():
        plan = RampPlan.of(Leg(*np.array(list(map(Leg.of, up, speeds.T))).T))
        return plan.closing + plan.crossing
    return float((up / speeds[1]).max(initial=0.0) + (down / speeds[0]).max(initial=0.0))
