"""Agreeing on a value exactly: the summary is a sum."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Evidence
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.store import Payload
from fxt_nodes.problems.consensus.angles import UNDEFINED
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.solvers.exact import Exact, Part


class Mean(Part[Value]):
    """Σ wᵢvᵢ / Σ wᵢ, with angles as unit vectors. In a team with weights, Σ wᵢ ends the summary and the answer."""

    def __init__(self, config: AgentConfig[Value]) -> None:
        super().__init__(config)
        self.trouble = ""  # why the last answer gave no mean
        self._value = self._held = config.data.start()
        self._weight: float = config.data.weight

    def anchor(self, state: np.ndarray) -> None:
        self._held = state

    def set_input(self, values: np.ndarray) -> None:
        self._value = values

    def set_stale(self, stale: bool) -> None:
        if self.config.data.weighted:
            self._weight = 0.0 if stale else self.config.data.weight

    def summary(self) -> Payload:
        data = self.config.data
        terms = (self._weight * data.circle.embed(self._value)).tolist()
        return [*terms, self._weight] if data.weighted else terms

    def merge(self, summaries: list[Payload]) -> Payload:
        return [math.fsum(column) for column in zip(*summaries, strict=True)]

    def solve(self, summary: Payload, count: int) -> Payload:
        if not self.config.data.weighted:
            return [total / count for total in summary]
        *totals, weight = summary
        return [*(total / weight for total in totals), weight] if weight else summary

    def take(self, answer: Payload) -> np.ndarray:
        data, tolerance = self.config.data, self.config.tolerance
        mean = self._vector(answer[:-1] if data.weighted else answer)
        if data.weighted and not answer[-1]:
            self.trouble = "no value that this agent can reach is live and has weight, so it holds its state"
        else:
            self.trouble = UNDEFINED if data.circle.undefined(mean, tolerance) else ""
            self._held = data.circle.project(mean, self._held, tolerance)
        return self._held

    def _vector(self, numbers: Payload) -> np.ndarray:
        return np.reshape(numbers, len(self._value) + len(self.config.data.angles))

    def error(self, deviation: float) -> float:
        return math.inf if self.trouble else deviation


class Meeting(Mean):
    """Any value will do, so when the members change each brings the one that it had agreed to."""

    remembers = True
    _unanswered: np.ndarray | float = 0.0  # how far inputs have moved the value since the last answer

    def anchor(self, state: np.ndarray) -> None:
        self._value = self._held = state + self._unanswered

    def set_input(self, values: np.ndarray) -> None:
        # Inputs may come quicker than answers, and each then replaces the last.
        self._unanswered = self._unanswered + values - self._held
        self._value, self._held = self._value + values - self._held, values

    def take(self, answer: Payload) -> np.ndarray:
        """Where the angles cancel, everyone meets at 0."""
        zero = np.zeros(len(self._value))
        self._held = self.config.data.circle.project(self._vector(answer), zero, self.config.tolerance)
        self._unanswered = 0.0
        return self._held

    def error(self, deviation: float) -> float:
        return 2 * deviation


class ExactAverage(Exact[Value]):
    """Each angle goes to its target the short way round."""

    part_class = Mean

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        self.target = self.config.data.circle.near(self.target, state)
        return super().step(dt, state, table, drive)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        target = self.decision.target
        return super().evidence(state if target is None else self.config.data.circle.near(state, target), table)

    def troubles(self) -> list[str]:
        part = self.decision.part
        return [part.trouble] if isinstance(part, Mean) and part.trouble else []


class ExactConsensus(ExactAverage):
    part_class = Meeting
    awaits_input = False  # a value is a one-off push here, so its timeout starts only with the first
