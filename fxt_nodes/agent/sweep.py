"""A spanning tree that heals itself, and lanes that gather along it to the root and tell everyone the outcome.

The team starts with the tree that it was given. Whoever loses its parent opens a new epoch, in which the lowest rank
becomes the root of a breadth-first tree. Within an epoch offers only improve, so no dead root can echo round a cycle.

What is gathered carries its members as a bit mask, and masks that overlap are never merged: nobody counts twice. It
also carries the XOR of a number for each link of each member. That is zero just when no link leads out of the set, so
the root knows without a timer that it has heard everyone who can be reached.

The XOR of the members' identities is the roster. An agent takes a new identity when it gives up on a neighbour or has
itself been away, so a roster never comes back: whatever was settled for it is settled anew after any change.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fxt_nodes.agent import wire
from fxt_nodes.agent.board import Board, Copy, Note
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import Link, NeighborTable
from fxt_nodes.agent.pieces import PiecedBoard

_BITS = 48  # of a mask in each double
_STANDING = 0  # the slot of an agent's epoch, root, depth, rank and parent
_EPOCH, _ROOT, _DEPTH, _RANK, _PARENT = range(5)
_HEAD = 3  # numbers before the mask in what is gathered: the loose ends, the roster and the height
MALFORMED = (ValueError, IndexError, ArithmeticError)  # what arithmetic on unusable numbers raises


class BadNote(ValueError):
    """A neighbour's note does not have its layout."""


class Total(NamedTuple):
    """What a set of agents with no link out of it has gathered."""

    members: int  # a bit for each rank
    roster: float  # changes with the members and with their identities
    height: float  # of the tree, in links
    values: Note


