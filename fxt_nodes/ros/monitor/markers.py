"""RViz markers for robots and their links."""

from __future__ import annotations

import colorsys

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from fxt_nodes.scenario.timeline import World


def markers(world: World, states: dict[int, np.ndarray]) -> MarkerArray:
    """Return a disc and a name for each living robot, and a line for each link that is not cut."""
    scenario = world.scenario
    places = {i: Point(x=float(x), y=float(y)) for i, (x, y) in states.items() if i in world.alive}

    def marker(group: str, index: int, kind: int, size: tuple[float, float, float], color: tuple[float, ...]) -> Marker:
        made = Marker(ns=group, id=index, type=kind, color=ColorRGBA(r=color[0], g=color[1], b=color[2], a=1.0))
        made.header.frame_id = scenario.data[0].robot.frame
        made.scale.x, made.scale.y, made.scale.z = size
        made.lifetime.sec = 1  # so that a robot which has gone fades away
        return made

    links = marker("links", 0, Marker.LINE_LIST, (0.015, 0.0, 0.0), (0.6, 0.6, 0.6))
    live = [(i, j) for i, j, _ in scenario.graph.edges if i in places and j in places and (i, j) not in world.cuts]
    links.points = [places[end] for link in live for end in link]
    shown = [links] if live else []
    for i, place in places.items():
        color = colorsys.hsv_to_rgb(i / len(scenario.names), 0.7, 0.95)
        body = marker("agents", i, Marker.CYLINDER, (0.18, 0.18, 0.1), color)
        label = marker("names", i, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.18), (1.0, 1.0, 1.0))
        body.pose.position, label.pose.position = place, Point(x=place.x, y=place.y + 0.22, z=0.2)
        label.text = scenario.names[i]
        shown += [body, label]
    return MarkerArray(markers=shown)
