"""Each topic between an agent and the outside: its name, its type, and its numbers.

The agent, the plant node and the monitor all use these, so the two ends of a topic cannot disagree.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from std_msgs.msg import Float64, Float64MultiArray, String

from fxt_nodes.agent.config import Topics
from fxt_nodes.errors import InputError
from fxt_nodes.inputs import document
from fxt_nodes.problems.interfaces import Input, PlantTopics
from fxt_nodes.ros.names import topic_in
from fxt_nodes.settings import Rule

_PARSED = "parsed"  # the key under which an event's text input travels, as the numbers that it was read into
_LONGEST_TEXT = 100_000  # characters; it is parsed inside a tick
_USUAL = Topics()


@dataclass(frozen=True)
class Codec:
    topic: str
    kind: type
    read: Callable[[Any], list[float]]  # raises InputError for a message that makes no sense
    encode: Callable[[Sequence[float]], Any]

    def decode(self, message: Any) -> list[float]:
        """Return numbers that fail the usual checks if the message makes no sense."""
        try:
            return self.read(message)
        except InputError:
            return [math.nan]

    def message(self, values: Sequence[float], node: Any) -> Any:
        message = self.encode(values)
        if hasattr(message, "header"):
            message.header.stamp = node.get_clock().now().to_msg()
        return message


def vector(topic: str) -> Codec:
    return Codec(
        topic, Float64MultiArray, lambda m: list(m.data), lambda v: Float64MultiArray(data=list(map(float, v)))
    )


def scalar(topic: str) -> Codec:
    return Codec(topic, Float64, lambda m: [m.data], lambda v: Float64(data=float(v[0])))


def _text(topic: str, which: Input, data: Any) -> Codec:
    def read(message: String) -> list[float]:
        if len(message.data) > _LONGEST_TEXT:
            raise InputError(f"it is longer than {_LONGEST_TEXT} characters")
        entry = document.parse(message.data, which.name)
        if entry.is_mapping and _PARSED in (keys := entry.pairs("")):
            return list(keys[_PARSED].read(Rule().numbers))
        return list(which.parse(entry, data) if which.parse else entry.read(Rule().numbers))

    return Codec(topic, String, read, lambda v: String(data=json.dumps({_PARSED: list(map(float, v))})))


def _robots() -> ModuleType:
    """Import the robots' messages only when they are needed, which keeps the other agents small."""
    from fxt_nodes.ros.robots import codecs

    return codecs


def plant_topics(usual: PlantTopics, data: Any, namespace: str, topics: Topics) -> tuple[Codec, Codec]:
    """Return the measurement and the command of the plant of the agent in ``namespace``."""
    if usual.kind == "pose":
        reading, order = _robots().base(data)
    else:
        plain = scalar if usual.kind == "scalar" else vector
        reading, order = plain(usual.measurement), plain(usual.command)
    return (
        replace(reading, topic=topic_in(namespace, topics.measurement or reading.topic, namespace)),
        replace(order, topic=topic_in(namespace, topics.command or order.topic, namespace)),
    )


def input_name(which: Input) -> str:
    """Return the name of an input's topic, within the team's namespace or the agent's."""
    return f"{which.name}_pose" if which.kind == "pose" else which.name


def live_input(which: Input, data: Any, team: str, namespace: str, topics: Topics = _USUAL) -> Codec:
    """Return one of an agent's live inputs."""
    name = getattr(topics, which.name, "") or input_name(which)
    topic = topic_in(team if which.team_wide else namespace, name, namespace)
    if which.kind == "pose":
        return _robots().goal(topic, data)
    if which.kind == "text":
        return _text(topic, which, data)
    return (scalar if which.kind == "scalar" else vector)(topic)
