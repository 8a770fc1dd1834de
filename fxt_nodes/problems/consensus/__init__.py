"""Agreeing on a value."""

from __future__ import annotations

from fxt_nodes.problems.consensus import exact, flow, waves
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.drive import UnwrappingDrive, UnwrappingFollower
from fxt_nodes.problems.interfaces import Input, Problem
from fxt_nodes.solvers.plugged import PluggedLaw

PROBLEM = Problem(
    name="consensus",
    data=Value,
    laws={
        "consensus": {
            "flow": flow.Consensus,
            "waves": waves.WaveConsensus,
            "exact": exact.ExactConsensus,
            "plugin": PluggedLaw,
        },
        "average": {
            "flow": flow.Average,
            "waves": waves.WaveAverage,
            "exact": exact.ExactAverage,
            "plugin": PluggedLaw,
        },
    },
    drive=UnwrappingDrive,
    follower=UnwrappingFollower,
    inputs=(Input("value"),),
    keys=("average", "directed", "leaders", "angles"),
    agent_keys=("initial", "weight"),
    required=("initial",),
    signed_forms=("consensus",),
    reader=f"{__name__}.keys",
)
