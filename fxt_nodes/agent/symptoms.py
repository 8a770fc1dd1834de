"""Three signs that a plant does not follow its commands. :mod:`fxt_nodes.agent.check` acts on them.

The constants were tuned on ``python -m benchmarks plants``, which has both wrong plants and healthy, disturbed ones.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

_ALIVE = 0.03  # of the error, a movement that confirms the commands; a loop that turns a push round moves more
_SOONEST = 0.2  # s before which no plant is called stalled, since sensors may be as slow as 5 Hz
_LATEST = 5.0  # s after which it is, however slowly it was told to go
_ALIGNED = 0.5  # the cosine of the largest angle between commanded and measured movement that counts as following
_LEGS = 3  # of contrary movement, over which the commands must fail to gain on it
_GAINING = 1.15  # against a push, commanded over measured movement rises by 1.3 or more over those legs
_LEVEL = 1.02  # a smaller change is no change
_OWN = 0.2  # below this ratio, the movement is too quick to be the commands' doing
_SWINGS = 6  # that must pass without dying down
_DYING = 0.85  # the most that is left of a swing that dies down, after a whole period
_GROWING = 1.1  # from one swing to the next
_LEAP = 10.0  # a swing this much wider than the last is a new event, and not its sequel
_UNEXPLAINED = 0.25  # of a swing; a loop that is stable as declared swings only if its model is off by about half
_OVERSHOOT = (0.25, 3.0)  # the plant's own movement for each unit of a swing; a moving target gives less, or far more


def length(vector: np.ndarray) -> float:
    return math.hypot(*vector.tolist())


class Movement(NamedTuple):
    """How far a plant went, or was told to go, and in how many seconds."""

    distance: float
    time: float


class Stall:
    """Commands, and no movement."""

    def __init__(self, position: np.ndarray, drift: np.ndarray | float = 0.0) -> None:
        self.origin = position  # where the plant was last seen to move
        self.travel = 0 * position  # commanded since then
        self.time = 0.0  # s for which that has been enough to be seen
        self._drift = drift  # as known then; later the observer takes the stall itself for a drift

    def moved(self, position: np.ndarray, size: float, noise: float) -> bool:
        return length(position - self.origin) > max(_ALIVE * size, noise)

    def found(self, dt: float, expected: np.ndarray, least: float, most: float) -> bool:
        """Add a tick's commanded travel. Under ``least`` it could not be seen, and ``most`` is all that may be."""
        self.travel = self.travel + dt * (expected + self._drift)
        travel = length(self.travel)
        self.time += dt if travel > least else 0.0
        return self.time > (_SOONEST if travel > most else _LATEST)


class Contrary:
    """Movement against the commands, or across them, on which they do not gain as they would on a push."""

    def __init__(self, position: np.ndarray, known: float = 0.0) -> None:
        self.leg = Movement(0.0, 0.0)  # the last
        self.followed = False  # whether that went as commanded
        self.known = known  # commanded over measured movement in the first leg, which an earlier spell may have shown
        self.at_once = False  # whether the very first leg was like that earlier one
        self._ratios: deque[float] = deque(maxlen=_LEGS)
        self._speeds: deque[float] = deque(maxlen=_LEGS)  # commanded
        self._trusted = False  # whether any leg has gone as commanded
        self._origin, self._travel, self._time, self._lasted = position, 0 * position, 0.0, 0.0

    def found(self, dt: float, position: np.ndarray, expected: np.ndarray, leg: Movement) -> bool:
        """Judge the movement each time that it is as far and as long as ``leg``."""
        self._travel, self._time = self._travel + dt * expected, self._time + dt
        moved = position - self._origin
        if self._time < leg.time or (distance := length(moved)) <= leg.distance:
            return False
        travel, ratios = length(self._travel), self._ratios
        self.followed = float(moved @ self._travel) >= _ALIGNED * distance * travel
        self.leg, ratio = Movement(distance, self._time), travel / distance
        self._origin, self._travel, self._time = position, 0 * position, 0.0
        if self.followed:
            self.known, self._lasted, self._trusted = 0.0, 0.0, True
            ratios.clear()
            return False
        if not ratios:
            self.at_once, self.known = self.known / _GAINING**2 < ratio < self.known * _GAINING**2, ratio
        else:
            self._lasted += self.leg.time
        ratios.append(ratio)
        self._speeds.append(travel / self.leg.time)
        return self.at_once or (len(ratios) == _LEGS and self._is_steady())

    def _is_steady(self) -> bool:
        """Whether the movement keeps in proportion to the commands. Against a push, it falls as they rise."""
        (first, second, third), (before, _, now) = self._ratios, self._speeds
        if self._trusted and (now < before / _LEVEL or third**2 * before > _LEVEL * first**2 * now):
            return False  # a slow loop gains on a push slowly, and a plant that has followed is likely to be pushed
        steady = third <= min(_GAINING * first, math.sqrt(_GAINING) * second)
        return steady and (min(self._ratios) > _OWN or self._lasted > _LATEST)


class Swings:
    """Overshoots to one side of the target and the other, which the commands do not explain and which go on."""

    def __init__(self, position: np.ndarray, error: np.ndarray) -> None:
        self.last = Movement(0.0, 0.0)
        self.growing = False
        self._peaks: deque[float] = deque(maxlen=_SWINGS)
        self._crossing = self._before = (position, error)  # where the present swing began, and the next may
        self._peak, self._height, self._time = error, length(error), 0.0
        self._overshot = True  # whether the plant made this swing, and not its target
        self._predicted, self._unexplained = position, 0.0

    def found(
        self,
        dt: float,
        position: np.ndarray,
        expected: np.ndarray | None,
        error: np.ndarray,
        sizes: tuple[float, float],
    ) -> bool:
        """An error under the first of the ``sizes`` is no swing. Above the second, three that grow are enough."""
        size, peaks, (least, gross) = length(error), self._peaks, sizes
        self._time += dt
        if expected is not None:
            self._predicted = self._predicted + dt * expected
        self._unexplained = max(self._unexplained, length(position - self._predicted))
        ended = size > least and float(error @ self._peak) < 0
        if ended:
            if self._is_own() and self._height > least:
                peaks.append(self._height)
            else:
                peaks.clear()
            self.last = Movement(self._height, self._time)
            self._crossing, self._predicted = self._before, position
            self._height = self._time = self._unexplained = 0.0
        if size > self._height:
            self._peak, self._height = error, size
            swing = error - self._crossing[1]
            share = float((self._crossing[0] - position) @ swing) / (float(swing @ swing) or 1.0)
            self._overshot = _OVERSHOOT[0] <= share <= _OVERSHOOT[1]
        if float(error @ self._peak) >= 0:
            self._before = position, error
        self.growing = (
            len(peaks) > 1 and size > max(gross, _GROWING * peaks[-1]) and _GROWING < peaks[-1] / peaks[-2] < _LEAP
        )
        if self.growing and self._overshot:
            return True
        return ended and len(peaks) == _SWINGS and all(peaks[k] > _DYING * peaks[k - 2] for k in range(2, _SWINGS))

    def _is_own(self) -> bool:
        return self._overshot and self._unexplained > _UNEXPLAINED * self._height
