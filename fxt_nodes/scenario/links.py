"""The scenario's graph."""

from __future__ import annotations

from collections.abc import Callable

from fxt_nodes import settings
from fxt_nodes.graphs.graph import MAX_EDGES, Graph
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.inputs.document import Entry
from fxt_nodes.settings import Rule


def read_link(entry: Entry, find: Callable[[Entry], int], *, weighted: bool) -> tuple[int, int, float]:
    example = "[a, b] or [a, b, 0.5]" if weighted else "[a, b]"
    items = entry.items(example)
    if not 2 <= len(items) <= 2 + weighted:
        entry.fail(f"has {len(items)} items. Write a link as {example}.")
    i, j = sorted(find(item) for item in items[:2])
    if i == j:
        entry.fail("links an agent to itself. Name two agents.")
    return i, j, items[2].read(Rule(low=1e-6, high=1e6).number) if len(items) == 3 else 1.0


def read_graph(entry: Entry, names: tuple[str, ...], find: Callable[[Entry], int], seed: int) -> Graph:
    if not entry.is_list:
        keys = (
            entry.keys([key for key, _ in settings.fields(Topology)], ["kind"]) if entry.is_mapping else {"kind": entry}
        )
        topology = entry.build(Topology, keys, seed=seed)
        return entry.read(lambda _: topology.graph(len(names)))
    items = entry.items("")
    if len(items) > MAX_EDGES:
        entry.fail(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph.")
    weights: dict[tuple[int, int], float] = {}
    for item in items:
        i, j, weight = read_link(item, find, weighted=True)
        if (i, j) in weights:
            item.fail(f"repeats the link between {names[i]} and {names[j]}. Links go both ways, so list each once.")
        weights[i, j] = weight
    graph = Graph(len(names), tuple((i, j, weight) for (i, j), weight in weights.items()))
    first, *others = graph.components()
    if others:
        apart = ", ".join(names[i] for i in others[0][:8])
        entry.fail(f"is disconnected: {names[first[0]]} cannot reach {apart}. Add a link that joins them.")
    return graph
