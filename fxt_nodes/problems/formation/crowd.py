"""Where the other robots are, from the beacons that each sends to all, and whether it is safe to move among them.

A beacon is: the sender's sighting | how many it lacks, how many it relays | rank and newest stamp of each robot that
it lacks | age and sighting of each that it relays | a plan, while someone is behind.

A robot may move only while a majority has lately said that it does not lack it. Two majorities share a member, so a
robot that a majority lacks has stopped by a known time, and the place where it may be stops growing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import ZERO, Point
from fxt_nodes.problems.formation.margins import Margins

RANK, STAMP, X, Y, Z, SPEED, TOP_SPEED, RADIUS, FLAGS, VERSION, SIGHTING = range(11)
STEERING, ARRIVED, LEADS, STALLED = 1, 2, 4, 8
_PATIENCE = 1.0  # s that a robot may be silent or stopped before the team plans without it
_LAST_COUNT = 2.0**50


class Peer:
    """The newest word of another robot. Times are on the listener's clock."""

    __slots__ = ("flags", "frozen", "heard", "idle", "lacks", "place", "rank", "sent", "sighting", "spoke", "stamp")

    def __init__(self, rank: int) -> None:
        self.rank = rank
        self.sighting: Sequence[float] = ()
        self.place = ZERO
        self.flags = 0
        self.stamp = 0.0  # 0 until it is heard of
        self.sent = -math.inf  # the earliest that the sighting may have been made
        self.heard = -math.inf  # when its own last beacon came
        self.spoke = 0.0  # the stamp of that
        self.lacks: dict[int, float] = {}  # whom that beacon lacked, with the newest stamp that it held
        self.frozen = False  # it must have stopped, and has not been seen since
        self.idle = 0.0  # s for which it has taken no part

    @property
    def out(self) -> bool:
        return self.idle > _PATIENCE


class Crowd:
    def __init__(self, data: Member) -> None:
        layout = data.layout
        self.now = 0.0  # of the last tick; whatever is heard came after it
        self.peers = {rank: Peer(rank) for rank in range(len(layout.names)) if rank != layout.rank}
        self.has_majority = False
        self.strangers = len(self.peers)  # robots never heard of
        self._rank = layout.rank
        self._silence = layout.silence
        self._latency = data.robot.latency
        self._stamp = 0.0
        self._asked: dict[int, float] = {}  # since the last beacon: who is lacked, and the oldest stamp held of it
        self._missed = False  # others may think that this robot has stopped
        self._trusted = 0.0  # s for which a majority has heard it

    def heard(self, values: Sequence[float]) -> Sequence[float]:
        """Take a beacon, and return its plan. One that makes no sense raises ValueError or IndexError."""
        relays = SIGHTING + 2 + 2 * int(values[SIGHTING])
        end = relays + (1 + SIGHTING) * int(values[SIGHTING + 1])
        peer = self.peers.get(values[RANK])  # type: ignore[call-overload]
        if peer is None or not SIGHTING + 2 <= relays <= end <= len(values):
            raise ValueError("no beacon of this team")
        if values[STAMP] <= peer.spoke:
            return ()
        self._sighted(peer, values, 0.0)
        peer.spoke, peer.heard = values[STAMP], self.now
        peer.lacks = {int(values[k]): values[k + 1] for k in range(SIGHTING + 2, relays, 2)} if values[SIGHTING] else {}
        for rank, stamp in peer.lacks.items():
            self._asked[rank] = min(stamp, self._asked.get(rank, stamp))
            if rank == self._rank and 0 < stamp < _LAST_COUNT:
                self._stamp = max(self._stamp, stamp)  # after a restart, go on from the former self's count
                self._missed = self._missed or not self._trusted
        for k in range(relays, end, 1 + SIGHTING):
            if other := self.peers.get(int(values[k + 1])):
                self._sighted(other, values[k + 1 : k + 1 + SIGHTING], max(values[k], 0.0))
        return values[end:]

    def _sighted(self, peer: Peer, sighting: Sequence[float], age: float) -> None:
        stamp = sighting[STAMP]
        if stamp <= peer.stamp:
            return
        if stamp > _LAST_COUNT or min(sighting[SPEED:SIGHTING]) < 0 or sighting[VERSION] > _LAST_COUNT:
            raise ValueError("no robot says this")
        self.strangers -= not peer.stamp
        peer.sighting, peer.stamp, peer.flags = sighting, stamp, int(sighting[FLAGS])
        peer.place, peer.sent = (sighting[X], sighting[Y], sighting[Z]), self.now - self._latency - age

    def review(self, dt: float, margins: Margins) -> bool:
        """Work out who has stopped or dropped out, and say whether this robot may move."""
        now, rank = self.now + dt, self._rank
        fresh = [peer for peer in self.peers.values() if now - peer.heard <= self._silence]
        self.has_majority = self._majority([peer for peer in fresh if rank not in peer.lacks])
        if self.has_majority and not self.strangers:
            self._trusted += dt
            # Whoever took this robot for stopped must first learn otherwise, or lose its own majority.
            self._missed = self._missed and self._trusted < margins.holdoff
        else:
            self._missed, self._trusted = self._missed or self._trusted > 0, 0.0
        free = not margins.radius or (self._trusted > 0 and not self._missed)
        for peer in self.peers.values():
            age = now - peer.sent
            peer.frozen = (
                age > margins.chain
                and peer.stamp > 0
                and self._majority([other for other in fresh if other.lacks.get(peer.rank, math.inf) <= peer.stamp])
            )
            if peer.flags & STEERING and age <= margins.chain:
                peer.idle = 0.0
            elif free:
                peer.idle += dt
        return free

    def places(self) -> dict[int, Point]:
        return {peer.rank: peer.place for peer in self.peers.values() if peer.stamp}

    def _majority(self, others: list[Peer]) -> bool:
        """Say whether this robot and these are more than half the team. The first robot breaks a tie."""
        excess = 2 * len(others) + 1 - len(self.peers)
        return excess > 0 or (excess == 0 and (self._rank == 0 or (bool(others) and others[0].rank == 0)))

    def beacon(self, place: Point, speed: float, margins: Margins, flags: int, version: float) -> list[float]:
        self._stamp += 1
        lacked: list[float] = []
        for peer in self.peers.values():
            if self.now - peer.heard > self._silence:
                lacked += (float(peer.rank), peer.stamp)
        relayed: list[float] = []
        for rank, stamp in self._asked.items():
            if (asked := self.peers.get(rank)) and asked.stamp > max(stamp, 0):
                relayed += (self.now - asked.sent, *asked.sighting[:SIGHTING])
        self._asked.clear()
        own = [float(self._rank), self._stamp, *place, speed, margins.speed, margins.radius, float(flags), version]
        return [*own, len(lacked) / 2, len(relayed) / (1 + SIGHTING), *lacked, *relayed]

    def disc(self, peer: Peer, margins: Margins) -> float:
        """Return how near to a stopped or silent robot's last pose this robot's centre may go."""
        seen = peer.sighting
        unknown = (
            margins.resting_place(seen[SPEED], seen[TOP_SPEED])
            if self.now - peer.sent > self._silence + 2 * self._latency
            else 0.0
        )
        return margins.keep + seen[RADIUS] + unknown
