"""The velocities that keep a robot clear: a half-space for each thing that is near."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.crowd import Crowd, Peer
from fxt_nodes.problems.formation.geometry import ZERO, Point, dot, plus, scaled, turned
from fxt_nodes.problems.formation.layout import Layout
from fxt_nodes.problems.formation.margins import Margins

Limit = tuple[Point, float]  # n·u ≤ b, with n of length 1 and b ≥ 0, so that standing still always fits
ROOM = 1.9  # radii of clearance within which robots make way for each other
_ROUNDING = 1e-9


def nearest(wanted: Point, limits: Sequence[Limit]) -> Point:
    """Return the allowed velocity that is nearest to the wanted one. It is never the faster of the two."""
    return _nearest(wanted, limits, ()) or ZERO


def _nearest(best: Point, limits: Sequence[Limit], fixed: tuple[Point, ...]) -> Point | None:
    """Seidel's method: if a limit is broken, the answer lies on it. ``best`` may not move along the ``fixed`` axes."""
    start = best
    for k, (normal, bound) in enumerate(limits):
        if dot(normal, best) <= bound + _ROUNDING:
            continue
        axis = normal
        for other in fixed:
            axis = plus(axis, other, -dot(axis, other))
        if (length := math.hypot(*axis)) < 1e-6:
            return None
        axis = scaled(axis, 1 / length)
        found = _nearest(plus(start, axis, (bound - dot(normal, start)) / length), limits[:k], (*fixed, axis))
        if found is None:
            return None
        best = found
    return best


def allowed_share(velocity: Point, limits: Sequence[Limit]) -> float:
    """Return how much of a velocity fits."""
    share = 1.0
    for normal, bound in limits:
        if (toward := dot(normal, velocity)) * share > bound + _ROUNDING:
            share = bound / toward
    return share


@dataclass
class Surroundings:
    limits: list[Limit] = field(default_factory=list)
    traffic: list[Limit] = field(default_factory=list)  # those of them that are for robots which take part
    close: list[tuple[Peer, Point, float]] = field(default_factory=list)  # each with its direction and clearance
    escape: Point = ZERO  # the way out of the silent robots' discs that this one is in
    blind: bool = False  # another robot could be on any side of this one


def look(place: Point, uncertainty: float, now: float, crowd: Crowd, layout: Layout, margins: Margins) -> Surroundings:
    """Return the limits for a robot that is within ``uncertainty`` metres of ``place``."""
    seen, horizon, keep, room = Surroundings(), margins.horizon(), margins.keep + uncertainty, ROOM * margins.radius
    sight = keep + max(horizon, room)
    for peer in crowd.bodies:
        age, apart = now - peer.sent, math.dist(peer.place, place)
        if not peer.frozen and apart - peer.radius - peer.top_speed * age > sight:
            continue
        toward = scaled(plus(peer.place, place, -1.0), 1 / apart) if apart else (1.0, 0.0, 0.0)
        speeds, unsure = (peer.speed, peer.top_speed), max(peer.radius - peer.body, 0.0)
        reach = margins.resting_place(*speeds) if peer.frozen else margins.reach(*speeds, age)
        gap = apart - peer.radius - keep - reach
        if (peer.frozen or unsure) and gap < -margins.margin / 2:
            seen.limits += _retreat(toward, (reach + unsure) / (apart or 1.0), bool(place[2] or peer.place[2]))
            seen.escape = plus(seen.escape, toward, -1.0)
        elif gap < horizon:
            seen.limits.append((toward, margins.approach(gap, 1.0 if peer.frozen else 0.5)))
            seen.traffic += [] if peer.frozen or peer.out else seen.limits[-1:]
        overdue = not peer.frozen and age > margins.holdoff + layout.period * 2
        seen.blind |= apart < unsure or (gap < 0 and overdue)
        if not peer.frozen and (clearance := apart - peer.body - margins.radius) < room:
            seen.close.append((peer, toward, clearance))
    obstacles = layout.obstacles
    for k in range(0, len(obstacles), 3):
        x, y = obstacles[k] - place[0], obstacles[k + 1] - place[1]
        if (apart := math.hypot(x, y)) and (gap := apart - obstacles[k + 2] - keep) < horizon:
            seen.limits.append(((x / apart, y / apart, 0.0), margins.approach(gap, 1.0)))
    for normal, bound in ground.sides(layout) if layout.fence else ():
        if (gap := bound - dot(normal, place) - keep) < horizon:
            seen.limits.append((normal, margins.approach(gap, 1.0)))
    return seen


def _retreat(toward: Point, sine: float, aloft: bool) -> list[Limit]:
    """Allow only what leads away from every point of a disc, whose half-angle has this sine."""
    sine = min(sine, 0.95)
    flat = math.hypot(toward[0], toward[1])
    left = turned((toward[0] / flat, toward[1] / flat, 0.0), math.pi / 2) if flat else (0.0, 1.0, 0.0)
    up = (-toward[2] * left[1], toward[2] * left[0], toward[0] * left[1] - toward[1] * left[0])
    # In space four planes stand for the cone, and must hold it between them.
    cosine, spread = math.sqrt(1 - sine * sine), sine * (math.sqrt(2) if aloft else 1.0)
    length = math.hypot(cosine, spread)
    axes = (left, up) if aloft else (left,)
    return [
        (plus(scaled(toward, cosine / length), axis, sign * spread / length), 0.0) for axis in axes for sign in (1, -1)
    ]
