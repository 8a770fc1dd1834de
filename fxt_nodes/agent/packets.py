"""Cutting a long message into packets, and putting it together again.

IP would cut it too, but then one lost packet loses the whole message, and the others fill the receiving kernel's
reassembly buffer for 30 s, during which no long message gets through. A fragment is laid out as:

3, team, sender, incarnation, sequence | index, number of fragments | the message's numbers from 153 times the index on
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.agent import wire

# With the 150 bytes that Fast DDS puts around them, these numbers take 1,430 of the 1,472 bytes of a UDP packet.
PACKET = 160
_FORMAT = 3.0
_INDEX, _COUNT, _HEADER = 5, 6, 7
FRAGMENT = PACKET - _HEADER  # numbers of a message in each fragment
_MOST_FRAGMENTS = 10_000  # bounds what a stranger can make an agent store
_LATEST = 1000  # messages by which a fragment may be late; a larger step back means that the count was corrupt


def count(numbers: int) -> int:
    """Return how many packets a message of this many numbers takes."""
    return 1 if numbers <= PACKET else math.ceil(numbers / FRAGMENT)


def cut(message: Sequence[float]) -> list[Sequence[float]]:
    """Return a message's fragments, or the message itself if it fits a packet."""
    if (total := count(len(message))) == 1:
        return [message]
    header = [_FORMAT, *message[wire.TEAM : _INDEX]]
    return [[*header, float(k), float(total), *message[k * FRAGMENT : (k + 1) * FRAGMENT]] for k in range(total)]


def continues(message: Sequence[float]) -> bool:
    """Say whether this is a fragment other than the first."""
    return len(message) > _HEADER and message[wire.VERSION] == _FORMAT and message[_INDEX] > 0


def shortened(message: list[float]) -> list[float]:
    """Leave the sender's state, which no neighbour reads, out of a state message that is longer than a packet."""
    if len(message) <= PACKET:
        return message
    short = message[: wire.HEADER] + message[wire.HEADER + int(message[wire.STATE_SIZE]) :]
    short[wire.STATE_SIZE] = 0.0
    return short


class Reassembly:
    """Collects the fragments from one neighbour's topic.

    With ``mixing``, a lost fragment is replaced by the same one of a later message. That suits state messages, in which
    each number has its own place and is simply the latest of its kind. Every number is then still newer than in the
    last message returned, and a few ticks make up for a loss however long the message is.
    """

    def __init__(self, *, mixing: bool) -> None:
        self._mixing = mixing
        self._source: list[float] = []
        self._parts: dict[int, Sequence[float]] = {}
        self._newest = 0.0  # sequence number
        self._returned = False  # the message with that number has been

    def take(self, message: Sequence[float]) -> Sequence[float] | None:
        """Return a whole message once there is one. Whatever is no fragment is returned as it is."""
        if len(message) <= _HEADER or message[wire.VERSION] != _FORMAT:
            return message
        sequence, index, total = message[wire.SEQUENCE : _HEADER]
        if not 0 <= index < total <= _MOST_FRAGMENTS:
            return message
        if (source := [*message[: wire.SEQUENCE], total]) != self._source:
            self._source, self._parts, self._newest = source, {}, 0.0
        if (sequence == self._newest and self._returned) or 0 < self._newest - sequence < _LATEST:
            return None
        if sequence != self._newest and not self._mixing:
            self._parts = {}
        self._newest = sequence
        self._parts[int(index)] = message[_HEADER:]
        self._returned = len(self._parts) == total
        if not self._returned:
            return None
        whole = [number for _, part in sorted(self._parts.items()) for number in part]
        whole[wire.SEQUENCE : wire.SEQUENCE + 1] = [sequence]
        self._parts = {}
        return whole
