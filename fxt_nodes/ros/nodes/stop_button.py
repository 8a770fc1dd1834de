"""The emergency stop's topic and service. They last as long as the node, whatever its lifecycle state."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from fxt_nodes.ros.names import team_of
from fxt_nodes.ros.runtime import Inbox, best_effort


class StopButton:
    def __init__(self, node: Node, on_press: Callable[[], None]) -> None:
        topic = f"{team_of(node.get_namespace())}/emergency_stop"
        self._pressed = False
        self._on_press = on_press
        self._reliable = Inbox(node, Bool, topic, QoSProfile(depth=1))
        # A reliable subscription never hears a best-effort publisher. This one does, and can only stop.
        self._unreliable = Inbox(node, Bool, topic, best_effort())
        node.create_service(SetBool, "emergency_stop", self._asked)

    def pressed(self) -> bool:
        """Read what has come, and say whether to stand still."""
        for message in self._reliable.drain():
            self._pressed = message.data
        for message in self._unreliable.drain():
            self._pressed = self._pressed or message.data
        return self._pressed

    def _asked(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self.pressed()  # so that an older message cannot undo this call
        self._pressed = request.data
        if request.data:
            self._on_press()
        response.success, response.message = True, "stopped" if request.data else "released"
        return response
