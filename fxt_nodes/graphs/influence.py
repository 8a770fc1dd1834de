"""Who decides where consensus ends on a graph with one-way links, negative links or leaders.

The states come to rest in the null space of the signed Laplacian. Each root, a set of agents who hear each other and
nobody else, adds one dimension to it if its links let it split into camps, and none if they do not. Every other
agent rests at a weighted mean of those that it hears, which is a fixed combination of the roots' values.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.graphs.spectra import eigenvalue


class Root(NamedTuple):
    members: list[int]
    camps: np.ndarray  # as camps() gives them


def camps(graph: Graph) -> np.ndarray:
    """Return ±1 for each agent of a connected graph so that just the negative links join opposites, or else zeros."""
    size = graph.size
    if not graph.signed:
        return np.ones(size)
    # Each agent beside its opposite: the camps exist unless some chain of links leads from the one to the other.
    alike, opposed = graph.adjacency > 0, graph.adjacency < 0
    sides = csgraph.connected_components(sparse.bmat([[alike, opposed], [opposed, alike]]), directed=False)[1]
    return np.zeros(size) if sides[0] == sides[size] else np.where(sides[:size] == sides[0], 1.0, -1.0)


class Influence:
    """``leaders`` heed nobody, whomever they hear."""

    def __init__(self, graph: Graph, leaders: Collection[int]) -> None:
        heeded = tuple((j, i, w) for i, own in enumerate(graph.neighbors) if i not in leaders for j, w in own.items())
        self.graph = Graph(graph.size, heeded, directed=True)
        labels = csgraph.connected_components(self.graph.adjacency, connection="strong")[1].tolist()
        led = {labels[i] for j, i, _ in heeded if labels[i] != labels[j]}
        groups: dict[int, list[int]] = {}
        for agent, label in enumerate(labels):
            if label not in led:
                groups.setdefault(label, []).append(agent)
        self.roots = [Root(members, camps(self.graph.among(members))) for members in groups.values()]
        self.followers = [agent for agent, label in enumerate(labels) if label in led]

    @cached_property
    def _laplacian(self) -> sparse.csr_matrix:
        return self.graph.laplacian()

    def rest(self, values: np.ndarray) -> np.ndarray:
        """Return where every agent rests, as rows, given a row for the first member of each root."""
        states = np.zeros((self.graph.size, values.shape[1]))
        for root, value in zip(self.roots, values, strict=True):
            states[root.members] = np.outer(root.camps, value)
        if self.followers:
            rows = self._laplacian[self.followers]
            states[self.followers] = splu(rows[:, self.followers].tocsc()).solve(-(rows @ states))
        return states

    def curvature(self, leaders: Collection[int]) -> float | None:
        """Return the smallest non-zero curvature of the quadratic whose gradient flow the others run, if there is one.

        There is none unless they heed each other equally both ways.
        """
        others = [agent for agent in range(self.graph.size) if agent not in leaders]
        block = self._laplacian[others][:, others]
        if (block != block.T).nnz:
            return None
        flat = sum(root.members[0] not in leaders and bool(root.camps.any()) for root in self.roots)
        return eigenvalue(block, flat + 1) if len(others) > flat else 1.0
