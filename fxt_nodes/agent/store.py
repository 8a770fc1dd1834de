"""A few lists of numbers, the payloads, that an agent replicates at its neighbours. Only changes are sent.

format, team, sender, incarnation, sequence | version, number of links | an entry for each link | payloads

An entry is the neighbour's incarnation, the version of its store that the sender holds, and the version of the
sender's store that the neighbour is thought to hold. A payload is its slot, its length and its numbers. A message has
every payload that some neighbour has not confirmed, so a loss only delays. Where that would not fit a packet, the team
uses the layout of ``pieces.py`` instead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.agent import wire
from fxt_nodes.agent.links import Link, NeighborTable

MAX_PAYLOAD = 8000  # numbers, which is 64 kB
_VERSION, _LINKS, _ENTRIES, _ENTRY = 5, 6, 7, 3
Payload = list[float]


class Replica:
    """A neighbour's store, for as long as its link stays up."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.payloads: dict[int, Payload] = {}
        self.version = 0.0  # of the neighbour's store, as far as it is held whole
        self.progress = 0  # changes whenever a piece of a later version arrives
        self.confirmed = 0.0  # the version of our store that it holds
        self.sequence = 0.0


class ReplicatedStore:
    def __init__(self, header: Sequence[float], table: NeighborTable) -> None:
        self.replicas: dict[str, Replica] = {}
        self.dirty = True  # a replica has changed; whoever reads them clears this
        self._header = list(header)
        self._table = table
        self._payloads: dict[int, tuple[float, Payload]] = {}  # each with the version that brought it
        self.version = 1.0
        self._sequence = 0.0
        self._due = False

    def link_changed(self, link: Link) -> None:
        if link.up:
            self.replicas[link.name] = Replica(link)
        else:
            del self.replicas[link.name]
        self.dirty = self._due = True

    def post(self, slot: int, payload: Payload, *, reader: str = "", urgent: bool = False) -> None:
        """Replace a payload. The two options matter only to a store that is sent in pieces.

        ``reader`` is the only neighbour that needs the payload. ``urgent`` says that the version on its way is of no
        more use. A change that may come at every tick must not be urgent, or no version would ever arrive whole.
        """
        if payload != self._payloads.get(slot, (0, []))[1]:
            self.version += 1
            self._payloads[slot] = (self.version, payload)
            self._due = True

    def heard(self, neighbor: str, message: Sequence[float]) -> None:
        """Take a neighbour's message. One that comes before its link is up will be sent again."""
        sane = len(message) >= _ENTRIES and math.hypot(*message) < wire.LARGEST and message[_LINKS] >= 0
        payloads = parse_payloads(message, _ENTRIES + _ENTRY * int(message[_LINKS])) if sane else None
        if payloads is None:
            self._table.rejected["bad_sweep"] += 1
            return
        if (replica := self._replica_for(neighbor, message)) is None:
            return
        for entry in range(_ENTRIES, _ENTRIES + _ENTRY * int(message[_LINKS]), _ENTRY):
            if message[entry] == self._header[wire.INCARNATION]:
                replica.sequence, replica.confirmed, assumed = (
                    message[wire.SEQUENCE],
                    message[entry + 1],
                    message[entry + 2],
                )
                if assumed <= replica.version < message[_VERSION]:
                    self._take(replica, message[_VERSION], payloads)
                self._due = self._due or assumed != replica.version or replica.confirmed != self.version

    def _replica_for(self, neighbor: str, message: Sequence[float]) -> Replica | None:
        """Return None for a message that is old, or is not from the agent at the other end of a link that is up."""
        replica = self.replicas.get(neighbor)
        if replica is None or message[wire.SEQUENCE] <= replica.sequence:
            return None
        expected = [*self._header[: wire.SENDER], replica.link.sender, replica.link.incarnation]
        return replica if list(message[: wire.SEQUENCE]) == expected else None

    def _take(self, replica: Replica, version: float, payloads: dict[int, Payload]) -> None:
        replica.payloads.update(
            {slot: payload for slot, payload in payloads.items() if payload != replica.payloads.get(slot)}
        )
        replica.version, self.dirty = version, True

    def message(self) -> list[float] | None:
        if not self._due or not self.replicas:
            return None
        replicas = self.replicas.values()
        oldest = min(replica.confirmed for replica in replicas)
        self._due = oldest < self.version or not all(replica.version for replica in replicas)
        self._sequence += 1
        message = [*self._header, self._sequence, self.version, float(len(replicas))]
        for replica in replicas:
            message += (replica.link.incarnation, replica.version, replica.confirmed)
        for slot, (version, payload) in self._payloads.items():
            if version > oldest:
                message += (float(slot), float(len(payload)), *payload)
        return message


def parse_payloads(message: Sequence[float], place: int) -> dict[int, Payload] | None:
    """Return the payloads that fill a message from ``place`` on, or None if they are not well formed."""
    payloads = {}
    while place + 2 <= len(message) and 0 <= message[place] < 16 and message[place + 1] >= 0:
        end = place + 2 + int(message[place + 1])
        payloads[int(message[place])], place = list(message[place + 2 : end]), end
    return payloads if place == len(message) else None
