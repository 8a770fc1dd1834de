"""How far a team is from agreement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxt_nodes.problems.interfaces import Judge, Team


@dataclass(frozen=True)
class ConsensusJudge(Judge):
    average: bool

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        if self.average:
            return np.abs(np.array(states) - np.mean([data.initial for data in team.data], axis=0)).max(axis=(0, 2))
        return np.ptp(states, axis=0).max(axis=1)

    def landmarks(self, team: Team, states: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [data.start() for data in team.data]
