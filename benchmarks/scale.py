"""fxt sim on a random graph of degree 4, for 3 s at 100 Hz. Time and memory leave out Python's start-up."""

from __future__ import annotations

import multiprocessing
import time

import numpy as np
from support.scenarios import simulate

from benchmarks.common import Rows, resident_megabytes
from fxt_nodes.scenario.examples import example


def _measure(problem: str, count: int, keys: dict[str, object]) -> tuple[float, float, float]:
    content = example(problem, count, graph="random", duration=3, **keys)
    before, began = resident_megabytes("self"), time.process_time()
    report = simulate(content).report
    return time.process_time() - began, resident_megabytes("self", "VmHWM") - before, report["error"]


def rows() -> Rows:
    yield "Problem", "100 agents: s, MB", "1,000 agents: s, MB", "Ratios", "Final error of the 1,000"
    for label, problem, keys in (
        ("consensus", "consensus", {}),
        ("consensus, deadline", "consensus", {"deadline": 3}),
        ("linear equations, deadline", "linear_equations", {"deadline": 3}),
        ("dispatch, deadline", "dispatch", {"deadline": 3}),
    ):
        # A fresh process for each, since peak memory never goes down.
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = [pool.apply(_measure, (problem, count, keys)) for count in (100, 100, 1000, 100, 100)]
        # The short run is repeated on both sides of the long one, since the machine's speed wanders.
        large, small = runs.pop(2), np.mean(runs, axis=0)
        ratios = f"{large[0] / small[0]:.1f}, {large[1] / small[1]:.1f}"
        yield label, f"{small[0]:.2f}, {small[1]:.1f}", f"{large[0]:.1f}, {large[1]:.0f}", ratios, large[2]
