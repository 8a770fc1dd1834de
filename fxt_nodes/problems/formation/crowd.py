"""Where the other robots are, from the beacons that each sends to all, and whether it is safe to move among them.

A beacon is: the sender's sighting | how many it lacks, how many it relays | rank and newest stamp of each robot that
it lacks | age and sighting of each that it relays | a plan, while someone is behind. A robot that an operator has
removed is also listed as lacked under -1 - rank. A sighting's radius includes the uncertainty of the sender's position.

A robot may move only while a majority has lately said that it does not lack it. Two majorities share a member, so a
robot that a majority lacks has stopped by a known time, and the place where it may be stops growing. Optional and
removed robots have no vote.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.agent import wire
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import ZERO, Point, point
from fxt_nodes.problems.formation.layout import MAX_ROBOTS
from fxt_nodes.problems.formation.margins import Margins

RANK, STAMP, X, Y, Z, SPEED, TOP_SPEED, RADIUS, FLAGS, VERSION, SIGHTING = range(11)
STEERING, ARRIVED, LEADS, STALLED, SETTLED = 1, 2, 4, 8, 16
RESTING_FACTOR = 4  # a team that has settled sends one beacon in this many
OTHER_TEAMS = "other_teams"  # the name by which an operator removes their silent robots
_PATIENCE = 1.0  # s that a robot may be silent or stopped before the team plans without it
_EDGE = 0.95  # of the farthest that anyone has been heard from, beyond which a silence is put down to the radio's range
_LAST_COUNT = 2.0**50


class Peer:
    """The newest word of another robot. Times are on the listener's clock."""

    def __init__(self, rank: int, name: str, body: float) -> None:
        self.rank = rank  # -1 for a robot of another team
        self.name = name
        self.body = self.radius = body  # m, without and with its uncertainty
        self.sighting: Sequence[float] = ()
        self.place = ZERO
        self.speed = self.top_speed = self.version = 0.0
        self.flags = 0
        self.stamp = 0.0  # 0 until it is heard of
        self.sent = -math.inf  # the earliest that the sighting may have been made
        self.heard = -math.inf  # when its own last beacon came
        self.spoke = 0.0  # the stamp of that
        self.apart = 0.0  # m from which that came
        self.radio_range = math.inf  # m at which it was lost, if the distance may have been the cause
        self.lacks: dict[int, float] = {}  # whom that beacon lacked, with the newest stamp that it held
        self.frozen = False  # it must have stopped, and has not been seen since
        self.idle = 0.0  # s for which it has taken no part
        self.optional = self.removed = False

    @property
    def out(self) -> bool:
        return self.idle > _PATIENCE

    @property
    def needed(self) -> bool:
        return not (self.optional or self.removed)

    def take(self, sighting: Sequence[float], sent: float) -> None:
        if max(sighting[STAMP], sighting[VERSION]) > _LAST_COUNT or min(sighting[SPEED:SIGHTING]) < 0:
            raise ValueError("no robot says this")
        _, self.stamp, x, y, z, self.speed, self.top_speed, radius, flags, self.version = sighting[:SIGHTING]
        self.sighting, self.place, self.flags, self.sent = sighting, (x, y, z), int(flags), sent
        self.radius, self.removed = radius or self.body, False


