"""The services by which an operator says that a silent agent has been taken away."""

from __future__ import annotations

import functools
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from fxt_nodes.agent.config import namespace_of
from fxt_nodes.agent.law import Law

_PERIOD = 1.0  # s between looks at who is silent


class Removal:
    """Offers ``remove/NAME`` only while that agent is silent, since discovery is dear for every pair of a team."""

    def __init__(self, node: Node, law: Law) -> None:
        self._node = node
        self._law = law
        self._services: dict[str, Any] = {}
        self._due = _PERIOD

    def update(self, dt: float) -> None:
        self._due -= dt
        if self._due <= 0:
            self._due = _PERIOD
            self._offer(set(self._law.removable()))

    def close(self) -> None:
        self._offer(set())

    def _offer(self, names: set[str]) -> None:
        for name in self._services.keys() - names:
            self._node.destroy_service(self._services.pop(name))
        for name in names - self._services.keys():
            callback = functools.partial(self._remove, name)
            self._services[name] = self._node.create_service(Trigger, f"remove/{namespace_of(name)}", callback)

    def _remove(self, name: str, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = name in self._law.removable()
        if response.success:
            self._law.remove(name)
            self._due = _PERIOD  # which leaves the reply time to get out before the service goes
        response.message = f"going on without {name}" if response.success else f"{name} is heard, or already removed"
        return response
