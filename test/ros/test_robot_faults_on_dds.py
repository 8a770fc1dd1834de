"""Robots on real DDS whose poses or bases mislead them, and who come and go."""

import itertools
import json
import math
import time

import pytest

pytest.importorskip("rclpy")

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from std_srvs.srv import Trigger
from support.commands import save
from support.floor import STEP, Body
from support.formations import TURTLEBOT, team
from support.scenarios import design_of

from fxt_nodes.design.parameter_file import NodeOptions, NodeSettings
from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.ros.robots.codecs import fill

pytestmark = pytest.mark.ros

BASE = {**TURTLEBOT, "noise": 0.001, "pose_type": "pose", "listen": 0, "timeout": 1.0}
DRONE = {"radius": 0.25, "max_speed": 0.5, "max_acceleration": 2, "lag": 0.1, "pose_type": "pose", "listen": 0}


class Lab:
    """Bodies under motion capture, in one team's namespace."""

    def __init__(self, bench, label, starts, offsets, robot, **keys):
        self.bench, self.label, self.least_clearance = bench, label, math.inf
        self.content = team(starts, offsets, robot=robot, network={}, **{"goal": [0, 0], **keys})
        self.content["agents"] = {label + name: own for name, own in self.content["agents"].items()}
        self.names, self.kind = list(self.content["agents"]), robot["pose_type"]
        self.bodies = [Body(start, robot, np.random.default_rng(i)) for i, start in enumerate(starts)]
        self.heights, self._commands = [0.0] * len(starts), {}
        kind = PoseStamped if self.kind == "pose" else TransformStamped
        self._publishers = [bench.node.create_publisher(kind, f"/{label}/{name}/pose", 1) for name in self.names]
        for i, name in enumerate(self.names):
            bench.node.create_subscription(Twist, f"/{label}/{name}/cmd_vel", lambda m, i=i: self._told(i, m), 1)
        bench.node.create_timer(STEP, self._step)

    def _told(self, i, twist):
        linear, flies = twist.linear, len(self.bodies[i].pose) == 4
        self._commands[i] = np.array([linear.x, linear.y, linear.z] if flies else [linear.x, twist.angular.z])

    def _step(self):
        for i, (body, publisher) in enumerate(zip(self.bodies, self._publishers, strict=True)):
            body.advance(self._commands.pop(i, None))
            x, y, z, heading = Pose.of_state(body.measure(), len(body.pose) - 1)
            message = publisher.msg_type()
            fill(getattr(message, self.kind), x, y, heading, z + self.heights[i])
            message.header.frame_id = "map"
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
            publisher.publish(message)
        for first, second in itertools.combinations(self.bodies, 2):
            apart = math.dist(first.pose[:-1], second.pose[:-1])
            self.least_clearance = min(self.least_clearance, apart - 2 * first.robot["radius"])

    def start(self, *which, content=None):
        design, files = design_of(content or self.content), []
        for i in which or range(len(self.names)):
            files.append(self.bench.folder / f"{self.names[i]}.yaml")
            NodeSettings(design.config(i, external=True), NodeOptions(), design.injection(i)).write(files[-1])
        return self.bench.agent(*files, "--namespace", self.label)

    def says(self, i, key="summary"):
        return self.bench.status(self.names[i], key)

    def at(self, i, place):
        return math.dist(self.bodies[i].pose[:-1], place) < 0.04


def test_a_frozen_pose_stops_its_robot_and_fails_the_run_with_an_unknown_clearance(bench):
    starts, fence = [[0, 0, 0], [1, 0, 0], [0, 1, 0]], [-1, -2, 3, 2]
    lab = Lab(bench, "a", starts, [[1.5, 0], [2.3, 0], [1.5, 1]], BASE, fence=fence, duration=11)
    report, blind = bench.folder / "report.json", lab.bodies[0]
    flags = ["--plant=external", "--namespace=a", "--per-process=3", f"--report={report}"]
    run = bench.spawn("-m", "fxt_nodes", "run", save(bench.folder, lab.content), *flags)
    bench.until(lambda: blind.pose[0] > 0.2)
    blind.frozen = blind.pose.copy()
    bench.until(lambda: run.poll() is not None)
    found = json.loads(report.read_text())
    assert (found["status"], found["collisions"], found["least_clearance"]) == ("failed", None, None)
    assert any("ar0" in note and "frozen" in note for note in found["notes"])
    assert math.dist(blind.pose[:2], blind.frozen[:2]) < 0.5
    assert lab.least_clearance > 0.03


