"""Network faults, injected where a message arrives, in the simulator and on real DDS alike."""

from __future__ import annotations

import functools
import heapq
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from fxt_nodes.agent import packets
from fxt_nodes.settings import SettingError, setting

REORDER_TICKS = 2  # a reordered message is held this much longer, so that its successor overtakes it
_HOPELESS = 0.9999  # a chance of loss that stands for any higher one; it gives the longest run that ``burst`` allows


@dataclass(frozen=True)
class Network:
    """Faults on each link, each way."""

    loss: float = setting(0.0, "Share of packets that are lost", low=0, high=1)
    burst: float = setting(1.0, "Mean length of a run of losses, in packets; 1 means independent", low=1, high=1e4)
    delay: float = setting(0.0, "Delay, s, beyond the wait for the next tick", low=0, high=60)
    jitter: float = setting(0.0, "Largest further random delay, s", low=0, high=60)
    reorder: float = setting(0.0, "Share of messages that the next one overtakes", low=0, high=1)
    duplicate: float = setting(0.0, "Share of messages that arrive twice", low=0, high=1)

    def __post_init__(self) -> None:
        if self.burst > 1 and self.loss > self.burst / (self.burst + 1):
            raise SettingError("burst", f"runs of {self.burst:g} cannot add up to a loss of {self.loss:g}. Raise it.")

    def loss_chances(self) -> tuple[float, float]:
        """Return the chance of losing a packet after a delivery, and after a loss (Gilbert's model)."""
        if self.burst == 1 or not self.loss:
            return self.loss, self.loss
        return self.loss / (1 - self.loss) / self.burst, 1 - 1 / self.burst

    def for_messages(self, count: int, *, mixing: bool = False) -> Network:
        """Return faults, counted by the message, that are at least as bad as these are for ``count`` packets each.

        A message needs all its packets. With ``mixing``, the next message need only bring those that were lost.
        """
        if count == 1 or 1 - self.loss in (0, 1):  # a loss too small to change 1 counts as none
            return self
        again = max(self.loss, self.loss_chances()[1])
        after_whole = 1 - (1 - self.loss) ** count
        if mixing:
            after_lost = max((1 - (1 - self.loss * again) ** count) / after_whole, again)
        else:
            after_lost = 1 - (1 - again) * (1 - self.loss) ** (count - 1)
        after_whole, after_lost = min(after_whole, _HOPELESS), min(after_lost, _HOPELESS)
        return replace(self, loss=after_whole / (1 - after_lost + after_whole), burst=1 / (1 - after_lost))


class FaultyLink:
    """One direction of one link. With ``fragments``, the sender cuts long messages up instead of leaving that to IP."""

    def __init__(self, network: Network, period: float, seed: str, *, fragments: bool = False) -> None:
        self.cut = False
        self._fragments = fragments
        self._network = network
        self._period = period
        self._chances = network.loss_chances()
        self._seed = seed
        self._perfect = network == Network()
        self._lost = False
        self._held: list[tuple[float, int, Sequence[float]]] = []
        self._count = 0
        self._wait = network.delay

    @functools.cached_property
    def _rng(self) -> random.Random:
        return random.Random(self._seed)

    def deliver(self, now: float, arrived: Sequence[Sequence[float]]) -> Iterable[Sequence[float]]:
        """Take the messages that reached the receiver by this tick, and return those it gets to see."""
        if self.cut:
            self._held.clear()
            return ()
        if self._perfect or not (arrived or self._held):
            return arrived
        rng, network = self._rng, self._network
        if self._fragments:  # the simulator hands messages over whole
            arrived = [fragment for message in arrived for fragment in packets.cut(message)]
        for message in arrived:
            if self._loses(message):
                continue
            for _ in range(1 + (rng.random() < network.duplicate)):
                if not packets.continues(message):  # the fragments of a message travel together
                    self._wait = network.delay + network.jitter * rng.random()
                    self._wait += REORDER_TICKS * self._period * (rng.random() < network.reorder)
                self._count += 1
                heapq.heappush(self._held, (now + self._wait, self._count, message))
        due = []
        while self._held and self._held[0][0] <= now + self._period / 2:  # rounds a delay to whole ticks
            due.append(heapq.heappop(self._held)[2])
        return due

    def _loses(self, message: Sequence[float]) -> bool:
        """IP cuts a long message into packets, and delivers it only if all of them arrive."""
        lost = False
        for _ in range(packets.count(len(message))):
            self._lost = self._rng.random() < self._chances[self._lost]
            lost = lost or self._lost
        return lost
