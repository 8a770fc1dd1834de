"""500 seeded random scenarios. Each is given the shortest deadline that fxt check promises, and simulated."""

from __future__ import annotations

import multiprocessing

import numpy as np
from support.random_scenarios import random_scenario
from support.scenarios import plan_of, settling

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise

COUNT = 500


def trial(seed: int) -> tuple[float, float] | None:
    """Return the promised and the measured time, or None if nothing is promised."""
    content = random_scenario(seed, faulty=bool(seed % 2))
    shortest = promise(plan_of({**content, "deadline": 1})).shortest
    if shortest is None:
        return None
    return shortest, settling({**content, "deadline": shortest, "duration": 1.1 * shortest + 0.5})


def rows() -> Rows:
    with multiprocessing.Pool() as pool:
        results = pool.map(trial, range(COUNT), chunksize=1)
    yield "Scenarios", "Promised", "Missed", "Promised ÷ measured: least", "median", "greatest"
    for name, part in (("without faults", results[::2]), ("with faults", results[1::2])):
        kept = [result for result in part if result]
        ratios = [promised / measured for promised, measured in kept if measured]
        missed = sum(measured > promised for promised, measured in kept)
        yield f"{len(part)} {name}", len(kept), missed, min(ratios), float(np.median(ratios)), max(ratios)
