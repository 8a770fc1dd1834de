"""Linear equations as the waves' forecast sees them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fxt_nodes.problems.interfaces import Ensemble, Forecaster, Team
from fxt_nodes.problems.linear.system import pseudo_inverse, whole_system
from fxt_nodes.problems.linear.waves import Contribution, Subspace


@dataclass(frozen=True)
class LinearForecaster(Forecaster):
    def start_shape(self, team: Team) -> tuple[int, int]:
        return len(team.data), max(data.state_size for data in team.data)

    def impedance(self, team: Team) -> float:
        return 0.5 / max(2 * len(team.graph.edges) / team.graph.size, 1.0)


class RowsForecaster(LinearForecaster):
    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        inverses = [pseudo_inverse(data.block()[0]) for data in team.data]
        projectors = np.array([inverse @ data.block()[0] for inverse, data in zip(inverses, team.data, strict=True)])
        targets = np.array([inverse @ data.b for inverse, data in zip(inverses, team.data, strict=True)])
        a, b = whole_system(team, "rows")
        free, answer = np.eye(a.shape[1]) - pseudo_inverse(a) @ a, np.outer(pseudo_inverse(a) @ b, own)
        part = Subspace(projectors, targets[:, :, None] * own)
        return Ensemble(part, starts, lambda states: states - answer - free @ states.mean(axis=0))


class ColumnsForecaster(LinearForecaster):
    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        # Columns of zeros give all blocks one width, and change nothing.
        width = starts.shape[1]
        blocks = np.array([np.pad(data.block()[0], ((0, 0), (0, width - data.state_size))) for data in team.data])
        inverses, shares = pseudo_inverse(blocks), np.array([data.b for data in team.data])[:, :, None] * own
        part = Contribution(Subspace(blocks @ inverses, shares - blocks @ starts), inverses, starts)
        whole, total = pseudo_inverse(np.hstack(list(blocks))), shares.sum(axis=0)
        return Ensemble(part, np.zeros_like(shares), lambda states: whole @ ((blocks @ states).sum(axis=0) - total))
