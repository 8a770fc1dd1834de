"""The node behind ``fxt watch``. It only listens."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from fxt_nodes.ros.monitor.status_table import StatusTable
from fxt_nodes.ros.runtime import best_effort


class WatcherNode(Node):
    def __init__(self, statuses: StatusTable) -> None:
        # A leading underscore hides it from ros2 node list, and best effort never makes an agent resend.
        super().__init__("_fxt_watch", enable_rosout=False, start_parameter_services=False)
        self._statuses = statuses
        self.create_subscription(DiagnosticArray, "/diagnostics", self._diagnostics_came, best_effort(1000))

    def _diagnostics_came(self, message: DiagnosticArray) -> None:
        for status in message.status:
            figures = {item.key: item.value for item in status.values}
            self._statuses.hear(time.monotonic(), status.name, ord(status.level), status.message, figures)
