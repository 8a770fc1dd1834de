"""Whether to stand still, from what has been said on the stop topic and to the stop service. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable

QUIET = 1.5  # s without a true before a release counts; ros2 topic pub repeats once a second
_SLOWEST = 5.0  # s between trues that still count as one repeated stop
_MISSED = 2.5  # repeats that may be lost without a release
_MOST_SENDERS = 256


class StopLatch:
    """Times are seconds on a steady clock. A sender is a publisher's identity, or None where rclpy gives none."""

    def __init__(self, heartbeat: float = 0.0) -> None:
        self.heartbeat = heartbeat
        self.standing: set[Hashable] = set()  # latched publishers whose last word is true
        self._pressed = self._releasing = False
        self._last_true = self._last_beat = -math.inf
        self._gap = math.inf  # between the last two trues
        self._last_false: dict[Hashable, float] = {}

    def heard_true(self, now: float, sender: Hashable) -> None:
        self._gap = now - self._last_true if self._pressed else math.inf
        self._last_true, self._pressed, self._releasing = now, True, False
        if sender is not None:
            self._last_false.pop(sender, None)

    def heard_false(self, now: float, sender: Hashable) -> None:
        """An unpressed button says false all the time, which is no answer to a stop that was said only once."""
        news = now - self._last_false.pop(sender, -math.inf) > QUIET
        self._last_false[sender] = now
        if len(self._last_false) > _MOST_SENDERS:
            del self._last_false[next(iter(self._last_false))]
        self._releasing |= self._pressed and not self.standing and (news or self._gap <= _SLOWEST)

    def heard_latched(self, sender: Hashable, stop: bool, latched_publishers: int) -> None:
        """Call it first. Of senders that cannot be told apart, only a lone one can take its stop back."""
        if stop:
            self.standing.add(sender)
            self._pressed, self._releasing = True, False
        elif sender in self.standing and (sender is not None or latched_publishers <= 1):
            self.standing.remove(sender)
            self._releasing = not self.standing

    def beat(self, now: float) -> None:
        self._last_beat = now

    def keep(self, latched_publishers: Collection[Hashable]) -> None:
        """Forget the publishers that have gone. Their stop holds until somebody releases it."""
        self.standing &= {*latched_publishers, None} if latched_publishers else set()

    def press(self) -> None:
        self._pressed, self._releasing, self._gap = True, False, math.inf

    def release(self, now: float, latched_publishers: int) -> str:
        """Take an operator's release, or return why not."""
        if latched_publishers > 1:
            self.standing.discard(None)
        if self.standing:
            return "a latched true stands"
        if self._gap <= _SLOWEST and now - self._last_true < self._hold():
            return "true is being repeated"
        self._pressed = self._releasing = False
        return ""

    def _hold(self) -> float:
        return max(QUIET, _MISSED * self._gap) if self._gap <= _SLOWEST else QUIET

    def reason(self, now: float) -> str:
        """Return why to stand still; nothing if there is no need."""
        if self._releasing and now - self._last_true >= self._hold():
            self._pressed = self._releasing = False
        if self._pressed:
            return "emergency stop (latched)" if self.standing else "emergency stop"
        if self.heartbeat and now - self._last_beat > self.heartbeat:
            return "emergency stop (no heartbeat)"
        return ""
