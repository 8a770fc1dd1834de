"""What the exact solver's summary of a dense linear system costs, in numbers and in CPU time.

An agent makes its summary once. The root factors again only when the members change.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from support.linear_systems import shared_out
from support.scenarios import plan_of

from benchmarks.common import Rows
from fxt_nodes.problems.linear.exact import ColumnSummary, RowSummary


def _milliseconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return 1e3 * (time.process_time() - start)


def _costs(partition: str, size: int, rng: np.random.Generator) -> tuple[int, float, float]:
    a = rng.standard_normal((size, size))
    plan = plan_of(shared_out(a, a.sum(axis=1), partition, deadline=1))
    parts = [(RowSummary if partition == "rows" else ColumnSummary)(plan.config(agent)) for agent in range(3)]

    def decide() -> None:
        root = parts[0]
        root.take(root.solve(root.merge([part.summary() for part in parts]), len(parts)))

    return len(parts[0].summary()), _milliseconds(decide), _milliseconds(decide)


def rows(seed: int = 0) -> Rows:
    yield "Partition", "Size", "Numbers in a summary", "First answer, ms", "After a new b, ms"
    rng = np.random.default_rng(seed)
    for partition, sizes in (("rows", (5, 20, 60)), ("columns", (5, 20, 43))):
        for size in sizes:
            yield partition, size, *_costs(partition, size, rng)
