"""A store whose payloads are too long for a packet. It is sent in pieces, by selective repeat.

2, team, sender, incarnation, sequence | number of links | an entry for each link | pieces

A version of the store is written as two pages of numbers: the payloads that one neighbour reads, and those for all.
A piece is its key, which is twice its place in a page plus the page's number, and 16 numbers. Only pieces that have
changed are sent, and sent again until their readers confirm them. The common page begins with digests of both, so a
neighbour can tell when it holds a whole version, and takes all its payloads at once.

An entry is the neighbour's incarnation, a session number that changes whenever the sender has forgotten that
neighbour's pieces, the last sequence number heard from it, and a bit for each of the 48 up to that which arrived.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

from fxt_nodes.agent import packets, wire
from fxt_nodes.agent.links import Link, NeighborTable
from fxt_nodes.agent.store import Payload, Replica, ReplicatedStore, parse_payloads

PIECE = 16  # numbers; eight pieces with their keys fill a packet, for up to four links
_FORMAT = 2.0
_LINKS, _ENTRIES, _ENTRY = 5, 6, 4
_COMMON, _ADDRESSED = 0, 1
_DIGEST, _LENGTH, _VERSION, _READER, _OTHER_DIGEST, _OTHER_LENGTH, _PAYLOADS = range(7)  # of the common page
_WINDOW = 48  # bits that a double holds with room to spare
_MOST_KEYS = 2**18  # bounds what a stranger can make an agent store
_MOST_UNCONFIRMED = 10_000  # messages that are remembered; far more than any round trip takes


def capacity(packets_per_tick: int, links: int) -> int:
    """Return the pieces in a full message. However many links there are, it has half a packet of them."""
    room = max(packets.PACKET, packets_per_tick * packets.FRAGMENT) - _ENTRIES - _ENTRY * links
    return max(room, packets.PACKET // 2) // (1 + PIECE)


def longest_message(packets_per_tick: int, links: int) -> int:
    return _ENTRIES + _ENTRY * links + (1 + PIECE) * capacity(packets_per_tick, links)


class _Transfer:
    """What has crossed one link, each way, since it came up."""

    def __init__(self, session: float) -> None:
        self.session = session
        self.pages = (array("d"), array("d"))
        self.arrived = 0  # a bit for each of the neighbour's last messages, the newest lowest
        self.their_session = 0.0
        self.confirmed = 0  # our last message that it has spoken of
        self.holds: dict[int, float] = {}  # for each of our pieces, the version from which it has it


class PiecedStore(ReplicatedStore):
    """A version that takes several messages is finished before the next begins, unless that one is urgent."""

    def __init__(self, header: Sequence[float], table: NeighborTable, packets_per_tick: int) -> None:
        super().__init__([_FORMAT, *header[wire.TEAM :]], table)
        self._capacity = capacity(packets_per_tick, len(table.links))
        self._transfers: dict[str, _Transfer] = {}
        self._reassembly = {name: packets.Reassembly(mixing=False) for name in table.links}
        self._sessions = 0.0
        self._addressed: set[int] = set()  # the slots that only the reader needs
        self._next_reader = ""
        self._urgent = False
        self._sending = 0.0  # the version on its way
        self._reader = ""  # of that version
        self._keys: list[int] = []  # of its pieces
        self._pieces: dict[int, tuple[float, bytes]] = {}  # each with the version that brought it
        self._queue: list[int] = []  # the pieces that someone lacks, the longest unsent first
        self._sent: dict[int, tuple[float, list[int]]] = {}  # the version and the keys of each message

    def link_changed(self, link: Link) -> None:
        super().link_changed(link)
        if link.up:
            self._sessions += 1
            self._transfers[link.name] = _Transfer(self._sessions)
            self._queue = list(self._keys)
        else:
            del self._transfers[link.name]
        self._urgent = True

    def post(self, slot: int, payload: Payload, *, reader: str = "", urgent: bool = False) -> None:
        before = self.version
        super().post(slot, payload)
        if reader:
            self._addressed.add(slot)
            if reader != self._next_reader:
                self._next_reader = reader
                self.version += 1
        # Short payloads go up the tree and are withdrawn with every input, which must not hold up a long one.
        if urgent and self.version != before and (not reader or len(payload) > PIECE * self._capacity):
            self._urgent = True

    def message(self) -> list[float] | None:
        if not self.replicas:
            return None
        self._queue = [key for key in self._queue if self._is_lacked(key)]
        if self._sending != self.version:
            self._begin_version()
        self._urgent = False
        if not self._queue:
            self._sent.clear()
            if not self._due:
                return None
        self._due = False
        self._sequence += 1
        keys = self._queue[: self._capacity]
        self._queue = self._queue[self._capacity :] + keys
        self._sent[int(self._sequence)] = (self._sending, keys)
        self._sent.pop(int(self._sequence) - _MOST_UNCONFIRMED, None)
        message = [*self._header, self._sequence, float(len(self.replicas))]
        for name, replica in self.replicas.items():
            transfer = self._transfers[name]
            message += (replica.link.incarnation, transfer.session, replica.sequence, float(transfer.arrived))
        for key in keys:
            message += (float(key), *array("d", self._pieces[key][1]))
        return message

    def _is_lacked(self, key: int) -> bool:
        version = self._pieces[key][0]
        if key % 2 == _ADDRESSED:
            return self._reader in self._transfers and self._transfers[self._reader].holds.get(key, 0) < version
        return any(transfer.holds.get(key, 0) < version for transfer in self._transfers.values())

    def _begin_version(self) -> None:
        """Switch to the newest version, unless that could keep the one on its way from ever arriving whole."""
        if len(self._queue) > self._capacity and not self._urgent:
            return
        pieces, size = {}, 8 * PIECE
        for number, page in enumerate(self._write_pages()):
            data = page.tobytes() + bytes(-len(page) % PIECE * 8)
            pieces.update({2 * k + number: data[k * size : (k + 1) * size] for k in range(len(data) // size)})
        changed = [key for key, piece in pieces.items() if key not in self._pieces or piece != self._pieces[key][1]]
        if self._queue and len({*self._queue, *changed}) > self._capacity and not self._urgent:
            return
        self._pieces.update({key: (self.version, pieces[key]) for key in changed})
        self._sending, self._reader, self._keys = self.version, self._next_reader, list(pieces)
        self._queue = [key for key in self._keys if self._is_lacked(key)]

    def _write_pages(self) -> tuple[array[float], array[float]]:
        """The longest payload goes first, so that a change in another's length does not move it."""
        common, addressed = array("d", [0.0] * _PAYLOADS), array("d")
        for slot, (_, payload) in sorted(self._payloads.items(), key=lambda item: -len(item[1][1])):
            (addressed if slot in self._addressed else common).fromlist([slot, len(payload), *payload])
        reader = wire.identifier(self._next_reader)
        common[_LENGTH:_PAYLOADS] = array(
            "d", [len(common), self.version, reader, wire.digest(addressed), len(addressed)]
        )
        common[_DIGEST] = wire.digest(common[_LENGTH:])
        return common, addressed

    def heard(self, neighbor: str, message: Sequence[float]) -> None:
        whole = self._reassembly[neighbor].take(message)
        if whole is None:
            return
        if (parts := _parse(whole)) is None:
            self._table.rejected["bad_sweep"] += 1
            return
        entries, pieces = parts
        replica, entry = self._replica_for(neighbor, whole), entries.get(self._header[wire.INCARNATION])
        if replica is None or entry is None:
            return
        transfer = self._transfers[neighbor]
        step = int(min(whole[wire.SEQUENCE] - replica.sequence, _WINDOW))
        transfer.arrived = (transfer.arrived << step | 1) % 2**_WINDOW
        replica.sequence = whole[wire.SEQUENCE]
        self._confirm(transfer, entry[0], int(entry[1]), int(entry[2]))
        for key, numbers in pieces.items():
            page, start = transfer.pages[key % 2], key // 2 * PIECE
            page.fromlist([wire.LARGEST] * (start + PIECE - len(page)))  # which no piece holds
            replica.progress += page[start : start + PIECE] != numbers
            page[start : start + PIECE] = numbers
        if pieces:
            self._due = True
            self._read_pages(replica, *transfer.pages)

    def _confirm(self, transfer: _Transfer, session: float, newest: int, arrived: int) -> None:
        if session != transfer.their_session:
            transfer.their_session, transfer.holds = session, {}
            self._queue = list(dict.fromkeys(self._queue + self._keys))
        for sequence in range(max(transfer.confirmed, newest - _WINDOW) + 1, newest + 1):
            if arrived >> (newest - sequence) & 1 and sequence in self._sent:
                version, keys = self._sent[sequence]
                transfer.holds.update(dict.fromkeys(keys, version))
        transfer.confirmed = newest

    def _read_pages(self, replica: Replica, common: array[float], addressed: array[float]) -> None:
        """Take the payloads, if the pages hold a whole version that is new."""
        if not common or common[_VERSION] <= replica.version:
            return
        common = common[: int(min(max(common[_LENGTH], _PAYLOADS), len(common)))]
        if wire.digest(common[_LENGTH:]) != common[_DIGEST]:
            return
        numbers = common[_PAYLOADS:]
        if common[_READER] == self._header[wire.SENDER]:
            addressed = addressed[: int(min(max(common[_OTHER_LENGTH], 0), len(addressed)))]
            if wire.digest(addressed) != common[_OTHER_DIGEST]:
                return
            numbers += addressed
        if (payloads := parse_payloads(numbers.tolist(), 0)) is None:
            self._table.rejected["bad_sweep"] += 1
            return
        self._take(replica, common[_VERSION], {**{slot: [] for slot in replica.payloads}, **payloads})


def _parse(message: Sequence[float]) -> tuple[dict[float, Sequence[float]], dict[int, array[float]]] | None:
    """Return a message's entries by incarnation and its pieces by key, or None if it is not well formed."""
    if len(message) < _ENTRIES or not math.hypot(*message) < wire.LARGEST or message[wire.VERSION] != _FORMAT:
        return None
    start = _ENTRIES + _ENTRY * int(message[_LINKS])
    places = range(start, len(message), 1 + PIECE)
    if not _ENTRIES <= start <= len(message) or (len(message) - start) % (1 + PIECE):
        return None
    if not all(0 <= message[k] < _MOST_KEYS for k in places):
        return None
    entries = {message[k]: message[k + 1 : k + _ENTRY] for k in range(_ENTRIES, start, _ENTRY)}
    return entries, {int(message[k]): array("d", message[k + 1 : k + 1 + PIECE]) for k in places}
