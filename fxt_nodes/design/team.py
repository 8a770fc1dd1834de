"""The name that a team gets when its scenario gives none.

Fleets are upgraded one machine at a time, so the text that is digested is part of format 1.
"""

from __future__ import annotations

import hashlib
import math
from typing import Any

from fxt_nodes import settings
from fxt_nodes.problems.model import ScenarioModel

_TEXT = (
    "Data(initial={initial!r}, A={A!r}, b={b!r}, delta={delta!r}, cost=Cost(a={cost_a!r}, b={cost_b!r}, c={cost_c!r}), "
    "demand={demand!r}, min={min!r}, max={max!r}, offset={offset!r}, origin={origin!r}, goal={goal!r}, role={role!r})"
)
_ABSENT = {
    **dict.fromkeys(("initial", "A", "b", "offset", "origin", "goal"), ()),
    **dict.fromkeys(("cost_a", "cost_b", "cost_c", "demand"), 0.0),
    "delta": 1.0,
    "min": -math.inf,
    "max": math.inf,
    "role": "peer",
}


def team_name(scenario: ScenarioModel, method: str) -> str:
    """Return the scenario's ``team``, or else a digest of the method, the names and the agents' data."""
    if scenario.options.team:
        return scenario.options.team
    shares = ", ".join(map(_text, scenario.data)) + ("," if len(scenario.data) == 1 else "")  # as a tuple is printed
    return hashlib.sha256(f"({method!r}, {scenario.names!r}, ({shares}))".encode()).hexdigest()[:12]


def _text(data: Any) -> str:
    """Keys that the text has no place for follow it, unless they have their defaults."""
    own = {key: value for key, value in settings.items(data, "data.") if key.startswith("data.")}
    fields = {key: key.removeprefix("data.").replace(".", "_") for key in own}
    later = sorted(key for key in own.keys() & settings.flatten(data, "data.") if fields[key] not in _ABSENT)
    text = _TEXT.format(**{**_ABSENT, **{fields[key]: value for key, value in own.items()}})
    return text + "".join(f"{key}={own[key]!r}" for key in later)
