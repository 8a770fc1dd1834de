"""The emergency stop's topic and service. They last as long as the node, whatever its lifecycle state."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.ros.names import team_of, topic_in
from fxt_nodes.ros.nodes.ports import Ports, remapped
from fxt_nodes.ros.nodes.stop_latch import StopLatch
from fxt_nodes.ros.runtime import best_effort, latched

_DEPTH = 64  # so that another publisher's falses cannot push out a true
_NAME = "emergency_stop"


class StopButton:
    def __init__(self, ports: Ports, config: AgentConfig, on_press: Callable[[], None], *, service: bool) -> None:
        self.ports = ports
        self.topic = ""
        self._latch = StopLatch()
        self._on_press = on_press
        self._seen: deque[object] = deque(maxlen=4 * _DEPTH)
        self.configure(config)
        if service:
            ports.node.create_service(SetBool, _NAME, self._asked)

    def configure(self, config: AgentConfig) -> None:
        node, ports = self.ports.node, self.ports
        own = node.get_namespace()
        topic = remapped(node, _NAME, topic_in(team_of(own), config.topics.emergency_stop or _NAME, own))
        self._latch.heartbeat = config.plant.heartbeat
        if topic != self.topic:
            ports.destroy()
            self.topic, self.since = topic, time.monotonic()
            # No one QoS hears every publisher: a latched message needs the first, a best-effort one the last.
            self._latched = ports.inbox(Bool, topic, latched(_DEPTH))
            self._reliable = ports.inbox(Bool, topic, QoSProfile(depth=_DEPTH))
            self._unreliable = ports.inbox(Bool, topic, best_effort(_DEPTH), watch=True)

    def reason(self) -> str:
        """Read what has come, and return why to stand still; nothing if there is no need."""
        now, latch = time.monotonic(), self._latch
        for message, info in self._latched.take():
            crowd = len(self._latched_publishers()) if None in latch.standing else 0
            latch.heard_latched(_sender(info), message.data, crowd)
            self._heard(now, message.data, info)
        for message, info in self._reliable.take():
            self._heard(now, message.data, info)
        for message, info in self._unreliable.take():
            if message.data:
                self._heard(now, True, info)
            else:
                latch.beat(now)  # only here, where an old latched false cannot come
        return latch.reason(now)

    def _heard(self, now: float, stop: bool, info: dict[str, Any]) -> None:
        """A message may come by all three subscriptions, and counts once."""
        sender, sent = _sender(info), info.get("source_timestamp")
        if sent and (sender, sent, stop) in self._seen:
            return
        self._seen.append((sender, sent, stop))
        if stop:
            self._latch.heard_true(now, sender)
        else:
            if self._latch.standing:
                self._latch.keep(self._latched_publishers())
            self._latch.heard_false(now, sender)

    def _latched_publishers(self) -> list[bytes]:
        found = self.ports.node.get_publishers_info_by_topic(self._latched.subscription.topic_name)
        lasting = DurabilityPolicy.TRANSIENT_LOCAL
        return [bytes(info.endpoint_gid)[:16] for info in found if info.qos_profile.durability == lasting]

    def _asked(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self.reason()  # so that an older message cannot undo this call
        if request.data:
            self._latch.press()
            self._on_press()
            response.success, response.message = True, "stopped"
        else:
            self._latch.keep(publishers := self._latched_publishers())
            refusal = self._latch.release(time.monotonic(), len(publishers))
            response.success = not refusal
            response.message = f"still stopped: {refusal} on {self.topic}" if refusal else self.reason() or "released"
        return response


def _sender(info: dict[str, Any]) -> Hashable:
    gid = info.get("publisher_gid")
    return bytes(gid["data"])[:16] if gid else None
