"""Whether a plant does what it is told, and what to do when it does not. See docs/plants.md.

One sign is never proof: a push looks like a wrong sign, and a held plant like a frozen sensor. So the agent gives
the safe command and watches. What stops when the agent stops, and returns when it drives, is the agent's own doing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.symptoms import Contrary, Movement, Stall, Swings, length

NOISE_BAND = 7.0  # standard deviations; two measurements of one place differ by more with a chance below 1e-6
LONGEST_DEAD_TIME = 1.5  # s that a plant may be late without having declared it
_HELD = 5.0  # s after which a plant that does not answer is a failure
_PUSHED = 30.0  # s after which one that something else keeps moving is; a take-over by joystick is shorter
_SMALLEST = 3e-4  # of the farthest target; smaller errors are let be, whatever the tolerance
_LEG = 0.1  # of the error, the movement that is judged at a time
_LEG_TICKS = 3  # and its least duration, since a measurement from outside may be two ticks late
_BLIND = 1.2  # errors, the most unconfirmed travel; with the probe it stays under one error beyond the target
_PROBE = 0.25  # of that travel
_STILL = 0.25  # of its earlier speed, at which a plant counts as having stopped
_GLANCE = 0.25  # s, the shortest time over which that is judged
_SWING_MEMORY = 30  # swings' time after which an earlier spell of them is forgotten
_FAR = 0.1  # of the farthest target, a leg or a swing so large that there is no room for many of them
_PROOF = 5  # points that latch: 1 for a spell that ended with the commands, and 2 if it also began with them


class Causes(NamedTuple):
    """The likely causes of each sign, in the words of one kind of plant."""

    still: str = "it is blocked or held, its actuator is off or has a deadband, or its measurement is frozen"
    contrary: str = "the command has the wrong sign or order, or something stronger than the agent drives it"
    swinging: str = (
        "it has more dead time, lag, gain or friction than declared. Set plant.delay, plant.lag or a longer "
        "plant.response, and plant.max_rate"
    )


_SIGNS = Causes(
    still="the plant does not move as commanded",
    contrary="the plant moves against its commands",
    swinging="the plant keeps swinging about its target",
)
_CAUSES = Causes()


class PlantCheck:
    """Call :meth:`update` at each tick. While it is not ``steering``, command the rate ``probe``.

    ``budget`` is the most travel that may be commanded with no measurement to confirm it.
    """

    def __init__(self, config: AgentConfig, budget: float = math.inf, causes: Causes = _CAUSES) -> None:
        self.enabled = True
        self.steering = True
        self.latched = False
        self.trouble = ""  # why it is not steering
        self.failure = ""  # the same, once that is no longer ordinary
        self.probe = np.zeros(0)
        self._config, self._budget, self._causes = config, budget, causes
        self._noise = NOISE_BAND * config.plant.noise
        self._start: np.ndarray | None = None
        self._extent = 0.0  # how far from the start the target has been
        self._ignored = 0.0  # the size of movements that went on without the agent
        self._sign, self._size = "", 0.0  # the field of Causes that was seen, and the error then
        self._watching = False  # whether the signs have a position to start from
        self.holding = False  # whether it waits for the plant to move, rather than to stop
        self._stall = Stall(np.zeros(0))
        self._aim, self._strayed = np.zeros(0), 0.0  # in a pause: the target, and the most that anything has moved
        self._held_at, self._reach = np.zeros(0), 0.0  # where it was last held, and how far the probes went
        self._points, self._known = 0, 0.0
        self._driven = self._paused = self._held = self._pushed = self._glanced = self._probed = 0.0

    @property
    def unconfirmed(self) -> float:
        """How far the plant may be from its measurement, by the commands since that last moved."""
        return length(self._stall.travel) + self._probed

    def interrupt(self) -> None:
        """The agent has stopped for a reason of its own. A plant that was in doubt stays so."""
        self._watching = False

    def resume(self, known: float = 0.0) -> None:
        """Steer again, unless it is latched. After contrary movement, ``known`` says what that was like."""
        if not (self.latched or self.steering):
            self.steering, self.trouble, self._stall = True, "", Stall(self._origin)
            self.failure = self.failure if self._held else ""
            self._watching, self.holding, self._known, self._driven, self._probed = False, False, known, 0.0, 0.0
            self.probe = 0 * self.probe

    def latch(self, why: str) -> None:
        """Stop for good."""
        self.latched, self.steering, self.holding = True, False, False
        self.trouble = self.failure = why
        self.probe = 0 * self.probe

    def update(
        self,
        dt: float,
        position: np.ndarray,
        expected: np.ndarray | None,
        error: np.ndarray,
        drift: np.ndarray | float = 0.0,
    ) -> None:
        """``expected`` is the rate that the commands should give; None for a plant that takes a set-point."""
        if self._start is None:
            self._start, self._stall, self.probe = position, Stall(position), 0 * position
        # A plant at an end stop answers the probe that draws it back, and is still not free.
        if self._held and not self.latched and length(position - self._held_at) > 2 * self._reach:
            self._held, self.failure = 0.0, ""
        if self.steering:
            self._watch(dt, position, expected, error, drift)
        elif self.holding:
            self._hold(dt, position)
        elif not self.latched:
            self._give_way(dt, position, error)

    def _watch(
        self, dt: float, position: np.ndarray, expected: np.ndarray | None, error: np.ndarray, drift: np.ndarray | float
    ) -> None:
        if not self._watching:
            self._contrary, self._swings = Contrary(position, self._known), Swings(position, error)
            self._watching = True
        size, self._driven = length(error), self._driven + dt
        self._extent = max(self._extent, length(position + error - self._start))
        floor = max(self._config.tolerance, self._noise, _SMALLEST * self._extent)
        if size <= floor and self._held:
            self._held, self.failure = 0.0, ""
        if self._swings.found(dt, position, expected, error, (max(floor, self._ignored), _FAR * self._extent)):
            self._stop("swinging", position, self._swings.last, size)
        if expected is None or not self.steering:
            return
        least = max(floor, 4 * self._noise)
        leg = Movement(
            max(least, min(max(_LEG * size, self._ignored), self._budget / 2)), _LEG_TICKS / self._config.rate
        )
        if self._contrary.found(dt, position, expected, leg):
            self._stop("contrary", position, self._contrary.leg, size)
            return
        if self._sign == "contrary" and (self._contrary.followed or size <= floor):
            self._sign, self._points, self._pushed = "", 0, 0.0
        self._pushed += dt if self._sign == "contrary" else 0.0
        most = min(max(_BLIND * size, self._extent / 2), self._budget)
        # A plant at its target need not move at all, but its measurement must be alive.
        resting = size <= floor and self._stall.moved(position, 0.0, 0.0)
        if resting or self._stall.moved(position, min(size, most), self._noise):
            bound = (1 - _LEG) * self._config.plant.max_rate
            self._stall = Stall(position, np.minimum(np.maximum(drift, -bound), bound))
        elif self._stall.found(dt, expected, min(4 * least, max(most, least)), most):
            self._stop("still", position, Movement(length(self._stall.travel), self._stall.time), min(size, most))

    def _stop(self, sign: str, position: np.ndarray, seen: Movement, size: float) -> None:
        if sign != self._sign or (sign == "swinging" and self._driven > _SWING_MEMORY * seen.time):
            self._points, self._pushed = 0, 0.0
        self._sign, self._seen, self._size, self._origin = sign, seen, size, position
        self.steering, self.holding, self._paused, self._glanced = False, sign == "still", 0.0, 0.0
        self.trouble = f"{getattr(_SIGNS, sign)}: {getattr(self._causes, sign)}"

    def _hold(self, dt: float, position: np.ndarray) -> None:
        """Only a command shows that a hold has ended. Each probe is taken back, so a blind plant gets no further."""
        seen, self._paused, self._held = self._seen, self._paused + dt, self._held + dt
        self._held_at, self._reach = self._origin, min(max(_PROBE * seen.distance, 2 * self._noise), seen.distance)
        reach = self._reach
        if self._stall.moved(position, min(self._size, reach), self._noise):
            self.holding, self._origin, self._paused, self.probe = False, position, 0.0, 0 * position
            self._stall, self._probed = Stall(position), 0.0
            return
        stroke = max(reach / seen.distance * seen.time, _GLANCE)
        rest = LONGEST_DEAD_TIME + self._config.plant.delay
        goal = reach if self._paused % (rest + 2 * stroke) > rest else 0.0
        step = min(max(goal - self._probed, -dt * reach / stroke), dt * reach / stroke)
        self.probe, self._probed = self._stall.travel * (step / dt / seen.distance), self._probed + step
        self.failure = self.trouble if self._held > _HELD else ""

    def _give_way(self, dt: float, position: np.ndarray, error: np.ndarray) -> None:
        """Wait until the plant has stopped, or until it is clear that it, or its target, moves without the agent."""
        plant, seen, sign = self._config.plant, self._seen, self._sign
        if not self._glanced:
            self._origin, self._aim, self._strayed = position, position + error, 0.0
        self._paused, self._glanced, self._pushed = self._paused + dt, self._glanced + dt, self._pushed + dt
        self._strayed = max(self._strayed, length(position - self._origin))
        glance = max(_GLANCE, plant.lag + plant.delay, 0.0 if sign == "still" else min(seen.time, _HELD))
        limit = _STILL * seen.distance * min(glance / seen.time, 1.0)
        if sign == "swinging":  # long enough for noise, or a slow wave, to show itself
            glance = max(2 * glance, LONGEST_DEAD_TIME)
            self._strayed = max(self._strayed, length(position + error - self._aim))
        if self._glanced < glance:
            return
        stopped, self._origin, self._glanced = self._strayed <= max(limit, self._noise), position, 0.0
        if stopped:
            self._judge()
        elif sign == "contrary" and self._pushed > _PUSHED:
            self.failure = self.trouble
        elif self._paused > LONGEST_DEAD_TIME + 2 * glance + 5 * plant.lag:
            self._ignored, self._points = max(self._ignored, 2 * seen.distance if sign != "still" else 0.0), 0
            self.resume()

    def _judge(self) -> None:
        """The movement ended with the commands."""
        if self._sign == "contrary":
            far = self._seen.distance > _FAR * self._extent and self._budget == math.inf
            self._points += (2 if self._contrary.at_once else 1) + far
        elif self._sign == "swinging":
            self._points += _PROOF if self._swings.growing and self._size > self._extent / 2 else 3
        if self._points >= _PROOF:
            self.latch(self.trouble)
        self.resume(self._contrary.known if self._sign == "contrary" else 0.0)