class Sweep:
    def __init__(self, config: AgentConfig, header: Sequence[float], table: NeighborTable) -> None:
        burst = config.transport.packets_per_tick
        self.board = PiecedBoard(header, table, burst) if burst else Board(header, table)
        self.table = table
        self.size, self.rank = config.tree.size, config.tree.rank
        self.parent = config.tree.parent  # empty at the root
        self.depth = 0.0
        self.above: Copy | None = None  # the parent's board, while it is in this agent's tree
        self.below: list[Copy] = []
        self.loose_ends = 0
        self.identity = wire.digest([header[wire.INCARNATION], self.rank])
        self.turn = 0  # counts the times that any of the above may have changed
        self.solver_error = ""  # what a solver has raised since its last answer
        self.silent: list[str] = []  # neighbours whose states come, and whose notes do not
        self.outdated = False  # notes are known to be missing, so no verdict can be believed
        self._timeout = config.neighbor_timeout
        self._behind: dict[Copy, tuple[float, float]] = {}  # its progress, and the s for which that has stood
        self._expected: list[Link] = []
        self._lanes: list[Lane] = []
        self._sender = header[wire.SENDER]
        self._ends = {name: wire.digest(" ".join(sorted((name, config.name)))) for name in config.neighbors}
        self._epoch = 0.0
        self._chosen: Copy | None = None
        self._awaiting = True  # a link is down, but still expected

    def lane(self, merge: Callable[[list[Note]], Note]) -> Lane:
        """Open a lane. Every agent must open the same ones in the same order."""
        self._lanes.append(Lane(self, 1 + 2 * len(self._lanes), merge))
        return self._lanes[-1]

    def renew(self) -> None:
        """Take a new identity, which the team treats as a change of its members."""
        self.identity = wire.digest([self.identity, self.rank])
        self.board.stirred = True

    def failed(self, error: Exception) -> None:
        """Count a neighbour's bad note. Any other error is the solver's own, and is reported as that."""
        if isinstance(error, BadNote):
            self.table.rejected["bad_sweep"] += 1
        else:
            self.solver_error = f"the solver raised {type(error).__name__}: {error}"

    def readiness(self) -> float:
        """Return what a running agent's state message says of its board.

        It adds the board's version to the readiness, so that neighbours can tell when they miss a note with no
        heartbeat on the sweep. A further half says that this agent misses one itself.
        """
        return wire.RUNNING + self.board.version + (0.5 if self.outdated else 0.0)

    def watch(self, dt: float) -> None:
        """Notice neighbours whose boards have moved on while no note has come for the timeout.

        Where such a neighbour misses notes itself, there is no need to wait that long.
        """
        behind = {}
        for copy in self.board.copies.values():
            if copy.link.readiness - copy.version >= wire.RUNNING + 1:
                progress = copy.version + copy.progress
                before, waited = self._behind.get(copy, (progress, 0.0))
                behind[copy] = (progress, waited + dt if progress == before else 0.0)
        if behind or self._behind:
            self._behind = behind
            self.silent = [copy.link.name for copy, (_, waited) in behind.items() if waited > self._timeout]
            self.outdated = bool(self.silent) or any(copy.link.readiness % 1 for copy in behind)

    def advance(self) -> None:
        """Bring the tree into line with what has been heard."""
        if not (self.board.stirred or self._awaiting):
            return
        expected = [link for link in self.table.links.values() if self.table.expected(link)]
        if expected != self._expected and not set(self._expected) <= set(expected):
            self.renew()
        self._expected, self.board.stirred = expected, False
        self.turn += 1
        self._awaiting = not all(link.up for link in expected)
        self.loose_ends = 0
        for link in expected:
            self.loose_ends ^= self._ends[link.name]

        known = {copy: note for copy in self.board.copies.values() if len(note := copy.notes.get(_STANDING, [])) == 5}
        if self._epoch:
            orphaned = self._chosen is not None and self._chosen not in known
        else:
            orphaned = bool(self.parent) and not self.table.expected(self.table.links[self.parent])
        self._epoch = max([self._epoch + orphaned, *(note[_EPOCH] for note in known.values())])
        peers = {copy: note for copy, note in known.items() if note[_EPOCH] == self._epoch}
        if self._epoch:
            offers = {(note[_ROOT], note[_DEPTH], note[_RANK]): copy for copy, note in peers.items()}
            root = min([float(self.rank), *(offer[0] for offer in offers)])
            self.above = self._chosen = offers[min(offers)] if root < self.rank else None
            self.parent = self.above.link.name if self.above else ""
        else:
            root, self.above = 0.0, next((copy for copy in peers if copy.link.name == self.parent), None)
        self.depth = peers[self.above][_DEPTH] + 1 if self.above else float(bool(self.parent))
        self.below = [copy for copy, note in peers.items() if note[_PARENT] == self._sender and note[_ROOT] == root]
        parent = self.table.links[self.parent].sender if self.parent else -1.0
        self.board.post(_STANDING, [self._epoch, root, self.depth, float(self.rank), parent], urgent=True)

    def words(self, members: int) -> Note:
        return [float(members >> shift & (1 << _BITS) - 1) for shift in range(0, self.size, _BITS)]

    def members(self, note: Note, start: int) -> tuple[int, Note]:
        """Return the mask that begins at ``start``, and what follows it."""
        end = start - (-self.size // _BITS)
        return sum(int(word) << _BITS * k for k, word in enumerate(note[start:end])), note[end:]


class Lane:
    """Each tick call :meth:`gather`, then :meth:`tell` at the root, then :meth:`news`."""

    def __init__(self, sweep: Sweep, slot: int, merge: Callable[[list[Note]], Note]) -> None:
        self._sweep = sweep
        self._up, self._down = slot, slot + 1
        self._merge = merge
        self._own: Note | None = None
        self._turn = self._news_turn = -1
        self._inputs: object = None
        self._total: Total | None = None
        self._news: Note = []
        self._members: Note = []  # the loose ends and the roster that were last sent up

    def gather(self, own: Note | None) -> Total | None:
        """Offer this agent's part; None holds the whole lane back. At the root, return the total if there is one.

        Both are the same object for as long as they do not change.
        """
        sweep = self._sweep
        if own is self._own and sweep.turn == self._turn:
            return self._total
        self._own, self._turn = own, sweep.turn
        parts = [copy.notes.get(self._up, []) for copy in sweep.below]
        if (inputs := (own, parts, sweep.loose_ends, sweep.parent, sweep.identity)) != self._inputs:
            self._inputs, self._total, note = inputs, None, []
            try:
                note = self._combine(own, parts) if own is not None and all(parts) else []
            except MALFORMED as error:
                sweep.failed(error)
            members_changed, self._members = note[:2] != self._members, note[:2]
            sweep.board.post(self._up, note if sweep.parent else [], reader=sweep.parent, urgent=members_changed)
        return self._total

    def _combine(self, own: Note, parts: list[Note]) -> Note:
        sweep = self._sweep
        members, loose_ends, roster, height, values = 1 << sweep.rank, sweep.loose_ends, sweep.identity, 0.0, [own]
        for part in parts:
            if len(part) <= _HEAD:
                raise BadNote("a note with no members")
            theirs, rest = sweep.members(part, _HEAD)
            if theirs & members:
                return []
            members, loose_ends, roster = members | theirs, loose_ends ^ int(part[0]), roster ^ int(part[1])
            height = max(height, part[2] + 1)
            values.append(rest)
        if loose_ends and not sweep.parent:
            return []
        merged = self._merge(values) if parts else own
        if not sweep.parent:
            self._total = Total(members, float(roster), height, merged)
        return [float(loose_ends), float(roster), height, *sweep.words(members), *merged]

    def tell(self, note: Note) -> None:
        if note != self._news:
            self._news = note
            self._sweep.board.post(self._down, note)

    def news(self) -> Note:
        """Return the root's last word, as the same object for as long as it stands; empty while there is none."""
        sweep = self._sweep
        if sweep.turn != self._news_turn:
            self._news_turn = sweep.turn
            if sweep.parent:
                self.tell(sweep.above.notes.get(self._down, []) if sweep.above else [])
        return self._news
