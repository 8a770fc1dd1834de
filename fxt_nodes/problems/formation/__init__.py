"""Robots that take up a shape."""

from __future__ import annotations

from fxt_nodes.problems.formation import exact, flow
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import BaseDrive
from fxt_nodes.problems.formation.plant import Base
from fxt_nodes.problems.formation.shapes import parse_shape
from fxt_nodes.problems.interfaces import Input, PlantTopics, Problem

PROBLEM = Problem(
    name="formation",
    data=Member,
    laws={"formation": {"flow": flow.Formation, "exact": exact.Slots}},
    drive=BaseDrive,
    follower=BaseDrive,
    plant=Base,
    inputs=(Input("goal", "pose", team_wide=True), Input("shape", "text", team_wide=True, parse=parse_shape)),
    keys=("robot", "leader", "goal", "shape", "assign", "turn", "obstacles", "fence", "dimensions", "heading"),
    agent_keys=("initial", "offset", "origin", "robot"),
    required=("initial",),
    unit="m",
    topics=PlantTopics("pose", "cmd_vel", "pose"),
    live_parameters=("robot.max_",),
    reader=f"{__name__}.keys",
)
