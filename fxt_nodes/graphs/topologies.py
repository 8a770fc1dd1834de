"""Named graphs."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass

from fxt_nodes.graphs.graph import MAX_EDGES, Graph
from fxt_nodes.settings import setting

TOPOLOGIES = ("ring", "path", "star", "complete", "grid", "random")


def _link(i: int, j: int, directed: bool) -> tuple[int, int]:
    return (i, j) if directed or i < j else (j, i)


@dataclass(frozen=True)
class Topology:
    """A named graph over the agents in file order."""

    kind: str = setting("ring", "The shape; a star's centre is the first agent", choices=TOPOLOGIES)
    weight: float = setting(1.0, "Weight of every link", low=1e-6, high=1e6)
    columns: int = setting(0, "Width of a grid; 0 makes it nearly square", low=0)
    degree: float = setting(4.0, "Mean number of neighbours in a random graph", low=2, high=1e4)
    seed: int = setting(0, "Seed of a random graph; the scenario's if absent", low=0, high=2**53)

    def graph(self, size: int, directed: bool = False) -> Graph:
        """One-way links lead away from the first agent, round a ring, or both ways in a complete graph."""
        pairs = sorted({_link(i, j, directed) for i, j in itertools.islice(self._pairs(size, directed), MAX_EDGES + 1)})
        if len(pairs) > MAX_EDGES:
            raise ValueError(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph or fewer agents.")
        return Graph(size, tuple((i, j, self.weight) for i, j in pairs if i != j), directed)

    def _pairs(self, size: int, directed: bool) -> Iterable[tuple[int, int]]:
        if self.kind == "complete":
            return itertools.permutations(range(size), 2) if directed else itertools.combinations(range(size), 2)
        if self.kind == "star":
            return ((0, i) for i in range(1, size))
        if self.kind == "grid":
            width = self.columns or math.ceil(math.sqrt(size))
            across = [(i - 1, i) for i in range(size) if i % width]
            return across + [(i - width, i) for i in range(width, size)]
        if self.kind == "random":
            return self._random_pairs(size, directed)
        return ((i, (i + 1) % size) for i in range(size - (self.kind == "path")))

    def _random_pairs(self, size: int, directed: bool) -> Iterable[tuple[int, int]]:
        """A shuffled ring with chords, which no single failure disconnects.

        It draws on ``random()`` alone, the one stream that Python keeps from version to version,
        so that a stored scenario keeps its graph.
        """
        draw = random.Random(self.seed).random
        order = sorted(range(size), key=lambda _: draw())
        pairs = {_link(i, j, directed) for i, j in zip(order, order[1:] + order[:1], strict=True)}
        while len(pairs) < min(size * min(self.degree, size - 1) / (1 if directed else 2), MAX_EDGES + 1):
            i, j = _link(int(draw() * size), int(draw() * size), directed)
            if i != j:
                pairs.add((i, j))
        return pairs
