"""The scenario keys of a formation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fxt_nodes import settings
from fxt_nodes.agent.config import TRAIT_KEYS
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.formation import ground
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.design import FlowDesigner, SlotsDesigner
from fxt_nodes.problems.formation.geometry import point, points
from fxt_nodes.problems.formation.judge import FormationJudge, SlotsJudge
from fxt_nodes.problems.formation.layout import MAX_OBSTACLES, MAX_ROBOTS, Layout
from fxt_nodes.problems.formation.plan import first_plan
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.problems.formation.shapes import overlap, read_slots
from fxt_nodes.problems.interfaces import ParsedProblem, ProblemKeys
from fxt_nodes.settings import Numbers, Rule

_DEFAULTS = {"duration": 60.0, "tolerance": 0.01, "rate": 50.0}
_ROBOT_KEYS = [*(key for key, _ in settings.fields(Robot)), *TRAIT_KEYS]
_TEAM_KEYS = ("frame", "latency", *TRAIT_KEYS)  # each robot's margins rest on everyone's being the same


def read(written: ProblemKeys) -> ParsedProblem:
    top = written.top
    # A robot's lag and noise may stand under robot or under plant.
    section = top["robot"].keys(_ROBOT_KEYS) if "robot" in top else {}
    traits = {key: section.pop(key) for key in TRAIT_KEYS if key in section}
    robots = [_robot(written, section, own) for own in written.keys]
    size = top["dimensions"].read(Rule(low=2, high=3).whole) if "dimensions" in top else 2
    if size == 3 and any(robot.steers for robot in robots):
        top["dimensions"].fail("a unicycle stays on the ground. Write model: holonomic for a drone.")
    offsets = [_position(own["offset"], size) if "offset" in own else (0.0,) * size for own in written.keys]
    layout = _layout(written, robots, size, offsets)
    leader = written.find(top["leader"]) if "leader" in top else None
    headed = layout.goal_has_heading
    goal = (*_position(top["goal"], size, heading=headed), 0.0)[: size + headed] if "goal" in top else ()
    data = tuple(
        Member(
            initial=_position(own["initial"], size, heading=True),
            offset=layout.slots[3 * i : 3 * i + size] or offsets[i],
            origin=_origin(own, size),
            goal=goal if leader in (None, i) else (),
            role="peer" if leader is None else "leader" if i == leader else "follower",
            dimensions=size,
            robot=robots[i],
            layout=replace(layout, rank=i) if layout.names else layout,
        )
        for i, own in enumerate(written.keys)
    )
    if not layout.names:
        return ParsedProblem(data, FlowDesigner(), FormationJudge(), defaults=_DEFAULTS, traits=traits)
    _check_room(written, data, data[leader or 0])
    return ParsedProblem(data, SlotsDesigner(), SlotsJudge(), defaults=_DEFAULTS, traits=traits)


def _robot(written: ProblemKeys, shared: dict[str, Entry], own: dict[str, Entry]) -> Robot:
    """An agent's own keys replace the team's."""
    keys = own["robot"].keys(_ROBOT_KEYS) if "robot" in own else {}
    for key in keys.keys() & _TEAM_KEYS:
        keys[key].fail("is the same for the whole team. Give it under the team's robot, for the worst case.")
    return written.root.build(Robot, {**shared, **keys})


def _position(entry: Entry, size: int, *, heading: bool = False) -> Numbers:
    if size == 2 and len(vector(entry)) == 3 + heading:
        turn = ", or turn: true for a goal with a heading" if entry.path == "goal" else ""
        lengths = "2 or 3" if heading else "2"
        entry.fail(f"has length {3 + heading}. Give it length {lengths}, or write dimensions: 3 for drones{turn}.")
    return vector(entry, *range(size, size + 1 + heading))


def _origin(own: dict[str, Entry], size: int) -> Numbers:
    """``origin: initial`` is for odometry that reads zero where the robot was put down."""
    if "origin" not in own:
        return ()
    return vector(own["initial" if str(own["origin"].plain()).lower() == "initial" else "origin"], size, size + 1)


def _layout(written: ProblemKeys, robots: list[Robot], size: int, offsets: list[Numbers]) -> Layout:
    """Return an empty layout if the file asks for nothing that the paper's flow cannot do."""
    top, count = written.top, len(written.keys)
    flags = {key: top[key].read(Rule().flag) for key in ("assign", "turn") if key in top}
    asked = "solver" in top and top["solver"].read(Rule().text).lower() == "exact"
    surrounded = [key for key in ("obstacles", "fence") if key in top and top[key].plain()]
    shaped = "shape" in top or ("events" in top and _changes_shape(top["events"]))
    radii = tuple(robot.radius for robot in robots)
    if not (any(radii) or size == 3 or any(flags.values()) or asked or surrounded or shaped or "heading" in top):
        return Layout()
    if count > MAX_ROBOTS:
        top["agents"].fail(f"there are {count}, and at most {MAX_ROBOTS} robots can all hear each other. Use fewer.")
    if any(radii) and not all(radii):
        written.agents[radii.index(0)].fail("has no radius, and other robots have. Give every robot one.")
    for key in surrounded if not any(radii) else ():
        top[key].fail("only a robot with a size keeps clear of anything. Give robot a radius.")
    slots = tuple(x for offset in offsets for x in point(offset))
    if "shape" in top:
        for own in (own for own in written.keys if "offset" in own):
            own["offset"].fail("says where the robot belongs, and so does shape. Keep one of the two.")
        slots = read_slots(top["shape"], size, radii, flags.get("assign", False))
    fence = {"fence": top["fence"]} if "fence" in surrounded else {}
    for entry in fence.values():
        vector(entry, *sorted({4, 2 * size}))
    obstacles = _obstacles(top["obstacles"]) if "obstacles" in surrounded else ()
    limits = sorted({min(robot.max_acceleration, settings.LARGEST) for robot in robots})
    return written.root.build(
        Layout,
        fence,
        names=tuple(top["agents"].pairs("")),
        slots=slots,
        obstacles=obstacles,
        radii=radii if len(set(radii)) > 1 else (),
        accelerations=(limits[0], limits[-1]) if len(limits) > 1 else (),
        **flags,
        **(_heading(top["heading"], robots) if "heading" in top else {}),
    )


