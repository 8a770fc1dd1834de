"""Network faults, injected where a message arrives, in the simulator and on real DDS alike."""

from __future__ import annotations

import functools
import heapq
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fxt_nodes.settings import SettingError, setting

REORDER_TICKS = 2  # a reordered message is held this much longer, so that its successor overtakes it


@dataclass(frozen=True)
class Network:
    """Faults on each link, each way."""

    loss: float = setting(0.0, "Share of messages that are lost", low=0, high=1)
    burst: float = setting(1.0, "Mean length of a run of losses, in messages; 1 means independent", low=1, high=1e4)
    delay: float = setting(0.0, "Delay, s, beyond the wait for the next tick", low=0, high=60)
    jitter: float = setting(0.0, "Largest further random delay, s", low=0, high=60)
    reorder: float = setting(0.0, "Share of messages that the next one overtakes", low=0, high=1)
    duplicate: float = setting(0.0, "Share of messages that arrive twice", low=0, high=1)

    def __post_init__(self) -> None:
        if self.burst > 1 and self.loss > self.burst / (self.burst + 1):
            raise SettingError("burst", f"runs of {self.burst:g} cannot add up to a loss of {self.loss:g}. Raise it.")

    def loss_chances(self) -> tuple[float, float]:
        """Return the chance of losing a message after a delivery, and after a loss (Gilbert's model)."""
        if self.burst == 1 or not self.loss:
            return self.loss, self.loss
        return self.loss / (1 - self.loss) / self.burst, 1 - 1 / self.burst


class FaultyLink:
    """One direction of one link."""

    def __init__(self, network: Network, period: float, seed: str) -> None:
        self.cut = False
        self._network = network
        self._period = period
        self._chances = network.loss_chances()
        self._seed = seed
        self._perfect = network == Network()
        self._lost = False
        self._held: list[tuple[float, int, Sequence[float]]] = []
        self._count = 0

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
        for message in arrived:
            self._lost = rng.random() < self._chances[self._lost]
            for _ in range(0 if self._lost else 1 + (rng.random() < network.duplicate)):
                wait = network.delay + network.jitter * rng.random()
                wait += REORDER_TICKS * self._period * (rng.random() < network.reorder)
                self._count += 1
                heapq.heappush(self._held, (now + wait, self._count, message))
        due = []
        while self._held and self._held[0][0] <= now + self._period / 2:  # rounds a delay to whole ticks
            due.append(heapq.heappop(self._held)[2])
        return due
