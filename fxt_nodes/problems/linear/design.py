"""What the settings of a team with linear equations are derived from."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fxt_nodes.graphs.spectra import stacked_curvature
from fxt_nodes.problems.interfaces import Designer, Situation, Team
from fxt_nodes.problems.linear.system import pseudo_inverse, whole_system


@dataclass(frozen=True)
class LinearDesigner(Designer):
    partition: str

    @property
    def form(self) -> str:
        return self.partition

    def solver(self, situation: Situation, wanted: str) -> str:
        return "waves" if wanted == "exact" else wanted

    def curvature(self, team: Team) -> tuple[float, int]:
        if self.partition == "rows":
            blocks = [math.sqrt(data.delta) * data.block()[0] for data in team.data]
            return stacked_curvature(team.graph, blocks), len(blocks) * blocks[0].shape[1]
        blocks = [data.block()[0].T for data in team.data]
        size = sum(len(block) for block in blocks) + len(team.graph.edges) * blocks[0].shape[1]
        return stacked_curvature(team.graph, blocks), size

    def answer_size(self, team: Team) -> float:
        a, b = whole_system(team, self.partition)
        return float(np.abs(pseudo_inverse(a) @ b).max())

    def start_range(self, team: Team) -> float:
        return super().start_range(team) or 1.0
