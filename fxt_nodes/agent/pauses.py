"""The two ways in which an agent waits while it does not steer: for its plant to move, or for it to stop."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import PlantTraits
from fxt_nodes.agent.symptoms import Movement, Stall, length

# Where a comment derives no value, it was chosen by trial. The benchmark ``plants`` shows what a change does.
LONGEST_DEAD_TIME = 1.5  # s that a plant may be late without having declared it
_PROBE = 0.25  # of the unconfirmed travel
_STILL = 0.25  # of its earlier speed, at which a plant counts as having stopped
_FADING = 0.8  # from one glance to the next; a plant that rings down is waited for
_GLANCE = 0.25  # s; the shortest probe, and the shortest time over which a speed is judged
_LONGEST_GLANCE = 5.0  # s
_COASTING = 5.0  # declared lags for which a plant may go on moving, which is how wrong a lag may be


class Hold:
    """Only a command shows that a hold has ended. Each probe is taken back, so a blind plant gets no further."""

    def __init__(self, stall: Stall, position: np.ndarray, error: float, noise: float, plant: PlantTraits) -> None:
        self.position, self.travel = position, stall.travel
        self._distance = length(stall.travel)
        self.reach = min(max(_PROBE * self._distance, 2 * noise), self._distance)  # of a probe
        self.probed = 0.0  # how far out the probe is
        self.error = error
        self.stroke = max(self.reach / self._distance * stall.time, _GLANCE)  # s
        self._rest, self._time = LONGEST_DEAD_TIME + plant.delay, 0.0

    def probe(self, dt: float) -> np.ndarray:
        """Return the rate to command in this tick."""
        self._time += dt
        goal = self.reach if self._time % (self._rest + 2 * self.stroke) > self._rest else 0.0
        most = dt * self.reach / self.stroke
        step = min(max(goal - self.probed, -most), most)
        self.probed += step
        return self.travel * (step / dt / self._distance)

    def overshot(self, error: np.ndarray) -> bool:
        """Whether the plant is now beyond its target, by half as much as it was short of it."""
        return float(error @ self.travel) < -self.error * self._distance / 2


class Pause:
    """Watches, under the safe command, whether a movement goes on. ``swinging`` watches the target too."""

    def __init__(self, seen: Movement, noise: float, plant: PlantTraits, *, swinging: bool = False) -> None:
        self.seen = seen
        self._glance = max(_GLANCE, plant.lag + plant.delay, min(seen.time, _LONGEST_GLANCE))
        self._limit = max(_STILL * seen.distance * min(self._glance / seen.time, 1.0), noise)
        if swinging:  # long enough for noise to show itself
            self._glance = max(self._glance, LONGEST_DEAD_TIME)
        self._longest = LONGEST_DEAD_TIME + plant.delay + _COASTING * plant.lag + self._glance
        self._swinging = swinging
        self._time = self._glanced = self._strayed = self._before = 0.0

    def stopped(self, dt: float, position: np.ndarray, error: np.ndarray) -> bool | None:
        """Return True once all is still, False if it goes on without the agent, and None while it is too soon."""
        if not self._glanced:
            self._position, self._target, self._strayed = position, position + error, 0.0
        self._time, self._glanced = self._time + dt, self._glanced + dt
        self._strayed = max(self._strayed, length(position - self._position))
        if self._swinging:
            self._strayed = max(self._strayed, length(position + error - self._target))
        if self._glanced < self._glance:
            return None
        self._glanced = 0.0
        if self._strayed <= self._limit:
            return True
        fading, self._before = self._strayed < _FADING * self._before, self._strayed
        return False if self._time > self._longest and not fading else None
