"""Agreeing on a value exactly: the summary is a sum."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.board import Note
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.solvers.exact import Exact, Part


class Mean(Part):
    def __init__(self, config: AgentConfig) -> None:
        super().__init__(config)
        self._value = config.data.start()

    def set_input(self, values: np.ndarray) -> None:
        self._value = values

    def summary(self) -> Note:
        return self._value.tolist()

    def merge(self, summaries: list[Note]) -> Note:
        return [math.fsum(column) for column in zip(*summaries, strict=True)]

    def solve(self, summary: Note, count: int) -> Note:
        return [total / count for total in summary]

    def take(self, answer: Note) -> np.ndarray:
        return np.reshape(answer, self._value.shape)


class Meeting(Mean):
    """Any value will do, so when the members change each brings the one that it had agreed to."""

    remembers = True

    def anchor(self, state: np.ndarray) -> None:
        self._value = self._held = state

    def set_input(self, values: np.ndarray) -> None:
        # Inputs may come quicker than answers, and each then replaces the last.
        self._value, self._held = self._value + values - self._held, values

    def take(self, answer: Note) -> np.ndarray:
        self._held = super().take(answer)
        return self._held

    def error(self, deviation: float) -> float:
        return 2 * deviation


class ExactAverage(Exact):
    part_class = Mean


class ExactConsensus(Exact):
    part_class = Meeting
