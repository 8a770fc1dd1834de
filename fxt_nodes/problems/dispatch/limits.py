"""The range within which a unit is dispatched right now.

A limit may be declared, as a live ``min`` or ``max``, or detected, when the drive finds that the unit has tripped or
cannot reach its set-point. Both end up as the limits of the unit's supply curve, so the team treats them alike.
"""

from __future__ import annotations

import math
from dataclasses import replace

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.dispatch.data import Site, ramps_of
from fxt_nodes.problems.dispatch.drive import GeneratorFollower


class Limits:
    def __init__(self, config: AgentConfig[Site]) -> None:
        self.offered: Site = config.data  # the unit as the team is to see it
        self.ramps = ramps_of(config)  # MW/s, down and up
        self._declared: Site = config.data
        self._allowed: Site = config.data  # with the limits of the set-point
        self._reach = (-math.inf, math.inf)

    def declare(self, name: str, value: float) -> None:
        """Take a live ``min`` or ``max``."""
        self._declared = self._declared.with_input(name, (value,))

    def update(self, dt: float, setpoint: float) -> bool:
        """Bring ``offered`` up to date, and say whether it changed.

        A declared limit that has passed the set-point pushes it along no faster than the ramp. A detected one applies
        at once, since the output is there already.
        """
        declared, allowed, (down, up) = self._declared, self._allowed, self.ramps
        low = min(declared.min, max(allowed.min, setpoint) + up * dt)
        high = max(declared.max, min(allowed.max, setpoint) - down * dt)
        self._allowed = allowed.within(low, high)
        before, (least, most) = self.offered, self._reach
        self.offered = before.within(min(max(low, least), most), min(max(high, least), most))
        return self.offered is not before

    def exchange(self, drive: GeneratorFollower) -> None:
        """Give the drive the limits of the set-point, and learn the unit's reach and its live ramps."""
        if drive.config.data is not self._allowed:
            drive.config = replace(drive.config, data=self._allowed)
        self._reach, self.ramps = drive.reach, ramps_of(drive.config)

    def troubles(self) -> list[str]:
        low, high = self._declared.asked or (0.0, 0.0)
        troubles = [f"min {low:g} MW is above max {high:g} MW, so it keeps to the max"] if low > high else []
        for key, limit in zip(("min", "max"), self._reach, strict=True):
            if math.isfinite(limit):
                troubles.append(f"the team makes up for this unit, and takes {limit + 0.0:.4g} MW as its {key}")
        return troubles
