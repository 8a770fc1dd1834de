"""States of which some components are angles, in radians.

An average of angles is their circular mean: the direction of the mean of their unit vectors. Any method that averages
numbers can therefore average angles, between :meth:`Angles.embed` and :meth:`Angles.project`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

# An arc is at most π/2 times its chord, and a chord at most √2 times the larger of its two components.
_ARC_PER_COMPONENT = math.pi / math.sqrt(2)
# Rounding moves a mean of unit vectors by about 1e-16, and so turns one of this length by 1e-7 rad.
_ROUNDED_AWAY = 1e-9

UNDEFINED = "the angles cancel, so they have no circular mean, and this agent holds its own"


class Angles:
    """The components that are angles. Arrays have their components on the last axis, and the others pass unchanged."""

    def __init__(self, components: Sequence[float]) -> None:
        self.components = [int(k) for k in components]

    def __bool__(self) -> bool:
        return bool(self.components)

    def near(self, values: np.ndarray, reference: np.ndarray | float) -> np.ndarray:
        """Return the values with whole turns added, so that each angle is within half a turn of the reference."""
        if not self.components:
            return values
        turns = np.round((reference - values) / math.tau)
        whole = np.zeros(turns.shape)
        whole[..., self.components] = turns[..., self.components]
        return values + math.tau * whole

    def wrap(self, values: np.ndarray) -> np.ndarray:
        """Return the values, or differences, with each angle between −π and π."""
        return self.near(values, 0.0)

    def embed(self, values: np.ndarray) -> np.ndarray:
        """Return the values with each angle's cosine in its place, and the sines at the end."""
        if not self.components:
            return values
        angles = values[..., self.components]
        vector = np.concatenate([values, np.sin(angles)], axis=-1)
        vector[..., self.components] = np.cos(angles)
        return vector

    def lengths(self, vector: np.ndarray) -> np.ndarray:
        """Return each angle's mean resultant length: 1 if all that were averaged agree, and 0 if they cancel."""
        return np.hypot(vector[self.components], vector[len(vector) - len(self.components) :])

    def undefined(self, vector: np.ndarray, tolerance: float) -> list[int]:
        """Return the components whose angles cancel, or could be made to by turning each within the tolerance."""
        shortest = max(tolerance, _ROUNDED_AWAY)
        return [k for k, length in zip(self.components, self.lengths(vector), strict=True) if length <= shortest]

    def project(self, vector: np.ndarray, fallback: np.ndarray, tolerance: float) -> np.ndarray:
        """Undo :meth:`embed`. Each angle is the one nearest to its fallback, or the fallback if it is undefined."""
        if not self.components:
            return vector
        size = len(fallback)
        values = vector[:size].copy()
        values[self.components] = np.arctan2(vector[size:], vector[self.components])
        undefined = self.undefined(vector, tolerance)
        values[undefined] = fallback[undefined]
        return self.near(values, fallback)

    def error(self, vector: np.ndarray, distance: float) -> float:
        """Bound the error of the projected values, if the true mean is within this distance of the vector."""
        if not self.components:
            return distance
        shortest = float(self.lengths(vector).min()) - distance
        return math.pi / 2 * distance / min(shortest, 1.0) if distance < shortest else math.inf

    def spread(self, state: np.ndarray) -> list[float]:
        """Return numbers whose widest range over a team is at least the team's disagreement, whatever the turns."""
        if not self.components:
            return state.tolist()
        vector = self.embed(state)
        vector[[*self.components, *range(len(state), len(vector))]] *= _ARC_PER_COMPONENT
        return vector.tolist()
