"""Topics that are read and written inside a tick, and so never wake the executor.

``take_message`` is not a documented API, but it is the call that rclpy's own executors make. Where
it is missing, the executor fills a queue instead.
"""

from __future__ import annotations

import struct
from array import array
from collections import deque
from collections.abc import Sequence
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible
from rclpy.serialization import deserialize_message
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Float64MultiArray

from fxt_nodes.ros.runtime import queueing, uses_internals

Taken = tuple[Any, dict[str, Any]]  # a message, and what the middleware knows of it
_PLAIN = b"\0\1\0\0\0\0\0\0"  # little-endian CDR, and a layout with no dimensions
_DATA = 20  # bytes before the first number


def pack(values: Sequence[float], offset: int = 0) -> bytes:
    """Serialise a Float64MultiArray, at a third of the cost of converting a message object."""
    return struct.pack(f"<8sII4x{len(values)}d", _PLAIN, offset, len(values), *values)


def unpack(raw: bytes) -> list[float]:
    if raw[:8] == _PLAIN and len(raw) == _DATA + 8 * int.from_bytes(raw[12:16], "little"):
        return array("d", raw[_DATA:]).tolist()
    return list(deserialize_message(raw, Float64MultiArray).data)


class _NeverWoken(CallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False

    def beginning_execution(self, entity: object) -> bool:
        return False

    def ending_execution(self, entity: object) -> None:
        pass


class Inbox:
    """One reader's end of a subscription, which other agents of the process may share."""

    def __init__(self, subscription: Any, readers: list[Inbox], queue: deque[Taken] | None) -> None:
        self.subscription = subscription
        self._queue = queue
        self._kind = subscription.msg_type
        self._raw = subscription.raw
        self._depth = subscription.qos_profile.depth
        self._passed: deque[Taken] = deque(maxlen=self._depth)  # taken by another reader
        self._readers = readers
        readers.append(self)

    def take(self) -> list[Taken]:
        """Return what has arrived, oldest first; at most a queue's worth, so that a flood cannot hold up the tick."""
        taken: list[Taken] = []
        while (one := self._next()) is not None:
            taken.append(one)
            if len(taken) == self._depth:
                break
        if len(self._readers) > 1:
            for reader in self._readers if taken else ():
                reader._passed.extend(taken)
            taken = list(self._passed)
            self._passed.clear()
        return taken

    def _next(self) -> Taken | None:
        if self._queue is None:
            return self.subscription.handle.take_message(self._kind, self._raw)
        return self._queue.popleft() if self._queue else None

    def drain(self) -> list[Any]:
        """Return the messages alone; from a topic of arrays, their numbers."""
        taken = self.take()
        return taken and [unpack(message) if self._raw else message for message, _ in taken]


class Pool:
    """Endpoints that the agents of one process share, since discovery grows with the square of their number."""

    def __init__(self, agents: int) -> None:
        self.agents = agents
        self.publishers: dict[str, Any] = {}
        self.subscriptions: dict[object, tuple[Any, list[Inbox], deque[Taken] | None]] = {}


class Ports:
    """Endpoints that are destroyed together. Those in a pool last as long as the node that made them."""

    def __init__(self, node: Node, pool: Pool | None = None) -> None:
        self.node = node
        self._pool = pool
        self._publishers: list[Any] = []
        self._subscriptions: list[Any] = []
        self._watched: list[Any] = []

    def inbox(self, kind: type, topic: str, qos: QoSProfile, *, raw: bool = False, watch: bool = False) -> Inbox:
        """With ``watch``, :meth:`mismatches` looks at the topic's publishers."""
        shared = self._pool.subscriptions if self._pool else {}
        key = (self.node.resolve_topic_name(topic), kind, qos.reliability, qos.durability)
        if key not in shared:
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
            queue: deque[Taken] | None = None if uses_internals() else deque(maxlen=qos.depth)
            callback, group = (lambda _: None, _NeverWoken()) if queue is None else (queueing(queue), None)
            made = self.node.create_subscription(
                kind, topic, callback, qos, callback_group=group, event_callbacks=quiet, raw=raw
            )
            shared[key] = made, [], queue
            if not self._pool:
                self._subscriptions.append(made)
            if watch:
                self._watched.append(made)
        return Inbox(*shared[key])

    def arrays(self, topic: str, qos: QoSProfile) -> Inbox:
        return self.inbox(Float64MultiArray, topic, qos, raw=True)

    def publisher(self, kind: type, topic: str, qos: QoSProfile, *, team_wide: bool = False) -> Any:
        shared = self._pool.publishers if self._pool and team_wide else {}
        if topic not in shared:
            if self._pool and team_wide:
                depth = qos.depth * self._pool.agents
                qos = QoSProfile(depth=depth, reliability=qos.reliability, durability=qos.durability)
            quiet = PublisherEventCallbacks(use_default_callbacks=False)
            shared[topic] = self.node.create_publisher(kind, topic, qos, event_callbacks=quiet)
            if not self._pool:
                self._publishers.append(shared[topic])
        return shared[topic]

    def mismatches(self) -> list[str]:
        """Name the publishers that cannot be heard. No executor serves the QoS events, so this asks the graph."""
        found = []
        for own in self._watched:
            topic = own.topic_name
            for other in self.node.get_publishers_info_by_topic(topic):
                found.append(mismatch(topic, own.msg_type, other.topic_type, other.qos_profile, own.qos_profile))
        return sorted(set(found) - {""})

    def destroy(self) -> None:
        while self._publishers:
            self.node.destroy_publisher(self._publishers.pop())
        while self._subscriptions:
            self.node.destroy_subscription(self._subscriptions.pop())
        self._watched.clear()


def mismatch(topic: str, kind: type, found: str, offered: QoSProfile, requested: QoSProfile) -> str:
    """Say why the other end of a topic, whose type is ``found``, does not connect; nothing if it does."""
    if found.rpartition("/")[2] != kind.__name__:
        return f"the other end of {topic} is {found}, not {kind.__name__}"
    verdict, reason = qos_check_compatible(offered, requested)
    if verdict != QoSCompatibility.ERROR:
        return ""
    return f"incompatible QoS on {topic} ({reason.partition(';')[0].removeprefix('ERROR: ')})"


def remapped(node: Node, name: str, otherwise: str) -> str:
    """Return a team's topic, unless the user has remapped its bare name, which to ROS is the node's own topic."""
    return name if node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True) else otherwise
