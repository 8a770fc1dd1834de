"""Linear equations as the waves' forecast sees them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fxt_nodes.problems.interfaces import Ensemble, Forecaster
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.system import whole_system
from fxt_nodes.problems.linear.waves import Contribution, Subspace, bowl, column_inverse, row_inverse
from fxt_nodes.problems.model import Team
from fxt_nodes.solvers.waves import Bowl, Subproblem


@dataclass(frozen=True)
class LinearForecaster(Forecaster[Equations]):
    def start_shape(self, team: Team[Equations]) -> tuple[int, int]:
        return len(team.data), max(data.state_size for data in team.data)

    def impedance(self, team: Team[Equations]) -> float:
        return 0.5 / max(2 * len(team.graph.edges) / team.graph.size, 1.0)


class RowsForecaster(LinearForecaster):
    def impedance(self, team: Team[Equations]) -> float:
        """A fit keeps the data's own units, so its curvature is not near 1."""
        matrix = whole_system(team, "rows").matrix
        if not (matrix.least_squares and matrix.rank):
            return super().impedance(team)
        curvature = np.linalg.norm(matrix.a, 2) / np.linalg.norm(matrix.inverse, 2) / len(team.data)
        return super().impedance(team) * float(np.clip(curvature, 1e-24, 1e24))

    def ensemble(self, team: Team[Equations], starts: np.ndarray, own: np.ndarray) -> Ensemble:
        system, blocks = whole_system(team, "rows"), [data.block() for data in team.data]
        part: Subproblem
        if system.matrix.least_squares:
            bowls = [bowl(a, b) for a, b in blocks]
            curvatures, targets = np.array([[one.curvatures for one in bowls], [one.target for one in bowls]])[
                ..., None
            ]
            part = Bowl(np.array([one.axes for one in bowls]), curvatures, targets * own)
        else:
            maps = np.array([row_inverse(a) @ np.column_stack([a, b]) for a, b in blocks])
            part = Subspace(maps[:, :, :-1], maps[:, :, -1:] * own)
        basis = system.matrix.row_space
        free, answer = np.eye(len(basis)) - basis @ basis.T, np.outer(system.shortest.x, own)
        return Ensemble(part, starts, lambda states: states - answer - free @ states.mean(axis=0))


class ColumnsForecaster(LinearForecaster):
    def ensemble(self, team: Team[Equations], starts: np.ndarray, own: np.ndarray) -> Ensemble:
        # Columns of zeros give all blocks one width, and change nothing.
        width = starts.shape[1]
        blocks = np.array([np.pad(data.block()[0], ((0, 0), (0, width - data.state_size))) for data in team.data])
        inverses = np.array([column_inverse(block) for block in blocks])
        shares = np.array([data.b for data in team.data])[:, :, None] * own
        part = Contribution(Subspace(blocks @ inverses, shares - blocks @ starts), inverses, starts)
        whole, total = whole_system(team, "columns").matrix.inverse, shares.sum(axis=0)
        return Ensemble(part, np.zeros_like(shares), lambda states: whole @ ((blocks @ states).sum(axis=0) - total))
