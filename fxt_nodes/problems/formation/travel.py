"""The time that robots need. The routes are computed; what crowding adds to them is estimated from trials."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.avoidance import ROOM
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import closest, distances, point, points
from fxt_nodes.problems.formation.margins import Margins
from fxt_nodes.problems.formation.pilot import fixed_discs
from fxt_nodes.problems.formation.plan import PASSABLE, Plan, arranged, first_plan, opened
from fxt_nodes.problems.formation.routes import in_sight, roadmap
from fxt_nodes.problems.formation.steering import response_of
from fxt_nodes.problems.interfaces import Promise, Situation

# By whether slots are assigned: the factor on the longest route, and the passing distances that the square root of
# the number of robots met adds to it.
_ALLOWANCE = {True: (1.2, 1.5), False: (1.65, 3.0)}
_OPENING = 6.0  # s to notice that a shape is too tight, and to agree on opening and closing it
_STREAM = 1.0  # s; inputs that follow each other sooner count as one
_MOST_LOSS = 0.3
_BRISK = 1.3  # s for a quarter turn, up to which the allowances above cover turning
_TURNS_BACK = 6.0


class _Refusal(Exception):
    pass


def promise(situation: Situation) -> Promise:
    """``situation`` has the completed data."""
    try:
        _check_conditions(situation)
        return _Journey(situation).promise()
    except _Refusal as refusal:
        return Promise(reasons=[str(refusal)], rate_helps=False)


def _check_conditions(situation: Situation) -> None:
    network, data = situation.network, situation.data[0]
    if math.isinf(data.robot.max_speed):
        raise _Refusal("the time follows from the robots' limits. Give robot a max_speed")
    if any(event.kind != "set" for event in situation.events):
        raise _Refusal("a robot that dies or is cut off may stop on another's slot, or in its way")
    if network.loss > _MOST_LOSS or (network.loss and network.burst * data.layout.period > data.layout.silence / 2):
        raise _Refusal(
            "on a network with this much loss, or such long bursts, robots wait for each other unforeseeably"
        )
    if situation.disturbance.kind != "none":
        raise _Refusal("no forecast covers robots under a disturbance")


class _Journey:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._data: Member = next(data for data in situation.data if data.role != "follower")
        self._margins = Margins(self._data, situation.plant)
        self._leader = self._data.layout.rank if self._data.role == "leader" else None
        self._discs = fixed_discs(self._data.layout, self._margins)
        self._longest = 0.0  # m, of all routes

    def promise(self) -> Promise:
        situation, data, region = self._situation, self._data, self._situation.options.start_range
        places = np.array([point(own.initial[: own.dimensions]) for own in situation.data])
        plan = first_plan(data, dict(enumerate(map(point, places.tolist()))), self._leader)
        time, ends = self._leg(plan, places)
        scope = "these starts"
        if region:
            farthest = self._farthest(plan, region)
            self._longest = max(self._longest, farthest)
            time = max(time, self._time(plan, farthest, len(places) - 1, bool(self._discs)))
            scope = f"any starts within ±{region:g} m that leave each robot a way out"
        time += situation.plant.listen * situation.plant.external
        events = [event for event in situation.events if event.agents[0] == data.layout.rank]
        for event, following in zip(events, [*events[1:], None], strict=False):
            plan = plan.steered(event.values, data) if event.input == "goal" else replace(plan, slots=event.values)
            if following is None or following.at > event.at + _STREAM:
                leg, ends = self._leg(plan, ends)
                # With neither a goal nor these starts, the shape may have formed anywhere in the region.
                time = max(time, event.at) + leg + 4 * region / self._margins.speed * (not data.goal)
        speed = self._margins.speed
        claims = [
            f"Computed: from {scope}, the longest route to a slot is {'at most ' * bool(region)}{self._longest:.3g} m, "
            f"which takes {self._longest / speed:.3g} s at {speed:g} m/s.",
            "Estimated, not proved: the time to agree, turn, speed up, make way for others and settle. "
            "It comes from the limits and from how many robots each one meets, by factors fitted to simulations.",
        ]
        return Promise(math.ceil(10 * situation.clocks.longest(time)) / 10, rate_helps=False, claims=claims)

    def _leg(self, plan: Plan, starts: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the time from these places to the plan's, and where the robots end."""
        data, margins = self._data, self._margins
        places = dict(enumerate(map(point, starts.tolist())))
        plan = arranged(plan, data, margins, places, np.empty((0, 4)), self._leader)
        ends = (plan.origin + plan.offsets())[list(plan.table)]
        if margins.radius and ground.clearances(data.layout, ends).min() < margins.keep + margins.margin / 4:
            raise _Refusal(
                f"a slot is too near to an obstacle or the fence. Leave {1.25 * margins.margin:.2g} m beside a body"
            )
        if margins.radius and closest(ends)[2] < least_spacing(margins):
            raise _Refusal(
                f"slots are too close for robots to reach. Space them by {least_spacing(margins):.3g} m or more"
            )
        straight = np.linalg.norm(ends - starts, axis=1)
        routes = np.hypot(
            [self._route(start, end) for start, end in zip(starts, ends, strict=True)], (ends - starts)[:, 2]
        )
        self._longest = max(self._longest, float(routes.max()))
        met = _most_met(starts, ends, (2 + ROOM) * margins.radius)
        return self._time(plan, float(routes.max()), met, bool((routes > straight + 1e-9).any())), ends

    def _route(self, start: np.ndarray, end: np.ndarray) -> float:
        first, last = complex(*start[:2]), complex(*end[:2])
        if in_sight(first, last, self._discs):
            return abs(last - first)
        known = roadmap(self._discs, self._data.layout.fence, self._margins.keep)
        if math.isinf(length := known.way(first, known.remaining(last), 0.0)[1]):
            raise _Refusal("the obstacles and the fence leave a robot no way to its slot")
        return length

    def _farthest(self, plan: Plan, region: float) -> float:
        """Return the longest route from starts within the region. Going round a disc adds at most π - 2 radii."""
        offsets, size = plan.offsets(), self._data.dimensions
        if plan.pinned:
            farthest = np.linalg.norm(abs(plan.origin + offsets)[:, :size] + region, axis=1).max()
        else:
            middle = offsets.mean(axis=0) if self._leader is None else offsets[self._leader]
            farthest = 2 * region * math.sqrt(size) + np.linalg.norm(offsets - middle, axis=1).max()
        return float(farthest) + (math.pi - 2) * sum(radius for _, radius in self._discs)

    def _time(self, plan: Plan, route: float, met: int, detours: bool) -> float:
        data, margins, count = self._data, self._margins, len(plan.table)
        if not margins.radius:
            return self._overhead() + 1.1 * route / margins.speed
        passing, (factor, weight) = (2 + ROOM) * margins.radius, _ALLOWANCE[data.layout.assign]
        # Behind a slow network or weak brakes, robots keep further apart than they wish to.
        passing = max(
            passing, margins.radius + margins.keep + margins.horizon() / 4 + margins.speed * data.robot.latency / 2
        )
        crowding = weight * passing * math.sqrt(met)
        extra = (count - 1) * passing * detours  # they may have to go in single file
        if not data.layout.assign and count > 1 and (met or detours):
            if self._has_narrows():
                raise _Refusal(
                    "robots may meet head on where there is room for only one. Write assign: true, or widen it"
                )
            if closest(points(plan.slots))[2] < 0.95 * PASSABLE * margins.radius:
                wide = opened(plan, data, margins)
                if closest(wide.offsets())[2] < 0.9 * PASSABLE * margins.radius:
                    raise _Refusal(
                        "the shape is too tight to pass through, and has no room to open. Write assign: true"
                    )
                growth = np.linalg.norm(wide.offsets() - plan.offsets(), axis=1).max()
                extra += crowding + 2 * growth + _OPENING * margins.speed
        swerves = math.sqrt(met) + detours
        # A quick robot must slow down among others, and gather speed again.
        slowing = (1 + swerves) * (margins.speed - margins.nimble) / margins.braking * (count > 1 or detours)
        return self._overhead(swerves) + slowing + float(factor * route + crowding + extra) / margins.speed

    def _overhead(self, swerves: float = 0.0) -> float:
        """Return the time to agree on a plan, turn, speed up and settle."""
        situation, robot, margins = self._situation, self._data.robot, self._margins
        response = response_of(situation.plant, min(situation.rates))
        time = 2 * margins.holdoff + margins.speed / margins.braking + situation.plant.lag
        time += response * math.log(2 + 4 * margins.speed * response / situation.options.tolerance)
        if robot.model == "unicycle":
            angle = math.pi / 2 if robot.reverse else 2 * math.pi  # forwards only, it may have to turn back at the end
            time += self._turning(angle) + response
            # A base that is slow to turn drives wide, and has to turn back.
            time += (_TURNS_BACK + 2 * swerves) * max(self._turning(math.pi / 2) - _BRISK, 0.0)
        return time

    def _turning(self, angle: float) -> float:
        robot = self._data.robot
        return angle / robot.max_turn_rate + math.sqrt(angle / robot.max_turn_acceleration)

    def _has_narrows(self) -> bool:
        """Say whether some gap lets one robot through, and not two."""
        layout, margins = self._data.layout, self._margins
        circles = points(layout.obstacles)
        gaps = [math.dist(a[:2], b[:2]) - a[2] - b[2] for a, b in itertools.combinations(circles.tolist(), 2)]
        for normal, bound in ground.sides(layout):
            gaps += (bound - circles[:, :2] @ normal[:2] - circles[:, 2]).tolist() if not normal[2] else []
        widths = np.diff(np.reshape(layout.fence, (2, -1)), axis=0)[0, :2]
        return any(2 * margins.keep < gap < 5 * margins.keep for gap in gaps) or bool((widths < 6 * margins.keep).any())


def least_spacing(margins: Margins) -> float:
    """Return the distance between slots below which neighbours keep each other out of them."""
    return margins.radius + margins.keep + margins.reach(0.0, margins.speed, margins.holdoff / 2) + margins.margin / 4


def _most_met(starts: np.ndarray, ends: np.ndarray, within: float) -> int:
    """Return the most robots that one would come near, if all drove straight to their slots at the same speed."""
    lengths = np.maximum(np.linalg.norm(ends - starts, axis=1), 1e-9)
    near = np.zeros((len(starts),) * 2, dtype=bool)
    for gone in np.linspace(0, lengths.max(), int(min(3 * lengths.max() / within, 300)) + 2) if within else ():
        places = starts + (ends - starts) * np.minimum(gone / lengths, 1)[:, None]
        near |= distances(places, places) < within
    return max(int(near.sum(axis=1).max()) - 1, 0)
