"""RViz markers for robots and their surroundings."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from fxt_nodes.problems.interfaces import Scene
from fxt_nodes.problems.timeline import World

_NOMINAL_RADIUS = 0.09  # m, for a robot that has none
_GREY = (0.6, 0.6, 0.6, 1.0)


def _point(place: Sequence[float] | np.ndarray) -> Point:
    return Point(x=float(place[0]), y=float(place[1]), z=float(place[2]) if len(place) > 2 else 0.0)


def markers(scene: Scene, world: World, states: dict[int, np.ndarray]) -> MarkerArray:
    """Return the links that are not cut, each robot's body, name and slot, the obstacles and the fence."""
    scenario = world.scenario
    widths = [2 * (radius or _NOMINAL_RADIUS) for radius in scene.radii]
    places = {i: _point(state) for i, state in states.items() if i in world.alive}
    shown: list[Marker] = []

    def add(group: str, index: int, kind: int, size: Sequence[float], color: Sequence[float]) -> Marker:
        made = Marker(ns=group, id=index, type=kind, color=ColorRGBA(r=color[0], g=color[1], b=color[2], a=color[3]))
        made.header.frame_id = scene.frame
        made.scale.x, made.scale.y, made.scale.z = size
        made.lifetime.sec = 1  # so that a robot which has gone fades away
        shown.append(made)
        return made

    def hue(agent: int, alpha: float) -> tuple[float, ...]:
        return (*colorsys.hsv_to_rgb(agent / len(scenario.names), 0.7, 0.95), alpha)

    live = [(i, j) for i, j, _ in scenario.graph.edges if i in places and j in places and (i, j) not in world.cuts]
    if live and not scenario.judge.relayed:
        lines = add("links", 0, Marker.LINE_LIST, (0.015, 0.0, 0.0), _GREY)
        lines.points = [places[end] for link in live for end in link]
    for i, state in states.items():
        width = widths[i]
        body = (Marker.SPHERE, (width,) * 3) if len(state) == 3 else (Marker.CYLINDER, (width, width, 0.1))
        if i in places or scenario.data[i].outlives:  # a dead robot's body is still in the way
            place = add("agents", i, *body, hue(i, 1.0) if i in places else _GREY).pose.position = _point(state)
            label = add("names", i, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.18), (1.0, 1.0, 1.0, 1.0))
            label.pose.position = Point(x=place.x, y=place.y + width / 2 + 0.13, z=place.z + 0.2)
            label.text = scenario.names[i]
    for group, team in world.groups() if scenario.judge.relayed else ():
        if set(group) <= states.keys():
            for i, slot in zip(group, scenario.judge.landmarks(team, [states[i] for i in group]), strict=True):
                disc = add("slots", i, Marker.CYLINDER, (widths[i], widths[i], 0.01), hue(i, 0.35))
                disc.pose.position = _point(slot)
    for k, (x, y, radius) in enumerate(np.reshape(scene.obstacles, (-1, 3)).tolist()):
        add("obstacles", k, Marker.CYLINDER, (2 * radius, 2 * radius, 0.4), _GREY).pose.position = _point((x, y, 0.2))
    if scene.fence:
        (left, bottom), (right, top) = np.reshape(scene.fence, (2, -1))[:, :2].tolist()
        corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
        add("fence", 0, Marker.LINE_STRIP, (0.03, 0.0, 0.0), (0.9, 0.3, 0.2, 1.0)).points = list(map(_point, corners))
    return MarkerArray(markers=shown)
