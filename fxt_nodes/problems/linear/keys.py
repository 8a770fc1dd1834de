"""The scenario keys of linear equations."""

from __future__ import annotations

import functools
from dataclasses import replace

from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import matrix, vector
from fxt_nodes.problems.interfaces import ParsedProblem, ProblemKeys
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.design import LinearDesigner
from fxt_nodes.problems.linear.forecast import ColumnsForecaster, RowsForecaster
from fxt_nodes.problems.linear.judge import ColumnsJudge, RowsJudge
from fxt_nodes.settings import Rule


def read(written: ProblemKeys) -> ParsedProblem:
    top = written.top
    delta = top["delta"].read(Rule(low=1e-12, high=1e12).number) if "delta" in top else 1.0
    partition = top["partition"].read(Rule(choices=("rows", "columns")).text) if "partition" in top else "rows"
    if partition == "columns" and delta != 1:
        top["delta"].fail("weighs the equations of a partition by rows only. Remove it.")
    fitting = "least_squares" in top and top["least_squares"].read(Rule().flag)
    if fitting and delta != 1:
        top["delta"].fail("is for the paper's flow, which least_squares does not use. Remove it.")
    data = tuple(replace(own, least_squares=fitting) for own in _shares(written.keys, partition, delta))
    if partition == "rows":
        return ParsedProblem(data, LinearDesigner(RowsJudge()), RowsJudge(), RowsForecaster(), {"duration": 60.0})
    return ParsedProblem(data, LinearDesigner(ColumnsJudge()), ColumnsJudge(), ColumnsForecaster(), {"duration": 120.0})


def _shares(keys: list[dict[str, Entry]], partition: str, delta: float) -> tuple[Equations, ...]:
    team: list[Equations] = []
    for own in keys:
        b = vector(own["b"], fitting=functools.partial(_height, own["A"], partition))
        rows = matrix(own["A"], column=partition == "columns" and len(b) > 1)
        if len(rows) != len(b):
            own["b"].fail(f"has {len(b)} numbers, but A has {len(rows)} rows. Give one for each row.")
        initial = vector(own["initial"], len(rows[0])) if "initial" in own else ()
        team.append(Equations(A=tuple(rows.ravel().tolist()), b=b, initial=initial, delta=delta))
        what, axis = ("columns", 1) if partition == "rows" else ("rows", 0)
        size, first = (data.block()[0].shape[axis] for data in (team[-1], team[0]))
        if size != first:
            own["A"].fail(
                f"has {size} {what}, but the first agent's has {first}. "
                f"In a partition by {partition}, give every agent the same number of {what}."
            )
    return tuple(team)


def _height(entry: Entry, partition: str) -> int:
    return len(matrix(entry, column=partition == "columns"))
