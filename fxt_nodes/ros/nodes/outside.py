"""An agent's end of the topics to a plant that is not built in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from rclpy.duration import Duration
from rclpy.qos import QoSProfile

from fxt_nodes.agent.agent import AgentCore, Phase, usable
from fxt_nodes.problems import problem_of
from fxt_nodes.ros.nodes.codecs import plant_topics
from fxt_nodes.ros.nodes.ports import Inbox, Ports, mismatch
from fxt_nodes.ros.runtime import best_effort

_INSIST = 1.0  # s of zero commands before an idle agent goes quiet, and leaves the plant to others


def seconds(stamp: Any) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


class Past(NamedTuple):
    """What a node remembers of its plant through a cleanup."""

    driven: bool = False
    jump: str = ""


class OutsidePlant:
    def __init__(self, ports: Ports, agent: AgentCore) -> None:
        config = agent.config
        self._node = ports.node
        self._agent = agent
        usual = problem_of(config.method).topics
        self._reading, self._order = plant_topics(usual, config.data, self._node.get_namespace(), config.topics)
        self._inbox = self._subscribe(ports)
        self._publisher = ports.publisher(self._order.kind, self._order.topic, QoSProfile(depth=10))
        # A tick's wait at each end still leaves the zero command within the timeout.
        self._stale = max(config.plant.timeout - 3 / config.rate, config.plant.timeout / 2)
        self._measurement: np.ndarray | None = None
        self._time = self._idle = 0.0
        self._age = math.inf

    def _subscribe(self, ports: Ports) -> Inbox:
        return ports.inbox(self._reading.kind, self._reading.topic, best_effort(), watch=True)

    def measure(self, dt: float) -> np.ndarray | None:
        """Return the latest good measurement, unless it is stale. Age is by arrival, never by the plant's clock."""
        self._age += max(dt, 0.0)
        self._time += max(dt, 0.0)
        for message in self._inbox.drain():
            if fault := self._take(message, self._reading.decode(message)):
                self._agent.table.rejected[f"measurement_{fault}"] += 1
            else:
                self._age = 0.0
        return self._measurement if self._age <= self._stale else None

    def _take(self, message: Any, values: Sequence[float]) -> str:
        """Keep a measurement, or return what is wrong with it."""
        if not (fault := usable(values, self._agent.drive.measurement_size)):
            self._measurement = np.array(values)
        return fault

    def send(self, dt: float, command: np.ndarray | None) -> None:
        self._idle = 0.0 if self._busy(command) else self._idle + max(dt, 0.0)
        if command is not None and self._idle <= max(_INSIST, 1.5 * dt):
            self._publisher.publish(self._message(command.tolist()))

    def _busy(self, command: np.ndarray | None) -> bool:
        return self._agent.phase in (Phase.RUNNING, Phase.STOPPED)

    def _message(self, command: list[float]) -> Any:
        return self._order.encode(command)

    def halt(self) -> None:
        """Send the safe command now, and trust no measurement from before."""
        self._age, self._idle = math.inf, 0.0
        self.send(0.0, self._agent.pause())

    def resume(self) -> None:
        """Take up the plant again after being inactive."""
        self._inbox.take()
        self.halt()

    def close(self) -> None:
        """Give the last command a moment to arrive before the process goes."""
        self._publisher.wait_for_all_acked(Duration(nanoseconds=300_000_000))

    @property
    def doubt(self) -> str:
        """Why the measurement cannot be true."""
        return ""

    @property
    def jump(self) -> str:
        return ""

    def learned(self) -> dict[str, Any]:
        """Return the parameters whose values this agent has since corrected, for a process that takes over."""
        return {}

    def suspicions(self) -> list[str]:
        """Return everything that has cast doubt on the measurement so far."""
        return []

    def troubles(self) -> list[str]:
        troubles, publisher, kind = [], self._publisher, self._order.kind
        if self._age > self._stale:
            troubles.append(f"no fresh {self._reading.kind.__name__} on {self._inbox.subscription.topic_name}")
        if not publisher.get_subscription_count():
            topic = publisher.topic_name
            troubles.append(f"nobody listens for {kind.__name__} on {topic}")
            for other in self._node.get_subscriptions_info_by_topic(topic):
                troubles.append(mismatch(topic, kind, other.topic_type, publisher.qos_profile, other.qos_profile))
        return list(filter(None, troubles))
