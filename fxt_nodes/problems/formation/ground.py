"""The obstacles and the fence. In three dimensions an obstacle is a pillar."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.check import PlantCheck
from fxt_nodes.problems.formation.geometry import Point, distances, dot, points
from fxt_nodes.problems.formation.layout import Layout
from fxt_nodes.problems.formation.margins import Margins

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_PAUSE = 1.0  # s for which a robot must have stopped moving outward, before it tries to drive back
_TRIES = 3  # one may be a joystick's doing, and so may the next


def sides(layout: Layout) -> list[tuple[Point, float]]:
    """Return each side of the fence as its outward normal n and the b for which the inside has n·x ≤ b."""
    half = len(layout.fence) // 2
    low = [((-x, -y, -z), -layout.fence[k]) for k, (x, y, z) in enumerate(_AXES[:half])]
    return low + [(axis, layout.fence[half + k]) for k, axis in enumerate(_AXES[:half])]


def clearances(layout: Layout, places: np.ndarray) -> np.ndarray:
    """Return the distance from each point to each obstacle and then to the fence. It is negative on the wrong side."""
    obstacles = points(layout.obstacles)
    fence = np.full(places.shape[:-1], math.inf)
    for normal, bound in sides(layout):
        fence = np.minimum(fence, bound - places @ normal)
    return np.concatenate([distances(places[..., :2], obstacles[:, :2]) - obstacles[:, 2], fence[..., None]], axis=-1)


class FenceGuard:
    """Stops a robot that is past the fence and moving further out, and gives up if that recurs whenever it drives."""

    def __init__(self, layout: Layout, margins: Margins) -> None:
        self._sides = sides(layout)
        self._margins = margins
        self._least = math.inf  # m past the fence, since it last stopped
        self._pause = 0.0
        self._tries = 0

    @property
    def trouble(self) -> str:
        return "it is outside the fence and moved further out, so it has stopped" if self._pause > 0 else ""

    def halts(self, dt: float, place: Point, check: PlantCheck) -> bool:
        beyond = max((dot(normal, place) - bound for normal, bound in self._sides), default=-math.inf)
        outside = max(beyond + self._margins.radius, 0.0)
        self._least, self._pause = min(self._least, outside), self._pause - dt
        if not outside:
            self._tries = 0
        elif outside > self._least + self._margins.margin:
            if self._pause <= 0 and check.steering:
                self._tries += 1
            self._least, self._pause = outside, _PAUSE
            if self._tries == _TRIES:
                check.latch("it leaves the fence whenever it drives. Check its pose, and robot.command_frame")
        return self._pause > 0
