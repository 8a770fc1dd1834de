"""Differential-drive robots from IR-SIM, behind the topics that a formation's agents use.

    python examples/irsim_plant.py config/swap.yaml &
    fxt run swap --plant external

It imports nothing from fxt_nodes, so it also shows all that a simulator or a robot must provide:
Odometry out on NAME/odom, Twist in on NAME/cmd_vel, and a stop when commands time out. IR-SIM
moves the robots; the scenario's lag, acceleration limits and noise are added around it. If the robots
have a radius, IR-SIM's own collision check is on, and stops any that touch. On Ctrl-C it prints
where each robot is, and which have collided.
"""

import argparse
import contextlib
import math
import os
import tempfile
import time
from pathlib import Path

import irsim
import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

STEP = 0.04  # s
COMMAND_TIMEOUT = 0.5  # s
ACCELERATIONS = ("max_acceleration", "max_turn_acceleration")


def make_world(scenario: dict, display: bool) -> object:
    limits = [float(scenario["robot"]["max_speed"]), float(scenario["robot"]["max_turn_rate"])]
    radius = float(scenario["robot"].get("radius", 0))
    robot = {"kinematics": {"name": "diff"}, "shape": {"name": "circle", "radius": radius or 0.1}}
    robot.update(vel_max=limits, vel_min=[-limit for limit in limits], goal=[1e3, 1e3, 0])
    # Without a radius the agents do not avoid each other, so the robots must be allowed to overlap.
    world = {"width": 8, "height": 8, "offset": [-4, -4], "step_time": STEP}
    content = {
        "world": {**world, "collision_mode": "stop" if radius else "unobstructed"},
        "robot": [{**robot, "state": [*agent["initial"], 0][:3]} for agent in scenario["agents"].values()],
    }
    for x, y, size in scenario.get("obstacles", []):
        content.setdefault("obstacle", []).append({"shape": {"name": "circle", "radius": size}, "state": [x, y, 0]})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "world.yaml")
        path.write_text(yaml.safe_dump(content))
        return irsim.make(str(path), display=display, disable_all_plot=not display, log_level="ERROR")


class Bridge(Node):
    def __init__(self, scenario: dict, display: bool) -> None:
        super().__init__("irsim_plant")
        self.world = make_world(scenario, display)
        self.display = display
        names = list(scenario["agents"])
        lag = float(scenario["robot"].get("lag", 0))
        self.blend = 1 - math.exp(-STEP / lag) if lag else 1.0
        self.noise = float(scenario["robot"].get("noise", 0))
        self.most = STEP * np.array([float(scenario["robot"].get(key, math.inf)) for key in ACCELERATIONS])
        self.names, self.collided = names, set()
        self.rng = np.random.default_rng(0)
        self.commands, self.motion = np.zeros((len(names), 2)), np.zeros((len(names), 2))
        self.heard = np.full(len(names), -math.inf)
        self.odometry = [self.create_publisher(Odometry, f"{name}/odom", 1) for name in names]
        for i, name in enumerate(names):
            self.create_subscription(Twist, f"{name}/cmd_vel", lambda twist, i=i: self.commanded(i, twist), 1)
        self.create_timer(STEP, self.step)

    def commanded(self, robot: int, twist: Twist) -> None:
        self.commands[robot] = twist.linear.x, twist.angular.z
        self.heard[robot] = time.monotonic()

    def step(self) -> None:
        self.commands[time.monotonic() - self.heard > COMMAND_TIMEOUT] = 0
        self.motion += np.clip(self.blend * (self.commands - self.motion), -self.most, self.most)
        self.world.step([row[:, None].copy() for row in self.motion], action_id=list(range(len(self.motion))))
        for name, robot, publisher in zip(self.names, self.world.robot_list, self.odometry, strict=True):
            if robot.collision_flag:
                self.collided.add(name)
            x, y, heading = (robot.state[:3, 0] + self.noise * self.rng.standard_normal(3)).tolist()
            message = Odometry()
            message.header.stamp = self.get_clock().now().to_msg()
            pose = message.pose.pose
            pose.position.x, pose.position.y = x, y
            pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
            publisher.publish(message)
        if self.display:
            self.world.render(0.001)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--display", action="store_true", help="open IR-SIM's window")
    args = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    rclpy.init()
    bridge = Bridge(yaml.safe_load(args.scenario.read_text()), args.display)
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            rclpy.spin(bridge)
    except RuntimeError:
        if rclpy.ok():  # otherwise a signal shut ROS down in mid-step
            raise
    for name, robot in zip(bridge.names, bridge.world.robot_list, strict=True):
        print("final position of", name, *robot.state[:2, 0])
    print("collided:", ", ".join(sorted(bridge.collided)) or "none")


if __name__ == "__main__":
    main()
