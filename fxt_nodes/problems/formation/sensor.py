"""Doubting a robot's measured pose. A doubt stops the robot; a suspicion only warns."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.pose import Pose, tilt

# Where a comment derives no value, it was chosen by trial. The benchmark ``quirky_bases`` shows what a change does.
_STEEPEST = {2: math.radians(35), 3: math.radians(70)}
_BODY_FRAMES = ("base_link", "base_footprint")
_SLIP = 0.02  # m or rad that any pose may be off, whatever noise is declared
_BY_HAND = 0.1  # m; how well a robot is put down under motion capture
_MISPLACED = 0.3  # m
_CLIMB = 0.15  # m
_TALLEST = 0.5  # m above the floor that a ground robot's origin may be
_OVERSPEED = 1.5  # times the limit, which leaves room for drift
_UNLIMITED = 1.0  # m/s or rad/s that a base with no limit may make unasked
_JITTER = 0.05  # s by which a stamp may be off
_MEMORY = 5.0  # s of poses kept, for a localiser's late answer
_RECENT = 2.0  # s
_ACCEPT = "If that is right, call accept_pose"


class Reading(NamedTuple):
    values: Sequence[float]  # position and quaternion
    stamp: float = 0.0  # s on the sensor's clock; 0 if it gives none
    frame: str = ""
    child: str = ""


class _Seen(NamedTuple):
    arrived: float
    stamp: float
    pose: Pose  # in the sensor's frame


class Sensor:
    """Turns readings into poses in the shared frame, or says why they cannot be true. Times are the agent's own."""

    def __init__(self, config: AgentConfig[Member], *, resumed: bool = False, jump: str = "") -> None:
        self.config = config
        self.suspicions: dict[str, str] = {}  # the first of each kind, doubts included
        self._size = config.data.dimensions
        self.origin = Pose.of_state(config.data.origin, self._size)
        # Such a pose does not depend on where the robot started.
        self.absolute = config.data.robot.pose_type != "odometry" and not config.data.origin
        self._resumed = resumed
        self._passing = ""  # of the last reading alone
        self._latched: dict[str, str] = {}
        self._seen: deque[_Seen] = deque()
        self._frame = _bare(config.data.robot.pose_frame)
        self._floor = Pose()  # the first pose, or the one last accepted
        self._level = False  # the pose has travelled along y, so y is not its height
        self._reset = False  # the last jump was to zero, so it says nothing of where the robot is
        self._gaps, self._speeds, self._turns = _Peak(), _Peak(), _Peak()
        self._moving = self._watched = False
        self._moved = -math.inf  # when a command to move was last in force
        self._broken = 0.0  # stamp of the last jump
        self._correction: Reading | None = None
        if jump:
            self._latch("jump", jump)

    @property
    def doubt(self) -> str:
        return self._latched.get("lift") or self._passing or next(iter(self._latched.values()), "")

    @property
    def lifted(self) -> bool:
        return "lift" in self._latched

    @property
    def suspected(self) -> Pose | None:
        """Where the doubted readings put a robot that may have been carried there, in the shared frame."""
        carried = self.lifted or ("jump" in self._latched and not self._reset)
        return self.origin.then(self._seen[-1].pose) if carried and self._seen else None

    @property
    def jump(self) -> str:
        """The one doubt that a new sensor could not find again: odometry that was reset reads as at the start."""
        return self._latched.get("jump", "")

    def read(self, now: float, reading: Reading) -> list[float] | None:
        """Return the position and heading in the shared frame, or None while there is a doubt."""
        kind, self._passing = self._impossible(reading)
        if kind:
            self.suspicions.setdefault(kind, self._passing)
            return None
        seen, frame = _Seen(now, reading.stamp, Pose.of_message(reading.values)), _bare(reading.frame)
        if self._seen:
            self._check_step(self._seen[-1], seen)
        else:
            self._floor = seen.pose
            self._check_start(seen.pose, frame)
        self._frame = self._frame or frame
        if frame and frame != self._frame:
            self._latch("frame", f"the pose's frame changed from {self._frame} to {frame}. {_ACCEPT}")
        if self._size == 2:
            self._check_height(now, seen.pose)
        self._seen.append(seen)
        self._watched = True
        while self._seen[0].arrived < now - _MEMORY:
            self._seen.popleft()
        if self._correction:
            self.correct(self._correction)
        if self._latched:
            return None
        return self.origin.then(seen.pose).state(self._size)

    def commanded(self, now: float, command: Sequence[float]) -> None:
        steers = self.config.data.robot.steers
        self._speeds.add(now, abs(command[0]) if steers else math.hypot(*command))
        self._turns.add(now, abs(command[1]) if steers else 0.0)
        if self._moving or any(command):
            self._moving, self._moved = any(command), now

    def look_away(self) -> None:
        """Say that others may have driven the robot since the last reading."""
        self._watched = False

    def resume(self) -> None:
        """Say that an agent has driven this robot before, so that it need not be at its start."""
        self._resumed = True
        self._latched.pop("start", None)

    def accept(self) -> None:
        """Take the pose as it now reads."""
        self._latched.clear()
        self._frame, self._resumed = _bare(self.config.data.robot.pose_frame), True
        self._floor = self._seen[-1].pose if self._seen else Pose()

    def correct(self, reading: Reading) -> float:
        """Take where the robot was in the shared frame at the reading's stamp, and return how far that moves it."""
        shared, frame = _bare(self.config.data.robot.frame), _bare(reading.frame)
        angle = tilt(reading.values[3:])
        self._correction = None
        if frame not in ("", shared) or angle is None or angle > _STEEPEST[self._size]:
            self.suspicions.setdefault("correction", f"ignored a correction that is not a level pose in {shared}")
        elif not self._seen:
            self._correction = reading
        elif not 0 < self._broken - reading.stamp < _MEMORY or not reading.stamp:  # else it is of the old odometry
            latest = self._seen[-1].pose
            before = self.origin.then(latest)
            self.origin = Pose.of_message(reading.values).then(self._at(reading.stamp).inverse())
            if self._latched:
                self.accept()
            return before.apart(self.origin.then(latest), self._size)[0]
        return 0.0

    def _at(self, stamp: float) -> Pose:
        """A stamp that matches no reading is on another clock, or the newest, and means now."""
        for early, late in pairwise(self._seen):
            if 0 < early.stamp <= stamp < late.stamp:
                return early.pose.toward(late.pose, (stamp - early.stamp) / (late.stamp - early.stamp))
        return self._seen[-1].pose

    def _latch(self, kind: str, doubt: str) -> None:
        self._latched.setdefault(kind, doubt)
        self.suspicions.setdefault(kind, doubt)

    def _impossible(self, reading: Reading) -> tuple[str, str]:
        robot, frame, angle = self.config.data.robot, _bare(reading.frame), tilt(reading.values[3:])
        if angle is None:
            return "lost", "the pose has an all-zero quaternion: the body is lost, or its orientation is not filled in"
        if angle > _STEEPEST[self._size]:
            cause = "the robot is lifted or tips over" if self._seen else "Y is up"
            return "level", f"the pose is not level: it is tilted by {math.degrees(angle):.0f}°, as when {cause}"
        if robot.pose_frame and frame != _bare(robot.pose_frame):
            return "frame", f"the pose is in the frame {frame!r}, not {robot.pose_frame}"
        own = frame in (_bare(robot.base_frame), _bare(reading.child)) or frame.rpartition("/")[2] in _BODY_FRAMES
        if frame and own and not robot.pose_frame:
            return "frame", f"the pose is in the robot's own frame, {frame}, which moves with it"
        return "", ""

    def _check_height(self, now: float, pose: Pose) -> None:
        """With Y up, y stays at the robot's height, and z changes only as fast as the robot drives."""
        slip, rise = _SLIP + 8 * self.config.plant.noise, pose.z - self._floor.z
        self._level |= abs(pose.y - self._floor.y) > slip or abs(pose.y) > _TALLEST
        if abs(rise) <= _CLIMB - _SLIP + slip or self._latched.keys() & {"level", "lift"}:
            return
        driven = not self.jump and all(
            abs(pose.z - seen.pose.z) <= _OVERSPEED * self._speeds.at(now) * (now - seen.arrived + _JITTER) + slip
            for seen in self._seen
            if seen.arrived > now - _RECENT
        )
        if driven and not self._level:
            self._latch("level", "the pose is not level: it travels along z, as when Y is up. Make Z the up axis")
        else:
            self._latch("lift", "the robot was lifted, or the floor is not level. Once it is down, call accept_pose")

    def _check_start(self, measured: Pose, frame: str) -> None:
        config, data = self.config, self.config.data
        if not data.initial:
            return
        pose, start = self.origin.then(measured), Pose.of_state(data.initial, self._size)
        distance, angle = pose.apart(start, self._size)
        noise = 3 * config.plant.noise
        # A file of the first release gives no tolerance.
        strict = data.robot.start_tolerance or max(config.tolerance / 2 or _BY_HAND, _SLIP) + noise
        sideways = min(math.dist((pose.x, sign * pose.z), start[:2]) for sign in (1, -1))
        if self._size == 2 and distance > max(strict, 3 * sideways) and abs(pose.z) > strict:
            self._latch("level", "the pose is not level: its z is where y should be, as when Y is up")
        foreign = frame not in ("", _bare(data.robot.frame), _bare(data.robot.pose_frame))
        trusted = self.absolute and not foreign and not data.robot.start_tolerance
        headed = not self.absolute and (data.origin or len(data.initial) > self._size)
        if distance > (max(strict, _BY_HAND) if trusted else strict):
            found = f"the first pose is {distance:.2f} m from initial"
        elif headed and angle > max(strict, _SLIP + noise):
            found = f"the first pose is turned {angle:.2f} rad from initial"
        else:
            return
        if self._resumed or (trusted and distance <= _MISPLACED):
            self.suspicions.setdefault("start", found + (", after a restart" if self._resumed else ""))
        elif self.absolute:
            cause = f"it is in the frame {frame}, not {data.robot.frame}" if foreign else "the robot is elsewhere"
            self._latch("start", f"{found}: {cause}, or origin is missing. {_ACCEPT}")
        elif not data.origin:
            self._latch("start", f"{found}: origin is missing, or the odometry did not start at zero. {_ACCEPT}")
        elif self.origin.heading and distance <= strict and abs(measured.turn_to(start)) < angle / 2:
            level = "[x, y, z, 0]" if self._size == 3 else "[x, y, 0]"
            self._latch("start", f"{found}: its frame has the shared frame's axes. Write origin: {level}")
        else:
            self._latch("start", f"{found}: origin is wrong, or the odometry did not start at zero. {_ACCEPT}")

    def _check_step(self, last: _Seen, seen: _Seen) -> None:
        robot, plant, now = self.config.data.robot, self.config.plant, seen.arrived
        gap = now - last.arrived
        # Poses that were held up come in a bunch, so a step may be as long as any recent wait.
        span = max(gap, min(seen.stamp - last.stamp, gap + plant.timeout)) + max(self._gaps.at(now), _JITTER)
        self._gaps.add(now, min(gap, 2 * plant.timeout))
        speed, turn = _reach(robot.max_speed, self._speeds.at(now)), _reach(robot.max_turn_rate, self._turns.at(now))
        if self._watched and not self.absolute:
            # A driver that restarts is silent for a while, but the robot was stopped for most of that.
            rolling = plant.timeout + 3 * plant.lag + speed / robot.max_acceleration / 2
            span = min(span, max(self._moved - last.arrived, 0.0) + self._gaps.at(now) / 2 + rolling)
        distance, angle = last.pose.apart(seen.pose, self._size)
        slip = _SLIP + 7 * plant.noise
        if distance > speed * span + slip:
            jump = f"{distance:.2f} m"
        elif angle > turn * span + 5 * slip:
            jump = f"{angle:.2f} rad"
        else:
            return
        self._latch("jump", f"the pose jumped {jump}, more than the limits allow, as when odometry is reset. {_ACCEPT}")
        self._broken, self._reset = seen.stamp, not self.absolute and math.hypot(*seen.pose[:3]) < speed * span + slip
        self._seen.clear()


class _Peak:
    """The largest value of the last one to two windows."""

    def __init__(self) -> None:
        self._values: dict[int, float] = {}

    def add(self, now: float, value: float) -> None:
        window = int(now / _RECENT)
        self._values = {window - 1: self._values.get(window - 1, 0.0), window: max(self._values.get(window, 0), value)}

    def at(self, now: float) -> float:
        return max((value for window, value in self._values.items() if window >= now // _RECENT - 1), default=0.0)


def _reach(limit: float, commanded: float) -> float:
    return _OVERSPEED * max(commanded, limit if limit < math.inf else _UNLIMITED)


def _bare(frame: str) -> str:
    return frame.lstrip("/")
