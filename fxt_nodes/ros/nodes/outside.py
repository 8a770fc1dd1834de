"""An agent's end of the topics to a plant that is not built in."""

from __future__ import annotations

import math

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node

from fxt_nodes.agent.agent import Agent, Phase, usable
from fxt_nodes.ros.nodes.codecs import plant_topics
from fxt_nodes.ros.runtime import Inbox, best_effort

_INSIST = 1.0  # s of zero commands before an idle agent goes quiet, and leaves the plant to others


class OutsidePlant:
    def __init__(self, node: Node, agent: Agent) -> None:
        config = agent.config
        self._node = node
        self._agent = agent
        self._reading, self._order = plant_topics(agent.drive.model, config.data)
        self._inbox = Inbox(node, self._reading.kind, self._reading.topic, best_effort())
        self.publisher = node.create_publisher(self._order.kind, self._order.topic, 10)
        self.subscription = self._inbox.subscription
        self._origin = None
        if agent.drive.model == "base" and config.data.origin:
            from fxt_nodes.ros.nodes.geometry import Origin

            self._origin = Origin(config.data.origin)
        # A tick's wait at each end still leaves the zero command within the timeout.
        self._stale = max(config.plant.timeout - 3 / config.rate, config.plant.timeout / 2)
        self._measurement: np.ndarray | None = None
        self._stamp: object = None
        self._age = math.inf
        self._idle = 0.0

    def measure(self, dt: float) -> np.ndarray | None:
        """Return the latest good measurement, unless it is stale. Age is by arrival, never by the plant's clock."""
        self._age += max(dt, 0.0)
        for message in self._inbox.drain():
            values = self._reading.decode(message)
            stamp = (message.header.stamp.sec, message.header.stamp.nanosec) if hasattr(message, "header") else (0, 0)
            # A driver that has hung may go on repeating its last message.
            frozen = "stale" if stamp == self._stamp and stamp != (0, 0) else ""
            if fault := usable(values, self._agent.drive.measurement_size) or frozen:
                self._agent.table.rejected[f"measurement_{fault}"] += 1
                continue
            self._measurement = self._origin.to_shared(np.array(values)) if self._origin else np.array(values)
            self._stamp, self._age = stamp, 0.0
        return self._measurement if self._age <= self._stale else None

    def send(self, dt: float, command: np.ndarray | None) -> None:
        self._idle = 0.0 if self._agent.phase in (Phase.RUNNING, Phase.STOPPED) else self._idle + max(dt, 0.0)
        if command is not None and self._idle <= max(_INSIST, 1.5 * dt):
            self.publisher.publish(self._order.message(command.tolist(), self._node))

    def halt(self) -> None:
        """Send the safe command now, and trust no measurement from before."""
        self._age, self._idle = math.inf, 0.0
        self.send(0.0, self._agent.pause())

    def flush(self) -> None:
        """Give the last command a moment to arrive before the process goes."""
        self.publisher.wait_for_all_acked(Duration(nanoseconds=300_000_000))

    def troubles(self) -> list[str]:
        troubles = []
        if self._age > self._stale:
            troubles.append(f"no fresh {self._reading.kind.__name__} on {self.subscription.topic_name}")
        if not self.publisher.get_subscription_count():
            troubles.append(f"nobody listens for {self._order.kind.__name__} on {self.publisher.topic_name}")
        return troubles
