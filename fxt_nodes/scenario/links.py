"""The scenario's graph."""

from __future__ import annotations

from collections.abc import Callable

from fxt_nodes import settings
from fxt_nodes.errors import InputError
from fxt_nodes.graphs.graph import MAX_EDGES, Graph
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import names_file
from fxt_nodes.scenario.matrices import MATRICES, check_weight, read_matrix
from fxt_nodes.settings import Rule

Finder = Callable[[Entry], int]


def read_link(entry: Entry, find: Finder, *, weighted: bool) -> tuple[int, int, float]:
    """Return the ends in the order written, and the weight."""
    example = "[a, b] or [a, b, 0.5]" if weighted else "[a, b]"
    items = entry.items(example)
    if not 2 <= len(items) <= (3 if weighted else 2):
        entry.fail(f"has {len(items)} items. Write a link as {example}.")
    i, j = (find(item) for item in items[:2])
    if i == j:
        entry.fail("links an agent to itself. Name two agents.")
    return i, j, items[2].read(lambda value: check_weight(Rule().number(value))) if len(items) == 3 else 1.0


def read_graph(entry: Entry, names: tuple[str, ...], find: Finder, seed: int, directed: bool) -> Graph:
    graph = (
        _listed_or_explained(entry, names, find, directed) if entry.is_list else _named(entry, names, seed, directed)
    )
    first, *others = graph.components()
    if others:
        apart = ", ".join(names[i] for i in others[0][:8])
        entry.fail(f"is disconnected: {names[first[0]]} cannot reach {apart}. Add a link that joins them.")
    return graph


def _named(entry: Entry, names: tuple[str, ...], seed: int, directed: bool) -> Graph:
    if names_file(entry):
        entry.fail(f"does not say what the file holds. Write {{adjacency: {entry.plain()}}}, or laplacian.")
    keys = {"kind": entry}
    if entry.is_mapping:
        if misplaced := next((own for key, own in entry.pairs("").items() if settings.normal(key) == "directed"), None):
            misplaced.fail("belongs at the top of the file. Move it there, beside graph.")
        keys = entry.keys([*(key for key, _ in settings.fields(Topology)), *MATRICES])
    if form := next((key for key in MATRICES if key in keys), None):
        for key in keys.keys() - {form}:
            keys[key].fail(f"does not go with {form}, which gives the whole graph. Remove it.")
        return read_matrix(keys[form], form, names, directed)
    if "kind" not in keys:
        entry.fail("the key 'kind' is missing. Add it, or give adjacency or laplacian.")
    topology = entry.build(Topology, keys, seed=seed)
    return entry.read(lambda _: topology.graph(len(names), directed))


def _listed_or_explained(entry: Entry, names: tuple[str, ...], find: Finder, directed: bool) -> Graph:
    try:
        return _listed(entry, names, find, directed)
    except InputError as error:
        if not _is_square(entry, len(names)):
            raise
        raise InputError(
            f"{error} A list under graph holds links; for a matrix write graph: {{adjacency: ...}}, or laplacian."
        ) from None


def _is_square(entry: Entry, size: int) -> bool:
    try:
        return [len(Rule().numbers(row)) for row in entry.plain()] == [size] * size
    except ValueError:
        return False


def _listed(entry: Entry, names: tuple[str, ...], find: Finder, directed: bool) -> Graph:
    items = entry.items("")
    if len(items) > MAX_EDGES:
        entry.fail(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph.")
    weights: dict[tuple[int, int], float] = {}
    for item in items:
        i, j, weight = read_link(item, find, weighted=True)
        i, j = (i, j) if directed else sorted((i, j))
        if (i, j) in weights:
            remedy = (
                "List each once." if directed else "Links go both ways, so list each once, or write directed: true."
            )
            item.fail(f"repeats the link between {names[i]} and {names[j]}. {remedy}")
        weights[i, j] = weight
    return Graph(len(names), tuple((i, j, weight) for (i, j), weight in weights.items()), directed)
