"""A plug-in's options in a scenario."""

from __future__ import annotations

from typing import Any

from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.tables import read_table
from fxt_nodes.inputs.vectors import from_file, names_file, without_header

MAX_NUMBERS = 100_000  # in one matrix that travels as a parameter


def option(entry: Entry) -> Any:
    """Return an option as written, or the numbers of the data file that it names. A lone column is a vector."""
    if not (names_file(entry) and entry.plain().lower().endswith((".csv", ".mtx", ".npy"))):
        return entry.plain()
    values, _, _, may_have_header = from_file(entry, read_table)
    # Whole numbers from 0 are most often labels or indices, and only the plug-in knows how many there should be.
    if may_have_header and (values % 1).any():
        values = without_header(entry, values, ())
    if values.size > MAX_NUMBERS:
        entry.fail(f"has {values.size} numbers, and the limit is {MAX_NUMBERS}. Share them among more agents.")
    return (values.ravel() if values.size == len(values) else values).tolist()
