"""Seeded random scenarios of 3 to 16 agents under solver: flow, each simulated with its shortest promised deadline.

The expected time is compared in the runs without faults, and again with timers that do not fire together.
"""

from __future__ import annotations

import multiprocessing

import numpy as np
from support.random_scenarios import random_scenario
from support.scenarios import Content, design_of, settling

from benchmarks.common import Rows
from fxt_nodes.check.rehearsal import from_the_starts, promise_for

FAMILIES = {
    "ideal plant": (False, False),
    "lag, noise or rate limits": (False, True),
    "ideal plant, with faults": (True, False),
    "real plant, with faults": (True, True),
}
COUNT = 50


def scenario(seed: int, faulty: bool, real: bool) -> Content:
    """The paper's flow for dispatch knows no limits, so they are taken away."""
    content = random_scenario(seed, faulty, 16, real)
    for agent in content["agents"].values():
        for key in ("min", "max", "ramp"):
            agent.pop(key, None)
    return {**content, "solver": "flow"}


def trial(seed: int, faulty: bool, real: bool) -> tuple[float, ...] | None:
    """Return the promised, measured, expected and unaligned times, or None if nothing is promised."""
    content = scenario(seed, faulty, real)
    if (shortest := promise_for(design_of({**content, "deadline": 100})).shortest) is None:
        return None
    content.update(deadline=shortest, duration=1.05 * shortest)
    if faulty:
        return shortest, settling(content), np.nan, np.nan
    unaligned = settling({**content, "clocks": {"aligned": False}})
    return shortest, settling(content), from_the_starts(design_of(content)).time, unaligned


def rows(seed: int = 180_000) -> Rows:
    yield "Scenarios", "Promised", "Missed", "Promised ÷ measured: least", "median", "Expected within 1.5×", "unaligned"
    with multiprocessing.Pool() as pool:
        for number, (family, kind) in enumerate(FAMILIES.items()):
            seeds = range(seed + COUNT * number, seed + COUNT * (number + 1))
            trials = dict(zip(seeds, pool.starmap(trial, [(k, *kind) for k in seeds], chunksize=1), strict=True))
            promised, measured, expected, unaligned = np.array(list(filter(None, trials.values()))).T
            late = [k for k, times in trials.items() if times and np.nanmax(times[1::2]) > times[0]]
            ratios = promised / np.maximum(measured, 1e-3)
            close = [
                "" if kind[0] else int(((expected <= 1.5 * times) & (times <= 1.5 * expected)).sum())
                for times in (measured, unaligned)
            ]
            missed = f"{len(late)}, at seeds {late}" if late else 0
            yield f"{COUNT}: {family}", len(promised), missed, float(ratios.min()), float(np.median(ratios)), *close
