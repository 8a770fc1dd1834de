"""How long the exact solver takes to decide: a count of hops, and what loss may add to them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fxt_nodes.design.design import Design
from fxt_nodes.design.forecast import Channel
from fxt_nodes.design.tree import central_tree
from fxt_nodes.problems.interfaces import Outlook, Team
from fxt_nodes.scenario.model import Scenario
from fxt_nodes.scenario.timeline import World
from fxt_nodes.world.conditions import Event

_HANDSHAKE = 3  # hops in which a link comes up


def passage(channel: Channel, hops: int, risk: float) -> float:
    """Return the ticks in which news makes this many hops, but for a chance of ``risk``."""
    after_news, after_none = channel.chances
    if not (hops and channel.lossy):
        return float(hops * channel.hop)
    from scipy import signal  # which takes half a second to import

    # Each hop finds its link down with this chance, and then waits for as long as the losses last.
    down = after_news / (1 - after_none + after_news)
    mean = hops * down / (1 - after_none)
    waits = np.zeros(int(3 * mean + 20 * math.log(1 / risk) / (1 - after_none)) + 10)
    waits[0] = 1.0
    for _ in range(hops):
        waits = signal.lfilter([1 - down, down - after_none], [1, -after_none], waits)
    return float(hops * channel.hop + np.argmax(np.cumsum(waits[::-1])[::-1] <= risk))


def _slowest_channel(scenario: Scenario, period: float) -> Channel:
    """A delay is rounded to the receiver's ticks, so it is not always longest at the slowest agent."""
    channel = Channel.of(scenario.network, 1 / period)
    slowest, quick = min(scenario.rates), 1 + 2 * scenario.clocks.drift
    hops = (Channel.of(scenario.network, quick * rate).hop * slowest / rate for rate in set(scenario.rates))
    return replace(channel, hop=max(channel.hop, math.ceil(max(hops) - 1e-9)))


def decision_time(
    plan: Design, outlook: Outlook, events: list[Event], finals: list[Team], period: float, risk: float
) -> float:
    """Return the time by which every agent of the final groups has its last target."""
    scenario, tree = plan.scenario, plan.tree
    channel = _slowest_channel(scenario, period)
    upheavals = [event for event in events if event.kind != "set"]
    height = max(central_tree(team.graph).diameter for team in finals) if upheavals else tree.height
    height = max(height, tree.height) if upheavals else height
    paths = len(scenario.names) if upheavals else tree.leaves

    def sweeps(count: int, more: int = 0) -> float:
        """Each sweep, up or down, waits for the slowest of its paths."""
        return period * (count * passage(channel, height, risk / count / paths) + passage(channel, more, risk))

    # Where units are paced, a new answer may have to wait for the plan of the last.
    once, again = 2 + 2 * outlook.crossings, 2 + 4 * outlook.crossings
    times = [sweeps(once), *(event.at + period + sweeps(again) for event in events[-1:] if event.kind == "set")]
    if upheavals:
        # The news of a new epoch and of its root, then the sweeps.
        healing = sweeps(2 + again + 2 * outlook.remembers, _HANDSHAKE)
        # An agent that starts has to wait out the timeout too, for each neighbour that stays away.
        end = World(scenario, events)
        kinds = ("kill", "cut", "start") if end.cuts or len(end.alive) < len(scenario.names) else ("kill", "cut")
        lost = [event.at for event in upheavals if event.kind in kinds] + [0.0] * bool(scenario.late)
        timeout = scenario.clocks.longest(plan.neighbor_timeout)
        noticed = max(lost, default=-math.inf) + timeout + (1 + channel.hop) * period
        times.append(max(noticed, events[-1].at + period) + healing)
    return max(times)