def test_a_lifted_robot_and_one_of_another_team_are_gone_round(bench):
    lift = Lab(bench, "a", [[0, 0, 0], [0, 1, 0], [0, 2, 0]], [[2, 0], [0, 1], [0, 2]], BASE)
    mixed = Lab(bench, "b", [[0, 0, 0], [0, 1, 0], [0.8, 0, 0]], [[1.6, 0], [0, 1], [0, 2]], BASE)
    older = {**mixed.content, "agents": dict(list(mixed.content["agents"].items())[:2])}
    lift.start()
    mixed.start(2)
    bench.until(lambda: lift.bodies[0].pose[0] > 0.02)
    lift.heights[1] = 0.4
    bench.until(lambda: "lifted" in lift.says(1))
    lift.bodies[1].pose[:2], lift.heights[1] = (1.3, 0), 0.0
    bench.until(lambda: mixed.says(2))
    mixed.start(0, 1, content=older)
    bench.until(lambda: lift.at(0, [2, 0]) and mixed.at(0, [1.6, 0]))
    assert min(lift.least_clearance, mixed.least_clearance) > 0.03
    assert "accept_pose" in lift.says(1)
    assert "another team" in mixed.says(0)
    assert bench.call(Trigger, "/a/ar1/accept_pose").success
    bench.until(lambda: not lift.at(1, [1.3, 0]))


def test_drones_with_the_worlds_axes_are_told_what_to_declare(bench):
    start, room = [[0, 0, 2, 3.0]], {"dimensions": 3, "goal": [1, 0, 2], "fence": [-3, -3, 0, 5, 3, 4]}
    wrong, right, local = (
        Lab(bench, label, start, None, {**DRONE, "command_frame": axes}, **room)
        for label, axes in (("a", "body"), ("b", "world"), ("c", "world"))
    )
    wrong.bodies[0].world_axes = True
    local.content["agents"]["cr0"]["origin"] = "initial"
    local.bodies[0].pose[:3] = 0
    for lab in (wrong, right, local):
        lab.start()
    bench.until(lambda: "command_frame" in wrong.says(0, "failure") and right.at(0, [1, 0, 2]))
    bench.until(lambda: "origin: [x, y, z, 0]" in local.says(0) and not wrong.bodies[0].command.any())
    assert wrong.bodies[0].pose[0] > -2


def test_a_team_takes_in_an_optional_robot_parks_at_its_heading_and_is_told_of_one_that_has_gone(bench):
    slots, robot = [[0.4, 0], [0.4, 0.7], [0.4, 1.4]], {**BASE, "pose_type": "transform"}
    lab = Lab(bench, "a", [[0, 0, 0], [0, 0.7, 0], [0, 1.4, 0]], slots, robot, heading=2.0)
    lab.content["agents"]["ar2"]["optional"] = True
    first, _ = lab.start(0), lab.start(1)
    bench.until(lambda: lab.says(0, "settled") == "True")
    assert lab.at(2, [0, 1.4])
    lab.start(2)
    bench.until(lambda: all(lab.says(i, "settled") == "True" and lab.at(i, slots[i]) for i in range(3)))
    assert all(abs(math.remainder(body.pose[2] - 2, math.tau)) < math.radians(5) for body in lab.bodies)
    bench.end(first)
    bench.until(lambda: lab.says(1, "settled") == "False")
    assert bench.call(Trigger, "/a/ar1/remove/ar0").success
    bench.until(lambda: lab.says(1, "settled") == lab.says(2, "settled") == "True")


def test_a_pose_is_looked_up_through_a_chain_of_transforms(bench):
    tf2_ros = pytest.importorskip("tf2_ros")
    lab = Lab(bench, "a", [[1, 0, 0]], None, {**BASE, "pose_type": "transform"}, goal=[1.4, 0.2])
    lab.content["robot"] = {**BASE, "pose_type": "tf", "base_frame": "ar0/base_link"}
    moving, static = tf2_ros.TransformBroadcaster(bench.node), tf2_ros.StaticTransformBroadcaster(bench.node)

    def as_odometry(message):
        message.header.frame_id, message.child_frame_id = "ar0/odom", "ar0/base_link"
        message.transform.translation.x -= 1
        moving.sendTransform(message)

    bench.node.create_subscription(TransformStamped, "/a/ar0/pose", as_odometry, 1)
    lab.start()
    bench.until(lambda: "/tf" in lab.says(0) and '"map"' in lab.says(0))
    localiser = TransformStamped(child_frame_id="ar0/odom")
    localiser.header.frame_id, localiser.transform.translation.x = "map", 1.0
    static.sendTransform(localiser)
    bench.until(lambda: lab.says(0, "settled") == "True")
    assert lab.at(0, [1.4, 0.2])
