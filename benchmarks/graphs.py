"""Consensus by the paper's flow on random one-way, signed and led graphs of 4 to 16 agents, at 100 Hz.

Each has a sine disturbance of 0.5, 20% loss, 20 ms of delay and timers out of step. A run ends once the states have
been within 0.002 of theory's values for a second, or at 60 s.
"""

from __future__ import annotations

import numpy as np
from support.random_graphs import FAMILIES, Case, random_case
from support.scenarios import design_of

from benchmarks.common import Rows
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator

RUNS = 20


def _run(case: Case) -> tuple[bool, bool, float]:
    """Return whether theory's values were reached, whether the verdict says so, and the settling time."""
    design = design_of(case.content)
    simulator, since = Simulator(design), [0.0, 0.0]

    def keep_going(now: float) -> bool:
        if now >= since[1] + 0.02:
            ends = np.array([state for _, state in sorted(simulator.states().items())])
            since[:] = since[0] if case.miss(ends) <= case.content["tolerance"] else now, now
        return now < since[0] + 1

    trace = simulator.run(keep_going)
    reached, trace.interrupted = trace.interrupted, False
    return reached, judge(design, trace).report["converged"], since[0]


def rows(seed: int = 1000) -> Rows:
    yield "Graph", "Reached theory's values", "Verdict agrees", "Median time, s", "Longest, s"
    for family in FAMILIES:
        runs = [_run(random_case(family, seed + k, 16, duration=60, dwell=0.5)) for k in range(RUNS)]
        times = [time for reached, _, time in runs if reached]
        agreed = sum(reached == said for reached, said, _ in runs)
        yield family, f"{len(times)} of {RUNS}", f"{agreed} of {RUNS}", f"{np.median(times):.1f}", f"{max(times):.1f}"
