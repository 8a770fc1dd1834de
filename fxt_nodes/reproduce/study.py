"""What a case study hands to the table and the figures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fxt_nodes.flows.integrate import settling_time

SEED = 0
# Called after each simulation, so that the command can show progress.
Tick = Callable[[], None]


@dataclass(frozen=True)
class Claim:
    """A statement of the paper and what was measured."""

    paper: str
    measured: str
    holds: bool
    decisive: bool = True  # False if it rests on a random draw that the paper does not print


@dataclass(frozen=True)
class Series:
    """A quantity against time. Curves with one label are drawn alike."""

    label: str
    t: np.ndarray
    values: np.ndarray

    def time_to(self, level: float) -> float:
        """Return when the curve last fell to ``level``, or infinity if it ends above it."""
        time = settling_time(self.t, self.values, level)
        return math.inf if time is None else time

    def peak_after(self, start: float) -> float:
        """Return the largest value from ``start`` on, or NaN if the run ended before then."""
        late = self.values[self.t >= start]
        return float(late.max()) if late.size else math.nan


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    ylabel: str
    curves: list[Series]
    end: float  # s
    floor: float | None = None  # the bottom of a logarithmic axis; None for a linear one
    marks: dict[str, float] = field(default_factory=dict)  # times to mark, by label


@dataclass(frozen=True)
class Study:
    title: str
    claims: list[Claim]
    panels: list[Panel]


def distances(trajectory: np.ndarray, solution: np.ndarray) -> np.ndarray:
    return np.linalg.norm(trajectory - solution, axis=1)


def seconds(*times: float) -> str:
    """Format a time, or the range of several."""
    low, high = (
        "never" if math.isinf(t) else f"{t:.4g} s" if t >= 1000 else f"{t:.3g} s" for t in (min(times), max(times))
    )
    return low if low == high else f"{low} to {high}"
