"""How far robots are from their shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxt_nodes.problems.interfaces import Judge, Team

_PAIRWISE_LIMIT = 100  # robots; beyond it the error is the diagonal of their bounding box, an upper bound


@dataclass(frozen=True)
class FormationJudge(Judge):
    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        origins = [state - data.offset for state, data in zip(states, team.data, strict=True)]
        origins += [np.broadcast_to(goal, states[0].shape) for goal in {data.goal for data in team.data if data.goal}]
        stack = np.array(origins)
        if len(stack) > _PAIRWISE_LIMIT:
            return np.linalg.norm(np.ptp(stack, axis=0), axis=1)
        return np.max([np.linalg.norm(stack - origin, axis=2).max(axis=0) for origin in stack], axis=0)

    def command_label(self, team: Team) -> str:
        return "Speed (m/s)\ndashed: turn (rad/s)" if team.data[0].robot.model == "unicycle" else "Velocity (m/s)"
