"""Each problem and method through ``team.Agent``, on outside plants of which one is not as declared.

The first rows have a wrong plant, and each run should converge or name it. The excursion is how far a state left the
range of the starts, in widths of that range. The other rows have a healthy plant with a nuisance, and none should fail.
"""

from __future__ import annotations

from collections import Counter

from support.wrong_plants import FAULTS, METHODS, NUISANCES, healthy_trial, trial

from benchmarks.common import Rows

ROUNDS = 2  # of all the methods, for each fault
HEALTHY_RUNS = 20


def rows(seed: int = 1900) -> Rows:
    yield "Plant", "Runs", "Converged", "Named", "Neither", "Paused", "Excursion: rate plants", "generators"
    for fault in FAULTS:
        runs = [(method[0], *trial(*method, fault, seed + k)) for method in METHODS for k in range(ROUNDS)]
        ends = Counter(end for _, end, _ in runs)
        worst = [max(left for problem, _, left in runs if (problem == "dispatch") == unit) for unit in (False, True)]
        yield fault, len(runs), ends["converged"], ends["named"], ends["neither"], "", *worst
    for nuisance in NUISANCES:
        loops = [healthy_trial(nuisance, seed + k) for k in range(HEALTHY_RUNS)]
        named, paused = (sum(bool(getattr(loop, key)) for loop in loops) for key in ("alarmed", "paused"))
        yield f"healthy, {nuisance}", len(loops), "", named, "", paused, "", ""
