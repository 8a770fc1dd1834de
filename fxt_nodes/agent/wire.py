"""The layout of a state message, which is a flat list of doubles.

header | the sender's state | what it tells every neighbour | an entry for each of its links

A link's entry is the incarnation that the sender hears there (0 for none), the last sequence
number it heard, and what it tells that neighbour alone.
"""

from __future__ import annotations

import hashlib
import zlib
from array import array
from collections.abc import Iterable

FORMAT = 1.0
VERSION, TEAM, SENDER, INCARNATION, SEQUENCE, READINESS, STATE_SIZE, LINK_COUNT = range(8)
HEADER = 8
ENTRY_HEADER = 2
RUNNING = 1e9  # the readiness of an agent that has started
LARGEST = 1e100  # no sane team gets here, and sums of such values cannot overflow


def identifier(text: str) -> float:
    """Return a number that stands for a team or an agent."""
    return float(zlib.crc32(text.encode()))


def digest(content: str | Iterable[float]) -> int:
    """Return 48 bits, which a double holds exactly, that stand for a text or some numbers."""
    data = content.encode() if isinstance(content, str) else array("d", content).tobytes()
    return int.from_bytes(hashlib.blake2b(data, digest_size=6).digest(), "big")
