"""Where things live in the ROS graph."""

from __future__ import annotations

import re

from fxt_nodes.agent.config import namespace_of
from fxt_nodes.errors import InputError


def team_namespace(given: str) -> str:
    """Return a team's namespace with a leading slash and no trailing one, so the root is empty."""
    parts = [part for part in given.split("/") if part]
    if not all(re.fullmatch(r"(?!.*__)[A-Za-z_][A-Za-z0-9_]{0,59}", part) for part in parts):
        raise InputError(f"namespace: ROS forbids {given!r}. Use letters, digits and underscores, a letter first.")
    return "".join(f"/{part}" for part in parts)


def agent_namespace(team: str, name: str) -> str:
    return f"{team}/{namespace_of(name)}"


def team_of(namespace: str) -> str:
    """Return the team's namespace, given an agent's."""
    return namespace.rpartition("/")[0]


def topic_in(namespace: str, topic: str, agent: str) -> str:
    """Return a topic's full name. ``{name}`` in it stands for the last part of the namespace ``agent``."""
    topic = topic.replace("{name}", agent.rpartition("/")[2])
    return topic if topic.startswith("/") else f"{namespace}/{topic}"
