"""Whether to stand still, from what has been said on the stop topic and to the stop service. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable
from typing import NamedTuple

QUIET = 1.5  # s without a true before a release counts; ros2 topic pub repeats once a second
_SLOWEST = 5.0  # s between messages that still count as repeats
_REPEATS = 3  # messages that make a stream; two may be two presses
_MISSED = 2.5  # repeats that may be lost without a release
_MOST_SENDERS = 256


class _Run(NamedTuple):
    """What one sender has been saying."""

    last: float = -math.inf
    length: int = 0

    def then(self, now: float) -> _Run:
        return _Run(now, self.length + 1 if now - self.last <= _SLOWEST else 1)


def _note(runs: dict[Hashable, _Run], sender: Hashable, run: _Run) -> None:
    runs[sender] = run
    if len(runs) > _MOST_SENDERS:
        del runs[min(runs, key=lambda known: runs[known].last)]


class StopLatch:
    """Times are seconds on a steady clock. A sender is a publisher's identity, or None where rclpy gives none."""

    def __init__(self, heartbeat: float = 0.0) -> None:
        self.heartbeat = heartbeat
        self.standing: set[Hashable] = set()  # latched publishers whose last word is true
        self._pressed = self._releasing = False
        self._last_true = self._last_beat = -math.inf
        self._gap = math.inf  # between the last sender's last two trues
        self._trues: dict[Hashable, _Run] = {}
        self._falses: dict[Hashable, _Run] = {}
        self._once: set[Hashable] = set()  # who has stopped the agent without repeating it

    def heard_true(self, now: float, sender: Hashable) -> None:
        before = self._trues.get(sender, _Run())
        _note(self._trues, sender, run := before.then(now))
        self._gap, self._last_true, self._pressed, self._releasing = now - before.last, now, True, False
        if run.length >= _REPEATS:
            self._once.discard(sender)
        elif len(self._once) < _MOST_SENDERS:
            self._once.add(sender)
        if sender is not None:
            self._falses.pop(sender, None)

    def heard_false(self, now: float, sender: Hashable) -> None:
        """An unpressed button says false all the time, which is no answer to a stop that was said only once.

        Nor is its return after a dropout. A heartbeat that was restarted is a new sender, so there only the one who
        said true is heeded.
        """
        before = self._falses.get(sender, _Run())
        button = sender is not None and before.length >= _REPEATS
        _note(self._falses, sender, run := _Run(now, _REPEATS) if button else before.then(now))
        if sender is not None and self._trues.pop(sender, None) is not None:
            self._once.discard(sender)
        deliberate = not self.heartbeat and now - before.last > QUIET and run.length < _REPEATS
        self._releasing |= self._pressed and not self.standing and (deliberate or not self._once)

    def heard_latched(self, sender: Hashable, stop: bool, latched_publishers: int) -> None:
        """Call it first. Of senders that cannot be told apart, only a lone one can take its stop back."""
        if stop:
            self.standing.add(sender)
            self._pressed, self._releasing = True, False
        elif sender in self.standing and (sender is not None or latched_publishers <= 1):
            self.standing.remove(sender)
            self._once.discard(sender)
            self._releasing = not (self.standing or self._once)

    def beat(self, now: float) -> None:
        self._last_beat = now

    def keep(self, latched_publishers: Collection[Hashable]) -> None:
        """Forget the publishers that have gone. Their stop holds until somebody releases it."""
        self.standing &= {*latched_publishers, None} if latched_publishers else set()

    def press(self) -> None:
        self._pressed, self._releasing, self._gap = True, False, math.inf
        self._once.add("service")

    def release(self, now: float, latched_publishers: int) -> str:
        """Take an operator's release, or return why not."""
        if latched_publishers > 1:
            self.standing.discard(None)
        if self.standing:
            return "a latched true stands"
        if self._gap <= _SLOWEST and now - self._last_true < self._hold():
            return "true is being repeated"
        self._let_go()
        return ""

    def _let_go(self) -> None:
        self._pressed = self._releasing = False
        self._once.clear()

    def _hold(self) -> float:
        return max(QUIET, _MISSED * self._gap) if self._gap <= _SLOWEST else QUIET

    def reason(self, now: float) -> str:
        """Return why to stand still; nothing if there is no need."""
        if self._releasing and now - self._last_true >= self._hold():
            self._let_go()
        if self._pressed:
            return "emergency stop (latched)" if self.standing else "emergency stop"
        if self.heartbeat and now - self._last_beat > self.heartbeat:
            return "emergency stop (no heartbeat)"
        return ""
