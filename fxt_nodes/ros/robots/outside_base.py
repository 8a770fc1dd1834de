"""An agent's end of the topics to a mobile base, whose poses it doubts."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from fxt_nodes.agent.agent import AgentCore, Phase, usable
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.exact import Slots
from fxt_nodes.problems.formation.geometry import point
from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.problems.formation.sensor import Reading, Sensor
from fxt_nodes.ros.names import topic_in
from fxt_nodes.ros.nodes.outside import OutsidePlant, Past, seconds
from fxt_nodes.ros.nodes.ports import Ports
from fxt_nodes.ros.robots.codecs import poses
from fxt_nodes.ros.runtime import best_effort

_NUMBERS = 7  # of a position and a quaternion
_SKEW = 1.0  # s between two clocks that is no mere latency
_SAMPLES = 20  # poses, of which the least delayed gives the odometry's clock
_LEAP = 0.1  # m of correction that the drive's filter should not smooth over
_GREETING = 1.0  # s after first hearing a neighbour in which it can tell of this agent's former life


class OutsideBase(OutsidePlant):
    _agent: AgentCore[Member]

    def __init__(self, ports: Ports, agent: AgentCore[Member], past: Past) -> None:
        super().__init__(ports, agent)
        config, own = agent.config, self._node.get_namespace()
        self._sensor = Sensor(config, resumed=past.driven, jump=past.jump)
        self._stamp = 0.0
        self._ahead: deque[float] = deque(maxlen=_SAMPLES)  # the poses' stamps, less this agent's time at their arrival
        self._met = math.inf
        self._odometry = config.data.robot.pose_type == "odometry"
        topic = topic_in(own, config.topics.localization or "initialpose", own)
        self._fix = poses(topic, "pose_with_covariance", "", config.data)
        # Where the pose already comes from a localiser, initialpose is meant for that.
        wanted = config.topics.localization or not self._sensor.absolute
        self._fixes = ports.inbox(self._fix.kind, topic, best_effort(), watch=True) if wanted else None
        self._service = self._node.create_service(Trigger, "accept_pose", self._accept)

    def _subscribe(self, ports: Ports) -> Any:
        data = self._agent.config.data
        if data.robot.pose_type != "tf":
            return super()._subscribe(ports)
        from fxt_nodes.ros.robots.transforms import Lookup

        return Lookup(ports, self._reading.topic, data.pose_frame, data.robot.base_frame)

    def measure(self, dt: float) -> np.ndarray | None:
        table = self._agent.table
        self._sensor.config = self._agent.drive.config
        if self._time < self._met + _GREETING:
            if any(link.incarnation for link in table.links.values()):
                self._met = min(self._met, self._time)
            if table.restart_seen:
                self._sensor.resume()
        for message in self._fixes.drain() if self._fixes else ():
            if fault := usable(values := self._fix.decode(message), _NUMBERS):
                table.rejected[f"correction_{fault}"] += 1
            elif self._sensor.correct(_reading(message, values)) > _LEAP:
                self._measurement = None  # until the next pose; a tick without one restarts the filter
                self._agent.pause()
        return super().measure(dt)

    def _take(self, message: Any, values: Sequence[float]) -> str:
        if fault := usable(values, _NUMBERS):
            return fault
        reading = _reading(message, values)
        if reading.stamp and reading.stamp == self._stamp:
            return "stale"  # a driver that has hung may go on repeating its last message
        if reading.stamp < self._stamp or not reading.stamp:
            self._ahead.clear()
        if reading.stamp:
            self._ahead.append(reading.stamp - self._time)
        self._stamp = reading.stamp
        pose = self._sensor.read(self._time, reading)
        self._measurement = None if pose is None else np.array(pose)
        if (suspected := self._sensor.suspected) and isinstance(law := self._agent.law, Slots):
            law.suspect(point(suspected[: law.size]), instead=self._sensor.lifted)
        return ""

    def send(self, dt: float, command: np.ndarray | None) -> None:
        if command is not None:
            self._sensor.commanded(self._time, command.tolist())
        super().send(dt, command)

    def _busy(self, command: np.ndarray | None) -> bool:
        """A parked robot is idle too, so that a multiplexer can hand over."""
        return self._agent.phase == Phase.STOPPED or (command is not None and bool(command.any()))

    def _message(self, command: list[float]) -> Any:
        """A base takes a command's age from its stamp, so that must be on the base's clock, which is the odometry's."""
        message = self._order.message(command, self._node)
        if self._odometry and self._ahead and hasattr(message, "header"):
            stamp = message.header.stamp
            nanoseconds = round(1e9 * (self._time + max(self._ahead)))
            stamp.sec, stamp.nanosec = divmod(min(max(nanoseconds, 0), (2**31 - 1) * 10**9), 10**9)
        return message

    def resume(self) -> None:
        super().resume()
        self._sensor.look_away()

    def _accept(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        before = self._sensor.doubt
        self._sensor.accept()
        response.success = not self._sensor.doubt
        response.message = self._sensor.doubt or ("accepted" if before else "there was no doubt")
        return response

    def close(self) -> None:
        self._node.destroy_service(self._service)
        super().close()

    @property
    def doubt(self) -> str:
        return self._sensor.doubt

    @property
    def jump(self) -> str:
        return self._sensor.jump

    def learned(self) -> dict[str, Any]:
        data, origin = self._agent.config.data, self._sensor.origin
        return (
            {}
            if origin == Pose.of_state(data.origin, data.dimensions)
            else {"data.origin": origin.state(data.dimensions)}
        )

    def suspicions(self) -> list[str]:
        return list(self._sensor.suspicions.values())

    def troubles(self) -> list[str]:
        troubles, node = super().troubles(), self._node
        if self._age > self._stale:
            troubles += filter(None, [getattr(self._inbox, "trouble", "")])
            other = "pose" if self._odometry else "odom"
            for info in node.get_publishers_info_by_topic(node.resolve_topic_name(other))[:1]:
                troubles.append(f"{other} has {info.topic_type}, for which robot.pose_type must be set")
        elif self._ahead and self._agent.config.data.robot.stamped and self._agent.span:
            skew = self._time + max(self._ahead) - node.get_clock().now().nanoseconds * 1e-9
            if abs(skew) > _SKEW + self._agent.config.plant.timeout:
                whose = "the odometry's" if self._odometry else "this one, and the base may drop them"
                troubles.append(f"the pose's clock is {skew:+.0f} s from this agent's; commands are stamped on {whose}")
        return troubles


def _reading(message: Any, values: Sequence[float]) -> Reading:
    header = message.header
    return Reading(values, seconds(header.stamp), header.frame_id, getattr(message, "child_frame_id", ""))
