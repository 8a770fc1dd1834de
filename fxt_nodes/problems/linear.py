"""A system of linear equations, shared out by rows or by columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fxt_nodes.problems.base import MAX_DIMENSION, Ensemble, Problem, Team, vector
from fxt_nodes.protocols.config import Data
from fxt_nodes.protocols.parts import Contribution, Subspace
from fxt_nodes.scenario.document import Entry
from fxt_nodes.scenario.spectra import stacked_curvature
from fxt_nodes.settings import Numbers, Rule


def _block(data: Data) -> np.ndarray:
    return np.reshape(data.A, (len(data.b), -1))


def _inverse(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(matrix, 1e-12)


@dataclass(frozen=True)
class LinearEquations(Problem):
    name = "linear_equations"
    keys = ("partition", "delta")
    agent_keys = ("A", "b", "initial")
    required = ("A", "b")
    input_name = "b"
    partition: ClassVar[str]

    delta: float = 1.0

    @classmethod
    def from_entries(cls, top: dict[str, Entry]) -> Problem:
        delta = top["delta"].read(Rule(low=1e-12, high=1e12).number) if "delta" in top else 1.0
        if "partition" not in top or top["partition"].read(Rule(choices=("rows", "columns")).text) == "rows":
            return ByRows(delta)
        if delta != 1:
            top["delta"].fail("weighs the equations of a partition by rows only. Remove it.")
        return ByColumns()

    def read_agents(
        self, agents: list[Entry], keys: list[dict[str, Entry]], top: dict[str, Entry], find: Callable[[Entry], int]
    ) -> tuple[Data, ...]:
        team: list[Data] = []
        for own in keys:
            b = vector(own["b"])
            rows = self._rows(own["A"], len(b))
            if len(rows) != len(b):
                own["b"].fail(f"has {len(b)} numbers, but A has {len(rows)} rows. Give one for each row.")
            initial = vector(own["initial"], len(rows[0])) if "initial" in own else ()
            team.append(Data(A=tuple(x for row in rows for x in row), b=b, initial=initial, delta=self.delta))
            what, size = ("columns", self.state_size) if self.partition == "rows" else ("rows", self.input_size)
            if size(team[-1]) != size(team[0]):
                own["A"].fail(
                    f"has {size(team[-1])} {what}, but the first agent's has {size(team[0])}. "
                    f"In a partition by {self.partition}, give every agent the same number of {what}."
                )
        return tuple(team)

    def _rows(self, entry: Entry, height: int) -> list[Numbers]:
        """A flat list is one row, or in a partition by columns one column."""
        items = entry.items("") if entry.is_list else []
        if not any(item.is_list for item in items):
            flat = vector(entry)
            return [(x,) for x in flat] if self.partition == "columns" and height > 1 else [flat]
        if len(items) > MAX_DIMENSION:
            entry.fail(f"has more rows than the limit of {MAX_DIMENSION}. Share them among more agents.")
        width = len(vector(items[0]))
        return [vector(item, width) for item in items]

    def method(self, team: Team, deadline: bool) -> str:
        return ("wave_" if deadline else "") + self.partition

    def state_size(self, data: Data) -> int:
        return len(data.A) // len(data.b)

    def input_size(self, data: Data) -> int:
        return len(data.b)

    def with_input(self, data: Data, values: Numbers) -> Data:
        return replace(data, b=values)

    def system(self, team: Team) -> tuple[np.ndarray, np.ndarray]:
        """Return the whole A and b."""
        raise NotImplementedError

    def obstacle(self, team: Team) -> tuple[str, str] | None:
        a, b = self.system(team)
        x = _inverse(a) @ b
        residual = float(np.linalg.norm(a @ x - b))
        # Shares of b may cancel, so rounding is judged against the shares and not their sum.
        scale = np.linalg.norm(a) * np.linalg.norm(x) + max(np.linalg.norm(data.b) for data in team.data)
        if residual <= 1e-11 * scale:
            return None
        return "inconsistent", f"The equations are inconsistent: no x brings ‖Ax − b‖ below {residual:.3g}."

    def answer_size(self, team: Team) -> float:
        a, b = self.system(team)
        return float(np.abs(_inverse(a) @ b).max())

    def start_range(self, team: Team) -> float:
        return super().start_range(team) or 1.0

    def start_shape(self, team: Team) -> tuple[int, int]:
        return len(team.data), max(self.state_size(data) for data in team.data)

    def impedance(self, team: Team) -> float:
        return 0.5 / max(2 * len(team.graph.edges) / team.graph.size, 1.0)


class ByRows(LinearEquations):
    partition = "rows"
    defaults: ClassVar = {"duration": 60.0}

    def system(self, team: Team) -> tuple[np.ndarray, np.ndarray]:
        return np.vstack([_block(data) for data in team.data]), np.concatenate([data.b for data in team.data])

    def curvature(self, team: Team) -> tuple[float, int]:
        blocks = [math.sqrt(self.delta) * _block(data) for data in team.data]
        return stacked_curvature(team.graph, blocks), len(blocks) * blocks[0].shape[1]

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        """Every agent is measured from one solution, the nearest to their mean, so they must also agree."""
        a, b = self.system(team)
        inverse, mean = _inverse(a), np.mean(states, axis=0)
        nearest = mean - mean @ (inverse @ a) + inverse @ b
        return np.abs(np.array(states) - nearest).max(axis=(0, 2))

    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        inverses = [_inverse(_block(data)) for data in team.data]
        projectors = np.array([inverse @ _block(data) for inverse, data in zip(inverses, team.data, strict=True)])
        targets = np.array([inverse @ data.b for inverse, data in zip(inverses, team.data, strict=True)])
        a, b = self.system(team)
        free, answer = np.eye(a.shape[1]) - _inverse(a) @ a, np.outer(_inverse(a) @ b, own)
        part = Subspace(projectors, targets[:, :, None] * own)
        return Ensemble(part, starts, lambda states: states - answer - free @ states.mean(axis=0))


class ByColumns(LinearEquations):
    partition = "columns"
    defaults: ClassVar = {"duration": 120.0}

    def system(self, team: Team) -> tuple[np.ndarray, np.ndarray]:
        return np.hstack([_block(data) for data in team.data]), np.sum([data.b for data in team.data], axis=0)

    def curvature(self, team: Team) -> tuple[float, int]:
        blocks = [_block(data).T for data in team.data]
        size = sum(len(block) for block in blocks) + len(team.graph.edges) * blocks[0].shape[1]
        return stacked_curvature(team.graph, blocks), size

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        a, b = self.system(team)
        return np.abs((np.hstack(states) @ a.T - b) @ _inverse(a).T).max(axis=1)

    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        # Columns of zeros give all blocks one width, and change nothing.
        width = starts.shape[1]
        blocks = np.array([np.pad(_block(data), ((0, 0), (0, width - self.state_size(data)))) for data in team.data])
        inverses, shares = _inverse(blocks), np.array([data.b for data in team.data])[:, :, None] * own
        part = Contribution(Subspace(blocks @ inverses, shares - blocks @ starts), inverses, starts)
        whole, total = _inverse(np.hstack(list(blocks))), shares.sum(axis=0)
        return Ensemble(part, np.zeros_like(shares), lambda states: whole @ ((blocks @ states).sum(axis=0) - total))
