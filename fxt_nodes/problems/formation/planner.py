"""Issuing plans. The leader does it, or else the first robot that takes part."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fxt_nodes.problems.formation.crowd import ARRIVED, LEADS, STALLED, Crowd
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.geometry import ZERO, Point, point
from fxt_nodes.problems.formation.margins import Margins
from fxt_nodes.problems.formation.plan import GoalMotion, Plan, arranged, first_plan, opened
from fxt_nodes.settings import Numbers

# Where a comment derives no value, it was chosen by trial. The benchmark ``formations`` shows what a change does.
_REVIEW = 2.0  # s between looks for a better plan
_OPEN = 60.0  # s for which a shape is held open for a robot that makes no progress
_STRAGGLERS = 2.5  # s for which the first plan waits for robots that have not started


class Planner:
    """Every robot has one, which holds its newest plan, and is ready to take over."""

    def __init__(self, data: Member, crowd: Crowd, margins: Margins) -> None:
        self.plan: Plan | None = None
        self.orders: dict[str, Numbers] = {}  # live inputs that the plan does not show yet
        self._data = data
        self._crowd = crowd
        self._margins = margins
        self._motion = GoalMotion()
        self._reviewed: tuple[float, tuple[int, ...]] = (-math.inf, ())  # when, and who took part
        self._opened = -math.inf  # when the shape was last opened up

    @property
    def version(self) -> float:
        return self.plan.version if self.plan else 0.0

    def order(self, name: str, values: Numbers) -> None:
        self.orders[name] = values
        if name == "goal" and self._data.role != "follower":
            heading = values[-1] if self._data.layout.turn else 0.0
            self._motion.record(self._crowd.now, point(values[: self._data.dimensions]), heading)

    def adopt(self, plan: Plan) -> None:
        """Take another robot's newer plan. A follower stops waiting for a goal once its leader has given one."""
        before, self.plan = self.plan, plan
        if self._data.role == "follower" and before and (before.origin, before.heading) != (plan.origin, plan.heading):
            self.orders.pop("goal", None)

    def decide(self, now: float, place: Point, waited: float, flags: int) -> None:
        """Issue a plan if one is needed and it is this robot's turn. ``flags`` are its own, from the last tick."""
        data, plan, crowd, rank = self._data, self.plan, self._crowd, self._data.layout.rank
        if plan and self.orders and self._ordered(plan, heeds_goal=True) == plan:
            self.orders.clear()
        leader = rank if data.role == "leader" else None
        others = [peer for peer in crowd.peers.values() if not peer.out]
        if leader is None and any(peer.rank < rank or peer.flags & LEADS for peer in others):
            return
        if any(not peer.stamp or peer.version > self.version for peer in others):
            return
        if plan is None and waited < _STRAGGLERS and any(peer.out and peer.needed for peer in crowd.peers.values()):
            return
        places = {rank: place, **{peer.rank: peer.place for peer in others}}
        known = {peer.rank: peer.place for peer in crowd.peers.values() if peer.stamp and not peer.removed}
        new = self._ordered(plan or first_plan(data, {**known, **places}, leader), heeds_goal=data.role != "follower")
        velocity, turn_rate = self._motion.speeds(now)
        if (velocity, turn_rate) != (new.velocity, new.turn_rate):
            new = replace(new, velocity=velocity, turn_rate=turn_rate)
        streaming = plan is not None and new.slots == plan.slots and (velocity != ZERO or bool(turn_rate))
        last, ranks = self._reviewed
        everyone = [flags, *(peer.flags for peer in others)]
        overdue = now - last > _REVIEW and not all(own & ARRIVED for own in everyone)
        if (new != plan and not streaming) or ranks != tuple(places) or overdue:
            self._reviewed = now, tuple(places)
            if len(places) > len(ranks) > 0 and not new.pinned:  # one that the shape made way for may be back
                new = replace(new, origin=new.home)
            stopped = [peer for peer in crowd.bodies if peer.out and data.robot.radius]
            discs = np.array([(*peer.place, crowd.disc(peer, self._margins)) for peer in stopped]).reshape(-1, 4)
            new = arranged(new, data, self._margins, places, discs, leader)
        if data.robot.radius and not data.layout.assign:
            new = self._make_room(new, now, places, any(own & STALLED for own in everyone))
        if new != plan:
            size = len(data.layout.names)
            self.plan = replace(new, version=float((self.version // size + 1) * size + rank), made=now)

    def _make_room(self, plan: Plan, now: float, places: dict[int, Point], stalled: bool) -> Plan:
        """Open a tight shape up when a robot cannot get in, and close it once all are in order, or that fails too."""
        if plan.spread != 1:
            near = self._margins.keep
            ready = all(math.dist(place, plan.target(rank, now)[0]) < near for rank, place in places.items())
            return replace(plan, spread=1.0) if ready or (stalled and now - self._opened > _OPEN) else plan
        if not stalled or now - self._opened < _REVIEW:
            return plan
        self._opened = now
        return opened(plan, self._data, self._margins) or plan

    def _ordered(self, plan: Plan, *, heeds_goal: bool) -> Plan:
        """Return the plan with the live inputs. A leader that has restarted keeps the goal that the team has."""
        if self._data.goal and not plan.pinned:  # followers planned before their leader came
            plan = plan.steered(self._data.goal, self._data)
        if "shape" in self.orders:
            plan = replace(plan, slots=self.orders["shape"])
        return plan.steered(self.orders["goal"], self._data) if heeds_goal and "goal" in self.orders else plan
