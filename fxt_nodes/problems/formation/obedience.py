"""Whether a base does what it is told."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.formation.pose import Pose

_WINDOW = 1.5  # s, and at least three times the lag and the timeout, so that a late base is not blamed
_LEAST = 0.25  # of the commanded motion
_CLEAR = (0.05, 0.5)  # m and rad of commanded motion below which nothing can be told


class Obedience:
    """Compares commanded with measured motion, and complains when two windows in a row fall short."""

    def __init__(self, config: AgentConfig) -> None:
        self._config = config
        self._window = max(_WINDOW, 3 * (config.plant.lag + config.plant.timeout))
        self._command: Sequence[float] = ()
        self._commanded_at = 0.0
        self.forget()

    def forget(self) -> None:
        self._began = 0.0
        self._first: Pose | None = None
        self._last = self._asked = Pose()
        self._turned = self._forward = 0.0
        self._fault = ""

    def commanded(self, now: float, command: Sequence[float]) -> None:
        dt, held = min(now - self._commanded_at, self._config.plant.timeout), self._command
        self._command, self._commanded_at = command, now
        if held:
            steers = self._config.data.robot.model == "unicycle"
            step = Pose(dt * held[0], 0.0, 0.0, dt * held[1]) if steers else Pose(*(dt * speed for speed in held))
            x, y, z, _ = Pose(heading=self._last.heading).then(step)
            asked = self._asked
            self._asked = Pose(asked.x + x, asked.y + y, asked.z + z, asked.heading + step.heading)
            self._forward += step.x

    def measured(self, now: float, pose: Pose) -> str:
        """Return a complaint, or nothing."""
        self._turned += self._last.turn_to(pose)
        self._last = pose
        if self._first and now - self._began < self._window:
            return ""
        before, self._fault = self._fault, self._judge(self._first, pose, now - self._began) if self._first else ""
        self._first, self._began, self._asked, self._turned, self._forward = pose, now, Pose(), 0.0, 0.0
        return self._fault if before else ""

    def _judge(self, first: Pose, last: Pose, elapsed: float) -> str:
        config, asked, robot = self._config, self._asked, self._config.data.robot
        length, noise = math.hypot(*asked[:3]), 6 * config.plant.noise
        # A robot that stands still against a drift is commanded to move.
        drift = min(config.protocol.shaping().sign_gain, robot.max_speed / 2) * elapsed
        along = sum(step * (end - start) for step, start, end in zip(asked[:3], first, last, strict=False))
        if length > _CLEAR[0] + noise + drift and along < _LEAST * length**2:
            if robot.model == "unicycle" and self._forward < 0:
                return "the base does not follow its commands to reverse. If it cannot, set robot.reverse to false"
            return "the base does not follow its commands: it is blocked, or something else drives it"
        if abs(asked.heading) > _CLEAR[1] + noise and self._turned / asked.heading < _LEAST:
            return "the base does not follow its commands to turn"
        return ""
