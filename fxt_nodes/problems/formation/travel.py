"""The time that robots need. The routes are computed; what crowding adds to them is estimated from trials."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.avoidance import ROOM
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import slot_response
from fxt_nodes.problems.formation.geometry import distances, point, points, tightest
from fxt_nodes.problems.formation.margins import Margins
from fxt_nodes.problems.formation.pilot import fixed_discs
from fxt_nodes.problems.formation.plan import TIGHT, Plan, arranged, first_plan, opened, squeezes
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.problems.formation.routes import in_sight, roadmap
from fxt_nodes.problems.interfaces import Promise
from fxt_nodes.problems.model import ScenarioModel

# By whether slots are assigned: the factor on the longest route, and the passing distances that the square root of
# the number of robots met adds to it.
_ALLOWANCE = {True: (1.2, 1.5), False: (1.65, 3.5)}
_NARROW = 7.0  # times the room that a robot keeps, the width of a gap in which two that meet head on may jam
_OPENING = 6.0  # s to notice that a shape is too tight, and to agree on opening and closing it
_SQUEEZING = 0.5  # of those passing distances, added where no robot can pass between two slots
_CRAMPED = 0.5  # such pairs of slots for each robot, above which a shape needs room to open
_UNPARKING = 0.7  # passing distances for each robot that starts within its margin of two things
_SAMPLES = 300  # the most places along a route
_STREAM = 1.0  # s; inputs that follow each other sooner count as one
_MOST_LOSS = 0.3
_BRISK = 1.3  # s for a quarter turn, up to which the allowances above cover turning
_TURNS_BACK = 6.0
_HEAD_ON = "robots may meet head on where there is room for only one. Write assign: true, or widen it"


class _Refusal(Exception):
    pass


def promise(scenario: ScenarioModel[Member]) -> Promise:
    """``scenario`` has the completed data."""
    try:
        _check_conditions(scenario)
        return _Journey(scenario).promise()
    except _Refusal as refusal:
        return Promise(reasons=[str(refusal)], rate_helps=False)


def _check_conditions(scenario: ScenarioModel[Member]) -> None:
    network, data = scenario.network, scenario.data[0]
    if any(math.isinf(own.robot.max_speed) for own in scenario.data):
        raise _Refusal("the time follows from the robots' limits. Give robot a max_speed")
    if any(event.kind != "set" for event in scenario.events):
        raise _Refusal("a robot that dies or is cut off may stop on another's slot, or in its way")
    if network.loss > _MOST_LOSS or (network.loss and network.burst * data.layout.period > data.layout.silence / 2):
        raise _Refusal(
            "on a network with this much loss, or such long bursts, robots wait for each other unforeseeably"
        )
    if scenario.disturbance.kind != "none":
        raise _Refusal("no forecast covers robots under a disturbance")


class _Journey:
    def __init__(self, scenario: ScenarioModel[Member]) -> None:
        self._scenario = scenario
        self._data: Member = next(data for data in scenario.data if data.role != "follower")
        self._margins = [Margins(data, scenario.plant) for data in scenario.data]
        self._radii, self._keeps = np.array(self._data.radii), np.array(self._margins[0].keeps)
        self._speeds = np.array([margins.speed for margins in self._margins])
        self._slowest = float(self._speeds.min())
        self._leader = self._data.layout.rank if self._data.role == "leader" else None
        self._longest = (0.0, 0.0)  # s and m, of the route that takes longest at full speed

    def promise(self) -> Promise:
        scenario, data, region = self._scenario, self._data, self._scenario.options.start_range
        places = np.array([point(own.initial[: own.dimensions]) for own in scenario.data])
        plan = first_plan(data, dict(enumerate(map(point, places.tolist()))), self._leader)
        time, plan = self._leg(plan, places)
        scope = "these starts, the longest route to a slot is"
        if region:
            routes, detours = np.full(len(places), self._farthest(plan, region)), bool(data.layout.obstacles)
            if not data.layout.assign and len(places) > 1 and self._narrows():
                raise _Refusal(_HEAD_ON)
            time = max(time, self._time(plan, routes, len(places) - 1, len(places) * detours, 0))
            scope = f"any starts within ±{region:g} m that leave each robot a way out, the longest route is at most"
        time += scenario.plant.listen * scenario.plant.external
        events = [event for event in scenario.events if event.agents[0] == data.layout.rank]
        # Where robots are that chase a moving goal: at full speed, or as slowly as is allowed for.
        chasers: dict[float, np.ndarray] = {}
        for event, following in zip(events, [*events[1:], None], strict=False):
            ends = plan.places()
            plan = plan.steered(event.values, data) if event.input == "goal" else replace(plan, slots=event.values)
            if following and following.at <= event.at + _STREAM:
                chasers = chasers or dict.fromkeys((1.0, _ALLOWANCE[False][0]), ends)
                span = following.at - event.at
                chasers = {slower: self._chased(plan, own, span / slower) for slower, own in chasers.items()}
                continue
            legs = [self._leg(plan, own) for own in chasers.values() or [ends]]
            leg, plan = max(own for own, _ in legs) + (_STREAM if chasers else 0.0), legs[0][1]
            # With neither a goal nor these starts, the shape may have formed anywhere in the region.
            time, chasers = max(time, event.at) + leg + (0.0 if data.goal else 4 * region / self._slowest), {}
        driving, length = self._longest
        claims = [
            f"Computed: from {scope} {length:.3g} m, which takes {driving:.3g} s at full speed.",
            "Estimated, not proved: the time to agree, turn, speed up, make way for others and settle. "
            "It comes from the limits and from how many robots each one meets, by factors fitted to simulations.",
        ]
        return Promise(math.ceil(10 * scenario.clocks.longest(time)) / 10, rate_helps=False, claims=claims)

    def _leg(self, plan: Plan, starts: np.ndarray) -> tuple[float, Plan]:
        """Return the time from these places to the plan's, and the plan as the team would arrange it."""
        layout, radii, keeps = self._data.layout, self._radii, self._keeps
        places = dict(enumerate(map(point, starts.tolist())))
        plan = arranged(plan, self._data, self._margins[layout.rank], places, np.empty((0, 4)), self._leader)
        ends = plan.places()
        beside = 1.25 * (keeps - radii)
        if radii.any() and (ground.clearances(layout, ends).min(axis=1) < radii + beside).any():
            raise _Refusal(f"a slot is too near to an obstacle or the fence. Leave {beside.max():.2g} m beside a body")
        apart, least = tightest_slots(self._scenario, ends)
        if apart < least:
            raise _Refusal(f"slots are too close for robots to reach. Space them by {least:.3g} m or more")
        routes = [self._route(*own) for own in zip(starts, ends, self._margins, strict=True)]
        lengths = np.array([np.linalg.norm(np.diff(route, axis=0), axis=1).sum() for route in routes])
        met, hemmed = 0, 0
        if radii.any():
            paths = self._along(routes, lengths)
            near = (1 + ROOM / 2) * np.add.outer(radii, radii)
            met = int(np.any([distances(places, places) < near for places in paths], axis=0).sum(axis=1).max()) - 1
            gaps = np.hstack([distances(starts, starts) - keeps, ground.clearances(layout, starts)])
            hemmed = int(((gaps < keeps[:, None]).sum(axis=1) > 2).sum())  # one of them is the robot itself
            if not layout.assign and self._meet_in_narrows(paths, met):
                raise _Refusal(_HEAD_ON)
        return self._time(plan, lengths, met, sum(len(route) > 2 for route in routes), hemmed), plan

    def _chased(self, plan: Plan, places: np.ndarray, span: float) -> np.ndarray:
        """Return where robots are after driving straight at their slots for so long."""
        ways, reach = plan.places() - places, span * self._speeds
        return places + ways * (reach / np.maximum(np.linalg.norm(ways, axis=1), np.maximum(reach, 1e-9)))[:, None]

    def _route(self, start: np.ndarray, end: np.ndarray, margins: Margins) -> np.ndarray:
        """Return the corners of the shortest way, with its two ends."""
        discs, corners, last = fixed_discs(self._data.layout, margins), [complex(*start[:2])], complex(*end[:2])
        if in_sight(corners[0], last, discs):
            return np.array([start, end])
        known = roadmap(discs, self._data.layout.fence, margins.keep)
        remaining = known.remaining(last)
        while not in_sight(corners[-1], last, discs):
            corner, length = known.way(corners[-1], remaining, 1e-6)
            if math.isinf(length) or corner in corners:
                raise _Refusal("the obstacles and the fence leave a robot no way to its slot")
            corners.append(corner)
        flat = np.array([*corners, last])
        return np.column_stack([flat.real, flat.imag, np.linspace(start[2], end[2], len(flat))])

    def _along(self, routes: list[np.ndarray], lengths: np.ndarray) -> np.ndarray:
        """Return places, as time × robot × component, if each robot drove its route at its full speed."""
        speeds, last = self._speeds, (lengths / self._speeds).max()
        times = np.linspace(0, last, int(min(last * (speeds / self._radii).max(), _SAMPLES)) + 2)
        paths = []
        for route, speed in zip(routes, speeds, strict=True):
            gone = np.cumsum([0.0, *np.linalg.norm(np.diff(route, axis=0), axis=1)])
            paths.append([np.interp(speed * times, gone, component) for component in route.T])
        return np.transpose(paths, (2, 0, 1))

    def _farthest(self, plan: Plan, region: float) -> float:
        """Return the longest route from starts within the region. Going round a disc adds at most π - 2 radii."""
        offsets, size = plan.offsets(), self._data.dimensions
        if plan.pinned:
            farthest = np.linalg.norm(abs(plan.origin + offsets)[:, :size] + region, axis=1).max()
        else:
            middle = offsets.mean(axis=0) if self._leader is None else offsets[self._leader]
            farthest = 2 * region * math.sqrt(size) + np.linalg.norm(offsets - middle, axis=1).max()
        return float(farthest + (math.pi - 2) * (points(self._data.layout.obstacles)[:, 2] + self._keeps.max()).sum())

    def _time(self, plan: Plan, lengths: np.ndarray, met: int, detours: int, hemmed: int) -> float:
        """A robot meets at most ``met`` others. So many make ``detours``, or start ``hemmed`` in by their margins."""
        own = list(zip(self._scenario.data, self._margins, lengths.tolist(), strict=True))
        self._longest = max(self._longest, *((length / margins.speed, length) for _, margins, length in own))
        if not self._radii.any():
            return max(self._overhead(data.robot, margins) + 1.1 * way / margins.speed for data, margins, way in own)
        factor, weight = _ALLOWANCE[self._data.layout.assign]
        passes, waiting = weight * math.sqrt(met), 0.0
        if (met or detours) and not self._data.layout.assign:
            tightness, waiting = self._squeezing(plan)
            passes *= 1 + _SQUEEZING * tightness
        passes += max(detours - 1, 0) + _UNPARKING * hemmed  # round obstacles they may go in single file
        swerves, widest, times = math.sqrt(met) + bool(detours), float(self._radii.max()), []
        for data, margins, length in own:
            # Behind a slow network or weak brakes, robots keep further apart than they wish to.
            cautious = margins.keep + margins.horizon() / 4 + margins.speed * data.robot.latency / 2
            passing = widest + max((1 + ROOM) * margins.radius, cautious)
            driving = (factor * length + passes * passing) / margins.speed
            if len(own) > 1 or detours:  # a quick robot must slow down among others, and gather speed again
                driving += (1 + swerves) * (margins.speed - margins.nimble) / margins.braking
            times.append(self._overhead(data.robot, margins, swerves) + driving)
        return waiting + max(times)

    def _squeezing(self, plan: Plan) -> tuple[float, float]:
        """Return how tight the shape is to pass through, from 0 to 1, and the time to open it up or wait for a turn."""
        tightness = min(float((squeezes(plan, self._data) >= TIGHT).sum()) / len(plan.table), 1.0)
        wide = opened(plan, self._data, self._margins[0])
        if wide is None and tightness > _CRAMPED:
            raise _Refusal("the shape is too tight to pass through, and has no room to open. Write assign: true")
        growth = float(np.linalg.norm((wide or plan).offsets() - plan.offsets(), axis=1).max())
        return tightness, (_OPENING + 2 * growth / self._slowest if tightness else 0.0)

    def _overhead(self, robot: Robot, margins: Margins, swerves: float = 0.0) -> float:
        """Return the time to agree on a plan, turn, speed up and settle."""
        scenario, layout = self._scenario, self._data.layout
        response = slot_response(scenario.plant, min(scenario.rates))
        time = 2 * margins.holdoff + margins.speed / margins.braking + scenario.plant.lag + scenario.plant.delay
        time += response * math.log(2 + 4 * margins.speed * response / scenario.options.tolerance)
        if robot.steers:
            angle = math.pi / 2 if robot.reverse else 2 * math.pi  # forwards only, it may have to turn back at the end
            time += _turning(robot, angle) + response
            # A base that is slow to turn drives wide, and has to turn back.
            time += (_TURNS_BACK + 2 * swerves) * max(_turning(robot, math.pi / 2) - _BRISK, 0.0)
        if layout.heading or layout.face_goal:
            time += _turning(robot, math.pi) + 2 * response
        return time

    def _narrows(self) -> list[tuple[np.ndarray, float]]:
        """Return the middle and width of each gap that lets a robot through, and in which two may jam."""
        layout, circles = self._data.layout, points(self._data.layout.obstacles)
        centres, sizes = circles * (1, 1, 0), circles[:, 2]
        apart = distances(centres, centres)
        i, j = np.nonzero(np.triu(apart > 0))
        gaps = [apart[i, j] - sizes[i] - sizes[j]]
        middles = [centres[i] + (centres[j] - centres[i]) * ((sizes[i] + gaps[0] / 2) / apart[i, j])[:, None]]
        for normal, bound in (side for side in ground.sides(layout) if not side[0][2]):
            gaps.append(bound - centres @ normal - sizes)
            middles.append(centres + np.outer(sizes + gaps[-1] / 2, normal))
        widths, places = np.concatenate(gaps), np.concatenate(middles)
        room = ground.clearances(replace(layout, fence=()), places).min(axis=1)
        narrow = (widths < _NARROW * self._keeps.max()) & (np.minimum(room, widths / 2) > self._keeps.min())
        return list(zip(places[narrow], widths[narrow].tolist(), strict=True))

    def _meet_in_narrows(self, paths: np.ndarray, met: int) -> bool:
        """Say whether robots pass one narrow gap in opposite directions, or meet where the fence is as narrow."""
        sides = np.diff(np.reshape(self._data.layout.fence, (2, -1)), axis=0)[0, :2]
        if met and (sides < _NARROW * self._keeps.max()).any():
            return True
        steps, robots = np.diff(paths, axis=0), np.arange(paths.shape[1])
        for middle, width in self._narrows():
            apart = np.linalg.norm((paths[:-1] - middle)[..., :2], axis=2)
            courses = steps[apart.argmin(axis=0), robots][apart.min(axis=0) < width / 2]
            if (courses @ courses.T < 0).any():
                return True
        return False


def _turning(robot: Robot, angle: float) -> float:
    return angle / robot.top_turn_rate + math.sqrt(angle / robot.max_turn_acceleration)


def tightest_slots(scenario: ScenarioModel[Member], slots: np.ndarray) -> tuple[float, float]:
    """Return the distance between two slots, and that below which their robots keep each other out of them."""
    first = scenario.data[0]
    if not first.robot.radius:
        return math.inf, 0.0
    needs = np.array([Margins(data, scenario.plant).standoff() for data in scenario.data])
    return tightest(slots, np.add.outer(needs, first.radii), any_order=first.layout.assign)[2:]
