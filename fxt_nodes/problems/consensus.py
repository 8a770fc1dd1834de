"""Agreeing on a value."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxt_nodes.problems.base import Ensemble, Problem, Team, vector
from fxt_nodes.protocols.config import Data
from fxt_nodes.protocols.parts import Anchor
from fxt_nodes.scenario.document import Entry
from fxt_nodes.scenario.spectra import connectivity
from fxt_nodes.settings import Numbers, Rule


def matched_impedance(team: Team) -> float:
    """Return the impedance that critically damps the graph's slowest mode, for junctions of unit slope."""
    graph = team.graph.unweighted()
    degree = max(2 * len(graph.edges) / graph.size, 1.0)
    return 1 / math.sqrt(2 * degree * connectivity(graph))


@dataclass(frozen=True)
class Consensus(Problem):
    name = "consensus"
    keys = ("average",)
    agent_keys = required = ("initial",)
    input_name = "value"

    average: bool = False

    @classmethod
    def from_entries(cls, top: dict[str, Entry]) -> Problem:
        return cls("average" in top and top["average"].read(Rule().flag))

    def read_agents(
        self, agents: list[Entry], keys: list[dict[str, Entry]], top: dict[str, Entry], find: Callable[[Entry], int]
    ) -> tuple[Data, ...]:
        size = len(vector(keys[0]["initial"]))
        return tuple(Data(initial=vector(own["initial"], size)) for own in keys)

    def method(self, team: Team, deadline: bool) -> str:
        return ("wave_" if deadline else "") + ("average" if self.average else "consensus")

    def state_size(self, data: Data) -> int:
        return len(data.initial)

    def with_input(self, data: Data, values: Numbers) -> Data:
        return replace(data, initial=values)

    def curvature(self, team: Team) -> tuple[float, int]:
        places = max(len(team.graph.edges), 1) if self.average else team.graph.size
        return connectivity(team.graph), places * self.state_size(team.data[0])

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        if self.average:
            return np.abs(np.array(states) - np.mean([data.initial for data in team.data], axis=0)).max(axis=(0, 2))
        return np.ptp(states, axis=0).max(axis=1)

    def impedance(self, team: Team) -> float:
        return matched_impedance(team)

    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        mean = starts.mean(axis=0)
        spread = 1 if self.average else 2
        return Ensemble(Anchor(starts), starts, lambda states: spread * (states - mean))
