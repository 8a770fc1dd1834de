"""A few lists of numbers that an agent keeps copied at its neighbours. Nothing is sent while nothing changes.

format, team, sender, incarnation, sequence | version, number of links | an entry for each link | notes

An entry is the neighbour's incarnation, the version of its board that the sender holds, and the version of the
sender's board that the neighbour is thought to hold. A note is its slot, its length and its numbers. A message has
every note that some neighbour has not confirmed, so a loss only delays. Where that would not fit a packet, the team
uses the layout of ``pieces.py`` instead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.agent import wire
from fxt_nodes.agent.links import Link, NeighborTable

MAX_NOTE = 8000  # numbers, which is 64 kB
_VERSION, _LINKS, _ENTRIES, _ENTRY = 5, 6, 7, 3
Note = list[float]


class Copy:
    """A neighbour's board, for as long as its link stays up."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.notes: dict[int, Note] = {}
        self.version = 0.0  # of the neighbour's board, as far as it is held whole
        self.progress = 0  # changes whenever a piece of a later version arrives
        self.confirmed = 0.0  # the version of our board that it holds
        self.sequence = 0.0


class Board:
    def __init__(self, header: Sequence[float], table: NeighborTable) -> None:
        self.copies: dict[str, Copy] = {}
        self.stirred = True  # a copy has changed; whoever reads them clears this
        self._header = list(header)
        self._table = table
        self._notes: dict[int, tuple[float, Note]] = {}  # each with the version that brought it
        self.version = 1.0
        self._sequence = 0.0
        self._due = False

    def link_changed(self, link: Link) -> None:
        if link.up:
            self.copies[link.name] = Copy(link)
        else:
            del self.copies[link.name]
        self.stirred = self._due = True

    def post(self, slot: int, note: Note, *, reader: str = "", urgent: bool = False) -> None:
        """Replace a note. The two options matter only to a board that is sent in pieces.

        ``reader`` is the only neighbour that needs the note. ``urgent`` says that the version on its way is of no more
        use; a change that may come at every tick must not be urgent, or no version would ever arrive whole.
        """
        if note != self._notes.get(slot, (0, []))[1]:
            self.version += 1
            self._notes[slot] = (self.version, note)
            self._due = True

    def heard(self, neighbor: str, message: Sequence[float]) -> None:
        """Take a neighbour's message. One that comes before its link is up will be sent again."""
        sane = len(message) >= _ENTRIES and math.hypot(*message) < wire.LARGEST and message[_LINKS] >= 0
        notes = parse_notes(message, _ENTRIES + _ENTRY * int(message[_LINKS])) if sane else None
        if notes is None:
            self._table.rejected["bad_sweep"] += 1
            return
        if (copy := self._copy_for(neighbor, message)) is None:
            return
        for entry in range(_ENTRIES, _ENTRIES + _ENTRY * int(message[_LINKS]), _ENTRY):
            if message[entry] == self._header[wire.INCARNATION]:
                copy.sequence, copy.confirmed, assumed = message[wire.SEQUENCE], message[entry + 1], message[entry + 2]
                if assumed <= copy.version < message[_VERSION]:
                    self._take(copy, message[_VERSION], notes)
                self._due = self._due or assumed != copy.version or copy.confirmed != self.version

    def _copy_for(self, neighbor: str, message: Sequence[float]) -> Copy | None:
        """Return None for a message that is old, or is not from the agent at the other end of a link that is up."""
        copy = self.copies.get(neighbor)
        if copy is None or message[wire.SEQUENCE] <= copy.sequence:
            return None
        expected = [*self._header[: wire.SENDER], copy.link.sender, copy.link.incarnation]
        return copy if list(message[: wire.SEQUENCE]) == expected else None

    def _take(self, copy: Copy, version: float, notes: dict[int, Note]) -> None:
        copy.notes.update({slot: note for slot, note in notes.items() if note != copy.notes.get(slot)})
        copy.version, self.stirred = version, True

    def message(self) -> list[float] | None:
        if not self._due or not self.copies:
            return None
        copies = self.copies.values()
        oldest = min(copy.confirmed for copy in copies)
        self._due = oldest < self.version or not all(copy.version for copy in copies)
        self._sequence += 1
        message = [*self._header, self._sequence, self.version, float(len(copies))]
        for copy in copies:
            message += (copy.link.incarnation, copy.version, copy.confirmed)
        for slot, (version, note) in self._notes.items():
            if version > oldest:
                message += (float(slot), float(len(note)), *note)
        return message


def parse_notes(message: Sequence[float], place: int) -> dict[int, Note] | None:
    """Return the notes that fill a message from ``place`` on, or None if they are not well formed."""
    notes = {}
    while place + 2 <= len(message) and 0 <= message[place] < 16 and message[place + 1] >= 0:
        end = place + 2 + int(message[place + 1])
        notes[int(message[place])], place = list(message[place + 2 : end]), end
    return notes if place == len(message) else None
