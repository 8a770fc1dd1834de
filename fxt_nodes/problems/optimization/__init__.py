"""Minimising the sum of private convex costs."""

from __future__ import annotations

from fxt_nodes.problems.interfaces import Input, Problem
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.problems.optimization.laws import PluggedOptimization, WaveOptimization

PROBLEM = Problem(
    name="optimization",
    data=PrivateCost,
    laws={"optimization": {"waves": WaveOptimization, "plugin": PluggedOptimization}},
    inputs=(Input("linear"),),
    agent_keys=("cost", "l1", "min", "max", "linear", "initial"),
    reader=f"{__name__}.keys",
)
