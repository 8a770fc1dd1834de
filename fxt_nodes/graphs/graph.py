"""Weighted undirected graphs over agents 0, 1, 2, ..."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

Edge = tuple[int, int, float]
MAX_EDGES = 50_000


@dataclass(frozen=True)
class Graph:
    size: int
    edges: tuple[Edge, ...]

    @cached_property
    def neighbors(self) -> list[dict[int, float]]:
        """For each agent, its neighbours and their weights."""
        table: list[dict[int, float]] = [{} for _ in range(self.size)]
        for i, j, weight in self.edges:
            table[i][j] = table[j][i] = weight
        return table

    @cached_property
    def adjacency(self) -> sparse.csr_matrix:
        edges = np.array(self.edges).reshape(-1, 3)
        ends = (edges[:, 0].astype(int), edges[:, 1].astype(int))
        half = sparse.csr_matrix((edges[:, 2], ends), shape=(self.size, self.size))
        return half + half.T

    def laplacian(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(csgraph.laplacian(self.adjacency))

    def components(self) -> list[list[int]]:
        count, labels = csgraph.connected_components(self.adjacency, directed=False)
        groups: list[list[int]] = [[] for _ in range(count)]
        for agent, label in enumerate(labels):
            groups[label].append(agent)
        return groups

    def reach(self) -> int:
        """Return a number of hops that is at least the diameter of a connected graph."""
        return min(2 * int(self.hops_from(0).max()), self.size - 1)

    def hops_from(self, agent: int) -> np.ndarray:
        return csgraph.shortest_path(self.adjacency, unweighted=True, indices=agent, method="D")

    def among(self, agents: Sequence[int]) -> Graph:
        """Return the graph on some of the agents, renumbered in that order."""
        place = {agent: k for k, agent in enumerate(agents)}
        edges = ((place[i], place.get(j, -1), w) for i in agents for j, w in self.neighbors[i].items())
        return Graph(len(agents), tuple(edge for edge in edges if edge[0] < edge[1]))

    def unweighted(self) -> Graph:
        return Graph(self.size, tuple((i, j, 1.0) for i, j, _ in self.edges))
