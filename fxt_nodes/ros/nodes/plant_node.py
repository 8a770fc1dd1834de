"""Simulated plants behind topics, for hardware-in-the-loop runs. They know nothing of the protocols."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from fxt_nodes.ros.names import agent_namespace
from fxt_nodes.ros.nodes.codecs import plant_topics
from fxt_nodes.ros.nodes.geometry import Origin
from fxt_nodes.ros.runtime import Inbox, steady_clock
from fxt_nodes.settings import LARGEST
from fxt_nodes.world.plants import Integrator


class _Port:
    """One plant's topics."""

    def __init__(self, node: Node, namespace: str, plant: Integrator) -> None:
        self._plant = plant
        self._origin = Origin(plant.data.origin) if plant.model == "base" and plant.data.origin else None
        self._reading, self._order = plant_topics(plant.model, plant.data)
        self._commands = Inbox(node, self._order.kind, f"{namespace}/{self._order.topic}", QoSProfile(depth=1))
        self._publisher = node.create_publisher(self._reading.kind, f"{namespace}/{self._reading.topic}", 1)

    def advance(self, dt: float, stamp: Time) -> None:
        command = None
        for message in self._commands.drain():
            values = self._order.decode(message)
            if len(values) == len(self._plant.output) and math.hypot(*values) <= LARGEST:
                command = np.array(values)
        self._plant.advance(dt, command)
        measurement = self._plant.measure()
        message = self._reading.encode(list(self._origin.to_odometry(measurement) if self._origin else measurement))
        if hasattr(message, "header"):
            message.header.stamp = stamp.to_msg()
        self._publisher.publish(message)


class PlantNode(Node):
    """Runs in real time or, with a ``speed``, that many times as fast while publishing /clock once a step."""

    def __init__(self, team: str, plants: Mapping[str, Integrator], rate: float, speed: float) -> None:
        super().__init__("fxt_plant", namespace=team or "/")
        self._ports = [_Port(self, agent_namespace(team, name), plant) for name, plant in plants.items()]
        self._period = 1 / rate
        self._steps = 0
        self._last = time.monotonic()
        self._clock_publisher = self.create_publisher(Clock, "/clock", 1) if speed else None
        self.tick_timer = self.create_timer(self._period / (speed or 1.0), self._tick, clock=steady_clock())

    def _tick(self) -> None:
        now = time.monotonic()
        dt, self._last = min(now - self._last, 3 * self._period), now
        self._steps += 1
        stamp = self.get_clock().now()
        if self._clock_publisher:
            dt, stamp = self._period, Time(nanoseconds=self._steps * math.ceil(self._period * 1e9))
        for port in self._ports:
            port.advance(dt, stamp)
        if self._clock_publisher:
            self._clock_publisher.publish(Clock(clock=stamp.to_msg()))
