"""A differential-drive base on real topics, which misbehaves as public bug reports describe and knows its true pose."""

import json
import math
import time
from collections import deque

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.ros.robots.codecs import fill
from support.commands import save

NOISE, TOLERANCE, WATCHDOG = 0.002, 0.03, 0.5
ROBOT = {"model": "unicycle", "max_speed": 0.22, "max_turn_rate": 2.8, "noise": NOISE, "listen": 0, "timeout": 1.0}
MOCAP = {"pose_type": "pose"}
# Each quirk's settings, and the words with which the report must name it.
FAULTY = {
    "lost_body": (MOCAP, "all-zero quaternion"),
    "origin_forgotten": ({}, "origin is missing"),
    "not_zeroed": ({}, "did not start at zero"),
    "reset": ({}, "jumped"),
    "y_up": (MOCAP, "not level"),
    "tilted": (MOCAP, "not level"),
    "other_frame": (MOCAP, "in the frame camera"),
    "body_frame": (MOCAP, "own frame"),
    "other_type": (MOCAP, "PoseWithCovarianceStamped"),
    "no_reverse": ({}, "commands to reverse"),
}
HEALTHY = {
    "five_hertz": {},
    "late": {},
    "unstamped": {},
    "motion_capture": MOCAP,
    "covariance": {"pose_type": "pose_with_covariance"},
}
_KINDS = {"odometry": Odometry, "pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped}


def team(quirks, robot, duration=12):
    """Return robots abreast, each named for its quirk, which must back 0.6 m at a slant to their places."""
    agents = {name: {"initial": [1.0, 1.0 + i, 0.3], "offset": [0, i]} for i, name in enumerate(quirks)}
    for name, agent in agents.items():
        if "pose_type" not in robot and name != "origin_forgotten":
            agent["origin"] = "initial"
    shared = {"problem": "formation", "graph": "ring", "rate": 20, "tolerance": TOLERANCE, "duration": duration}
    return {**shared, "goal": [0.5, 0.7], "robot": {**ROBOT, **robot}, "agents": agents}


class QuirkyBase:
    def __init__(self, node, namespace, quirk, content, name=None, *, seed=0, skew=0.0):
        agent, robot = content["agents"][name or quirk], content["robot"]
        self.pose = self.start = Pose.of_state(agent["initial"], 2)
        self.slot = np.add(content["goal"], agent.get("offset", 0))
        self.commands = []
        self.ages = []  # of stamped commands, on the base's clock
        self.quirk, self.skew = quirk, skew
        self.zero = self.start if robot.get("pose_type", "odometry") == "odometry" else Pose()
        if quirk in ("not_zeroed", "other_frame"):
            self.zero = self.zero.then(Pose(0.2, -0.1))
        self._kind = PoseWithCovarianceStamped if quirk == "other_type" else _KINDS[robot.get("pose_type", "odometry")]
        self._rng = np.random.default_rng(seed)
        self._velocity, self._commanded, self._last, self._sent = (0.0, 0.0), 0.0, time.monotonic(), 0.0
        self._queue = deque()
        self._publisher = node.create_publisher(
            self._kind, f"{namespace}/{'odom' if self._kind is Odometry else 'pose'}", 1
        )
        node.create_subscription(
            TwistStamped if robot.get("stamped") else Twist, f"{namespace}/cmd_vel", self._told, 50
        )
        self.timer = node.create_timer(0.05, self._step)

    @property
    def error(self):
        return math.dist(self.pose[:2], self.slot)

    def _told(self, message):
        if isinstance(message, TwistStamped):
            stamp, message = message.header.stamp, message.twist
            self.ages.append(time.time() + self.skew - stamp.sec - 1e-9 * stamp.nanosec)
        self.commands.append((message.linear.x, message.angular.z))
        self._velocity, self._commanded = self.commands[-1], time.monotonic()

    def _step(self):
        now = time.monotonic()
        dt, self._last = min(now - self._last, 0.15), now
        speed, turn = self._velocity if now - self._commanded < WATCHDOG else (0.0, 0.0)
        speed = max(speed, 0.0) if self.quirk == "no_reverse" else speed
        self.pose = self.pose.then(Pose(speed * dt, 0.0, 0.0, turn * dt))
        under_way = self.pose.apart(self.start, 2)[0] > 0.4
        if self.quirk == "reset" and under_way and self.zero == self.start:
            self.zero = self.pose
        if self.quirk != "five_hertz" or now - self._sent > 0.19:
            self._sent = now
            self._queue.append((now + 0.15 * (self.quirk == "late"), self._message(under_way)))
        while self._queue and self._queue[0][0] <= now:
            self._publisher.publish(self._queue.popleft()[1])

    def _message(self, under_way):
        message, quirk = self._kind(), self.quirk
        pose = message.pose if self._kind is PoseStamped else message.pose.pose
        x, y, z, heading = np.add(self.zero.inverse().then(self.pose), self._rng.normal(0, NOISE, 4)).tolist()
        fill(pose, x, y, heading, z)
        frames = {"other_frame": "camera", "body_frame": "base_link"}
        message.header.frame_id = frames.get(quirk, "odom" if self._kind is Odometry else "map")
        if quirk != "unstamped":
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(round(1e9 * (time.time() + self.skew)), 10**9)
        q = pose.orientation
        if quirk == "lost_body" and under_way:
            pose.position.x = pose.position.y = pose.position.z = q.z = q.w = 0.0
        elif quirk == "y_up":  # the body's axes were defined with Y up too, so it reads as upright
            pose.position.y, pose.position.z, q.y, q.z = z, -y, q.z, 0.0
        elif quirk == "tilted":
            pose.position.y, pose.position.z, q.x, q.y = z, -y, -q.w, q.z
        return message


def start_run(bench, label, content, seed=0):
    """Start ``fxt run`` against a base for each agent, and return the bases and a function that awaits the end.

    That returns the exit status, and what the report says of single agents.
    """
    names = content["agents"]
    bases = [QuirkyBase(bench.node, f"/{label}/{name}", name, content, seed=[seed, i]) for i, name in enumerate(names)]
    scenario, report = save(bench.folder, content, f"{label}.yaml"), bench.folder / f"{label}.json"
    flags = ["--plant=external", f"--namespace={label}", f"--per-process={len(names)}", f"--report={report}"]
    child = bench.spawn("-m", "fxt_nodes", "run", scenario, *flags, "--wait=20")

    def finish():
        bench.until(lambda: child.poll() is not None, timeout=120)
        for base in bases:
            base.timer.cancel()
        assert report.exists(), child.log.read_text()
        notes = json.loads(report.read_text())["notes"]
        return child.returncode, [note for note in notes if any(name in note for name in names)]

    return bases, finish
