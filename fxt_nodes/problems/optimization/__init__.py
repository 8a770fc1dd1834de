"""Minimising the sum of private convex costs."""

from __future__ import annotations

from fxt_nodes.problems.interfaces import Input, Posed, Problem, Sheet
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.problems.optimization.laws import PluggedOptimization, WaveOptimization


def _read(sheet: Sheet) -> Posed:
    from fxt_nodes.problems.optimization.keys import read

    return read(sheet)


PROBLEM = Problem(
    name="optimization",
    data=PrivateCost,
    laws={"optimization": {"waves": WaveOptimization, "plugin": PluggedOptimization}},
    inputs=(Input("linear"),),
    agent_keys=("cost", "l1", "min", "max", "linear", "initial"),
    read=_read,
)
