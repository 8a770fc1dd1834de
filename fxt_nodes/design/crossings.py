"""How long the exact solver takes to decide: a count of hops, and what loss, long payloads and the root's work add."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.agent import packets, pieces
from fxt_nodes.design.design import Design
from fxt_nodes.design.forecast import Channel
from fxt_nodes.design.transport import FRAME
from fxt_nodes.design.tree import central_tree
from fxt_nodes.problems.interfaces import Outlook
from fxt_nodes.problems.model import Team
from fxt_nodes.problems.timeline import World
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
    """Return the ticks that a payload of this many messages adds to its passage, but for a chance of ``risk``.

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
    """How many messages each kind of payload takes."""

    summary: int = 1
    update: int = 1
    answer: int = 1
    queued: bool = False  # an update and an answer do not fit one message, so each may wait for the version before it

    @classmethod
    def of(cls, design: Design, outlook: Outlook) -> _Messages:
        if not (burst := design.transport.packets_per_tick):
            return cls()
        scenario = design.scenario
        summary, update, answer = scenario.designer.payload_sizes(scenario)
        if scenario.options.input_timeout or outlook.crossings:  # a whole summary may then come, go or move
            update = summary
        capacity = pieces.capacity(burst, max(map(len, design.links)))

        def messages(numbers: int) -> int:
            """Both pages have short payloads, and a change may begin and end within a piece."""
            return math.ceil((math.ceil((numbers + 2 * FRAME) / pieces.PIECE) + 1) / capacity)

        return cls(messages(summary), messages(update), messages(answer), messages(update + answer) > 1)


def _slowest_channel(design: Design, period: float) -> Channel:
    """A delay is rounded to the receiver's ticks, so it is not always longest at the slowest agent."""
    scenario, network = design.scenario, design.scenario.network
    if burst := design.transport.packets_per_tick:
        network = network.for_messages(packets.count(pieces.longest_message(burst, max(map(len, design.links)))))
    channel = Channel.of(network, 1 / period)
    slowest, quick = min(scenario.rates), 1 + 2 * scenario.clocks.drift
    hops = (Channel.of(network, quick * rate).hop * slowest / rate for rate in set(scenario.rates))
    return replace(channel, hop=max(channel.hop, math.ceil(max(hops) - 1e-9)))


def _solving_ticks(work: int, rates: tuple[float, ...]) -> int:
    """Return the ticks of the slowest agent for which the root's work holds an answer back, whoever the root is."""
    if work < operations_per_tick(max(rates)):
        return 0
    return math.ceil(max((work // operations_per_tick(rate) + 1) * min(rates) / rate for rate in set(rates)))


@dataclass(frozen=True)
class _Traversals:
    """The ticks that passes up and down the tree take. Each waits for the slowest of its paths."""

    channel: Channel
    messages: _Messages
    height: int
    paths: int
    risk: float  # that each of the methods may take

    def short(self, passes: int, hops: int = 0) -> float:
        """Return the ticks for payloads of one message, and for some further hops."""
        each = passage(self.channel, self.height, self.risk / passes / self.paths)
        return passes * each + passage(self.channel, hops, self.risk)

    def summaries(self) -> float:
        """Return what it adds that whole summaries go up, and their answer down."""
        return self._round_trips(1, self.messages.summary, queued=False)

    def updates(self, passes: int) -> float:
        """Return what it adds to this many passes that they change a part of a long payload."""
        return self._round_trips(passes // 2, self.messages.update, queued=self.messages.queued)

    def _round_trips(self, count: int, upward: int, *, queued: bool) -> float:
        hops, risk = count * self.height, self.risk / 3 / self.paths ** (2 * count)
        waiting = 0.0
        if queued:  # each way, an update and an answer may be ahead, and must arrive and be confirmed
            waiting = passage(self.channel, 4 * hops, risk)
            hops *= 3
        up = transfer(self.channel, hops, upward, risk, one_reader=True)
        return waiting + up + transfer(self.channel, hops, self.messages.answer, risk, one_reader=False)


def decision_time(
    design: Design, outlook: Outlook, events: list[Event], finals: list[Team], period: float, risk: float
) -> float:
    """Return the time by which every agent of the final groups has its last target."""
    scenario, messages = design.scenario, _Messages.of(design, outlook)
    upheavals = [event for event in events if event.kind != "set"]
    height, paths = design.tree.height, design.tree.leaves
    if upheavals:  # any agent may then be the root
        height, paths = max(height, *(central_tree(team.graph).diameter for team in finals)), len(scenario.names)
    channel = _slowest_channel(design, period)
    tree = _Traversals(channel, messages, height, paths, risk if messages == _Messages() else risk / 3)
    solving = _solving_ticks(outlook.work, scenario.rates)
    new_members = tree.summaries() + solving

    # Where units are paced, a new answer may have to wait for the plan of the last.
    once, again = 2 + 2 * outlook.crossings, 2 + 4 * outlook.crossings
    times = [period * (tree.short(once) + new_members + tree.updates(once - 2))]
    if events and events[-1].kind == "set":
        begun = max(events[-1].at + period, times[0] if new_members else 0.0)
        ticks = tree.short(again) + tree.updates(again) + (solving if scenario.options.input_timeout else 0)
        times.append(begun + period * ticks)
    if upheavals:
        # The news of a new epoch and of its root takes two passes before these.
        passes = again + 2 if outlook.remembers else again
        healing = tree.short(2 + passes, _HANDSHAKE) + new_members + tree.updates(passes)
        # An agent that starts has to wait out the timeout too, for each neighbour that stays away.
        end = World(scenario, events)
        kinds = ("kill", "cut", "start") if end.cuts or len(end.alive) < len(scenario.names) else ("kill", "cut")
        lost = [event.at for event in upheavals if event.kind in kinds] + ([0.0] if scenario.late else [])
        timeout = scenario.clocks.longest(design.neighbor_timeout)
        noticed = max(lost, default=-math.inf) + timeout + (1 + channel.hop) * period
        times.append(max(noticed, events[-1].at + period) + period * healing)
    return max(times)
