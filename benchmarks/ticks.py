"""Ticks to an error of 1e-6 at 100 Hz: the worst of 5 starts, and for the exact solver under loss of 40 patterns."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg
from support.scenarios import LOSSY, Content, case3, design_of, seeded_ring, settling

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise

SEEDS = range(5)


def chebyshev(content: Content) -> int:
    """Return the ticks of Chebyshev iteration in lockstep, with the exact spectrum and each agent's own block."""
    scenario = design_of(content).scenario
    x = np.concatenate([data.initial for data in scenario.data])
    size = len(x) // len(scenario.data)
    nothing = np.empty((0, size)), np.empty(0)
    shares = [data.block() if hasattr(data, "block") else nothing for data in scenario.data]
    own = linalg.block_diag(*(a.T @ a for a, _ in shares))
    laplacian = np.kron(scenario.graph.laplacian().toarray(), np.eye(size))
    target = np.concatenate([a.T @ b for a, b in shares])
    hessian, metric = laplacian + own, 2 * np.diag(laplacian.diagonal()) + own
    spectrum = linalg.eigvalsh(hessian, metric)
    low, high = spectrum[spectrum > 1e-10][0], spectrum[-1]
    answer = np.linalg.solve(hessian, target) if target.any() else None
    radius, weight, previous, ticks = (high - low) / (high + low), 1.0, x, 0
    while (np.ptp(x) if answer is None else np.abs(x - answer).max()) > 1e-6:
        step = x - 2 / (high + low) * np.linalg.solve(metric, hessian @ x - target)
        x, previous, ticks = previous + weight * (step - previous), x, ticks + 1
        weight = 1 / (1 - radius**2 * weight / (2 if ticks == 1 else 4))
    return ticks


def _ticks(contents: list[Content], **keys: object) -> int | str:
    worst = max(settling({**content, **keys}) for content in contents)
    return round(100 * worst) if worst < math.inf else "not reached"


def rows() -> Rows:
    yield "Problem", "Network", "Diameter", "Exact", "Promised", "Waves", "Chebyshev", "Paper's flow"
    for name, contents in (
        ("32-ring from ±100", [seeded_ring(32, 100, seed) for seed in SEEDS]),
        ("Case 3 from ±5", [case3(seed) for seed in SEEDS]),
        ("4-ring from ±100", [seeded_ring(4, 100, seed) for seed in SEEDS]),
    ):
        for label, network in (("perfect", {}), ("20% loss, 20 ms", LOSSY)):
            design = design_of({**contents[0], "deadline": 4, "network": network})
            many = [{**contents[0], "seed": seed} for seed in range(100, 140)] if network else contents
            shortest = promise(design).shortest
            exact = _ticks(many, deadline=shortest, network=network, duration=2)
            waves = _ticks(contents, deadline=4, solver="waves", network=network, duration=8)
            plain = "" if network else _ticks(contents[:1], protocol={"gain_p": 1e3, "gain_q": 1e3}, duration=22)
            baseline = "" if network else max(map(chebyshev, contents))
            yield name, label, design.tree.diameter, exact, round(100 * shortest), waves, baseline, plain
