"""Who is heard, and the last good word from each."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from fxt_nodes.agent import wire
from fxt_nodes.agent.config import MAX_RATE, AgentConfig

_REMEMBERED = 16  # past incarnations for each link
CONFIRMATIONS = 5  # messages of a new incarnation, with none from the old one between them, that show a restart


class Link:
    """What is known of one neighbour."""

    def __init__(self, index: int, name: str, weight: float, optional: bool) -> None:
        self.index = index
        self.name = name
        self.weight = weight
        self.optional = optional  # nobody waits for it
        self.sender = wire.identifier(name)
        self.incarnation = 0.0  # 0 while nobody is heard
        self.sequence = 0.0
        self.readiness = 0.0
        self.age = math.inf  # s since the last good message, on this agent's clock
        self.up = False  # each end hears the other
        self.unconfirmed = math.inf if optional else 0.0  # s since a message last showed that
        self.loss = 0.0  # recent share of messages that never came
        self.restarts = 0
        self.duplicates = 0  # times that a second agent of this name has shown itself
        self.past: dict[float, float] = {}  # incarnation -> its last sequence number
        self.candidate = 0.0  # another incarnation, heard since the current one last spoke
        self.confirmations = 0  # its messages
        self.duplicate = 0.0  # an incarnation that has been heard beside the current one


class NeighborTable:
    """Checks messages, and keeps their content in arrays with a row for each neighbour.

    A link is up only while both ends hear each other, so both ends of a half-broken link
    let go of it. That keeps sums over the team, such as the power balance, intact.
    """

    def __init__(
        self,
        config: AgentConfig,
        incarnation: float,
        sizes: tuple[int, int],
        on_change: Callable[[int, bool], None],
    ) -> None:
        weights = config.weights or (1.0,) * len(config.neighbors)
        self.links = {
            name: Link(i, name, weights[i], name in config.optional_neighbors)
            for i, name in enumerate(config.neighbors)
        }
        self.rejected: Counter[str] = Counter()
        self.sequence = 0.0  # of this agent's last message
        count = len(self.links)
        self._shared_size, self._direct_size = sizes
        self.shared = np.zeros((count, self._shared_size))
        self.direct = np.zeros((count, self._direct_size))
        self.weights = np.zeros(count)  # 0 for a link that is down
        self.active = np.zeros(count)  # 1 for a link that is up
        self.arrivals = np.zeros(count)  # messages since the last step
        self.echoed = np.zeros(count)  # the last sequence number of ours that each has heard
        self.degree = 0.0  # sum of the sizes of the weights of the links that are up
        self.restart_seen = False  # a neighbour has heard a former self of this agent
        self.count = 0  # links that are up
        self._team = wire.identifier(config.team)
        self._incarnation = incarnation
        self._timeout = config.neighbor_timeout
        self._one_way = config.one_way
        self._seats = [int(seat) for seat in config.seats]
        self._on_change = on_change

    def heard(self, neighbor: str, message: Sequence[float]) -> None:
        """Take a message from a neighbour's topic, or count why it was ignored."""
        link = self.links[neighbor]
        fault = self._malformed(link, message) or self._out_of_turn(link, message)
        if fault:
            self.rejected[fault] += 1
            return
        link.age = 0.0
        link.readiness = message[wire.READINESS]
        start = wire.HEADER + int(message[wire.STATE_SIZE])
        entries = start + self._shared_size
        stride = wire.ENTRY_HEADER + self._direct_size
        try:
            entry = 0 if self._one_way else entries + stride * message[entries::stride].index(self._incarnation)
        except ValueError:
            places = range(entries, len(message), stride)
            if self._seats:
                self.restart_seen |= any(message[k + 1] for k in places[self._seats[link.index] :][:1])
            else:  # a file of the first release cannot tell whom the neighbour has lost
                self.restart_seen |= any(message[k + 1] and not message[k] for k in places)
            self._set_up(link, False)
            return
        self._set_up(link, True)
        link.unconfirmed, row = 0.0, link.index
        self.arrivals[row] += 1
        self.echoed[row] = message[entry + 1] if entry else self.sequence
        if self._shared_size:
            self.shared[row] = message[start:entries]
        if self._direct_size:
            self.direct[row] = message[entry + wire.ENTRY_HEADER : entry + stride]

    def hop_ticks(self) -> np.ndarray:
        """Return how many of this agent's ticks a message takes to cross each link: half the measured round trip."""
        return np.maximum(self.sequence + 1 - self.echoed, 2) / 2

    def least_hop_ticks(self) -> float:
        """Return the least of those, which one dying neighbour does not raise."""
        return (self.sequence + 1 - max(self.echoed.tolist())) / 2 if self.count else 1.0

    def advance(self, dt: float) -> None:
        """Let time pass, and drop the neighbours that have been silent too long."""
        for link in self.links.values():
            if link.age > self._timeout and link.incarnation:
                self._drop(link)
            link.age += dt
            link.unconfirmed += dt

    def expected(self, link: Link) -> bool:
        """Say whether a neighbour still counts as there. It does through a first handshake, and a quick restart."""
        return link.up or link.unconfirmed <= self._timeout

    def expect_again(self) -> None:
        """Give the links that went down while this agent was silent the time of a first handshake to come back."""
        for link in self.links.values():
            if link.unconfirmed < math.inf:
                link.unconfirmed = 0.0

    def _drop(self, link: Link) -> None:
        link.past[link.incarnation] = link.sequence
        if len(link.past) > _REMEMBERED:
            del link.past[next(iter(link.past))]
        link.incarnation = link.candidate = link.duplicate = 0.0
        self._set_up(link, False)

    def _malformed(self, link: Link, message: Sequence[float]) -> str:
        if len(message) < wire.HEADER:
            return "wrong_size"
        if not math.hypot(*message) < wire.LARGEST:
            return "not_finite"
        if message[wire.VERSION] != wire.FORMAT:
            return "wrong_version"
        if message[wire.TEAM] != self._team:
            return "other_team"
        if message[wire.SENDER] != link.sender or message[wire.INCARNATION] < 1:
            return "wrong_sender"
        state_size, link_count = message[wire.STATE_SIZE], message[wire.LINK_COUNT]
        size = wire.HEADER + state_size + self._shared_size + link_count * (wire.ENTRY_HEADER + self._direct_size)
        if len(message) != size or state_size < 0 or link_count < 0 or state_size % 1 or link_count % 1:
            return "wrong_size"
        return ""

    def _out_of_turn(self, link: Link, message: Sequence[float]) -> str:
        """Follow one incarnation until it falls silent, so that a namesake cannot take over the link."""
        incarnation, sequence = message[wire.INCARNATION], message[wire.SEQUENCE]
        if incarnation == link.incarnation:
            step = sequence - link.sequence
            # An impossible leap would make every later message look old.
            if not 0 < step <= 2 * MAX_RATE * (link.age + 1):
                return "stale"
            link.loss = (1 - (1 - link.loss) * 0.99 ** (step - 1)) * 0.99
            if link.candidate:
                link.duplicate, link.candidate = link.candidate, 0.0
                link.duplicates += 1
                self.rejected["duplicate_name"] += 1
        elif sequence <= link.past.get(incarnation, -1.0):
            return "stale"
        else:
            if link.incarnation:
                link.confirmations = link.confirmations + 1 if link.candidate == incarnation else 1
                link.candidate = incarnation
                if link.confirmations < CONFIRMATIONS or incarnation == link.duplicate:
                    return "new_incarnation"
                self._drop(link)
            link.restarts += bool(link.past) and incarnation not in link.past
            link.incarnation = incarnation
        link.sequence = sequence
        return ""

    def _set_up(self, link: Link, up: bool) -> None:
        if link.up == up:
            return
        link.up = up
        self.weights[link.index] = link.weight * up
        self.active[link.index] = up
        self.arrivals[link.index] = 0
        self.degree = float(np.abs(self.weights).sum())
        self.count += 1 if up else -1
        self._on_change(link.index, up)
