"""Economic dispatch: meet the total demand at least cost."""

from __future__ import annotations

from fxt_nodes.problems.dispatch import exact, flow, waves
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.drive import GeneratorDrive, GeneratorFollower
from fxt_nodes.problems.dispatch.plant import Generator
from fxt_nodes.problems.interfaces import Input, PlantTopics, Problem

PROBLEM = Problem(
    name="dispatch",
    data=Site,
    laws={"dispatch": {"flow": flow.Dispatch, "waves": waves.WaveDispatch, "exact": exact.ExactDispatch}},
    drive=GeneratorDrive,
    follower=GeneratorFollower,
    plant=Generator,
    inputs=(Input("demand", "scalar"), Input("min", "scalar"), Input("max", "scalar")),
    agent_keys=("cost", "demand", "min", "max", "ramp", "initial", "in_service"),
    keys=("on_silence", "demand"),
    unit="MW",
    topics=PlantTopics("power", "setpoint", "scalar"),
    outputs={"price": "", "shortfall": "supply cannot match demand"},
    reader=f"{__name__}.keys",
)
