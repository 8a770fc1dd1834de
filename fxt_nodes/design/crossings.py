"""How long the exact solver takes to decide: a count of hops, and what loss, long notes and the root's work add."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent import packets, pieces
from fxt_nodes.design.design import Design
from fxt_nodes.design.forecast import Channel
from fxt_nodes.design.transport import FRAME
from fxt_nodes.design.tree import central_tree
from fxt_nodes.problems.interfaces import Outlook, Team
from fxt_nodes.scenario.timeline import World
from fxt_nodes.solvers.precise import operations_per_tick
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


def transfer(channel: Channel, hops: int, messages: int, risk: float, *, one_reader: bool) -> float:
    """Return the ticks that a note of this many messages adds to its passage, but for a chance of ``risk``.

    The sender goes round the pieces that are not confirmed. The unluckiest of k needs about log k / log(1/loss) more
    rounds, and then fails as often as a single message does. A round takes at most k ticks. With one reader, it takes a
    tick for each message that was lost, and at most a round trip for those whose confirmation is still on its way.
    """
    if messages == 1 or not channel.lossy:
        return float(hops * (messages - 1))

    def losses(count: int) -> float:
        return passage(channel, count, risk / 2) - count * channel.hop

    rounds = hops * math.ceil(math.log(messages) / -math.log(max(channel.chances))) + losses(hops)
    repeats = rounds * messages
    if one_reader:
        repeats = min(repeats, losses(hops * messages) + rounds * 2 * channel.hop)
    return hops * (messages - 1) + repeats


@dataclass(frozen=True)
class _Messages:
    """How many messages each kind of note takes."""

    summary: int = 1
    update: int = 1
    answer: int = 1
    queued: bool = False  # an update and an answer do not fit one message, so each may wait for the version before it

    @classmethod
    def of(cls, plan: Design, outlook: Outlook) -> _Messages:
        if not (burst := plan.transport.packets_per_tick):
            return cls()
        scenario = plan.scenario
        summary, update, answer = scenario.designer.note_sizes(scenario)
        if scenario.options.input_timeout or outlook.crossings:  # a whole summary may then come, go or move
            update = summary
        capacity = pieces.capacity(burst, max(map(len, plan.links)))

        def messages(numbers: int) -> int:
            """Both pages have short notes, and a change may begin and end within a piece."""
            return math.ceil((math.ceil((numbers + 2 * FRAME) / pieces.PIECE) + 1) / capacity)

        return cls(messages(summary), messages(update), messages(answer), messages(update + answer) > 1)


def _slowest_channel(plan: Design, period: float) -> Channel:
    """A delay is rounded to the receiver's ticks, so it is not always longest at the slowest agent."""
    scenario, network = plan.scenario, plan.scenario.network
    if burst := plan.transport.packets_per_tick:
        network = network.for_messages(packets.count(pieces.longest_message(burst, max(map(len, plan.links)))))
    channel = Channel.of(network, 1 / period)
    slowest, quick = min(scenario.rates), 1 + 2 * scenario.clocks.drift
    hops = (Channel.of(network, quick * rate).hop * slowest / rate for rate in set(scenario.rates))
    return replace(channel, hop=max(channel.hop, math.ceil(max(hops) - 1e-9)))


def _solving_ticks(work: int, rates: tuple[float, ...]) -> int:
    """Return the ticks of the slowest agent for which the root's work holds an answer back, whoever the root is."""
    if work < operations_per_tick(max(rates)):
        return 0
    return math.ceil(max((work // operations_per_tick(rate) + 1) * min(rates) / rate for rate in set(rates)))


def decision_time(
    plan: Design, outlook: Outlook, events: list[Event], finals: list[Team], period: float, risk: float
) -> float:
    """Return the time by which every agent of the final groups has its last target."""
    scenario, tree = plan.scenario, plan.tree
    channel = _slowest_channel(plan, period)
    messages = _Messages.of(plan, outlook)
    if messages != _Messages():
        risk /= 3  # shared between the hops, the first summaries and the updates
    upheavals = [event for event in events if event.kind != "set"]
    height = max(central_tree(team.graph).diameter for team in finals) if upheavals else tree.height
    height = max(height, tree.height) if upheavals else height
    paths = len(scenario.names) if upheavals else tree.leaves

    def sweeps(count: int, more: int = 0) -> float:
        """Each sweep, up or down, waits for the slowest of its paths."""
        return period * (count * passage(channel, height, risk / count / paths) + passage(channel, more, risk))

    def round_trips(count: int, summary: int, *, queued: bool = False) -> float:
        """Return what it adds to send summaries of this many messages up the tree, and answers down."""
        hops, share = count * height, risk / 3 / paths ** (2 * count)
        waiting = 0.0
        if queued:  # each way, an update and an answer may be ahead, and must arrive and be confirmed
            hops, waiting = 3 * hops, passage(channel, 4 * hops, share)
        up = transfer(channel, hops, summary, share, one_reader=True)
        return period * (waiting + up + transfer(channel, hops, messages.answer, share, one_reader=False))

    def updates(count: int) -> float:
        """Return what it adds to this many sweeps that a live input changes a long note."""
        return round_trips(count // 2, messages.update, queued=messages.queued)

    solving = period * _solving_ticks(outlook.work, scenario.rates)
    matrices = round_trips(1, messages.summary) + solving  # what it adds that the members are new
    # Where units are paced, a new answer may have to wait for the plan of the last.
    once, again = 2 + 2 * outlook.crossings, 2 + 4 * outlook.crossings
    times = [sweeps(once) + matrices + updates(once - 2)]
    if events and events[-1].kind == "set":
        begun = max(events[-1].at + period, times[0] if matrices else 0.0)
        times.append(begun + sweeps(again) + updates(again) + (solving if scenario.options.input_timeout else 0.0))
    if upheavals:
        # The news of a new epoch and of its root, then the sweeps.
        count = again + 2 * outlook.remembers
        healing = sweeps(2 + count, _HANDSHAKE) + matrices + updates(count)
        # An agent that starts has to wait out the timeout too, for each neighbour that stays away.
        end = World(scenario, events)
        kinds = ("kill", "cut", "start") if end.cuts or len(end.alive) < len(scenario.names) else ("kill", "cut")
        lost = [event.at for event in upheavals if event.kind in kinds] + [0.0] * bool(scenario.late)
        timeout = scenario.clocks.longest(plan.neighbor_timeout)
        noticed = max(lost, default=-math.inf) + timeout + (1 + channel.hop) * period
        times.append(max(noticed, events[-1].at + period) + healing)
    return max(times)
