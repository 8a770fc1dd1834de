"""Decide, then move: the team agrees on a plan over beacons, and each robot goes to its slot without touching."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.problems.formation.avoidance import Surroundings, look
from fxt_nodes.problems.formation.crowd import ARRIVED, LEADS, RESTING_FACTOR, SETTLED, STALLED, STEERING, Crowd
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import SMOOTHING, BaseDrive
from fxt_nodes.problems.formation.geometry import ZERO, Point, capped, plus, point, scaled
from fxt_nodes.problems.formation.ground import FenceGuard
from fxt_nodes.problems.formation.margins import BLUR, Margins, position_noise
from fxt_nodes.problems.formation.pilot import Pilot
from fxt_nodes.problems.formation.plan import Plan
from fxt_nodes.problems.formation.planner import Planner
from fxt_nodes.settings import SettingError

BEACON_RATE = 20.0  # Hz, or the nearest above that a whole number of ticks gives
_FACING = math.radians(4)  # a parked robot that is turned by less than this from its heading has arrived
_CLOSING = 0.75  # of the response, the time constant of the last few centimetres
_COMPLAINT = 3.0  # s of waiting after which a robot says what for


def ticks_per_beacon(rate: float) -> int:
    return max(int(rate / BEACON_RATE), 1)


class Slots(Law[Member]):
    aims = True
    beacons = True

    def __init__(self, config: AgentConfig[Member]) -> None:
        super().__init__(config)
        data, layout = config.data, config.data.layout
        if not layout.names or point(data.offset or ZERO) != point(layout.slots[3 * layout.rank :]):
            raise SettingError("formation.slots", "must hold data.offset. Change the scenario, and split it again.")
        self.crowd = Crowd(data)
        self.margins = Margins(data, config.plant)
        self._planner = Planner(data, self.crowd, self.margins)
        self._pilot = Pilot(layout, self.crowd, self.margins)
        self._fence = FenceGuard(layout, self.margins)
        self._rank = layout.rank
        self._blur = BLUR * position_noise(config.plant, config.rate, SMOOTHING)
        self._flags = 0
        self._speed = self.margins.speed if data.robot.radius else 0.0  # a former self may have left the base rolling
        self._waited = 0.0
        self._ticks = 0
        self._ticks_per_beacon = ticks_per_beacon(config.rate)
        self._place: Point | None = None  # where it last knew itself to be
        self._uncertainty = 0.0  # m by which it may be elsewhere
        self._rolling = 0.0  # m that it may have gone on from there, if that was its last measurement
        self._suspected: Point | None = None
        self._headings: dict[str, float] = {}  # rad, for the outputs

    @property
    def plan(self) -> Plan | None:
        return self._planner.plan

    @property
    def complete(self) -> bool:
        return not any(peer.out and peer.needed for peer in self.crowd.peers.values())

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._planner.order(name, tuple(values.tolist()))

    def heard_beacon(self, values: Sequence[float]) -> None:
        plan, data = self.crowd.heard(values), self.config.data
        if len(plan) and plan[0] > self._planner.version:
            self._planner.adopt(Plan.decode(plan, data.layout, self.crowd.now - data.robot.latency / 2))

    def heard_other_team(self, team: float, sender: float, values: Sequence[float]) -> None:
        self.crowd.heard_outsider(team, sender, values)

    def removable(self) -> list[str]:
        return self.crowd.removable()

    def remove(self, name: str) -> None:
        self.crowd.remove(name)

    def suspect(self, place: Point, *, instead: bool) -> None:
        """Take where a doubted measurement puts the robot. It may also be where it last was, unless ``instead``."""
        self._suspected = place
        if instead and self._place:
            self._place = place

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        assert isinstance(drive, BaseDrive)
        crowd, now = self.crowd, self.crowd.now + dt
        free = crowd.review(dt, self.margins)
        before, self._flags, self.settled_count = self._flags, 0, 0
        # The margin covers what a healthy base goes between two poses.
        self._uncertainty = max(drive.check.unconfirmed + drive.probe.travel - self.margins.margin, 0.0)
        if self._fence.halts(dt, drive.place, drive.check) or not drive.check.steering:
            if not drive.check.holding:  # something else may be driving it
                self._speed = self.margins.speed
            return drive.brake()
        self._flags = STEERING if free else 0
        if free:
            self._planner.decide(now, drive.place, self._waited, before)
        if not free or (plan := self.plan) is None:
            self._waited += dt
            return drive.brake()
        self._waited = 0.0
        slot, feed = plan.target(self._rank, now)
        miss = plus(drive.place, slot, -1.0)
        self.gradient = np.array(miss[: self.size])
        drive.error = -self.gradient
        turn = self._angle_to_turn(plan, drive.heading)
        there = math.hypot(*miss) + self._blur <= self.config.tolerance / 2 and abs(turn) <= _FACING
        if there and feed == ZERO and plan.spread == 1 and not self._planner.orders and drive.warm:
            self._count_arrivals(now)
        elif self.margins.radius and not crowd.awake:
            return drive.brake()
        command = self._go(dt, now, plan, turn, drive)
        self._speed = max(self._speed, drive.speed)
        if self._pilot.has_right_of_way:
            self._flags |= STALLED
        return command

    def _angle_to_turn(self, plan: Plan, heading: float) -> float:
        """Return the angle from this heading to the one in which to park; 0 if any will do."""
        layout = self.config.data.layout
        if self.config.data.robot.steers:
            self._headings["heading"] = math.remainder(heading, math.tau)
        if not (layout.heading or (layout.face_goal and plan.pinned)):
            return 0.0
        wanted = layout.heading[0] if layout.heading else plan.heading
        self._headings["heading_error"] = math.remainder(heading - wanted, math.tau)
        return -self._headings["heading_error"]

    def _go(self, dt: float, now: float, plan: Plan, turn: float, drive: BaseDrive) -> np.ndarray:
        (slot, feed), margins, place = plan.target(self._rank, now), self.margins, drive.place
        robot, response = drive.config.data.robot, drive.servo.response  # the limits may have been changed live
        direction, far = self._pilot.aim(dt, place, slot, max(3 * robot.deadband, self.config.tolerance / 2))
        # Drift is worth fighting only if it would soon wake the robot.
        feed = plus(feed, drive.drift, -1.0) if math.hypot(*drive.drift) * response > robot.deadband else feed
        speed = 0.0
        if not drive.parks(far if feed == ZERO else math.inf):
            flow = float(drive.servo.shaping.magnitude(np.array([far]))[0])
            speed = min(flow, far / (_CLOSING * response), margins.stopping_speed(1.5 * far), robot.max_speed)
        wanted, seen = capped(plus(scaled(direction, speed), feed), robot.max_speed), Surroundings()
        if margins.radius:
            seen = look(place, self._uncertainty, now, self.crowd, self.config.data.layout, margins)
            if seen.blind:
                return drive.brake()
            wanted = self._pilot.give_way(dt, place, wanted, seen, lambda rank: plan.target(rank, now)[0])
            drive.direct = not seen.close
        if wanted == ZERO and drive.parked and turn:
            return drive.turn(dt, turn)
        return drive.move(dt, capped(wanted, robot.max_speed), seen.limits)

    def _count_arrivals(self, now: float) -> None:
        self._flags |= ARRIVED
        crowd, version = self.crowd, self._planner.version
        others = [peer for peer in crowd.peers.values() if not peer.out]
        oldest = now - self.margins.holdoff + self.config.data.layout.silence
        if all(
            peer.flags & ARRIVED and peer.version == version and peer.sent > oldest - crowd.silence(peer)
            for peer in others
        ):
            self.settled_count = 1 + len(others)
            self._flags |= SETTLED

    def beacon(self, dt: float, state: np.ndarray | None, steering: bool) -> list[float] | None:
        crowd, margins, speed, version = self.crowd, self.margins, self._speed, self._planner.version
        if not steering:
            crowd.review(dt, margins)
            self._flags = self.settled_count = 0
        crowd.now += dt
        self._speed = max(speed - dt * margins.braking / 2, 0.0)
        self._ticks += 1
        if state is not None:
            self._place, self._rolling, self._suspected = point(state.tolist()), margins.rolling(speed), None
        present = [peer for peer in crowd.peers.values() if peer.sent > crowd.now - margins.chain]
        resting = self._flags & SETTLED and all(peer.flags & SETTLED for peer in present)
        if self._place is None or self._ticks % (self._ticks_per_beacon * (RESTING_FACTOR if resting else 1)):
            return None
        place, uncertainty = (self._place, self._uncertainty) if state is not None else self._whereabouts(self._place)
        flags = self._flags | (LEADS if self.config.data.role == "leader" else 0)
        radius = margins.radius + uncertainty if margins.radius else 0.0
        values = crowd.beacon(place, (speed, margins.speed), radius, flags, version)
        if self.plan and any(peer.version < version for peer in present):
            values += self.plan.encode(crowd.now)
        return values

    def _whereabouts(self, last: Point) -> tuple[Point, float]:
        """Return the centre and radius of a ball that holds every place where a robot with no good pose may be."""
        other = self._suspected or last
        return scaled(plus(last, other), 0.5), math.dist(last, other) / 2 + self._uncertainty + self._rolling

    def outputs(self) -> dict[str, float]:
        figures = dict(self._headings)
        if self.plan and self.config.data.layout.assign:
            figures["slot"] = float(self.plan.table[self._rank])
        return figures

    def troubles(self) -> list[str]:
        crowd, troubles = self.crowd, []
        if self._fence.trouble:
            troubles.append(self._fence.trouble)
        elif self._waited > _COMPLAINT:
            if names := [peer.name for peer in crowd.peers.values() if peer.needed and not peer.stamp]:
                troubles.append(f"waits for the first pose of {', '.join(names[:8])}")
            elif crowd.has_majority:
                troubles.append("waits for a plan")
            else:
                troubles.append("stands still, since most of the team does not hear it")
                troubles += [f"if {name} has been taken away, call remove/{name}" for name in crowd.removable()[:1]]
        elif trouble := self._pilot.trouble:
            troubles.append(trouble)
        if crowd.outsiders:
            names = sorted({peer.name for peer in crowd.outsiders.values()})
            troubles.append(f"keeps clear of {', '.join(names[:8])}, whose files are from another scenario")
        return troubles
