"""The way to a slot: round what stands still, to the right of what is in the way, and aside for others."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.avoidance import ROOM, Surroundings, allowed_share, nearest
from fxt_nodes.problems.formation.crowd import Crowd
from fxt_nodes.problems.formation.geometry import ZERO, Point, capped, dot, plus, scaled, turned
from fxt_nodes.problems.formation.layout import Layout
from fxt_nodes.problems.formation.margins import Margins
from fxt_nodes.problems.formation.plan import Plan
from fxt_nodes.problems.formation.routes import Disc, Roadmap, in_sight, roadmap

_VEER = 1.8  # rad to the right, when the way is wholly blocked
_VEER_TIME = 0.5  # s
_VEERING = 10.0  # a robot is down to its nimble speed once the way is blocked by one part in this
_KEEP_RIGHT = 6.0  # times the room that a robot keeps, by which it will lengthen its way to pass on the right
_INSIDE = 0.15  # of its speed, by which a robot that slides along a limit steers off it
_ROUTE_PERIOD = 0.2  # s
_STALLED = 3.0  # s without getting nearer, after which a robot asks for the shape to open up
_STUCK = 10.0  # s without getting nearer, after which a robot calls itself blocked


def fixed_discs(layout: Layout, margins: Margins) -> tuple[Disc, ...]:
    flat = layout.obstacles
    return tuple((complex(flat[k], flat[k + 1]), flat[k + 2] + margins.keep) for k in range(0, len(flat), 3))


class Pilot:
    def __init__(self, layout: Layout, crowd: Crowd, margins: Margins) -> None:
        self.obstruction = ""  # what keeps this robot from its slot for good, as far as it can tell
        self._layout = layout
        self._crowd = crowd
        self._blocked = 0.0  # recent share of the wanted velocity that was not allowed
        self._due = 0.0
        self._discs = 0  # how many there were on the last map
        self._corner: complex | None = None
        self._detour = 0.0  # m by which the way is longer than the straight line
        self._stand_in: Point | None = None  # for a slot that cannot be taken
        self._remaining: tuple[Roadmap, complex, np.ndarray] | None = None
        self._best = (ZERO, math.inf, 0.0)  # the slot, the least way left to it, and the time since
        if layout.obstacles:  # now, and not in a tick
            roadmap(fixed_discs(layout, margins), layout.fence, margins.keep)

    @property
    def stalled(self) -> bool:
        return self._best[2] > _STALLED and not self.obstruction

    @property
    def stuck(self) -> bool:
        return self._best[2] > _STUCK

    def aim(self, dt: float, place: Point, slot: Point, margins: Margins, tolerance: float) -> tuple[Point, float]:
        """Return the direction to take and the length of the way."""
        there = math.dist(place, slot) < tolerance
        self._due -= dt
        if there or not margins.radius:
            self._corner, self._stand_in, self._detour, self.obstruction = None, None, 0.0, ""
        elif self._due <= 0:
            self._due = _ROUTE_PERIOD
            self._route(place, slot, margins)
        line = plus(self._stand_in or slot, place, -1.0)
        far = math.hypot(*line) + self._detour
        last, least, since = self._best
        step = max(margins.radius / 2, tolerance)
        progress = there or far < least - step or math.dist(last, slot) > step
        self._best = (slot, far, 0.0) if progress else (last, least, since + dt)
        if self._corner is not None:
            leg = self._corner - complex(place[0], place[1])
            line = (leg.real, leg.imag, line[2] * abs(leg) / (far or 1.0))
        return scaled(line, 1 / (math.hypot(*line) or 1.0)), far

    def _route(self, place: Point, slot: Point, margins: Margins) -> None:
        self._corner, self._stand_in, self._detour, self.obstruction = None, None, 0.0, ""
        discs = fixed_discs(self._layout, margins)
        start, end = complex(place[0], place[1]), complex(slot[0], slot[1])
        if any(abs(end - centre) < radius - margins.margin for centre, radius in discs):
            self.obstruction = "its slot lies in an obstacle"
        if any(bound - dot(normal, slot) < margins.radius for normal, bound in ground.sides(self._layout)):
            self.obstruction = "its slot is not inside the fence"
        for peer in self._crowd.peers.values():
            if not (peer.frozen or peer.out):
                continue
            radius, goal = self._crowd.disc(peer, margins), self._stand_in or slot
            if (apart := math.dist(goal, peer.place)) < radius:
                away = plus(goal if apart > margins.margin else place, peer.place, -1.0)
                self._stand_in = plus(peer.place, away, (radius + margins.margin) / (math.hypot(*away) or 1.0))
                self.obstruction = f"its slot is too near to {self._layout.names[peer.rank]}, which has stopped"
            if min(place[2], slot[2]) - radius < peer.place[2] < max(place[2], slot[2]) + radius:
                # Rounded, so that a stopped robot's noise does not make a new map each time.
                grain = margins.margin
                centre = complex(round(peer.place[0] / grain), round(peer.place[1] / grain)) * grain
                discs += ((centre, radius) if not peer.frozen else (complex(*peer.place[:2]), radius),)
        if len(discs) != self._discs:  # the way may have become longer
            self._discs, self._best = len(discs), (slot, math.inf, 0.0)
        if self._stand_in:
            end = complex(*self._stand_in[:2])
        if in_sight(start, end, discs):
            return
        known = roadmap(discs, self._layout.fence, margins.keep)
        if not self._remaining or self._remaining[0] is not known or abs(self._remaining[1] - end) > margins.margin:
            self._remaining = known, end, known.remaining(end)
        # Robots that may meet head on all keep a disc on their left, as at a roundabout.
        one_way = _KEEP_RIGHT * margins.keep * (bool(self._crowd.peers) and not self._layout.assign)
        left = 1j * one_way * (end - start) / abs(end - start)
        corner, length = known.way(start, self._remaining[2], margins.margin + margins.speed * _ROUTE_PERIOD, left)
        if length < math.inf:
            self._corner, self._detour = corner, max(length - abs(end - start), 0.0)
        else:
            self.obstruction = self.obstruction or "obstacles or stopped robots leave no way to its slot"

    def give_way(
        self, dt: float, wanted: Point, far: float, seen: Surroundings, margins: Margins, room: Callable[[int], float]
    ) -> Point:
        """Return the velocity to steer for. ``room`` gives the clearance to keep from the robot of a rank."""
        hindrances = [
            (n, b)
            for n, b in seen.traffic
            if b < margins.approach(far * dot(n, wanted) / (math.hypot(*wanted) or 1.0), 0.5)
        ]
        blocked = 1 - allowed_share(capped(wanted, margins.nimble), hindrances) if hindrances else 0.0
        self._blocked += (blocked - self._blocked) * dt / (dt + _VEER_TIME)
        if self._blocked > 1e-3:
            # A drone that only climbs has no right hand, so it takes the one that its climb points to.
            upright = abs(wanted[2]) > 2 * math.hypot(wanted[0], wanted[1])
            x, y, z = turned((wanted[2], wanted[0], wanted[1]) if upright else wanted, -_VEER * self._blocked)
            wanted = capped((y, z, x) if upright else (x, y, z), margins.nimble / min(_VEERING * self._blocked, 1.0))
        for peer, toward, clearance in seen.close:
            if clearance < (wish := room(peer.rank)):
                wanted = plus(wanted, toward, -margins.nimble * min(1 - clearance / wish, 1.0))
        if far > margins.margin and seen.escape != ZERO:
            wanted = plus(scaled(wanted, 0.5), seen.escape, margins.speed)
        wanted = nearest(capped(wanted, margins.speed), seen.limits)
        # A base that steers comes onto its course from one side, and could not drive if that side were closed.
        inside = _INSIDE * math.hypot(*wanted)
        for normal, bound in seen.limits:
            if bound < inside and (excess := dot(normal, wanted) - 2 * bound + inside) > 0:
                wanted = plus(wanted, normal, -excess)
        return wanted


def elbow_room(plan: Plan, now: float, own: tuple[Point, float], other: tuple[int, Point], margins: Margins) -> float:
    """Return the clearance that two robots wish for. Near their slots it is less than the slots leave them."""
    (slot, far), (rank, place) = own, other
    theirs = plan.target(rank, now)[0]
    astray = max(max(far, math.dist(theirs, place)) - margins.keep, 0.0)
    return max(min(ROOM * margins.radius, math.dist(slot, theirs) - margins.radius - margins.keep + astray), 1e-6)
