"""Weighted graphs over agents 0, 1, 2, ..., whose links may be one-way or negative."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

Edge = tuple[int, int, float]
MAX_EDGES = 50_000


@dataclass(frozen=True)
class Graph:
    """In an edge (i, j, weight) j hears i, and unless the graph is directed i < j and i hears j too."""

    size: int
    edges: tuple[Edge, ...]
    directed: bool = False

    @cached_property
    def signed(self) -> bool:
        return any(weight < 0 for _, _, weight in self.edges)

    @cached_property
    def neighbors(self) -> list[dict[int, float]]:
        """For each agent, those that it hears and their weights."""
        table: list[dict[int, float]] = [{} for _ in range(self.size)]
        for i, j, weight in self.edges:
            table[j][i] = weight
            if not self.directed:
                table[i][j] = weight
        return table

    @cached_property
    def adjacency(self) -> sparse.csr_matrix:
        """A row hears a column."""
        edges = np.array(self.edges).reshape(-1, 3)
        ends = (edges[:, 1].astype(int), edges[:, 0].astype(int))
        heard = sparse.csr_matrix((edges[:, 2], ends), shape=(self.size, self.size))
        return heard if self.directed else heard + heard.T

    def laplacian(self) -> sparse.csr_matrix:
        """The diagonal sums the sizes of a row's weights."""
        degrees = abs(self.adjacency) @ np.ones(self.size)
        return sparse.csr_matrix(sparse.diags(degrees) - self.adjacency)

    def components(self) -> list[list[int]]:
        """Return the sets of agents that links join, whichever way they point."""
        count, labels = csgraph.connected_components(self.adjacency, directed=False)
        groups: list[list[int]] = [[] for _ in range(count)]
        for agent, label in enumerate(labels):
            groups[label].append(agent)
        return groups

    def reach(self) -> int:
        """Return a number of hops that is at least the diameter of a connected graph."""
        return self.size - 1 if self.directed else min(2 * int(self.hops_from(0).max()), self.size - 1)

    def hops_from(self, agent: int) -> np.ndarray:
        return csgraph.shortest_path(abs(self.adjacency), "D", directed=False, unweighted=True, indices=agent)

    def among(self, agents: Sequence[int]) -> Graph:
        """Return the graph on some of the agents, renumbered in that order."""
        place = {agent: k for k, agent in enumerate(agents)}
        heard = [(place[i], place[j], w) for i in agents for j, w in self.neighbors[i].items() if j in place]
        edges = [(j, i, w) for i, j, w in heard] if self.directed else [edge for edge in heard if edge[0] < edge[1]]
        return Graph(len(agents), tuple(edges), self.directed)

    def without(self, pairs: Collection[tuple[int, ...]]) -> Graph:
        """Return the graph with nothing between these pairs, each of which is in rising order."""
        return replace(self, edges=tuple(edge for edge in self.edges if tuple(sorted(edge[:2])) not in pairs))

    def unweighted(self) -> Graph:
        return replace(self, edges=tuple((i, j, 1.0) for i, j, _ in self.edges))

    def describe(self) -> str:
        count, negative = len(self.edges), sum(weight < 0 for _, _, weight in self.edges)
        links = f"{count} {'one' if self.directed else 'two'}-way link{'' if count == 1 else 's'}"
        return links + (f" ({negative} negative)" if negative else "")
