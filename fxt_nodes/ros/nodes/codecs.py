"""Each topic between an agent and the outside: its name, its type, and its numbers.

The agent, the plant node and the monitor all use these, so the two ends of a topic cannot disagree.
"""

from __future__ import annotations

import json
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from std_msgs.msg import Float64, Float64MultiArray, String

from fxt_nodes.agent.config import Topics
from fxt_nodes.errors import InputError
from fxt_nodes.inputs import document
from fxt_nodes.problems.formation.geometry import point, turned
from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.problems.interfaces import Input
from fxt_nodes.ros.names import topic_in
from fxt_nodes.settings import Rule

_PARSED = "parsed"  # the key under which an event's text input travels, as the numbers that it was read into
_LONGEST_TEXT = 100_000  # characters; it is parsed inside a tick
_USUAL = Topics()


@dataclass(frozen=True)
class Codec:
    topic: str
    kind: type
    read: Callable[[Any], list[float]]  # raises InputError for a message that makes no sense
    encode: Callable[[Sequence[float]], Any]

    def decode(self, message: Any) -> list[float]:
        """Return numbers that fail the usual checks if the message makes no sense."""
        try:
            return self.read(message)
        except InputError:
            return [math.nan]

    def message(self, values: Sequence[float], node: Any) -> Any:
        message = self.encode(values)
        if hasattr(message, "header"):
            message.header.stamp = node.get_clock().now().to_msg()
        return message


def vector(topic: str) -> Codec:
    return Codec(
        topic, Float64MultiArray, lambda m: list(m.data), lambda v: Float64MultiArray(data=list(map(float, v)))
    )


def scalar(topic: str) -> Codec:
    return Codec(topic, Float64, lambda m: [m.data], lambda v: Float64(data=float(v[0])))


def _text(topic: str, which: Input, data: Any) -> Codec:
    def read(message: String) -> list[float]:
        if len(message.data) > _LONGEST_TEXT:
            raise InputError(f"it is longer than {_LONGEST_TEXT} characters")
        entry = document.parse(message.data, which.name)
        if entry.is_mapping and _PARSED in (keys := entry.pairs("")):
            return list(keys[_PARSED].read(Rule().numbers))
        return list(which.parse(entry, data) if which.parse else entry.read(Rule().numbers))

    return Codec(topic, String, read, lambda v: String(data=json.dumps({_PARSED: list(map(float, v))})))


def poses(topic: str, pose_type: str, frame: str, data: Any) -> Codec:
    """It encodes a position and a heading, and reads a position and a quaternion."""
    # The robot messages are imported where they are used, which keeps the other agents small.
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
    from nav_msgs.msg import Odometry

    from fxt_nodes.ros.nodes import geometry

    kind, field = {
        "odometry": (Odometry, "pose.pose"),
        "pose": (PoseStamped, "pose"),
        "pose_with_covariance": (PoseWithCovarianceStamped, "pose.pose"),
        "transform": (TransformStamped, "transform"),
    }[pose_type]
    inner = operator.attrgetter(field)

    def encode(values: Sequence[float]) -> Any:
        message, pose = kind(), Pose.of_state(values, data.dimensions)
        message.header.frame_id = frame
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = data.robot.base_frame
        geometry.fill(inner(message), pose.x, pose.y, pose.heading, pose.z)
        return message

    return Codec(topic, kind, lambda message: geometry.numbers(inner(message)), encode)


def _tf(data: Any) -> Codec:
    """It encodes a message for TF, and reads the transform that a look-up gives."""
    from fxt_nodes.ros.nodes.transforms import TFMessage

    single = poses("/tf", "transform", data.pose_frame, data)
    return replace(single, kind=TFMessage, encode=lambda values: TFMessage(transforms=[single.encode(values)]))


def _goal(topic: str, data: Any) -> Codec:
    frame = data.robot.frame
    plain = poses(topic, "pose", frame, data)

    def read(message: Any) -> list[float]:
        if message.header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
            raise InputError(f"it is in the frame {message.header.frame_id}, not {frame}")
        return Pose.of_message(plain.read(message)).state(data.dimensions)[: data.input_size("goal")]

    return replace(plain, read=read)


def _velocity(data: Any) -> Codec:
    from geometry_msgs.msg import Twist, TwistStamped

    robot, world = data.robot, data.robot.command_frame == "world"
    # An autopilot's world is the frame in which it reports its pose, and origin may turn that.
    angle = Pose.of_state(data.origin, data.dimensions).heading if world else 0.0

    def encode(values: Sequence[float]) -> Any:
        twist, (forward, second, up) = Twist(), turned(point([*map(float, values)]), -angle)
        twist.linear.x, twist.linear.z = forward, up
        twist.linear.y, twist.angular.z = (0.0, second) if robot.steers else (second, 0.0)
        if not robot.stamped:
            return twist
        message = TwistStamped(twist=twist)
        message.header.frame_id = data.pose_frame if world else robot.base_frame
        return message

    def read(message: Any) -> list[float]:
        twist = message.twist if robot.stamped else message
        second = twist.angular.z if robot.steers else twist.linear.y
        return list(turned((twist.linear.x, second, twist.linear.z), angle)[: data.dimensions])

    return Codec("cmd_vel", TwistStamped if robot.stamped else Twist, read, encode)


def plant_topics(model: str, data: Any, namespace: str, topics: Topics) -> tuple[Codec, Codec]:
    """Return the measurement and the command of the plant of the agent in ``namespace``."""
    if model == "integrator":
        reading, order = vector("measurement"), vector("command")
    elif model == "generator":
        reading, order = scalar("power"), scalar("setpoint")
    elif data.robot.pose_type == "tf":
        reading, order = _tf(data), _velocity(data)
    else:
        kind = data.robot.pose_type
        reading, order = poses("odom" if kind == "odometry" else "pose", kind, data.pose_frame, data), _velocity(data)
    return (
        replace(reading, topic=topic_in(namespace, topics.measurement or reading.topic, namespace)),
        replace(order, topic=topic_in(namespace, topics.command or order.topic, namespace)),
    )


def input_name(which: Input) -> str:
    """Return the name of an input's topic, within the team's namespace or the agent's."""
    return f"{which.name}_pose" if which.kind == "pose" else which.name


def live_input(which: Input, data: Any, team: str, namespace: str, topics: Topics = _USUAL) -> Codec:
    """Return one of an agent's live inputs."""
    name = getattr(topics, which.name, "") or input_name(which)
    topic = topic_in(team if which.team_wide else namespace, name, namespace)
    if which.kind == "pose":
        return _goal(topic, data)
    if which.kind == "text":
        return _text(topic, which, data)
    return (scalar if which.kind == "scalar" else vector)(topic)
