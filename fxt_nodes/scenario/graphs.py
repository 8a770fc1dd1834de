"""Weighted undirected graphs over agents 0, 1, 2, ..."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fxt_nodes.settings import setting

Edge = tuple[int, int, float]
MAX_EDGES = 50_000
TOPOLOGIES = ("ring", "path", "star", "complete", "grid", "random")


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


@dataclass(frozen=True)
class Topology:
    """A named graph over the agents in file order."""

    kind: str = setting("ring", "The shape; a star's centre is the first agent", choices=TOPOLOGIES)
    weight: float = setting(1.0, "Weight of every link", low=1e-6, high=1e6)
    columns: int = setting(0, "Width of a grid; 0 makes it nearly square", low=0)
    degree: float = setting(4.0, "Mean number of neighbours in a random graph", low=2, high=1e4)
    seed: int = setting(0, "Seed of a random graph; the scenario's if absent", low=0, high=2**53)

    def graph(self, size: int) -> Graph:
        pairs = sorted({(min(pair), max(pair)) for pair in itertools.islice(self._pairs(size), MAX_EDGES + 1)})
        if len(pairs) > MAX_EDGES:
            raise ValueError(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph or fewer agents.")
        return Graph(size, tuple((i, j, self.weight) for i, j in pairs if i != j))

    def _pairs(self, size: int) -> Iterable[tuple[int, int]]:
        if self.kind == "complete":
            return itertools.combinations(range(size), 2)
        if self.kind == "star":
            return ((0, i) for i in range(1, size))
        if self.kind == "grid":
            width = self.columns or math.ceil(math.sqrt(size))
            across = [(i - 1, i) for i in range(size) if i % width]
            return across + [(i - width, i) for i in range(width, size)]
        if self.kind == "random":
            return self._random_pairs(size)
        return ((i, (i + 1) % size) for i in range(size - (self.kind == "path")))

    def _random_pairs(self, size: int) -> Iterable[tuple[int, int]]:
        """A shuffled ring with chords, which no single failure disconnects.

        It draws on ``random()`` alone, the one stream that Python keeps from version to version,
        so that a stored scenario keeps its graph.
        """
        draw = random.Random(self.seed).random
        order = sorted(range(size), key=lambda _: draw())
        pairs = {(min(pair), max(pair)) for pair in zip(order, order[1:] + order[:1], strict=True)}
        while len(pairs) < min(size * self.degree / 2, size * (size - 1) / 2, MAX_EDGES + 1):
            i, j = sorted((int(draw() * size), int(draw() * size)))
            if i != j:
                pairs.add((i, j))
        return pairs