class Crowd:
    def __init__(self, data: Member) -> None:
        layout = self._layout = data.layout
        self.now = 0.0  # of the last tick; whatever is heard came after it
        self.peers = {rank: Peer(rank, name, data.radii[rank]) for rank, name in enumerate(layout.names)}
        for rank, *berth in zip(*(layout.berths[k::4] for k in range(4)), strict=True):
            spare = self.peers[int(rank)]
            spare.optional, spare.place, spare.idle = True, point(berth), math.inf
        self._own = self.peers.pop(layout.rank)  # this robot, as it last described itself
        self.outsiders: dict[tuple[float, float], Peer] = {}  # robots of other teams, by team and sender
        self.bodies: list[Peer] = []  # everyone to keep clear of
        self.has_majority = False
        self.awake = False  # the majority is of robots that are not resting, so it would soon miss this one
        self._latency = data.robot.latency
        self._asked: dict[int, float] = {}  # since the last beacon: who is lacked, and the oldest stamp held of it
        self._missed = self._own.optional  # others may think that this robot has stopped
        self._trusted = 0.0  # s for which a majority has heard it
        self._farthest = 0.0  # m from which a beacon has come

    def heard(self, values: Sequence[float]) -> Sequence[float]:
        """Take a beacon, and return its plan. One that makes no sense raises ValueError or IndexError."""
        relays = SIGHTING + 2 + 2 * int(values[SIGHTING])
        end = relays + (1 + SIGHTING) * int(values[SIGHTING + 1])
        peer, own = self.peers.get(values[RANK]), self._own  # type: ignore[call-overload]
        if peer is None or not SIGHTING + 2 <= relays <= end <= len(values):
            raise ValueError("no beacon of this team")
        if values[STAMP] <= peer.spoke:
            return ()
        self._sighted(peer, values, 0.0)
        peer.spoke, peer.heard = values[STAMP], self.now
        peer.apart = math.dist(peer.place, own.place) if own.stamp else 0.0
        self._farthest = max(self._farthest, peer.apart)
        if _EDGE * peer.apart > peer.radio_range:
            peer.radio_range = math.inf
        peer.lacks = {int(values[k]): values[k + 1] for k in range(SIGHTING + 2, relays, 2)} if values[SIGHTING] else {}
        for rank, stamp in peer.lacks.items():
            self._asked[rank] = min(stamp, self._asked.get(rank, stamp))
            if rank == own.rank and 0 < stamp < _LAST_COUNT:
                own.stamp = max(own.stamp, stamp)  # after a restart, go on from the former self's count
                self._missed = self._missed or not self._trusted
            elif (gone := self.peers.get(-1 - rank)) and gone.stamp <= stamp < _LAST_COUNT:
                gone.removed, gone.stamp, gone.idle = True, stamp, math.inf
        for k in range(relays, end, 1 + SIGHTING):
            if other := self.peers.get(int(values[k + 1])):
                self._sighted(other, values[k + 1 : k + 1 + SIGHTING], max(values[k], 0.0))
        return values[end:]

    def _sighted(self, peer: Peer, sighting: Sequence[float], age: float) -> None:
        if sighting[STAMP] > peer.stamp:
            peer.take(sighting, self.now - self._latency - age)

    def heard_outsider(self, team: float, sender: float, values: Sequence[float]) -> None:
        """Take another team's beacon. Its robot takes no part, but is a body like any other."""
        if (outsider := self.outsiders.get((team, sender))) is None:
            name = next((name for name in self._layout.names if wire.identifier(name) == sender), "a robot")
            outsider = Peer(-1, f"{name} of another team", self._own.body)
        outsider.take(values, self.now - self._latency)
        outsider.heard, outsider.idle = self.now, math.inf
        if len(self.outsiders) < MAX_ROBOTS:
            self.outsiders[team, sender] = outsider

    def review(self, dt: float, margins: Margins) -> bool:
        """Work out who has stopped or dropped out, and say whether this robot may move."""
        now, peers = self.now + dt, self.peers.values()
        voters = [peer for peer in peers if peer.needed]
        if not voters and self._own.optional:  # where every robot is optional, those that have been heard of vote
            voters = [peer for peer in peers if peer.stamp and not peer.removed]
        fresh = [peer for peer in voters if now - peer.heard <= self.silence(peer)]
        hearing = [peer for peer in fresh if self._own.rank not in peer.lacks]
        self.has_majority = self._majority(hearing, voters)
        self.awake = self._majority([peer for peer in hearing if not peer.flags & SETTLED], voters)
        if self.has_majority and all(peer.stamp for peer in voters):
            self._trusted += dt
            # Whoever took this robot for stopped must first learn otherwise, or lose its own majority.
            self._missed = self._missed and self._trusted < margins.holdoff
        else:
            self._missed, self._trusted = self._missed or self._trusted > 0, 0.0
        free = not margins.radius or (self._trusted > 0 and not self._missed)
        for peer in peers:
            recent = now - peer.sent <= margins.chain + self.silence(peer) - self._layout.silence
            peer.frozen = not recent and (
                not peer.stamp
                or self._majority([one for one in fresh if one.lacks.get(peer.rank, math.inf) <= peer.stamp], voters)
            )
            if peer.flags & STEERING and recent:
                peer.idle = 0.0
            elif free:
                peer.idle += dt
        self.bodies = [peer for peer in peers if (peer.stamp or peer.optional) and not peer.removed]
        if self.outsiders:
            self._review_outsiders(now, margins)
        return free

    def _review_outsiders(self, now: float, margins: Margins) -> None:
        """One that is silent is taken to have stopped, unless it has been heard since as a robot of this team."""
        heard = {wire.identifier(peer.name): peer.heard for peer in (self._own, *self.peers.values())}
        for (team, sender), outsider in list(self.outsiders.items()):
            outsider.frozen = now - outsider.heard > RESTING_FACTOR * margins.chain
            if outsider.frozen and heard.get(sender, -math.inf) > outsider.heard:
                del self.outsiders[team, sender]
        self.bodies += self.outsiders.values()

    def silence(self, peer: Peer) -> float:
        """Return the time without a robot's beacon that is still ordinary, s."""
        return self._layout.silence * (RESTING_FACTOR if peer.flags & SETTLED else 1)

    def _majority(self, others: list[Peer], voters: list[Peer]) -> bool:
        """Say whether these voters, with this robot if it votes, are more than half. The first voter breaks a tie."""
        votes = not self._own.optional or not voters or voters[0].optional
        excess = 2 * len(others) + votes - len(voters)
        if excess:
            return excess > 0
        return (votes and self._own.rank < voters[0].rank) or others[:1] == voters[:1]

    def removable(self) -> list[str]:
        """Return the names of the robots that have been silent for longer than the team waits."""
        silent = [peer for peer in self.peers.values() if self.now - peer.sent > _PATIENCE + self.silence(peer)]
        names = [peer.name for peer in silent if not peer.removed]
        return [*names, OTHER_TEAMS] if any(peer.frozen for peer in self.outsiders.values()) else names

    def remove(self, name: str) -> None:
        """Forget a robot's body and its vote, until it is heard again."""
        for peer in self.peers.values():
            if peer.name == name:
                peer.removed, peer.idle = True, math.inf
        if name == OTHER_TEAMS:
            self.outsiders = {key: peer for key, peer in self.outsiders.items() if not peer.frozen}

    def beacon(self, place: Point, speeds: tuple[float, float], radius: float, flags: int, plan: float) -> list[float]:
        """``speeds`` are the present one and the highest, and ``plan`` is the version that this robot holds."""
        own = self._own
        own.stamp, own.place, own.heard = own.stamp + 1, place, self.now
        lacked: list[float] = []
        for peer in self.peers.values():
            if self.now - peer.heard > (self.silence(peer) if flags & SETTLED else self._layout.silence):
                lacked += (float(peer.rank), peer.stamp)
                if peer.removed:
                    lacked += (-1.0 - peer.rank, peer.stamp)
                if peer.apart > _EDGE * self._farthest:
                    peer.radio_range = peer.apart
        relayed: list[float] = []
        for rank, stamp in self._asked.items():
            if (asked := self.peers.get(rank)) and asked.stamp > max(stamp, 0) and not asked.removed:
                relayed += (self.now - asked.sent, *asked.sighting[:SIGHTING])
        self._asked.clear()
        sighting = [float(own.rank), own.stamp, *place, *speeds, radius, float(flags), plan]
        return [*sighting, len(lacked) / 2, len(relayed) / (1 + SIGHTING), *lacked, *relayed]

    def disc(self, peer: Peer, margins: Margins) -> float:
        """Return how far from a stopped or silent robot's last pose its body may reach, m."""
        silent = self.now - peer.sent > self.silence(peer) + 2 * self._latency
        return peer.radius + (margins.resting_place(peer.speed, peer.top_speed) if silent else 0.0)
