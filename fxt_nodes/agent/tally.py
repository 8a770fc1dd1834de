"""Whether the team has settled, as its agents work out among themselves."""

from __future__ import annotations

import math

from fxt_nodes.agent.board import Note
from fxt_nodes.agent.law import Evidence, Law
from fxt_nodes.agent.sweep import Sweep, Total

_SLACK = 0.03  # of the tolerance; evidence that has moved by less is not sent again
MARGIN = 3 * _SLACK  # kept back for that, since each of the evidence's three parts may be a different agent's


def _merge(parts: list[Note]) -> Note:
    """A part is the number of its peaks, the peaks, and the terms of sums."""
    peaks, columns = 1 + int(parts[0][0]), list(zip(*parts, strict=True))
    return [*map(max, columns[:peaks]), *map(math.fsum, columns[peaks:])]


class Tally:
    def __init__(self, sweep: Sweep, law: Law) -> None:
        self.calm = 0  # how many agents have settled together with this one; 0 while they have not
        self._sweep = sweep
        self._lane = sweep.lane(_merge)
        self._law = law
        self._tolerance = law.config.tolerance
        self._sent: Evidence | None = None
        self._own: Note | None = None
        self._total: Total | None = None

    def update(self, evidence: Evidence | None) -> None:
        if evidence is not self._sent and self._is_news(evidence):
            self._sent, self._own = evidence, None
            if evidence is not None:
                peaks = [evidence.own, *evidence.spread, *(-x for x in evidence.spread)]
                self._own = [float(len(peaks)), *peaks, *evidence.terms]
        total = self._lane.gather(self._own)
        if not self._sweep.parent and (total is None or total is not self._total):
            self._lane.tell([float(total.members.bit_count())] if total and self._is_within(total.values) else [])
        self._total = total
        news = self._lane.news()
        self.calm = int(news[0]) if news and evidence is not None else 0

    def _is_news(self, evidence: Evidence | None) -> bool:
        sent = self._sent
        if evidence is None or sent is None:
            return True
        widths = [2 * abs(new - old) for new, old in zip(evidence.spread, sent.spread, strict=True)]
        sums = [self._sweep.size * abs(new - old) for new, old in zip(evidence.terms, sent.terms, strict=True)]
        return abs(evidence.own - sent.own) + self._law.error_bound(widths, sums) > _SLACK * self._tolerance

    def _is_within(self, values: Note) -> bool:
        size = int(values[0]) // 2
        widths = [high + low for high, low in zip(values[2 : 2 + size], values[2 + size :], strict=False)]
        return values[1] + self._law.error_bound(widths, values[2 + 2 * size :]) <= (1 - MARGIN) * self._tolerance
