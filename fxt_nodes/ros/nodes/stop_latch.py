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


def _remember(runs: dict[Hashable, _Run], sender: Hashable, run: _Run) -> None:
    runs[sender] = run
    if len(runs) > _MOST_SENDERS:
        del runs[min(runs, key=lambda known: runs[known].last)]


class StopLatch:
    """Times are seconds on a steady clock. A sender is a publisher's identity, or None where rclpy gives none.

    Fast DDS gives a sender the identity that it has in the graph. Cyclone DDS gives it another, so that senders can be
    told apart but not looked up. Without ``knows_qos``, nothing shows whether a message was latched or reliable.
    ``inherited`` is the :meth:`kind` of the stop that held in the process from which this one took over.
    """

    def __init__(self, heartbeat: float = 0.0, *, knows_qos: bool = True, inherited: str = "") -> None:
        self.heartbeat = heartbeat
        # The latched senders whose last word is true, each with the publishers in the graph that it may be.
        self.standing: dict[Hashable, set[Hashable]] = {}
        self._knows_qos = knows_qos
        self._inherited = inherited  # until the same kind of stop is heard again, only the service releases it
        self._has_latched: set[Hashable] = set()  # since the last release; they may be merely out of reach
        self._senders_are_listed = False
        self._may_have_gone: set[Hashable] = set()  # of the standing senders
        self._pressed, self._releasing = bool(inherited), False
        self._last_true = self._last_beat = -math.inf
        self._gap = math.inf  # between the last sender's last two trues
        self._trues: dict[Hashable, _Run] = {}
        self._falses: dict[Hashable, _Run] = {}
        self._once: set[Hashable] = set()  # who has stopped the agent without repeating it

    def heard_true(self, now: float, sender: Hashable) -> None:
        before = self._trues.get(sender, _Run())
        _remember(self._trues, sender, run := before.then(now))
        self._gap, self._last_true, self._pressed, self._releasing = now - before.last, now, True, False
        if run.length >= _REPEATS:
            self._once.discard(sender)
            self._heard_again("repeated")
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
        _remember(self._falses, sender, run := _Run(now, _REPEATS) if button else before.then(now))
        if sender is not None and self._trues.pop(sender, None) is not None:
            self._once.discard(sender)
        elif not self._knows_qos:
            return
        deliberate = not self.heartbeat and now - before.last > QUIET and run.length < _REPEATS
        self._releasing |= self._pressed and not self.standing and (deliberate or not self._once)

    def heard_latched(self, sender: Hashable, stop: bool, latched_publishers: int) -> None:
        """Call it first. Of senders that cannot be told apart, only a lone one can take its stop back."""
        if stop:
            self.standing.setdefault(sender, set())
            self._has_latched.add(sender)
            self._pressed, self._releasing = True, False
            self._heard_again("latched")
        elif sender in self.standing and (sender is not None or (self._knows_qos and latched_publishers <= 1)):
            del self.standing[sender]
            self._once.discard(sender)
            self._releasing = not (self.standing or self._once)

    def _heard_again(self, kind: str) -> None:
        if self._inherited == kind:
            self._inherited = ""

    def beat(self, now: float) -> None:
        self._last_beat = now

    def attribute(self, latched_publishers: Collection[Hashable]) -> None:
        """Take the publishers that the graph lists around the time of a latched true, of which one has said it."""
        for candidates in self.standing.values():
            candidates.update(latched_publishers)

    def keep(self, latched_publishers: Collection[Hashable]) -> None:
        """Forget the senders that have surely gone. Their stop holds until somebody releases it."""
        listed = set(latched_publishers)
        self._senders_are_listed |= not listed.isdisjoint([*self.standing, *self._falses])
        self._may_have_gone.clear()
        for sender, candidates in list(self.standing.items()):
            possible = {sender} if self._senders_are_listed else candidates or listed
            if possible.isdisjoint(listed):
                del self.standing[sender]
            elif not candidates or not possible <= listed:
                self._may_have_gone.add(sender)

    def press(self) -> None:
        self._pressed, self._releasing, self._gap = True, False, math.inf
        self._once.add("service")

    def release(self, now: float, latched_publishers: int) -> str:
        """Take an operator's release, or return why not."""
        uncertain = set() if self._senders_are_listed else set(self._may_have_gone)
        if latched_publishers > 1 or not self._knows_qos:
            uncertain.add(None)  # it may have taken its stop back
        if self.standing.keys() - uncertain:
            return "a latched true stands"
        if self._gap <= _SLOWEST and now - self._last_true < self._hold():
            return "true is being repeated"
        self._let_go()
        return ""

    def _let_go(self) -> None:
        self._pressed = self._releasing = False
        self._inherited = ""
        self._once.clear()
        self.standing.clear()
        self._has_latched.clear()

    def kind(self) -> str:
        """Say how the stop that holds was said: ``once``, ``latched`` or ``repeated``; nothing if none holds."""
        if not self._pressed:
            return ""
        if self._once - self._has_latched:
            return "once"
        return self._inherited or ("latched" if self._has_latched else "repeated")

    def _hold(self) -> float:
        return max(QUIET, _MISSED * self._gap) if self._gap <= _SLOWEST else QUIET

    def reason(self, now: float) -> str:
        """Return why to stand still; nothing if there is no need."""
        if self._inherited:
            return "emergency stop (from before the address changed; release it with the service)"
        if self._releasing and now - self._last_true >= self._hold():
            self._let_go()
        if self._pressed:
            return "emergency stop (latched)" if self.standing else "emergency stop"
        if self.heartbeat and now - self._last_beat > self.heartbeat:
            return "emergency stop (no heartbeat)"
        return ""
