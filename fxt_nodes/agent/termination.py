"""Termination detection: whether the team has settled, as its agents work out among themselves.

Each agent's evidence is merged up the tree, and the root sends its verdict down. A verdict takes time to arrive, so an
agent with a new input must not believe one that was reached without that input. It withdraws its evidence until the
old verdict has gone, and then sends up a token, which the root repeats in its verdict as a receipt.

A verdict is the number of agents that have settled, their mask, and the tokens. Agents of release 0.2.0 relay no
tokens, so in a team that has one of those a verdict is the number alone.
"""

from __future__ import annotations

import math

from fxt_nodes.agent import wire
from fxt_nodes.agent.law import Evidence, Law
from fxt_nodes.agent.spanning_tree import BadPayload, SpanningTree, Total
from fxt_nodes.agent.store import Payload

_SLACK = 0.03  # of the tolerance; evidence that has moved by less is not sent again
MARGIN = 3 * _SLACK  # kept back for that, since each of the evidence's three parts may be a different agent's


def _merge(parts: list[Payload]) -> Payload:
    """A part is the number of its peaks, the peaks, and the terms of sums."""
    if any(len(part) != len(parts[0]) or part[0] != parts[0][0] for part in parts):
        raise BadPayload("evidence of another layout")
    peaks, columns = 1 + int(parts[0][0]), list(zip(*parts, strict=True))
    return [*map(max, columns[:peaks]), *map(math.fsum, columns[peaks:])]


def _merge_tokens(parts: list[Payload]) -> Payload:
    """A part is 1 if any of its agents has an input that is not stale, and then their tokens."""
    if not all(parts):
        raise BadPayload("tokens of another layout")
    return [max(part[0] for part in parts), *(token for part in parts for token in part[1:])]


class TerminationDetector:
    def __init__(self, tree: SpanningTree, law: Law) -> None:
        self.settled_count = 0  # how many agents have settled together with this one; 0 while they have not
        self.complete = False  # those include every agent that is not optional
        self.evidence: Evidence | None = None  # that this agent has last offered
        self._tree = tree
        self._all_reduce = tree.all_reduce(_merge)
        self._tokens = tree.all_reduce(_merge_tokens)
        self._law = law
        self._tolerance = law.config.tolerance
        self._optional = sum(1 << int(rank) for rank in set(law.config.tree.optional))
        self._own: Payload | None = None
        self._token: Payload = []  # this agent's, until it has the receipt
        self._renewals = 0
        self._withdrawn = True  # a verdict that stands already was reached with a former self
        self._revision = -1  # of the tree, when the all-reduces were last served

    def renew(self) -> None:
        """Believe no verdict that was reached before now."""
        self.settled_count, self._withdrawn = 0, True
        self._renewals += 1

    def update(self, evidence: Evidence | None, *, stale: bool) -> None:
        """Call :meth:`renew` first whenever ``stale`` has changed."""
        tree = self._tree
        if self._withdrawn:
            self._offer(None)
        elif evidence is not self.evidence and self._is_news(evidence):
            self._offer(evidence)
        elif self._revision == tree.revision:
            return
        self._revision = tree.revision
        total = self._all_reduce.reduce(self._own)
        tokens = self._tokens.reduce(None if self._own is None else [float(not stale), *self._token])
        if not tree.parent:
            self._all_reduce.broadcast(self._decide(total, tokens))
        verdict = self._all_reduce.result()
        self.settled_count = 0
        if self._withdrawn and not verdict:
            self._withdrawn, self._token = False, [float(wire.digest([tree.identity, self._renewals]))]
        elif verdict and self._own is not None:
            self._believe(verdict)

    def _offer(self, evidence: Evidence | None) -> None:
        self.evidence, self._own = evidence, None
        if evidence is not None:
            peaks = [evidence.own, *evidence.spread, *(-x for x in evidence.spread)]
            self._own = [float(len(peaks)), *peaks, *evidence.terms]

    def _decide(self, total: Total | None, tokens: Total | None) -> Payload:
        if total is None or not self._is_within(total.values):
            return []
        count = float(total.members.bit_count())
        if tokens is None:
            return [count]
        any_live, *receipts = tokens.values  # optional agents that are all stale have no answer to settle on
        return [count, *self._tree.words(total.members), *receipts] if any_live else []

    def _believe(self, verdict: Payload) -> None:
        tree, count = self._tree, int(verdict[0])
        if len(verdict) == 1:
            self.settled_count, self.complete = count, count == tree.size
            return
        members, receipts = tree.members(verdict, 1)
        if self._token and self._token[0] in receipts:
            self._token, self._revision = [], -1
        if members >> tree.rank & 1 and not self._token:
            self.settled_count, self.complete = count, (members | self._optional).bit_count() == tree.size

    def _is_news(self, evidence: Evidence | None) -> bool:
        sent = self.evidence
        if evidence is None or sent is None:
            return True
        widths = [2 * abs(new - old) for new, old in zip(evidence.spread, sent.spread, strict=True)]
        sums = [self._tree.size * abs(new - old) for new, old in zip(evidence.terms, sent.terms, strict=True)]
        return abs(evidence.own - sent.own) + self._law.error_bound(widths, sums) > _SLACK * self._tolerance

    def _is_within(self, values: Payload) -> bool:
        size = int(values[0]) // 2
        widths = [high + low for high, low in zip(values[2 : 2 + size], values[2 + size :], strict=False)]
        return values[1] + self._law.error_bound(widths, values[2 + 2 * size :]) <= (1 - MARGIN) * self._tolerance
