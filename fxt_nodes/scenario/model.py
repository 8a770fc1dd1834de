"""A scenario once it has been read and checked."""

from __future__ import annotations

from dataclasses import dataclass

from fxt_nodes.problems.interfaces import Designer, Forecaster, Judge, Problem, Situation


@dataclass(frozen=True)
class Scenario(Situation):
    problem: Problem
    designer: Designer
    judge: Judge
    forecaster: Forecaster | None
    notes: tuple[str, ...] = ()  # on what the reader made of the files that the scenario names
