"""How far a team is from solving its equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fxt_nodes.problems.interfaces import Judge, Team
from fxt_nodes.problems.linear.system import pseudo_inverse, whole_system


@dataclass(frozen=True)
class LinearJudge(Judge):
    partition: ClassVar[str]

    def obstacle(self, team: Team) -> tuple[str, str] | None:
        a, b = whole_system(team, self.partition)
        x = pseudo_inverse(a) @ b
        residual = float(np.linalg.norm(a @ x - b))
        # Shares of b may cancel, so rounding is judged against the shares and not their sum.
        scale = np.linalg.norm(a) * np.linalg.norm(x) + max(np.linalg.norm(data.b) for data in team.data)
        if residual <= 1e-11 * scale:
            return None
        return "inconsistent", f"The equations are inconsistent: no x brings ‖Ax − b‖ below {residual:.3g}."


class RowsJudge(LinearJudge):
    partition = "rows"

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        """Every agent is measured from one solution, the nearest to their mean, so they must also agree."""
        a, b = whole_system(team, self.partition)
        inverse, mean = pseudo_inverse(a), np.mean(states, axis=0)
        nearest = mean - mean @ (inverse @ a) + inverse @ b
        return np.abs(np.array(states) - nearest).max(axis=(0, 2))


class ColumnsJudge(LinearJudge):
    partition = "columns"

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        a, b = whole_system(team, self.partition)
        return np.abs((np.hstack(states) @ a.T - b) @ pseudo_inverse(a).T).max(axis=1)
