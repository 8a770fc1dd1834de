"""A spanning tree that heals itself, and the all-reduce on it: merge up to the root, then broadcast its result.

Its messages travel on the topic ``sweep``. The team starts with the tree that it was given. An agent that loses its
parent opens a new epoch, in which the lowest rank becomes the root of a breadth-first tree. Within an epoch offers
only improve, so news of a dead root cannot circle for ever.

What goes up carries its members as a bit mask. Masks that overlap are never merged, so nobody counts twice. It also
carries the XOR of a number for each link of each member. That is zero just when no link leads out of the set, so the
root knows without a timer that it has heard everyone who can be reached.

The XOR of the members' identities is the membership hash. An agent takes a new identity when it gives up on a neighbour
or has itself been away. A hash therefore never comes back, and every change of members is followed by a new decision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fxt_nodes.agent import wire
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import Link, NeighborTable
from fxt_nodes.agent.pieces import PiecedStore
from fxt_nodes.agent.store import Payload, Replica, ReplicatedStore

_BITS = 48  # of a mask in each double
_STANDING = 0  # the slot of an agent's epoch, root, depth, rank and parent
_EPOCH, _ROOT, _DEPTH, _RANK, _PARENT = range(5)
_HEAD = 3  # numbers before the mask in what goes up: the loose ends, the membership hash and the height
MALFORMED = (ValueError, IndexError, ArithmeticError)  # what arithmetic on unusable numbers raises


class BadPayload(ValueError):
    """A neighbour's payload does not have its layout."""


class Total(NamedTuple):
    """What a set of agents with no link out of it has gathered."""

    members: int  # a bit for each rank
    membership: float  # changes with the members and with their identities
    height: float  # of the tree, in links
    values: Payload


