"""Seeded random scenarios. Each is given the shortest deadline that fxt check promises, and simulated."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable

import numpy as np
from support.random_scenarios import random_scenario, restarted_columns
from support.scenarios import Content, design_of, settling

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise

FAMILIES: dict[str, tuple[int, Callable[[int], Content]]] = {
    "ideal plant": (250, lambda seed: random_scenario(seed, False)),
    "lag, noise, rate limits or ramps": (250, lambda seed: random_scenario(seed + 250, False, real=True)),
    "ideal plant, with faults": (250, lambda seed: random_scenario(seed + 500, True)),
    "real plant, with faults": (250, lambda seed: random_scenario(seed + 750, True, real=True)),
    "columns, a restart under delay": (24, restarted_columns),
    "the same by the waves": (24, lambda seed: {**restarted_columns(seed), "solver": "waves"}),
    "the waves, half with faults": (40, lambda seed: {**random_scenario(seed, bool(seed % 2), 12), "solver": "waves"}),
}


def trial(family: str, seed: int) -> tuple[float, float] | None:
    """Return the promised and the measured time, or None if nothing is promised."""
    content = FAMILIES[family][1](seed)
    shortest = promise(design_of({**content, "deadline": 100})).shortest
    if shortest is None:
        return None
    return shortest, settling({**content, "deadline": shortest, "duration": 1.1 * shortest + 0.3})


def rows(seed: int = 110_000) -> Rows:
    yield "Scenarios", "Promised", "Missed", "Promised ÷ measured: least", "median", "greatest"
    faultless = []
    with multiprocessing.Pool() as pool:
        for number, (family, (count, _)) in enumerate(FAMILIES.items()):
            trials = pool.starmap(trial, [(family, seed + k) for k in range(count)], chunksize=1)
            kept = list(filter(None, trials))
            ratios = [promised / measured for promised, measured in kept if measured]
            late = [seed + k for k, times in enumerate(trials) if times and times[1] > times[0] + 1e-9]
            missed = f"{len(late)}, at seeds {late}" if late else 0
            faultless += ratios if number < 2 else []
            yield f"{count}: {family}", len(kept), missed, min(ratios), float(np.median(ratios)), max(ratios)
    yield "the first two together", len(faultless), "", min(faultless), float(np.median(faultless)), max(faultless)
