"""Whether bodies touched, over a whole run. The bodies of dead agents count."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.interfaces import Record, Survey
from fxt_nodes.problems.model import ScenarioModel

_NAMED = 5  # collisions


def _least_apart(relative: np.ndarray) -> np.ndarray:
    """Return the least length of vectors, as pair × time × component, that change evenly up to each time."""
    step = np.diff(relative, axis=1, prepend=relative[:, :1])
    back = np.clip((relative * step).sum(axis=2) / np.maximum((step * step).sum(axis=2), 1e-30), 0, 1)
    return np.linalg.norm(relative - back[..., None] * step, axis=2)


def survey_contact(scenario: ScenarioModel[Member], record: Record) -> Survey:
    layout, radii = scenario.data[0].layout, np.array([scenario.data[agent].robot.radius for agent in record.states])
    names = [scenario.names[agent] for agent in record.states]
    if not names:
        return Survey()
    paths = np.array([np.pad(own, ((0, 0), (0, 3 - own.shape[1]))) for own in record.states.values()])
    things = [*(f"obstacle {k + 1}" for k in range(len(layout.obstacles) // 3)), "the fence"]
    least = {kind: np.full(len(record.times), math.inf) for kind in ("robots", "ground")}
    contacts: list[tuple[float, str, str]] = []
    for i, path in enumerate(paths):
        for kind, others, gaps in (
            ("robots", names[i + 1 :], _least_apart(paths[i + 1 :] - path) - radii[i + 1 :, None] - radii[i]),
            ("ground", things, ground.clearances(layout, path).T - radii[i]),
        ):
            least[kind] = np.minimum(least[kind], gaps.min(axis=0, initial=math.inf))
            onsets = np.diff((gaps < 0).astype(int), axis=1, prepend=0) > 0
            contacts += [(float(record.times[tick]), names[i], others[k]) for k, tick in np.argwhere(onsets)]
    between, around = (float(gaps.min()) if gaps.min() < math.inf else None for gaps in least.values())
    parts = [
        f"{1e3 * gap:.0f} mm {to}"
        for gap, to in ((between, "between robots"), (around, "to obstacles and the fence"))
        if gap is not None
    ]
    count = f"{len(contacts)} collisions" if len(contacts) > 1 else f"{len(contacts) or 'no'} collision"
    notes = [f"{first} touched {second} at {time:.3g} s." for time, first, second in sorted(contacts)[:_NAMED]]
    if doubted := ", ".join(scenario.names[agent] for agent, own in record.details.items() if own.get("doubted")):
        return Survey(
            figures={"collisions": len(contacts) or None, "least_clearance": None, "least_obstacle_clearance": None},
            facts={"clearance": f"unknown, since the pose of {doubted} was in doubt"},
            notes=[*notes, f"The clearance is unknown, since the pose of {doubted} was in doubt."],
            status="collision" if contacts else "",
        )
    return Survey(
        figures={"collisions": len(contacts), "least_clearance": between, "least_obstacle_clearance": around},
        facts={"clearance": f"{count}; at least {', '.join(parts)}"} if parts else {},
        series={"Clearance (m)": np.minimum(*least.values())} if parts else {},
        notes=notes,
        status="collision" if contacts else "",
    )
