"""The unknowns that are named as undetermined in random rank-deficient systems, against an exact null space.

`whole` has small whole numbers, `dense` has few zeros in its factors, `decimal` has rows and columns scaled by up to 10
either way, and `scaled` by up to a million. Those two are rank-deficient as written, but not once rounded.
"""

from __future__ import annotations

import numpy as np
from support import null_spaces
from support.scenarios import design_of

from benchmarks.common import Rows

RUNS = 125


def rows(seed: int = 200_000) -> Rows:
    yield "Family", "Systems", "With some unknown determined", "Named wrongly"
    for index, family in enumerate(null_spaces.FAMILIES):
        mixed = wrong = 0
        for number in range(seed, seed + RUNS):
            matrix = null_spaces.deficient(np.random.default_rng([index, number]), family)
            scenario = design_of(null_spaces.scenario(matrix, ("rows", "columns")[number % 2], deadline=1)).scenario
            free = null_spaces.free_unknowns(matrix)
            mixed += len(free) < len(matrix[0])
            wrong += scenario.judge.undetermined_unknowns(scenario.team) != free
        yield family, RUNS, mixed, wrong
