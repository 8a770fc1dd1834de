"""A robot's pose from TF. This is imported only for ``pose_type: tf``, since tf2 is not installed everywhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rclpy.time import Time

from fxt_nodes.ros.nodes.ports import Ports
from fxt_nodes.ros.runtime import best_effort, latched
from fxt_nodes.settings import SettingError

try:
    from tf2_msgs.msg import TFMessage
    from tf2_ros import Buffer, TransformException
except ImportError:
    raise SettingError("robot.pose_type", "tf needs tf2_ros. Install it, or give a topic of poses.") from None

__all__ = ["Lookup", "TFMessage"]

_DEPTH = 100  # as tf2's own listener has


class Lookup:
    """Stands in for a topic of transforms. It fills a buffer in the tick, which tf2's own listener would not."""

    def __init__(self, ports: Ports, topic: str, frame: str, base_frame: str) -> None:
        self.trouble = ""  # why the last look-up failed
        self._moving = ports.inbox(TFMessage, topic, best_effort(_DEPTH), watch=True)
        self._static = ports.inbox(TFMessage, f"{topic}_static", latched(_DEPTH))
        self._frames = frame.lstrip("/"), base_frame.lstrip("/")
        self._buffer = Buffer()
        self._stamp = None
        self.subscription = self._moving.subscription

    def drain(self) -> Sequence[Any]:
        """Return the latest transform between the two frames, if it is new."""
        for inbox, add in (
            (self._static, self._buffer.set_transform_static),
            (self._moving, self._buffer.set_transform),
        ):
            for message in inbox.drain():
                for transform in message.transforms:
                    add(transform, "fxt_agent")
        try:
            found = self._buffer.lookup_transform(*self._frames, Time())
        except TransformException as error:
            self.trouble = str(error)
            return ()
        self.trouble, before, self._stamp = "", self._stamp, found.header.stamp
        return () if before == self._stamp else (found,)

    take = drain
