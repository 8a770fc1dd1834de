"""Badly scaled linear systems, and the truth about them in rational arithmetic."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from support.scenarios import Content, simulate

FAMILIES = ("square", "tall", "wide", "deficient", "sparse", "inconsistent", "fit")
HARD_FAMILIES = ("triangular", "banded", "polynomial", "hilbert")
EPS = Fraction(sys.float_info.epsilon)


def shared_out(a: Any, b: Any, partition: str = "rows", agents: int = 3, **keys: Any) -> Content:
    """Return a scenario in which agents on a path share Ax = b."""
    a, b = np.array(a, dtype=float), np.array(b, dtype=float)
    if partition == "rows":
        shares = [(a[own], b[own]) for own in np.array_split(range(len(a)), min(agents, len(a)))]
    else:
        count = min(agents, a.shape[1])
        blocks = np.array_split(a, count, axis=1)
        shares = [(block, b * (np.arange(len(b)) % count == k)) for k, block in enumerate(blocks)]
    team = {f"a{k}": {"A": block.tolist(), "b": share.tolist()} for k, (block, share) in enumerate(shares)}
    return {"problem": "linear_equations", "partition": partition, "graph": "path", "agents": team, **keys}


def rational(values: Any, convert: Callable[[Any], Fraction] = Fraction) -> np.ndarray:
    array = np.asarray(values)
    return np.array([convert(x) for x in array.ravel().tolist()], dtype=object).reshape(array.shape)


def _reduce(matrix: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Return the non-zero rows of the reduced echelon form, and their pivots."""
    table, pivots = matrix.copy(), []
    for j in range(table.shape[1]):
        top = len(pivots)
        if found := [i for i in range(top, len(table)) if table[i, j]]:
            table[[top, found[0]]] = table[[found[0], top]]
            row = table[top] / table[top, j]
            table -= np.outer(table[:, j], row)
            table[top] = row
            pivots.append(j)
    return table[: len(pivots)], pivots


def exact_inverse(a: np.ndarray, least_squares: bool) -> tuple[np.ndarray, int]:
    """Return the pseudo-inverse and the rank. Outside least squares, each row counts at length 1."""
    frame, pivots = _reduce(a)
    weighted = a[:, pivots].T * [1 if least_squares or not row.any() else 1 / (row @ row) for row in a]
    return frame.T @ _reduce(np.hstack([weighted @ a @ frame.T, weighted]))[0][:, len(pivots) :], len(pivots)


def _integers(rng: np.random.Generator, family: str, size: int) -> np.ndarray:
    extra = int(rng.integers(1, 4))
    height = {"square": 0, "sparse": extra - 1, "wide": -min(extra, size - 1)}.get(family, extra) + size
    a = rng.integers(-9, 10, (height, size))
    if family == "deficient":
        return a[:, 1:] @ rng.integers(-3, 4, (size - 1, size))
    if family == "sparse":
        return a * (rng.random(a.shape) < 0.4) + 10 * np.eye(height, size, dtype=int)
    if family == "triangular":
        return np.tril(a[:size]) + 10 * np.eye(size, dtype=int)
    if family == "banded":
        return 2 * np.eye(size, dtype=int) - np.eye(size, k=1, dtype=int) - np.eye(size, k=-1, dtype=int)
    if family == "polynomial":
        return np.vander(rng.permutation(20)[:height], size)
    if family == "hilbert":
        return 232792560 // (1 + np.add.outer(range(size), range(size)))
    return a


@dataclass
class Trial:
    """A system as it was meant, and the scenario that holds it in doubles."""

    a: np.ndarray
    b: np.ndarray
    content: Content


