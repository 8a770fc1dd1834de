"""The largest error on a ring of eight whose answer is 5·sin t, as a share of what the method's stated lag implies."""

from __future__ import annotations

from support.following import METHODS, NOISE, implied_error, largest_error

from benchmarks.common import Rows

CONDITIONS = {"Clean": {}, "Noise": {"noise": NOISE}, "20% loss": {"loss": 0.2}, "Both": {"noise": NOISE, "loss": 0.2}}


def rows(seed: int = 1000) -> Rows:
    yield "Problem", "Method", "Clean error", *CONDITIONS
    for problem, solver in METHODS:
        sources = (False,) if problem == "rows" else (False, True)  # one moving row would contradict the others
        errors = [
            max(largest_error(problem, solver, one_source=one, seed=seed, **condition) for one in sources)
            for condition in CONDITIONS.values()
        ]
        limits = [implied_error(solver, **condition) for condition in CONDITIONS.values()]
        yield problem, solver, errors[0], *(error / limit for error, limit in zip(errors, limits, strict=True))
