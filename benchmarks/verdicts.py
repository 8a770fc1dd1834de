"""Verdicts on linear systems scaled over 12 decades and shifted by up to 1e9, against exact rational solutions.

Tolerances run from 1e-16 to 1e-3 of the solution. The agents use the exact solver.
"""

from __future__ import annotations

from collections import Counter

from support.linear_systems import FAMILIES, HARD_FAMILIES, scaled_system, verdict

from benchmarks.common import Rows

RUNS = 200
STATUSES = ("converged", "inconsistent", "undetermined", "not_converged")


def rows(seed: int = 100_000) -> Rows:
    yield "Family", "Runs", "Wrong", *STATUSES, "Converged, and `settled`"
    for family in FAMILIES + HARD_FAMILIES:
        counts: Counter[str] = Counter()
        for number in range(seed, seed + RUNS):
            report, fault = verdict(scaled_system(number, family))
            settled = report["converged"] and all(agent["settled"] for agent in report["agents"].values())
            counts.update({report["status"]: 1, "wrong": int(bool(fault)), "settled": int(settled)})
        yield family, RUNS, counts["wrong"], *(counts[status] for status in STATUSES), counts["settled"]
