"""How far states leave the range of the starts, inputs and answers, as a share of it, under every fault at once.

Costs differ up to fiftyfold, and tick rates twentyfold.
"""

from __future__ import annotations

import itertools
import multiprocessing

import numpy as np
from support.scenarios import simulate
from support.storms import FORMS, PACES, storm

from benchmarks.common import Rows
from fxt_nodes.report.outcome import excursion

COUNTS = {"flow": 100, "waves": 10, "exact": 10}


def trial(seed: int, form: str, pace: str) -> float:
    outcome = simulate(storm(seed, form, pace, most_agents=16, calm=1, wide=True))
    beyond, span = excursion(outcome.plan.scenario.judge, outcome.trace, outcome.record)
    return beyond / span


def rows(seed: int = 1000) -> Rows:
    yield "Problem", "Method", "Runs", "Beyond a quarter", "Largest share"
    with multiprocessing.Pool() as pool:
        for form, pace in itertools.product(FORMS, PACES):
            shares = np.array(pool.starmap(trial, [(seed + k, form, pace) for k in range(COUNTS[pace])], chunksize=1))
            yield form, pace, len(shares), int((shares > 0.25).sum()), float(shares.max())
