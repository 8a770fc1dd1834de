"""Finding out whether a base that did not move as commanded will move now, without letting a blind one wander."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.check import NOISE_BAND, PlantCheck
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.symptoms import length
from fxt_nodes.problems.formation.data import Member

LEVER = 0.1  # m for each radian, by which a unicycle's heading counts as travel; about half a small base's track
_LEAST_REACH = 0.01  # m
_STROKE = 4.0  # responses for each stroke, which is long enough to finish it
_TRIES = 3  # stalls with no headway between them, after which the base is given up


class Probe:
    """It steps back along the way that was commanded, and returns. One that cannot reverse turns instead.

    The strokes are steered by the model of the base, so its limits and its lag add no net travel.
    """

    def __init__(self, config: AgentConfig[Member], check: PlantCheck, response: float) -> None:
        self.travel = 0.0  # m that the base may have gone unseen, beyond what the check counts
        self._check = check
        self._robot = config.data.robot
        self._response = response
        self._noise = NOISE_BAND * config.plant.noise
        self._way = self._axis = self._stalled_at = self._offset = np.zeros(0)
        self._held = 0.0  # s
        self._blind = 0.0  # m that were commanded before the last stall was seen
        self._tries = 0

    def update(self, dt: float, pose: np.ndarray, expected: np.ndarray, heading: float) -> np.ndarray | None:
        """Return the rate at which to move the ``pose``, or None for the safe command."""
        if not self._check.holding:
            self.travel, self._held = self.travel + (self._blind if self._held else 0.0), 0.0
            # An answer in the heading alone does not show that the position is alive.
            if self.travel and length((pose - self._stalled_at)[: 2 if self._robot.steers else 3]) > self._noise:
                self.travel = 0.0
            if expected.any():
                self._way = expected
            return None
        if not self._held:
            self._begin(pose, heading)
        self._held += dt
        strokes = int(self._held / (_STROKE * self._response))
        reach = _LEAST_REACH + 1.5 * self._noise
        if not strokes:
            self.travel = max(self.travel, reach) + dt * length(expected)
            return None
        self._offset = self._offset + dt * expected
        miss = reach * (strokes % 2) * self._axis - self._offset
        return miss / self._response if length(miss) > reach / 10 else None

    def _begin(self, pose: np.ndarray, heading: float) -> None:
        """A base that answers each probe, and never the command, would otherwise go a little further each time."""
        robot, way = self._robot, self._way / (length(self._way) or 1.0)
        self._tries = self._tries + 1 if self._tries and (pose - self._stalled_at) @ way <= self._noise else 1
        self._stalled_at, self._offset, self._blind = pose, 0 * pose, self._check.unconfirmed
        self._axis = -way if robot.reverse else np.array([0.0, 0.0, 1.0])
        if self._tries < _TRIES:
            return
        if robot.steers and way[0] * math.cos(heading) + way[1] * math.sin(heading) < 0:
            self._check.latch("the base does not follow its commands to reverse. Set robot.reverse to false")
        else:
            self._check.latch(self._check.trouble)
