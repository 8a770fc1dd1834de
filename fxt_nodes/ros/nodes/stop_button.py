"""The emergency stop's topic and service. They last as long as the node, whatever its lifecycle state."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSCompatibility, QoSProfile, qos_check_compatible
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.ros.names import team_of, topic_in
from fxt_nodes.ros.nodes.ports import Ports, remapped
from fxt_nodes.ros.nodes.stop_latch import StopLatch
from fxt_nodes.ros.runtime import best_effort, latched

_DEPTH = 64  # so that another publisher's falses cannot push out a true
_NAME = "emergency_stop"
_LISTING = 1.0  # s allowed for the graph to list a publisher whose message has come; it takes milliseconds when idle
_LOOK_PERIOD = 0.25  # s between looks at the graph while a latched stop stands


class StopButton:
    def __init__(
        self, ports: Ports, config: AgentConfig, on_press: Callable[[], None], *, service: bool, inherited: str = ""
    ) -> None:
        self.ports = ports
        self.topic = ""
        # A middleware that finds no QoS incompatible, such as Zenoh, gives every message to all three subscriptions.
        knows_qos = qos_check_compatible(best_effort(), latched())[0] == QoSCompatibility.ERROR
        self.latch = StopLatch(knows_qos=knows_qos, inherited=inherited)
        self._latched_at = self._looked_at = -math.inf
        self._listed = 0  # latched publishers at the last look
        self._on_press = on_press
        self._seen: deque[object] = deque(maxlen=4 * _DEPTH)
        self.configure(config)
        if service:
            ports.node.create_service(SetBool, _NAME, self._asked)

    def configure(self, config: AgentConfig) -> None:
        node, ports = self.ports.node, self.ports
        own = node.get_namespace()
        topic = remapped(node, _NAME, topic_in(team_of(own), config.topics.emergency_stop or _NAME, own))
        self.latch.heartbeat = config.plant.heartbeat
        if topic != self.topic:
            ports.destroy()
            self.topic, self.since = topic, time.monotonic()
            # No one QoS hears every publisher: a latched message needs the first, a best-effort one the last.
            self._latched = ports.inbox(Bool, topic, latched(_DEPTH))
            self._reliable = ports.inbox(Bool, topic, QoSProfile(depth=_DEPTH))
            self._unreliable = ports.inbox(Bool, topic, best_effort(_DEPTH), watch=True)

    def reason(self) -> str:
        """Read what has come, and return why to stand still; nothing if there is no need."""
        now, latch = time.monotonic(), self.latch
        for message, info in self._latched.take():
            if message.data and _sender(info) not in latch.standing:
                self._latched_at, self._looked_at = now, -math.inf
            # One that spoke and left at once was still listed at the look before.
            crowd = max(self._listed, self._look(now)) if None in latch.standing and not message.data else 0
            latch.heard_latched(_sender(info), message.data, crowd)
            self._heard(now, message.data, info)
        if latch.standing and now - self._looked_at > _LOOK_PERIOD:
            self._look(now)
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
        sender, sent = _sender(info), info.get("source_timestamp") or now
        if (sender, sent, stop) in self._seen:
            return
        self._seen.append((sender, sent, stop))
        if stop:
            self.latch.heard_true(now, sender)
        else:
            if self.latch.standing:
                self._look(now)
            self.latch.heard_false(now, sender)

    def _look(self, now: float) -> int:
        """Tell the latch which latched publishers the graph lists, and return their number."""
        found = self.ports.node.get_publishers_info_by_topic(self._latched.subscription.topic_name)
        lasting = DurabilityPolicy.TRANSIENT_LOCAL
        publishers = [bytes(info.endpoint_gid)[:16] for info in found if info.qos_profile.durability == lasting]
        if now - self._latched_at < _LISTING:
            self.latch.attribute(publishers)
        else:
            self.latch.keep(publishers)
        self._looked_at, self._listed = now, len(publishers)
        return self._listed

    def _asked(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self.reason()  # so that an older message cannot undo this call
        if request.data:
            self.latch.press()
            self._on_press()
            response.success, response.message = True, "stopped"
        else:
            now = time.monotonic()
            refusal = self.latch.release(now, self._look(now))
            response.success = not refusal
            response.message = f"still stopped: {refusal} on {self.topic}" if refusal else self.reason() or "released"
        return response


def _sender(info: dict[str, Any]) -> Hashable:
    gid = info.get("publisher_gid")
    return bytes(gid["data"])[:16] if gid else None
