"""The tree with which a team starts. It follows from the graph alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from fxt_nodes.graphs.graph import Graph

_ALL_PAIRS = 400  # agents, up to which the very centre is found


@dataclass(frozen=True)
class Tree:
    parents: list[int]  # negative for the root
    height: int
    diameter: int  # of the graph; for a large one, a bound on it

    @property
    def leaves(self) -> int:
        return len(self.parents) - len({parent for parent in self.parents if parent >= 0})


def central_tree(graph: Graph) -> Tree:
    """Return a breadth-first tree from the middle of a connected graph, whatever its links' directions and signs."""

    def hops(sources: int | None) -> np.ndarray:
        return csgraph.shortest_path(links, "D", directed=False, unweighted=True, indices=sources)

    links = abs(graph.adjacency)
    if graph.size <= _ALL_PAIRS:
        farthest = hops(None).max(axis=1)
    else:
        one = hops(int(hops(0).argmax()))
        farthest = np.maximum(one, hops(int(one.argmax())))
    root = int(farthest.argmin())
    height = int(hops(root).max())
    parents = csgraph.breadth_first_order(links, root, directed=False)[1].tolist()
    return Tree(parents, height, int(farthest.max()) if graph.size <= _ALL_PAIRS else min(2 * height, graph.size - 1))