def _heading(entry: Entry, robots: list[Robot]) -> dict[str, Any]:
    if not all(robot.steers for robot in robots):
        entry.fail("an agent does not turn a holonomic base or a drone. Write model: unicycle, or remove this key.")
    if str(entry.plain()).lower() == "goal":
        return {"face_goal": True}
    return {"heading": entry.read(Rule().number)}


def _changes_shape(entry: Entry) -> bool:
    events = [event for event in (entry.plain() if entry.is_list else ()) if isinstance(event, dict)]
    inputs = [value for event in events for key, value in event.items() if settings.normal(key) == "set"]
    return any(settings.normal(name) == "shape" for given in inputs if isinstance(given, dict) for name in given)


def _obstacles(entry: Entry) -> Numbers:
    items = entry.items("[[x, y, radius]]")
    flat: list[float] = []
    if len(items) > MAX_OBSTACLES:
        entry.fail(f"there are more than the limit of {MAX_OBSTACLES}. Cover groups of them with larger circles.")
    for item in items:
        if not item.is_list or len(values := vector(item)) != 3 or values[2] < 0:
            item.fail("is no circle. Write [x, y, radius], with a radius of 0 or more.")
        flat += values
    return tuple(flat)


def _check_room(written: ProblemKeys, data: tuple[Member, ...], steering: Member) -> None:
    """Refuse starts and slots at which robots would touch each other or their surroundings."""
    layout, radii = steering.layout, np.array(steering.radii)
    if not radii.any():
        return
    names, starts = layout.names, np.array([point(own.initial[: own.dimensions]) for own in data])
    for key, noun, places in (("initial", "starts", starts), ("offset", "slots", points(layout.slots))):
        if found := overlap(places, steering.radii, any_order=layout.assign and key == "offset"):
            first, second, why = found
            entry = written.keys[second].get(key, written.agents[second])
            entry.fail(f"the {noun} of {names[first]} and {names[second]} overlap: {why}")
    leader = layout.rank if steering.role == "leader" else None
    plan = first_plan(steering, dict(enumerate(map(point, starts.tolist()))), leader)
    for key, noun, places in (("initial", "start", starts), ("offset", "slot", plan.origin + plan.offsets())):
        room = ground.clearances(layout, places)
        if layout.assign and key == "offset":  # the smallest robots can take the tightest slots
            radii = np.sort(radii)[room.min(axis=1).argsort().argsort()]
        robot, thing = divmod(int((room - radii[:, None]).argmin()), room.shape[1])
        if room[robot, thing] < (radius := radii[robot]):
            where = "is not inside the fence" if thing == room.shape[1] - 1 else f"lies in obstacle {thing + 1}"
            at = ", ".join(f"{x:.3g}" for x in places[robot, : steering.dimensions])
            remedy = "Move it, or give a goal where the shape fits" if key == "offset" else "Move it"
            entry = written.keys[robot].get(key) or written.top.get("shape") or written.agents[robot]
            entry.fail(f"the {noun} of {names[robot]}, a body of radius {radius:g} at ({at}), {where}. {remedy}.")
