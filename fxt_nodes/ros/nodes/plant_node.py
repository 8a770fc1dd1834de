"""Simulated plants behind topics, for hardware-in-the-loop runs. They know nothing of the protocols."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Mapping

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from fxt_nodes.agent import wire
from fxt_nodes.agent.agent import usable
from fxt_nodes.agent.config import Topics
from fxt_nodes.problems.interfaces import PlantTopics
from fxt_nodes.ros.names import agent_namespace
from fxt_nodes.ros.nodes import batches
from fxt_nodes.ros.nodes.codecs import plant_topics
from fxt_nodes.ros.nodes.ports import Ports, pack
from fxt_nodes.ros.runtime import latched, steady_clock
from fxt_nodes.world.plants import Integrator

NODE = "fxt_plant"


class _Port:
    """One plant's topics."""

    def __init__(self, ports: Ports, namespace: str, usual: PlantTopics, plant: Integrator, topics: Topics) -> None:
        self.plant = plant
        self.rows: list[float] = []
        self._command = [0.0] * len(plant.output)
        self._fresh = False
        self._reading, self._order = plant_topics(usual, plant.data, namespace, topics)
        self._commands = ports.inbox(self._order.kind, self._order.topic, QoSProfile(depth=1), watch=True)
        self._publisher = ports.publisher(self._reading.kind, self._reading.topic, QoSProfile(depth=1))

    def listen(self) -> bool:
        """Take the latest command, and say whether it asks for anything."""
        for message in self._commands.drain():
            values = self._order.decode(message)
            if not usable(values, len(self._command)):
                self._command, self._fresh = values, True
        return any(self._command)

    def advance(self, now: float, dt: float, stamp: Time) -> None:
        if dt:
            self.plant.advance(dt, np.array(self._command) if self._fresh else None)
        self._fresh = False
        self.rows += (now, *self.plant.output.tolist(), *self._command)
        message = self._reading.encode(self.plant.report())
        for part in getattr(message, "transforms", [message]):
            if hasattr(part, "header"):
                part.header.stamp = stamp.to_msg()
        self._publisher.publish(message)


class PlantNode(Node):
    """Runs in real time or, with a ``speed``, that many times as fast while publishing /clock once a step."""

    def __init__(
        self, team: str, plants: Mapping[str, tuple[PlantTopics, Integrator, Topics]], rate: float, speed: float
    ) -> None:
        super().__init__(NODE, namespace=team or "/")
        self._ports = Ports(self)
        self._plants = {
            wire.identifier(name): _Port(self._ports, agent_namespace(team, name), *plant)
            for name, plant in plants.items()
        }
        self._truth = self.create_publisher(Float64MultiArray, "truth", latched(batches.HISTORY * max(len(plants), 1)))
        self._incarnation = float(1 + secrets.randbits(52))
        self._period = 1 / rate
        self._steps = 0
        self._began = self._last = time.monotonic()
        self._next_report = 0.0
        self._parked = any(port.plant.waits_for_a_command for port in self._plants.values())
        self._warned: set[str] = set()
        self._clock_publisher = self.create_publisher(Clock, "/clock", 1) if speed else None
        self.tick_timer = self.create_timer(self._period / (speed or 1.0), self._tick, clock=steady_clock())
        self.create_timer(3.0, self._check_topics, clock=steady_clock())

    def _tick(self) -> None:
        steady = time.monotonic()
        dt, self._last = min(steady - self._last, 3 * self._period), steady
        self._steps += 1
        now, stamp = steady - self._began, self.get_clock().now()
        if self._clock_publisher:
            dt, stamp = self._period, Time(nanoseconds=self._steps * math.ceil(self._period * 1e9))
            now = stamp.nanoseconds * 1e-9
        for port in self._plants.values():
            self._parked &= not port.listen()
            port.advance(now, 0.0 if self._parked else dt, stamp)
        if self._clock_publisher:
            self._clock_publisher.publish(Clock(clock=stamp.to_msg()))
        if now >= self._next_report:
            self._next_report = now + batches.PERIOD
            for sender, port in self._plants.items():
                self._truth.publish(pack(batches.Batch(0.0, sender, self._incarnation, now, {}, port.rows).encode()))
                port.rows = []

    def _check_topics(self) -> None:
        for trouble in set(self._ports.mismatches()) - self._warned:
            self._warned.add(trouble)
            self.get_logger().warning(trouble)
