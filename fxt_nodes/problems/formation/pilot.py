"""The way to a slot: round what stands still, to the right of what is in the way, and aside for others.

Those rules alone can jam, in a door or a tight shape. So a robot that gets no nearer claims the right of way, and keeps
it until it has arrived. Of the claimants near each other the first in rank has it, and the robots about it back away
from it, each making room for those that are nearer to it. A claimant that still gets nowhere lets another have a turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.avoidance import ROOM, Surroundings, allowed_share, nearest
from fxt_nodes.problems.formation.crowd import ARRIVED, STALLED, Crowd, Peer
from fxt_nodes.problems.formation.geometry import ZERO, Point, capped, dot, plus, scaled, turned
from fxt_nodes.problems.formation.layout import Layout
from fxt_nodes.problems.formation.margins import Margins
from fxt_nodes.problems.formation.routes import Disc, Roadmap, in_sight, roadmap

# Where a comment derives no value, it was chosen by trial. The benchmark ``labs`` shows what a change does.
_VEER = 1.8  # rad to the right, when the way is wholly blocked
_VEER_TIME = 0.5  # s
_VEERING = 10.0  # a robot is down to its nimble speed once the way is blocked by one part in this
_KEEP_RIGHT = 6.0  # times the room that a robot keeps, by which it will lengthen its way to pass on the right
_INSIDE = 0.15  # of its speed, by which a robot that slides along a limit steers off it
_ROUTE_PERIOD = 0.2  # s
_STALL_TIME = 3.0  # s without getting nearer, after which a robot claims the right of way
_TURN_TIME = 6.0  # s without getting nearer, after which it gives that up
_STUCK = 10.0  # s without getting nearer, after which a robot calls itself blocked
_MOST_CLAIMS = 3  # for one slot, after which it does so too
_SWAY = 8.0  # times the room that a robot keeps, within which a claim is heeded
_CHAIN = 0.7  # of the claimant's room, that left for a robot which is backing away; with all of it jams lasted longer
_LEASH = 0.85  # of the distance at which a robot was lost, within which the others wait for it
_SEARCH = 4.0  # s for which they go back for it, which is enough to turn round and undo the way gone since

SlotOf = Callable[[int], Point]  # from a robot's rank


def fixed_discs(layout: Layout, margins: Margins) -> tuple[Disc, ...]:
    flat = layout.obstacles
    return tuple((complex(flat[k], flat[k + 1]), flat[k + 2] + margins.keep) for k in range(0, len(flat), 3))


class Pilot:
    def __init__(self, layout: Layout, crowd: Crowd, margins: Margins) -> None:
        self.has_right_of_way = False
        self._layout = layout
        self._crowd = crowd
        self._margins = margins
        self._obstruction = ""  # what keeps this robot from its slot for good, as far as it can tell
        self._straggler = ""  # the robot that this one waits for
        self._blocked = 0.0  # recent share of the wanted velocity that was not allowed
        self._due = 0.0
        self._discs = 0  # how many there were on the last map
        self._corner: complex | None = None
        self._detour = 0.0  # m by which the way is longer than the straight line
        self._stand_in: Point | None = None  # for a slot that cannot be taken
        self._remaining: tuple[Roadmap, complex, np.ndarray] | None = None
        self._slot = ZERO
        self._far = self._least = math.inf  # m of way left to it: now, and at the last progress
        self._stuck = 0.0  # s since that progress
        self._stalled = 0.0  # the same, but since the right of way last changed hands if that is later
        self._claims = 0
        if layout.obstacles:  # now, and not in a tick
            roadmap(fixed_discs(layout, margins), layout.fence, margins.keep)

    @property
    def trouble(self) -> str:
        if self._straggler:
            return f"waits for {self._straggler}, which is at the edge of the radio's range"
        if self._obstruction or self._stuck > _STUCK or self._claims > _MOST_CLAIMS:
            return f"blocked: {self._obstruction or 'it is getting no nearer to its slot'}"
        return ""

    def aim(self, dt: float, place: Point, slot: Point, tolerance: float) -> tuple[Point, float]:
        """Return the direction to take and the length of the way."""
        there = math.dist(place, slot) < tolerance
        self._due -= dt
        if there or not self._margins.radius:
            self._corner, self._stand_in, self._detour, self._obstruction = None, None, 0.0, ""
        elif self._due <= 0:
            self._due = _ROUTE_PERIOD
            self._route(place, slot)
        line = plus(self._stand_in or slot, place, -1.0)
        far = self._far = math.hypot(*line) + self._detour
        self._watch_progress(dt, slot, there, max(self._margins.radius / 2, tolerance))
        if self._corner is not None:
            leg = self._corner - complex(place[0], place[1])
            line = (leg.real, leg.imag, line[2] * abs(leg) / (far or 1.0))
        return scaled(line, 1 / (math.hypot(*line) or 1.0)), far

    def _watch_progress(self, dt: float, slot: Point, there: bool, step: float) -> None:
        """Claim the right of way, or give it up. Coming nearer by ``step`` metres is progress."""
        self._stuck, self._stalled = self._stuck + dt, self._stalled + dt
        afresh = there or math.dist(self._slot, slot) > step
        if afresh or self._far < self._least - step:
            self._slot, self._least, self._stuck, self._stalled = slot, self._far, 0.0, 0.0
        if afresh or self._obstruction:
            self.has_right_of_way, self._claims = False, 0
        elif self.has_right_of_way and self._stalled > _TURN_TIME:
            self.has_right_of_way, self._stalled = False, 0.0
        elif not self.has_right_of_way and self._stalled > _STALL_TIME:
            self.has_right_of_way, self._stalled, self._least = True, 0.0, self._far
            self._claims += 1

    def _route(self, place: Point, slot: Point) -> None:
        self._corner, self._stand_in, self._detour, self._obstruction = None, None, 0.0, ""
        margins = self._margins
        discs = fixed_discs(self._layout, margins)
        start, end = complex(place[0], place[1]), complex(slot[0], slot[1])
        if any(abs(end - centre) < radius - margins.margin for centre, radius in discs):
            self._obstruction = "its slot lies in an obstacle"
        if any(bound - dot(normal, slot) < margins.radius for normal, bound in ground.sides(self._layout)):
            self._obstruction = "its slot is not inside the fence"
        for peer in self._crowd.bodies:
            if not (peer.frozen or peer.out):
                continue
            radius, goal = self._crowd.disc(peer, margins) + margins.keep, self._stand_in or slot
            if (apart := math.dist(goal, peer.place)) < radius:
                away = plus(goal if apart > margins.margin else place, peer.place, -1.0)
                self._stand_in = plus(peer.place, away, (radius + margins.margin) / (math.hypot(*away) or 1.0))
                self._obstruction = f"its slot is too near to {peer.name}, which has stopped"
            if min(place[2], slot[2]) - radius < peer.place[2] < max(place[2], slot[2]) + radius:
                # Rounded, so that a stopped robot's noise does not make a new map each time.
                grain = margins.margin
                centre = complex(round(peer.place[0] / grain), round(peer.place[1] / grain)) * grain
                discs += ((centre, round(radius, 2)) if not peer.frozen else (complex(*peer.place[:2]), radius),)
        if len(discs) != self._discs:  # the way may have become longer
            self._discs, self._least = len(discs), math.inf
        if self._stand_in:
            end = complex(*self._stand_in[:2])
        if in_sight(start, end, discs):
            return
        known = roadmap(discs, self._layout.fence, margins.keep)
        if not self._remaining or self._remaining[0] is not known or abs(self._remaining[1] - end) > margins.margin:
            self._remaining = known, end, known.remaining(end)
        # Robots that may meet head on all keep a disc on their left, as at a roundabout.
        keeps_right = self._crowd.peers and not (self._layout.assign or self._claims)
        left = 1j * _KEEP_RIGHT * margins.keep * (end - start) / abs(end - start) if keeps_right else 0j
        corner, length = known.way(start, self._remaining[2], margins.margin + margins.speed * _ROUTE_PERIOD, left)
        if length < math.inf:
            self._corner, self._detour = corner, max(length - abs(end - start), 0.0)
        else:
            self._obstruction = self._obstruction or "obstacles or stopped robots leave no way to its slot"

    def give_way(self, dt: float, place: Point, wanted: Point, seen: Surroundings, slot_of: SlotOf) -> Point:
        """Return the velocity to steer for."""
        margins, claimant = self._margins, self._claimant(place)
        if claimant:
            self.has_right_of_way, self._stalled = False, 0.0
        wanted = self._veer(dt, self._wait_for_stragglers(place, wanted, slot_of), seen)
        for peer, toward, clearance in () if self.has_right_of_way else seen.close:
            if claimant and math.dist(peer.place, claimant.place) < math.dist(place, claimant.place):
                wish = ROOM * margins.radius * (1.0 if peer is claimant else _CHAIN)
                wanted = _at_most(wanted, toward, margins.nimble * (clearance / wish - 1))
            elif clearance < (wish := self._elbow_room(peer, slot_of)):
                wanted = plus(wanted, toward, -margins.nimble * min(1 - clearance / wish, 1.0))
        if self._far > margins.margin and seen.escape != ZERO:
            wanted = plus(scaled(wanted, 0.5), seen.escape, margins.speed)
        wanted = nearest(capped(wanted, margins.speed), seen.limits)
        # A base that steers comes onto its course from one side, and could not drive if that side were closed.
        inside = _INSIDE * math.hypot(*wanted)
        for normal, bound in seen.limits:
            if bound < inside:
                wanted = _at_most(wanted, normal, 2 * bound - inside)
        return wanted

    def _claimant(self, place: Point) -> Peer | None:
        """Return the robot that this one must make way for, if any."""
        for peer in self._crowd.peers.values():
            if self.has_right_of_way and peer.rank > self._layout.rank:
                break
            claims = peer.flags & STALLED and not peer.idle
            if claims and math.dist(place, peer.place) < _SWAY * max(self._margins.keeps):
                return peer
        return None

    def _wait_for_stragglers(self, place: Point, wanted: Point, slot_of: SlotOf) -> Point:
        """Keep within range of a robot that is behind and has been lost at the edge of the range."""
        self._straggler = ""
        for peer in self._crowd.peers.values():
            if peer.radio_range == math.inf or peer.idle > _SEARCH or peer.flags & ARRIVED:
                continue
            leash, apart, slot = _LEASH * peer.radio_range, math.dist(place, peer.place), slot_of(peer.rank)
            if apart and math.dist(slot, self._slot) < leash and math.dist(slot, peer.place) > self._far:
                away = scaled(plus(place, peer.place, -1.0), 1 / apart)
                held = _at_most(wanted, away, self._margins.nimble * (leash - apart) / self._margins.keep)
                if held != wanted:
                    wanted, self._straggler, self._stalled = held, peer.name, 0.0
        return wanted

    def _veer(self, dt: float, wanted: Point, seen: Surroundings) -> Point:
        """Slow down and turn to the right, as far as other robots have lately been in the way."""
        margins, speed = self._margins, math.hypot(*wanted) or 1.0
        hindrances = [(n, b) for n, b in seen.traffic if b < margins.approach(self._far * dot(n, wanted) / speed, 0.5)]
        blocked = 1 - allowed_share(capped(wanted, margins.nimble), hindrances) if hindrances else 0.0
        self._blocked += (blocked - self._blocked) * dt / (dt + _VEER_TIME)
        if self._blocked <= 1e-3:
            return wanted
        # A drone that only climbs has no right hand, so it takes the one that its climb points to.
        upright = abs(wanted[2]) > 2 * math.hypot(wanted[0], wanted[1])
        x, y, z = turned((wanted[2], wanted[0], wanted[1]) if upright else wanted, -_VEER * self._blocked)
        return capped((y, z, x) if upright else (x, y, z), margins.nimble / min(_VEERING * self._blocked, 1.0))

    def _elbow_room(self, peer: Peer, slot_of: SlotOf) -> float:
        """Return the clearance to wish for. Near two robots' slots it is less than the slots leave them."""
        margins = self._margins
        slot = peer.place if peer.rank < 0 else slot_of(peer.rank)
        astray = max(max(self._far, math.dist(slot, peer.place)) - margins.keep, 0.0)
        left = math.dist(slot_of(self._layout.rank), slot) - peer.body - margins.keep + astray
        return max(min(ROOM * margins.radius, left), 1e-6)


def _at_most(velocity: Point, direction: Point, speed: float) -> Point:
    """Return the nearest velocity that goes no faster than ``speed``, which may be negative, in a direction."""
    excess = dot(velocity, direction) - speed
    return plus(velocity, direction, -excess) if excess > 0 else velocity
