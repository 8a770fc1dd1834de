"""Lists of numbers in a scenario."""

from __future__ import annotations

from fxt_nodes.inputs.document import Entry
from fxt_nodes.settings import Numbers, Rule

MAX_DIMENSION = 200


def vector(entry: Entry, *sizes: int) -> Numbers:
    """Read a number or a list of numbers, of one of these lengths if any are given."""
    values = entry.read(Rule().numbers)
    if not 1 <= len(values) <= MAX_DIMENSION:
        entry.fail(f"has {len(values)} numbers, and the limit is {MAX_DIMENSION}. Give from 1 to {MAX_DIMENSION}.")
    if sizes and len(values) not in sizes:
        entry.fail(f"has length {len(values)}. Give it length {' or '.join(map(str, sizes))}.")
    return values
