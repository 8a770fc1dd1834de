"""The CPU time of a tick of the exact solver, for dense linear systems up to the size limit, at 100 Hz.

Four agents on a ring, in the simulator. An agent has a new b every 50 ms, and the root restarts twice, so the matrices
are sent and factored three times. A tick's work includes taking its messages.
"""

from __future__ import annotations

import time

import numpy as np
from support.linear_systems import shared_out
from support.scenarios import Content, design_of

from benchmarks.common import Rows
from fxt_nodes.design.design import Design
from fxt_nodes.sim.simulator import Simulator

_ROUND = 3.0  # s between restarts


class _Timed(Simulator):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.work: list[float] = []

    def _tick(self, agent: int, now: float) -> list[float] | None:
        start = time.thread_time()
        message = super()._tick(agent, now)
        self.work.append(time.thread_time() - start)
        return message


def _scenario(partition: str, size: int, rank: int, loss: float, rng: np.random.Generator) -> Content:
    a = rng.standard_normal((size, rank)) @ rng.standard_normal((rank, size))
    keys = {"graph": "ring", "deadline": _ROUND, "duration": 3 * _ROUND, "network": {"loss": loss}}
    content = shared_out(a, a.sum(axis=1), partition, agents=4, **keys)
    b = np.array(content["agents"]["a2"]["b"])
    times = np.arange(0.05, 3 * _ROUND, 0.05).tolist()
    inputs = [{"at": at, "agent": "a2", "set": {"b": (b * (1 + at)).tolist()}} for at in times]
    return {**content, "events": [*inputs, *({"at": k * _ROUND, "restart": "a0"} for k in (1, 2))]}


def rows(seed: int = 0) -> Rows:
    yield "Partition", "Size", "Rank", "Loss", "Numbers in a summary", "Median, ms", "99.9%, ms", "Longest, ms"
    rng = np.random.default_rng(seed)
    limits = (("rows", 60, 60), ("rows", 60, 59), ("columns", 43, 43), ("columns", 43, 42))
    for case in [("rows", 20, 20, 0.0), *((*limit, loss) for limit in limits for loss in (0.0, 0.1))]:
        design = design_of(_scenario(*case, rng))
        simulator = _Timed(design)
        simulator.run()
        numbers = design.scenario.designer.payload_sizes(design.scenario).summary
        yield *case, numbers, *(1e3 * np.quantile(simulator.work, [0.5, 0.999, 1])).tolist()
