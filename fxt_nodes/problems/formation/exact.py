"""Decide, then move: the team agrees on a plan over beacons, and each robot goes to its slot without touching."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.problems.formation.avoidance import Surroundings, look
from fxt_nodes.problems.formation.crowd import ARRIVED, LEADS, STALLED, STEERING, VERSION, Crowd
from fxt_nodes.problems.formation.geometry import ZERO, Point, capped, plus, point, scaled
from fxt_nodes.problems.formation.margins import BLUR, Margins, position_noise
from fxt_nodes.problems.formation.pilot import Pilot, elbow_room
from fxt_nodes.problems.formation.plan import GoalMotion, Plan, arranged, first_plan, opened
from fxt_nodes.problems.formation.steering import SMOOTHING, Steering
from fxt_nodes.settings import SettingError

BEACON_RATE = 20.0  # Hz, or the nearest above that a whole number of ticks gives
_REVIEW = 2.0  # s between the planner's looks for a better plan
_OPEN = 60.0  # s for which a shape is held open for a robot that makes no progress
_CLOSING = 0.75  # of the response, the time constant of the last few centimetres
_WAKE = 2.0  # a parked robot moves again at this many deadbands
_STRAGGLERS = 2.5  # s for which the first plan waits for robots that have not started
_COMPLAINT = 3.0  # s of waiting after which a robot says what for


class Slots(Law):
    aims = True
    beacons = True

    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        data, layout = config.data, config.data.layout
        if not layout.names or point(data.offset or ZERO) != point(layout.slots[3 * layout.rank :]):
            raise SettingError("formation.slots", "must hold data.offset. Change the scenario, and split it again.")
        self.plan: Plan | None = None
        self.crowd = Crowd(data)
        self._rank = layout.rank
        self.margins = Margins(data, config.plant)
        self._pilot = Pilot(layout, self.crowd, self.margins)
        self._blur = BLUR * position_noise(config.plant, config.rate, SMOOTHING)
        self._orders: dict[str, tuple[float, ...]] = {}  # live inputs that the plan does not show yet
        self._motion = GoalMotion()
        self._reviewed: tuple[float, tuple[int, ...]] = (-math.inf, ())  # when, and who took part
        self._opened = -math.inf  # when the shape was last opened up
        self._flags = 0
        self._speed = self.margins.speed * bool(data.robot.radius)  # a former self may have left the base rolling
        self._parked = False
        self._waited = 0.0
        self._ticks = 0

    def set_input(self, name: str, values: np.ndarray) -> None:
        data = self.config.data
        if name == "goal" and data.role == "follower":
            return
        self._orders[name] = tuple(values.tolist())
        if name == "goal":
            self._motion.note(
                self.crowd.now, point(self._orders[name][: data.dimensions]), values[-1] * data.layout.turn
            )

    def heard_beacon(self, values: Sequence[float]) -> None:
        plan = self.crowd.heard(values)
        if len(plan) and plan[0] > self._version:
            sent = self.crowd.now - self.config.data.robot.latency / 2
            self.plan = Plan.decode(plan, len(self.config.data.layout.names), sent)

    @property
    def _version(self) -> float:
        return self.plan.version if self.plan else 0.0

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Steering) -> np.ndarray:
        crowd, margins, now = self.crowd, self.margins, self.crowd.now + dt
        free = crowd.review(dt, margins)
        self._flags, self.calm = STEERING * free, 0
        if free:
            self._decide(now, drive.place)
        if not free or self.plan is None:
            self._waited += dt
            return drive.brake()
        self._waited = 0.0
        slot, feed = self.plan.target(self._rank, now)
        miss = plus(drive.place, slot, -1.0)
        self.gradient = np.array(miss[: self.size])
        command = self._go(dt, now, self.plan, (slot, feed), drive)
        self._speed = max(self._speed, drive.speed)
        self._flags |= STALLED * self._pilot.stalled
        if feed == ZERO and self.plan.spread == 1 and not self._orders and drive.warm:
            self._count_arrivals(now, math.hypot(*miss))
        return command

    def _go(self, dt: float, now: float, plan: Plan, target: tuple[Point, Point], drive: Steering) -> np.ndarray:
        (slot, feed), data, margins, place = target, self.config.data, self.margins, drive.place
        robot, response = drive.config.data.robot, drive.servo.response  # the limits may have been changed live
        deadband, top = robot.deadband, robot.max_speed
        direction, far = self._pilot.aim(dt, place, slot, margins, max(3 * deadband, self.config.tolerance / 2))
        # Drift is worth fighting only if it would soon wake the robot.
        feed = plus(feed, drive.drift, -1.0) if math.hypot(*drive.drift) * response > deadband else feed
        self._parked = feed == ZERO and far <= deadband * (_WAKE if self._parked else 1.0)
        speed = 0.0
        if not self._parked:
            flow = float(drive.servo.shaping.magnitude(np.array([far]))[0])
            speed = min(flow, far / (_CLOSING * response), margins.stopping_speed(1.5 * far), top)
        wanted = capped(plus(scaled(direction, speed), feed), top)
        seen = look(place, now, self.crowd, data.layout, margins) if margins.radius else Surroundings()
        if seen.blind:
            return drive.brake()
        if margins.radius:

            def room(rank: int) -> float:
                return elbow_room(plan, now, (slot, far), (rank, self.crowd.peers[rank].place), margins)

            wanted = self._pilot.give_way(dt, wanted, far, seen, margins, room)
        return drive.move(dt, capped(wanted, top), seen.limits)

    def _count_arrivals(self, now: float, miss: float) -> None:
        if miss + self._blur > self.config.tolerance / 2:
            return
        self._flags |= ARRIVED
        others = [peer for peer in self.crowd.peers.values() if not peer.out]
        oldest, version = now - self.margins.holdoff, self._version
        if all(peer.flags & ARRIVED and peer.sighting[VERSION] == version and peer.sent > oldest for peer in others):
            self.calm = 1 + len(others)

    def _decide(self, now: float, place: Point) -> None:
        """Issue a plan, if one is needed and this is the leader, or else the first robot that takes part."""
        data, plan, leads = self.config.data, self.plan, self.config.data.role == "leader"
        if plan and self._orders and self._ordered(plan) == plan:
            self._orders.clear()
        if not leads and any(
            (peer.rank < self._rank or peer.flags & LEADS) and not peer.out for peer in self.crowd.peers.values()
        ):
            return
        others = [peer for peer in self.crowd.peers.values() if not peer.out]
        if any(not peer.stamp or peer.sighting[VERSION] > self._version for peer in others):
            return
        places = {self._rank: place, **{peer.rank: peer.place for peer in others}}
        leader = self._rank if leads else None
        if plan is None and len(others) < len(self.crowd.peers) and self._waited < _STRAGGLERS:
            return
        new = self._ordered(plan or first_plan(data, {**self.crowd.places(), **places}, leader))
        velocity, turn_rate = self._motion.speeds(now)
        if (velocity, turn_rate) != (new.velocity, new.turn_rate):
            new = replace(new, velocity=velocity, turn_rate=turn_rate)
        streaming = plan is not None and new.slots == plan.slots and (velocity != ZERO or bool(turn_rate))
        last, ranks = self._reviewed
        if (
            (new != plan and not streaming)
            or ranks != tuple(places)
            or (now - last > _REVIEW and not self._all_there())
        ):
            self._reviewed = now, tuple(places)
            if len(places) > len(ranks) > 0 and not new.pinned:  # one that the shape made way for may be back
                new = replace(new, origin=new.home)
            stopped = [peer for peer in self.crowd.peers.values() if peer.out and peer.stamp and data.robot.radius]
            discs = np.array([(*peer.place, self.crowd.disc(peer, self.margins)) for peer in stopped]).reshape(-1, 4)
            new = arranged(new, data, self.margins, places, discs, leader)
        new = self._make_room(new, now, places) if data.robot.radius and not data.layout.assign else new
        if new != plan:
            size = len(data.layout.names)
            self.plan = replace(new, version=float((self._version // size + 1) * size + self._rank), made=now)

    def _make_room(self, plan: Plan, now: float, places: dict[int, Point]) -> Plan:
        """Open a tight shape up when a robot cannot get in, and close it once all are in order, or that fails too."""
        margins, peers = self.margins, self.crowd.peers
        stalled = self._pilot.stalled or any(peer.flags & STALLED and not peer.out for peer in peers.values())
        if plan.spread != 1:
            ready = all(math.dist(place, plan.target(rank, now)[0]) < margins.keep for rank, place in places.items())
            return replace(plan, spread=1.0) if ready or (stalled and now - self._opened > _OPEN) else plan
        if not stalled or now - self._opened < _REVIEW:
            return plan
        self._opened = now
        return opened(plan, self.config.data, margins)

    def _all_there(self) -> bool:
        return self._parked and all(peer.flags & ARRIVED or peer.out for peer in self.crowd.peers.values())

    def _ordered(self, plan: Plan) -> Plan:
        """Return the plan with the live inputs. A leader that has restarted keeps the goal that the team has."""
        if self.config.data.goal and not plan.pinned:  # followers planned before their leader came
            plan = plan.steered(self.config.data.goal, self.config.data)
        if "shape" in self._orders:
            plan = replace(plan, slots=self._orders["shape"])
        return plan.steered(self._orders["goal"], self.config.data) if "goal" in self._orders else plan

    def beacon(self, dt: float, state: np.ndarray | None, steering: bool) -> list[float] | None:
        crowd, margins, speed = self.crowd, self.margins, self._speed
        if not steering:
            crowd.review(dt, margins)
            self._flags = self.calm = 0
        crowd.now += dt
        self._speed = max(speed - dt * margins.braking / 2, 0.0)
        self._ticks += 1
        if state is None or self._ticks % max(int(self.config.rate / BEACON_RATE), 1):
            return None
        flags, version = self._flags | LEADS * (self.config.data.role == "leader"), self._version
        values = crowd.beacon(point(state.tolist()), speed, margins, flags, version)
        oldest = crowd.now - margins.chain
        if self.plan and any(peer.sent > oldest and peer.sighting[VERSION] < version for peer in crowd.peers.values()):
            values += self.plan.encode(crowd.now)
        return values

    def outputs(self) -> dict[str, float]:
        return {"slot": float(self.plan.table[self._rank])} if self.plan and self.config.data.layout.assign else {}

    def troubles(self) -> list[str]:
        crowd, pilot = self.crowd, self._pilot
        if self._waited > _COMPLAINT:
            if crowd.strangers:
                names = [self.config.data.layout.names[peer.rank] for peer in crowd.peers.values() if not peer.stamp]
                return [f"waits for the first pose of {', '.join(names[:8])}"]
            return [
                "waits for a plan" if crowd.has_majority else "stands still, since most of the team does not hear it"
            ]
        if pilot.obstruction or pilot.stuck:
            return [f"blocked: {pilot.obstruction or 'it is getting no nearer to its slot'}"]
        return []
