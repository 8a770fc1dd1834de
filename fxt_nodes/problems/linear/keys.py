"""The scenario keys of linear equations."""

from __future__ import annotations

from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import MAX_DIMENSION, vector
from fxt_nodes.problems.interfaces import Posed, Sheet
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.design import LinearDesigner
from fxt_nodes.problems.linear.forecast import ColumnsForecaster, RowsForecaster
from fxt_nodes.problems.linear.judge import ColumnsJudge, RowsJudge
from fxt_nodes.settings import Numbers, Rule


def read(sheet: Sheet) -> Posed:
    top = sheet.top
    delta = top["delta"].read(Rule(low=1e-12, high=1e12).number) if "delta" in top else 1.0
    partition = top["partition"].read(Rule(choices=("rows", "columns")).text) if "partition" in top else "rows"
    if partition == "columns" and delta != 1:
        top["delta"].fail("weighs the equations of a partition by rows only. Remove it.")
    data, designer = _shares(sheet.keys, partition, delta), LinearDesigner(partition)
    if partition == "rows":
        return Posed(data, designer, RowsJudge(), RowsForecaster(), {"duration": 60.0})
    return Posed(data, designer, ColumnsJudge(), ColumnsForecaster(), {"duration": 120.0})


def _shares(keys: list[dict[str, Entry]], partition: str, delta: float) -> tuple[Equations, ...]:
    team: list[Equations] = []
    for own in keys:
        b = vector(own["b"])
        rows = _rows(own["A"], len(b), partition)
        if len(rows) != len(b):
            own["b"].fail(f"has {len(b)} numbers, but A has {len(rows)} rows. Give one for each row.")
        initial = vector(own["initial"], len(rows[0])) if "initial" in own else ()
        team.append(Equations(A=tuple(x for row in rows for x in row), b=b, initial=initial, delta=delta))
        what, axis = ("columns", 1) if partition == "rows" else ("rows", 0)
        size, first = (data.block()[0].shape[axis] for data in (team[-1], team[0]))
        if size != first:
            own["A"].fail(
                f"has {size} {what}, but the first agent's has {first}. "
                f"In a partition by {partition}, give every agent the same number of {what}."
            )
    return tuple(team)


def _rows(entry: Entry, height: int, partition: str) -> list[Numbers]:
    """A flat list is one row, or in a partition by columns one column."""
    items = entry.items("") if entry.is_list else []
    if not any(item.is_list for item in items):
        flat = vector(entry)
        return [(x,) for x in flat] if partition == "columns" and height > 1 else [flat]
    if len(items) > MAX_DIMENSION:
        entry.fail(f"has more rows than the limit of {MAX_DIMENSION}. Share them among more agents.")
    width = len(vector(items[0]))
    return [vector(item, width) for item in items]
