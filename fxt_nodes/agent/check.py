"""Whether a plant does what it is told, and what to do when it does not. See docs/plants.md.

One sign is never proof: a push looks like a wrong sign, and a held plant like a frozen sensor. So the agent gives
the safe command and watches. What stops when the agent stops, and returns when it drives, is the agent's own doing.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.observer import within
from fxt_nodes.agent.pauses import Hold, Pause
from fxt_nodes.agent.symptoms import Contrary, Movement, Stall, Swings, length

# Where a comment derives no value, it was chosen by trial. The benchmark ``plants`` shows what a change does.
NOISE_BAND = 7.0  # standard deviations; two measurements of one place differ by more with a chance below 1e-6
_HELD = 5.0  # s after which a plant that does not answer is a failure
_PUSHED = 30.0  # s after which one that something else keeps moving is, and after which old swings are forgotten
_SMALLEST = 3e-4  # of the farthest target; smaller errors are let be, whatever the tolerance
_FAR = 0.1  # of the farthest target, a leg, swing or unconfirmed travel that there is no room to repeat often
_LEG = 0.1  # of the error, the movement that is judged at a time
_LEG_TICKS = 3  # and its least duration, since a measurement from outside may be two ticks late
_BLIND = 1.2  # errors, the most unconfirmed travel; with the probe it stays under one error beyond the target
_DRIFT = 0.9  # of max_rate, the most that is put down to a disturbance
_PROOF = 5  # points that latch. A spell that ended with the commands earns them, by how sure a sign it is.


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
        self.enabled = self.steering = True
        self.holding = False  # whether it waits for the plant to move, rather than to stop
        self.latched = False
        self.trouble = ""  # why it is not steering
        self.failure = ""  # the same, once that is no longer ordinary
        self.probe = np.zeros(0)
        self._config, self._budget, self._causes = config, budget, causes
        self._noise = NOISE_BAND * config.plant.noise
        self._start: np.ndarray | None = None
        self._position = self._predicted = self.probe  # as measured, and by the commands since the last pause
        self._extent = 0.0  # how far from the start the target has been
        self._ignored = 0.0  # the size of movements that went on without the agent
        self._stall = Stall(self.probe)
        self._contrary: Contrary | None = None  # these two start afresh after each pause
        self._swings: Swings | None = None
        self._hold: Hold | None = None  # the last one, until the plant is well away from there
        self._sign, self._worth = "", 0  # the field of Causes that was last seen, and the points that it may earn
        self._points: Counter[str] = Counter()
        self._known = 0.0  # what the last contrary movement was like
        self._driven = self._held = self._pushed = 0.0  # s

    @property
    def unconfirmed(self) -> float:
        """How far the plant may be from its measurement, by the commands since that last moved."""
        return length(self._stall.travel) + (self._hold.probed if self._hold and self.holding else 0.0)

    def interrupt(self) -> None:
        """The agent has stopped for a reason of its own. A plant that was in doubt stays so."""
        self._contrary = self._swings = None

    def detour(self) -> None:
        """The law is steering round something, so passing the target now is no overshoot."""
        self._swings = None

    def resume(self) -> None:
        """Steer again, unless it is latched."""
        if not (self.latched or self.steering):
            self.steering, self.holding, self.trouble, self._driven = True, False, "", 0.0
            self.failure = self.failure if self._hold else ""
            self._stall, self._predicted, self.probe = Stall(self._position), self._position, 0 * self.probe
            self.interrupt()

    def latch(self, why: str) -> None:
        """Stop for good."""
        self.latched, self.steering, self.holding, self._hold = True, False, False, None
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
            self._predicted = position
        self._position = position
        if expected is not None:
            self._predicted = self._predicted + dt * expected
        if self.steering:
            self._extent = max(self._extent, length(position + error - self._start))
            self._watch(dt, expected, error, drift)
        elif self.holding and self._hold:
            self._wait_for_movement(dt, self._hold)
        elif not self.latched:
            self._give_way(dt, error)

    def _watch(self, dt: float, expected: np.ndarray | None, error: np.ndarray, drift: np.ndarray | float) -> None:
        position, size, plant, noise = self._position, length(error), self._config.plant, self._noise
        floor = max(self._config.tolerance, noise, _SMALLEST * self._extent)
        self._driven += dt
        # A plant at an end stop answers the probe that draws it back, and is still not free.
        if self._hold and (size <= floor or length(position - self._hold.position) > 2 * self._hold.reach):
            self._hold, self._held, self.failure = None, 0.0, ""
        self._swings = self._swings or Swings(position, error)
        if self._swings.found(dt, position, expected, error, (max(floor, self._ignored), _FAR * self._extent)):
            # Three growing swings may be a joystick's, unless they leave no room to try again.
            self._worth = 3 if self._swings.growing and size < self._extent / 2 else _PROOF
            self._stop("swinging", Pause(self._swings.last, noise, plant, swinging=True))
        elif expected is not None and not self._is_contrary(dt, expected, size, floor):
            self._look_for_stall(dt, expected, size, floor, drift)

    def _is_contrary(self, dt: float, expected: np.ndarray, size: float, floor: float) -> bool:
        contrary = self._contrary = self._contrary or Contrary(self._position, self._known)
        distance = max(floor, 4 * self._noise, min(max(_LEG * size, self._ignored), self._budget / 2))
        if contrary.found(dt, self._position, expected, Movement(distance, _LEG_TICKS / self._config.rate)):
            far = contrary.leg.distance > _FAR * self._extent and self._budget == math.inf
            self._worth = (2 if contrary.at_once else 1) + (1 if far else 0)
            self._stop("contrary", Pause(contrary.leg, self._noise, self._config.plant))
            self._known = contrary.known
            return True
        if self._sign == "contrary":
            self._pushed += dt
            if contrary.followed or size <= floor:
                self._sign, self._known = "", 0.0
        return False

    def _look_for_stall(
        self, dt: float, expected: np.ndarray, size: float, floor: float, drift: np.ndarray | float
    ) -> None:
        position, plant, stall = self._position, self._config.plant, self._stall
        most, least = min(max(_BLIND * size, _FAR * self._extent), self._budget), max(floor, 4 * self._noise)
        # A plant at its target need not move at all, but its measurement must be alive.
        if stall.moved(position, min(size, most), self._noise) or (size <= floor and stall.moved(position, 0.0, 0.0)):
            self._stall = Stall(position, within(np.asarray(drift), -_DRIFT * plant.max_rate, _DRIFT * plant.max_rate))
        elif stall.found(dt, expected, min(4 * least, max(most, least)), most):
            hold = self._hold = Hold(stall, position, min(size, most), self._noise, plant)
            self._stop("still", Pause(Movement(hold.reach, hold.stroke), self._noise, plant))
            self.holding = True  # the pause comes once it has moved

    def _stop(self, sign: str, pause: Pause) -> None:
        if self._driven > _PUSHED:
            self._points["swinging"] = 0
        if sign != self._sign:
            self._points["contrary"], self._pushed, self._known = 0, 0.0, 0.0
        self._backlog = length(self._predicted - self._position)  # what a plant that is only late has yet to do
        self._sign, self._pause, self.steering, self.trouble = sign, pause, False, self._words(sign)

    def _words(self, sign: str) -> str:
        return f"{getattr(_SIGNS, sign)}: {getattr(self._causes, sign)}"

    def _wait_for_movement(self, dt: float, hold: Hold) -> None:
        if self._stall.moved(self._position, min(hold.error, hold.reach), self._noise):
            self.holding, self._stall, self.probe = False, Stall(self._position), 0 * self.probe
        else:
            self.probe, self._held = hold.probe(dt), self._held + dt
            self.failure = self.trouble if self._held > _HELD else ""

    def _give_way(self, dt: float, error: np.ndarray) -> None:
        sign, stopped = self._sign, self._pause.stopped(dt, self._position, error)
        self._pushed += dt
        if stopped is None:
            return
        if not stopped:
            if sign == "contrary" and self._pushed > _PUSHED:
                self.failure = self.trouble
                return
            self._points[sign], self._known = 0, 0.0
            self._ignored = max(self._ignored, 0.0 if sign == "still" else 2 * self._pause.seen.distance)
        elif sign != "swinging" and self._was_late(error):
            sign = "swinging"
            self._points[sign] += 2
        elif sign != "still":
            self._points[sign] += self._worth
        if self._points[sign] >= _PROOF:
            self.latch(self._words(sign))
        self.resume()

    def _was_late(self, error: np.ndarray) -> bool:
        """Whether the plant has caught up with its commands. After a hold that counts only if it overshot."""
        if self._sign == "still" and not (self._hold and self._hold.overshot(error)):
            return False
        return length(self._predicted - self._position) < self._backlog / 2
