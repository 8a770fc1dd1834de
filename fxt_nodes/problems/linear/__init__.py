"""A system of linear equations, shared out by rows or by columns."""

from __future__ import annotations

from fxt_nodes.problems.interfaces import Input, Problem
from fxt_nodes.problems.linear import exact, flow, waves
from fxt_nodes.problems.linear.data import Equations

PROBLEM = Problem(
    name="linear_equations",
    data=Equations,
    laws={
        "rows": {"flow": flow.Rows, "waves": waves.WaveRows, "exact": exact.ExactRows},
        "columns": {"flow": flow.Columns, "waves": waves.WaveColumns, "exact": exact.ExactColumns},
    },
    inputs=(Input("b"),),
    keys=("partition", "delta", "least_squares"),
    agent_keys=("A", "b", "initial"),
    required=("A", "b"),
    reader=f"{__name__}.keys",
)
