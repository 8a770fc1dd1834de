"""The scenario keys of a formation."""

from __future__ import annotations

from fxt_nodes import settings
from fxt_nodes.agent.config import TRAIT_KEYS
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.design import FormationDesigner
from fxt_nodes.problems.formation.judge import FormationJudge
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.problems.interfaces import Posed, Sheet
from fxt_nodes.settings import Numbers


def read(sheet: Sheet) -> Posed:
    top, robot_keys = sheet.top, [key for key, _ in settings.fields(Robot)]
    # A robot's lag and noise may stand under robot or under plant.
    section = top["robot"].keys([*robot_keys, *TRAIT_KEYS]) if "robot" in top else {}
    traits = {key: section.pop(key) for key in TRAIT_KEYS if key in section}
    robot = sheet.root.build(Robot, section)
    leader = sheet.find(top["leader"]) if "leader" in top else None
    goal = vector(top["goal"], 2) if "goal" in top else ()
    roles = ["peer" if leader is None else "leader" if i == leader else "follower" for i in range(len(sheet.keys))]
    data = tuple(
        Member(
            initial=vector(own["initial"], 2, 3),
            offset=vector(own["offset"], 2) if "offset" in own else (0.0, 0.0),
            origin=_origin(own),
            goal=() if role == "follower" else goal,
            role=role,
            robot=robot,
        )
        for own, role in zip(sheet.keys, roles, strict=True)
    )
    defaults = {"duration": 60.0, "tolerance": 0.01, "rate": 50.0}
    return Posed(data, FormationDesigner(), FormationJudge(), defaults=defaults, traits=traits)


def _origin(own: dict[str, Entry]) -> Numbers:
    """``origin: initial`` is for odometry that reads zero where the robot was put down."""
    if "origin" not in own:
        return ()
    return vector(own["initial" if str(own["origin"].plain()).lower() == "initial" else "origin"], 2, 3)