class SpanningTree:
    def __init__(self, config: AgentConfig, header: Sequence[float], table: NeighborTable) -> None:
        burst = config.transport.packets_per_tick
        self.store = PiecedStore(header, table, burst) if burst else ReplicatedStore(header, table)
        self.table = table
        self.size, self.rank = config.tree.size, config.tree.rank
        self.parent = config.tree.parent  # empty at the root
        self.depth = 0.0
        self.above: Replica | None = None  # the parent's store, while it is in this agent's tree
        self.below: list[Replica] = []
        self.loose_ends = 0
        self.identity = wire.digest([header[wire.INCARNATION], self.rank])
        self.revision = 0  # counts the times that any of the above may have changed
        self.solver_error = ""  # what a solver has raised since its last answer
        self.silent: list[str] = []  # neighbours whose states come, and whose payloads do not
        self.outdated = False  # payloads are known to be missing, so no verdict can be believed
        self._timeout = config.neighbor_timeout
        self._behind: dict[Replica, tuple[float, float]] = {}  # its progress, and the s for which that has stood
        self._expected: list[Link] = []
        self._all_reduces: list[AllReduce] = []
        self._sender = header[wire.SENDER]
        self._ends = {name: wire.digest(" ".join(sorted((name, config.name)))) for name in config.neighbors}
        self._epoch = 0.0
        self._chosen: Replica | None = None
        self._awaiting = True  # a link is down, but still expected

    def all_reduce(self, merge: Callable[[list[Payload]], Payload]) -> AllReduce:
        """Open an all-reduce. Every agent must open the same ones in the same order."""
        self._all_reduces.append(AllReduce(self, 1 + 2 * len(self._all_reduces), merge))
        return self._all_reduces[-1]

    def renew(self) -> None:
        """Take a new identity, which the team treats as a change of its members."""
        self.identity = wire.digest([self.identity, self.rank])
        self.store.dirty = True

    def failed(self, error: Exception) -> None:
        """Count a neighbour's bad payload. Any other error is the solver's own, and is reported as that."""
        if isinstance(error, BadPayload):
            self.table.rejected["bad_sweep"] += 1
        else:
            self.solver_error = f"the solver raised {type(error).__name__}: {error}"

    def readiness(self) -> float:
        """Return what a running agent's state message says of its store.

        It adds the store's version to the readiness, so that neighbours can tell when they miss a payload with no
        heartbeat on their own topic. A further half says that this agent misses one itself.
        """
        return wire.RUNNING + self.store.version + (0.5 if self.outdated else 0.0)

    def watch(self, dt: float) -> None:
        """Notice neighbours whose stores have moved on while no payload has come for the timeout.

        Where such a neighbour misses payloads itself, there is no need to wait that long.
        """
        behind = {}
        for replica in self.store.replicas.values():
            if replica.link.readiness - replica.version >= wire.RUNNING + 1:
                progress = replica.version + replica.progress
                before, waited = self._behind.get(replica, (progress, 0.0))
                behind[replica] = (progress, waited + dt if progress == before else 0.0)
        if behind or self._behind:
            self._behind = behind
            self.silent = [replica.link.name for replica, (_, waited) in behind.items() if waited > self._timeout]
            self.outdated = bool(self.silent) or any(replica.link.readiness % 1 for replica in behind)

    def advance(self) -> None:
        """Bring the tree into line with what has been heard."""
        if not (self.store.dirty or self._awaiting):
            return
        expected = [link for link in self.table.links.values() if self.table.expected(link)]
        if expected != self._expected and not set(self._expected) <= set(expected):
            self.renew()
        self._expected, self.store.dirty = expected, False
        self.revision += 1
        self._awaiting = not all(link.up for link in expected)
        self.loose_ends = 0
        for link in expected:
            self.loose_ends ^= self._ends[link.name]

        known = {
            replica: payload
            for replica in self.store.replicas.values()
            if len(payload := replica.payloads.get(_STANDING, [])) == 5
        }
        if self._epoch:
            orphaned = self._chosen is not None and self._chosen not in known
        else:
            orphaned = bool(self.parent) and not self.table.expected(self.table.links[self.parent])
        self._epoch = max([self._epoch + orphaned, *(payload[_EPOCH] for payload in known.values())])
        peers = {replica: payload for replica, payload in known.items() if payload[_EPOCH] == self._epoch}
        if self._epoch:
            offers = {(payload[_ROOT], payload[_DEPTH], payload[_RANK]): replica for replica, payload in peers.items()}
            root = min([float(self.rank), *(offer[0] for offer in offers)])
            self.above = self._chosen = offers[min(offers)] if root < self.rank else None
            self.parent = self.above.link.name if self.above else ""
        else:
            root, self.above = 0.0, next((replica for replica in peers if replica.link.name == self.parent), None)
        self.depth = peers[self.above][_DEPTH] + 1 if self.above else float(bool(self.parent))
        self.below = [
            replica for replica, payload in peers.items() if payload[_PARENT] == self._sender and payload[_ROOT] == root
        ]
        parent = self.table.links[self.parent].sender if self.parent else -1.0
        self.store.post(_STANDING, [self._epoch, root, self.depth, float(self.rank), parent], urgent=True)

    def words(self, members: int) -> Payload:
        return [float(members >> shift & (1 << _BITS) - 1) for shift in range(0, self.size, _BITS)]

    def members(self, payload: Payload, start: int) -> tuple[int, Payload]:
        """Return the mask that begins at ``start``, and what follows it."""
        end = start - (-self.size // _BITS)
        return sum(int(word) << _BITS * k for k, word in enumerate(payload[start:end])), payload[end:]


class AllReduce:
    """Each tick call :meth:`reduce`, then :meth:`broadcast` at the root, then :meth:`result`."""

    def __init__(self, tree: SpanningTree, slot: int, merge: Callable[[list[Payload]], Payload]) -> None:
        self._tree = tree
        self._up, self._down = slot, slot + 1
        self._merge = merge
        self._own: Payload | None = None
        self._revision = self._result_revision = -1
        self._inputs: object = None
        self._total: Total | None = None
        self._result: Payload = []
        self._members: Payload = []  # the loose ends and the membership that were last sent up

    def reduce(self, own: Payload | None) -> Total | None:
        """Offer this agent's part, or None to hold the total back. At the root, return the total if there is one.

        Both are the same object for as long as they do not change.
        """
        tree = self._tree
        if own is self._own and tree.revision == self._revision:
            return self._total
        self._own = own
        self._revision = tree.revision
        parts = [replica.payloads.get(self._up, []) for replica in tree.below]
        if (inputs := (own, parts, tree.loose_ends, tree.parent, tree.identity)) != self._inputs:
            self._inputs = inputs
            self._total = None
            payload: Payload = []
            try:
                payload = self._combine(own, parts) if own is not None and all(parts) else []
            except MALFORMED as error:
                tree.failed(error)
            members_changed = payload[:2] != self._members
            self._members = payload[:2]
            tree.store.post(self._up, payload if tree.parent else [], reader=tree.parent, urgent=members_changed)
        return self._total

    def _combine(self, own: Payload, parts: list[Payload]) -> Payload:
        tree = self._tree
        members, loose_ends, membership, height, values = 1 << tree.rank, tree.loose_ends, tree.identity, 0.0, [own]
        for part in parts:
            if len(part) <= _HEAD:
                raise BadPayload("a payload with no members")
            theirs, rest = tree.members(part, _HEAD)
            if theirs & members:
                return []
            members, loose_ends, membership = members | theirs, loose_ends ^ int(part[0]), membership ^ int(part[1])
            height = max(height, part[2] + 1)
            values.append(rest)
        if loose_ends and not tree.parent:
            return []
        merged = self._merge(values) if parts else own
        if not tree.parent:
            self._total = Total(members, float(membership), height, merged)
        return [float(loose_ends), float(membership), height, *tree.words(members), *merged]

    def broadcast(self, payload: Payload) -> None:
        if payload != self._result:
            self._result = payload
            self._tree.store.post(self._down, payload)

    def result(self) -> Payload:
        """Return the root's last broadcast, as the same object for as long as it stands; empty while there is none."""
        tree = self._tree
        if tree.revision != self._result_revision:
            self._result_revision = tree.revision
            if tree.parent:
                self.broadcast(tree.above.payloads.get(self._down, []) if tree.above else [])
        return self._result
