"""Entries on /diagnostics."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.qos import QoSProfile

from fxt_nodes.ros.nodes.ports import Ports
from fxt_nodes.ros.runtime import steady_clock

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Health = tuple[bytes, str, Mapping[str, object]]  # level, summary, figures
_OVERRUN = 1.5  # periods between ticks
_SOONEST = 0.25  # s between two reports
_SLOW = 0.9  # of the asked rate


class TickMeter:
    """Measures the rate that a timer really achieves, since ROS drops late ticks without a word."""

    def __init__(self, rate: float) -> None:
        self.rate = 0.0  # Hz, between the last two reports
        self.overruns = 0
        self._asked = rate
        self._ticks, self._elapsed = 0, 0.0

    def ticked(self, dt: float) -> None:
        if dt > 0:
            self._ticks += 1
            self._elapsed += dt
            self.overruns += dt * self._asked > _OVERRUN

    def report(self) -> list[str]:
        """Update the rate, and return what is wrong with it. Call it once a second."""
        if not self._ticks and self._asked < 2:  # so slow a timer need not tick between two reports
            return []
        self.rate, self._ticks, self._elapsed = self._ticks / (self._elapsed or 1.0), 0, 0.0
        if not self.rate:
            return ["waiting for the clock"]
        return [f"cannot keep up {self._asked:g} Hz"] if self.rate < _SLOW * self._asked else []


class Diagnostics:
    """Publishes a node's health once a second, even while simulated time stands still, and logs its troubles."""

    def __init__(self, ports: Ports, health: Callable[[], Health]) -> None:
        self.hardware_id = ""
        self._node = ports.node
        self._health = health
        self._recent = ["", ""]
        self._logged = ""
        self._publisher = ports.publisher(DiagnosticArray, "/diagnostics", QoSProfile(depth=10), team_wide=True)
        self._timer = ports.node.create_timer(1.0, self.publish, clock=steady_clock())
        self._published = -math.inf

    def hurry(self) -> bool:
        """Publish now, unless that has only just been done, and say whether it was."""
        if due := time.monotonic() - self._published > _SOONEST:
            self._timer.reset()
            self.publish()
        return due

    def publish(self) -> None:
        self._published = time.monotonic()
        level, summary, figures = self._health()
        values = [KeyValue(key=k, value=f"{v:.6g}" if isinstance(v, float) else str(v)) for k, v in figures.items()]
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(level=level, name=name, message=summary, hardware_id=self.hardware_id, values=values)
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        # A trouble is logged once, when it has lasted; start-up is full of brief ones.
        if self._recent == [summary, summary] and summary != self._logged:
            self._logged = summary
            if level != OK:
                self._node.get_logger().warning(summary)
        self._recent = [self._recent[1], summary]
