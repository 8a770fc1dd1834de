"""PGLib's and MATPOWER's cases through import-matpower and fxt sim, at 100 Hz. The optimum is the Lagrangian dual's."""

from __future__ import annotations

from support.grids import case_path, imported, least_cost, true_cost
from support.scenarios import LOSSY, simulate, states

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise

CASES = ("pglib_opf_case179_goc", "pglib_opf_case300_ieee", "pglib_opf_case1354_pegase", "case_RTS_GMLC", "case30pwl")


def rows(seed: int = 3000) -> Rows:
    yield "Case", "Units", "Promised, s", "Settled, s", "With 20% loss and 20 ms, s", "Relative error of the cost"
    for name in CASES:
        content = {**imported(case_path(name)), "seed": seed, "duration": 1}
        clean, lossy = simulate(content), simulate({**content, "network": LOSSY, "clocks": {"aligned": False}})
        least = least_cost(content)
        error = max(abs(true_cost(content, states(run.report)[:, 0]) / least - 1) for run in (clean, lossy))
        times = promise(clean.design).shortest, clean.report["settling_time"], lossy.report["settling_time"]
        yield name.removeprefix("pglib_opf_"), len(content["agents"]), *times, error
