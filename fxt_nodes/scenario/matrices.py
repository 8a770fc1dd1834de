"""A graph that is given as its adjacency or Laplacian matrix, in which a row hears a column."""

from __future__ import annotations

import numpy as np

from fxt_nodes.graphs.graph import MAX_EDGES, Graph
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.tables import Table, read_table
from fxt_nodes.inputs.vectors import MAX_DIMENSION, from_file, matrix, names_file
from fxt_nodes.scenario.units import ros_spelling
from fxt_nodes.settings import Names

MATRICES = ("adjacency", "laplacian")
_WEIGHTS = (1e-6, 1e6)
_PRINTED = 0.02  # how far rounding for print may leave a Laplacian's diagonal from the sum of its row


def check_weight(weight: float) -> float:
    if not _WEIGHTS[0] <= abs(weight) <= _WEIGHTS[1]:
        size = "small" if abs(weight) < 1 else "large"
        raise ValueError(f"{weight:g} is too {size} for a weight. Use a size from {_WEIGHTS[0]:g} to {_WEIGHTS[1]:g}.")
    return weight


def read_matrix(entry: Entry, form: str, names: Names, directed: bool) -> Graph:
    """An adjacency matrix's diagonal has no effect, since an agent never differs from itself."""
    size = len(names)
    if names_file(entry):
        table = from_file(entry, lambda path: read_table(path, square=True))
    else:
        table = Table(matrix(entry, most_rows=max(size, MAX_DIMENSION), most_columns=max(size, MAX_DIMENSION)))
    values = np.atleast_2d(table.values)
    if values.shape != (size, size):
        entry.fail(f"is {len(values)} × {values.shape[1]}. Give a row and a column for each of the {size} agents.")
    if np.count_nonzero(values) > 2 * MAX_EDGES + size:
        entry.fail(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph.")
    rows = _order(entry, table.row_labels or table.column_labels, names)
    columns = _order(entry, table.column_labels or table.row_labels, names)
    cells = {(rows[i], columns[j]): float(values[i, j]) for i, j in zip(*np.nonzero(values), strict=True)}
    weights = {(i, j): -x if form == "laplacian" else x for (i, j), x in sorted(cells.items()) if i != j}
    diagonal = np.array([cells.get((i, i), 0.0) for i in range(size)])
    _check_diagonal(entry, form, diagonal, weights, names)
    for (i, j), weight in weights.items():
        try:
            check_weight(weight)
        except ValueError as error:
            entry.fail(f"row {names[i]}, column {names[j]}: {error}")
        if not directed and abs(weights.get((j, i), 0.0) - weight) > 1e-9 * abs(weight):
            entry.fail(
                f"is not symmetric between {names[i]} and {names[j]}. Fill in both halves, or write directed: true, "
                "with which a row hears a column."
            )
    edges = tuple(sorted((j, i, weight) for (i, j), weight in weights.items() if directed or j < i))
    if len(edges) > MAX_EDGES:
        entry.fail(f"has more links than the limit of {MAX_EDGES}. Use a sparser graph.")
    return Graph(size, edges, directed)


def _order(entry: Entry, labels: Names, names: Names) -> list[int]:
    """Return the agent of each row or column: by label where those are the agents' names, else in file order."""
    places = {name.lower(): i for i, name in enumerate(names)}
    order = [places.get(label.lower(), places.get(ros_spelling(label).lower(), -1)) for label in labels]
    if sorted(order) == list(range(len(names))):
        return order
    if max(order, default=-1) >= 0 and labels != tuple(map(str, range(len(names)))):
        odd = next(label for k, label in enumerate(labels) if order[k] < 0 or order[k] in order[:k])
        entry.fail(f"the label {odd[:70]!r} is repeated or is no agent, though others are. Name each agent once.")
    return list(range(len(names)))


def _check_diagonal(
    entry: Entry, form: str, diagonal: np.ndarray, weights: dict[tuple[int, int], float], names: Names
) -> None:
    sums = np.zeros((2, len(names)))
    for (i, j), weight in weights.items():
        sums[0, i] += abs(weight)
        sums[1, j] += abs(weight)
    by_rows, by_columns = np.abs(sums - diagonal) <= _PRINTED * sums
    if form == "adjacency" and by_rows.all() and weights and max(weights.values()) < 0:
        entry.fail("has rows that sum to zero, as a Laplacian's do. Write laplacian, or clear the diagonal.")
    if form == "laplacian" and not by_rows.all():
        i = int(by_rows.argmin())
        remedy = "Its columns do, so transpose it." if by_columns.all() else "Give D − A, not normalised, or adjacency."
        entry.fail(
            f"the row of {names[i]} does not add up: its diagonal is {diagonal[i]:g}, and the sizes of the rest "
            f"sum to {sums[0, i]:g}. {remedy}"
        )
