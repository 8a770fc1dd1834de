"""Deciding exactly. Summaries are merged up the spanning tree, and its root of the moment tells everyone the answer.

That takes twice as many hops as the tree is high, whatever the starts, the tolerance or the conditioning.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic

import numpy as np

from fxt_nodes.agent import wire
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Evidence, Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.spanning_tree import MALFORMED, BadPayload, SpanningTree, Total
from fxt_nodes.agent.store import Payload
from fxt_nodes.settings import SettingError

_ANY = float(2**50)  # as the least and the negated greatest membership hash, it agrees with every hash
_REANCHOR = 0.1  # s


class Part(ABC, Generic[D]):
    """One agent's part of a problem that has a finite summary."""

    remembers = False  # when the members change, each must first say where it stands
    unique = True  # as far as the last answer showed, there is no other
    fixed_size = True  # every summary has the same length

    def __init__(self, config: AgentConfig[D]) -> None:
        self.config = config

    def anchor(self, state: np.ndarray) -> None:
        """Take note of where the agent stands."""

    @abstractmethod
    def set_input(self, values: np.ndarray) -> None: ...

    def set_stale(self, stale: bool) -> None:
        """Leave the input out of the summary while it is stale. A part that does nothing here holds the last value."""

    @abstractmethod
    def summary(self) -> Payload: ...

    @abstractmethod
    def merge(self, summaries: list[Payload]) -> Payload: ...

    def prepare(self, summary: Payload) -> bool:
        """Do one tick's share of a long computation, and say whether :meth:`solve` is now quick."""
        return True

    @abstractmethod
    def solve(self, summary: Payload, count: int) -> Payload:
        """Return the answer for the merged summary of ``count`` agents."""

    @abstractmethod
    def take(self, answer: Payload) -> np.ndarray:
        """Return this agent's target."""

    def error(self, deviation: float) -> float:
        """Bound the team's error, if no component of any state is farther than this from its target."""
        return deviation


class Decision:
    """A part on an all-reduce of the spanning tree."""

    def __init__(self, part: Part, tree: SpanningTree, *, remembers: bool) -> None:
        self.part = part
        self.target: np.ndarray | None = None
        self.mark = 0.0  # stands for the answer that the target came from
        self.height = 0.0  # of the tree that gave it
        self.patient = False  # while true, a root keeps back a new answer for the same members
        self._tree = tree
        self._all_reduce = tree.all_reduce(self._merge)
        self._remembers = remembers
        self._membership: float | None = None  # for which the part has been anchored
        self._own: Payload | None = None
        self._total: Total | None = None
        self._result: Payload = []
        self._stands = self._behind = False
        self._evidence = Evidence()

    def changed(self) -> None:
        """Say that the part's summary is no longer the same."""
        self._own = None

    def update(self, position: np.ndarray) -> bool:
        """Serve the all-reduce, and say whether a new target came. ``position`` is where the part would be anchored."""
        if self._own is None:
            tag = [-_ANY, -_ANY] if self._membership is None else [self._membership, -self._membership]
            self._own = tag + self.part.summary()
        total, mark = self._all_reduce.reduce(self._own), self.mark
        try:
            if total is not self._total and (total is None or self._is_ready(total)):
                self._total = total
                if not self._tree.parent:
                    self._all_reduce.broadcast(self._decide(total) if total else [])
            if (result := self._all_reduce.result()) is not self._result:
                self._result, self._stands = result, False
                self._take(result, position)
        except MALFORMED as error:
            self._tree.failed(error)
        self._behind = total is not self._total
        return self.mark != mark

    def _is_ready(self, total: Total) -> bool:
        if self.patient and self._result[:1] == [total.membership]:
            return False
        return self.part.prepare(total.values[2:])

    def _merge(self, payloads: list[Payload]) -> Payload:
        try:
            tag = [max(payload[k] for payload in payloads) for k in (0, 1)]
            return tag + self.part.merge([payload[2:] for payload in payloads])
        except MALFORMED as error:
            if self.part.fixed_size and len({len(payload) for payload in payloads}) > 1:
                raise BadPayload("a summary of another length") from error
            raise

    def _decide(self, total: Total) -> Payload:
        """With no answer, the payload asks the members to anchor."""
        head = [total.membership, total.height, *self._tree.words(total.members)]
        if total.values[0] > total.membership or total.values[1] > -total.membership:
            return head
        return head + self.part.solve(total.values[2:], total.members.bit_count())

    def _take(self, result: Payload, position: np.ndarray) -> None:
        members, answer = self._tree.members(result, 2)
        if not members >> self._tree.rank & 1:
            return
        if self._remembers and result[0] != self._membership:
            if self._membership is not None:
                self.part.anchor(position)
            self._membership, self._own = result[0], None
        if answer:
            self.target, self.height, self._stands = self.part.take(answer), result[1], True
            self.mark = float(wire.digest([result[0], *answer]))
            self._evidence = Evidence(spread=(self.mark,))
            self._tree.solver_error = ""

    def evidence(self, state: np.ndarray) -> Evidence | None:
        """An agent that is near enough to its target says which answer that came from. All must name the same."""
        if self.target is None or not self._stands or self._behind:
            return None
        config = self.part.config
        deviation = max(map(abs, (self.target - state).tolist())) + config.tuning.blur
        return self._evidence if self.part.error(deviation) <= config.tolerance else None


class Decided(Law[D]):
    """A law whose evidence comes from a :class:`Decision`."""

    part_class: type[Part]
    decision: Decision | None = None

    def join(self, tree: SpanningTree) -> None:
        part = self.part_class(self.config)
        self.decision = Decision(part, tree, remembers=self.aims and part.remembers)

    def begin(self, state: np.ndarray) -> None:
        self._start = state
        if self.decision:
            self.decision.part.anchor(state)

    def set_input(self, name: str, values: np.ndarray) -> None:
        super().set_input(name, values)
        if decision := self.decision:
            decision.part.set_input(values)
            decision.changed()

    def set_stale(self, stale: bool) -> None:
        super().set_stale(stale)
        if decision := self.decision:
            decision.part.set_stale(stale)
            decision.changed()

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        return self.decision.evidence(state) if self.decision else None

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return math.inf if any(widths) else 0.0


class Witnessed(Decided[D]):
    """A flow that works the answer out on the side. It never steers by it, and only tells whether it has settled.

    It goes first among the bases, and a law that overrides ``set_input`` or ``begin`` calls it.
    """

    _waited = 0.0

    def serve_tree(self, dt: float, state: np.ndarray) -> None:
        assert self.decision is not None
        self.decision.update(state)
        self._waited += dt
        # Of many answers the flow finds its own, so the witness asks for the one nearest to the states.
        if not self.decision.part.unique and self._waited >= _REANCHOR:
            self._waited = 0.0
            if self.decision.part.error(float(np.abs(state - self._start).max())) > self.config.tolerance / 4:
                self.begin(state)
                self.decision.changed()


class Exact(Decided[D]):
    """Decide, then move. Until the first answer comes, the plant is held where it is."""

    aims = True
    decision: Decision

    def __init__(self, config: AgentConfig[D]) -> None:
        super().__init__(config)
        if not config.tree.size:
            raise SettingError("tree.size", "is missing, and this method needs it. Make the file with fxt split.")

    def begin(self, state: np.ndarray) -> None:
        super().begin(state)
        self.target = state

    def serve_tree(self, dt: float, state: np.ndarray) -> None:
        if self.decision.update(self.target) and self.decision.target is not None:
            self.target = self.decision.target

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        self.gradient = state - self.target
        return drive.follow(dt, state, self.target)