def scaled_system(seed: int, family: str) -> Trial:
    """Scale rows and columns over 12 decades, and shift the data or the solution by up to 1e9."""
    rng = np.random.default_rng([seed, (FAMILIES + HARD_FAMILIES).index(family)])
    size = int(rng.integers(2, 7))
    a, x = rational(_integers(rng, family, size)), rational(rng.integers(-99, 100, size)) / 4
    shift, where = int(10 ** rng.uniform(0, 9)), rng.integers(3)
    if where == 1:  # readings against Unix times or map coordinates: the first column holds the intercept
        a[:, 0] = a[:, 0] if family in ("deficient", "sparse", *HARD_FAMILIES) else Fraction(1)
        a[:, 1:] += shift * a[:, :1]
        x[0] -= shift * x[1:].sum()
    elif where == 2:
        x += shift
    b = a @ x
    if family in ("inconsistent", "fit"):
        b += rational(rng.integers(-9, 10, len(b))) / 10 ** int(rng.integers(0, 5))
    # Powers of two keep the data exact, powers of ten keep them exact as written, and the rest do neither.
    kind = rng.integers(2 if family == "deficient" else 3)
    rows, columns = (
        [
            (Fraction(2) ** round(3.32 * k), Fraction(10) ** round(k), Fraction(10.0**k))[kind]
            for k in rng.uniform(-6, 6, count).tolist()
        ]
        for count in a.shape
    )
    a, b = a * np.outer(rows, columns), b * rows
    largest = float(max(abs(x / columns).max(), Fraction(1, 10**6)))
    keys = {"tolerance": largest * 10 ** rng.uniform(-16, -3), "deadline": 0.1, "duration": 0.15}
    return Trial(a, b, shared_out(a, b, ("rows", "columns")[rng.integers(2)], least_squares=family == "fit", **keys))


class Truth:
    """The doubles' own system; or where their rounding has changed its rank, the one that was meant."""

    def __init__(self, trial: Trial) -> None:
        self.content, self.tolerance = trial.content, Fraction(trial.content["tolerance"])
        self.fitting = trial.content["least_squares"]
        self.a, self.b = rational(trial.a.astype(float)), rational(trial.b.astype(float))
        self.inverse, rank = exact_inverse(self.a, self.fitting)
        meant, meant_rank = exact_inverse(trial.a, self.fitting)
        self.solvable = self.fitting or not (trial.b - trial.a @ meant @ trial.b).any()
        self.slack = 1 if rank == meant_rank else 2  # the two systems' solutions may be a tolerance apart
        if rank != meant_rank:
            self.a, self.b, self.inverse = trial.a, trial.b, meant

    def nearest(self, states: list[Any]) -> tuple[np.ndarray, Fraction]:
        """Return the nearest solution, and the error."""
        points = rational(states if self.content["partition"] == "rows" else [np.concatenate(states)])
        mean = points.sum(axis=0) / len(points)
        x = mean + self.inverse @ (self.b - self.a @ mean)
        return x, abs(points - x).max()

    def sensitivity(self, x: np.ndarray) -> Fraction:
        """Return how far the solution can move when each datum changes in its last place."""
        move = abs(self.inverse) @ (abs(self.a) @ abs(x) + abs(self.b))
        if self.fitting:
            move += abs(self.inverse @ self.inverse.T) @ (abs(self.b - self.a @ x) @ abs(self.a))
        return EPS * move.max()

    def conflict(self, x: np.ndarray) -> Fraction:
        gaps = abs(self.b - self.a @ x) * (not self.fitting)
        planes = [gap / abs(row).sum() for gap, row in zip(gaps, self.a, strict=True) if row.any()]
        return max(*planes, *(abs(self.inverse) @ gaps))

    def fault(self, report: dict[str, Any]) -> str:
        """Return what is wrong with the verdict, or with what the agents say; an empty string if nothing is."""
        x, error = self.nearest([agent["state"] for agent in report["agents"].values()])
        tolerance, status = self.tolerance, report["status"]
        within, agreeing = error <= self.slack * tolerance, self.solvable or self.conflict(x) <= tolerance
        if any(agent["settled"] for agent in report["agents"].values()) and not (within and agreeing):
            return f"settled at {float(error / tolerance):.3g} tolerances"
        right = {
            "converged": within and agreeing,
            "not_converged": error * self.slack > tolerance,
            "inconsistent": not agreeing,
            "undetermined": self.sensitivity(x) > tolerance,
        }
        return "" if right[status] else f"{status} at {float(error / tolerance):.3g} tolerances"


def verdict(trial: Trial, **keys: Any) -> tuple[dict[str, Any], str]:
    """Return the report of ``fxt sim``, and its fault. A key of None is left out."""
    content = {key: value for key, value in {**trial.content, **keys}.items() if value is not None}
    report = simulate(content).report
    return report, Truth(trial).fault(report)
