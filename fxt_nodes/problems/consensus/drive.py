"""Drives for states with angles, whose measurements jump by a full turn where they wrap."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.follower import Follower
from fxt_nodes.problems.consensus.data import Value


class UnwrappingDrive(Drive[Value]):
    """Adds whole turns to each measured angle, so that the observer and the law see it move without a jump."""

    _measured: np.ndarray | None = None  # the last measurement, as it came
    _unwrapped: np.ndarray

    def _unwrap(self, measurement: np.ndarray) -> np.ndarray:
        """A measurement that is given again is the same array again, which is how a slow sensor is recognised."""
        # A promise tries the drive with data of its own, which have no angles.
        if not (circle := getattr(self.config.data, "circle", None)):
            return measurement
        if measurement is not self._measured:
            # A step may be half a turn, and may not have been made yet. Halfway along it is near to both outcomes.
            halfway = self._span * self._actuator.command / 2
            expected = measurement if self._measured is None else self._unwrapped + halfway
            self._measured, self._unwrapped = measurement, circle.near(measurement, expected)
        return self._unwrapped

    def observe(self, dt: float, measurement: np.ndarray) -> np.ndarray:
        return super().observe(dt, self._unwrap(measurement))

    def state(self, measurement: np.ndarray) -> np.ndarray:
        return super().state(self._unwrap(measurement))


class UnwrappingFollower(UnwrappingDrive, Follower[Value]):
    """The same, for the methods that find a target."""
