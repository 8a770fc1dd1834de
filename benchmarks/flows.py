"""The paper's flows at 100 Hz, by the line step and by the plain one: the worst time of some seeded starts, in s."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from support.scenarios import LOSSY, Content, case3, design_of, seeded_ring, shipped
from support.storms import FORMS, members

from benchmarks.common import Rows
from fxt_nodes.check.rehearsal import rehearse

BRISK = {"gain_p": 1000, "gain_q": 1000}
GRAPHS = (("path", 2), ("complete", 6), ("star", 8), ("ring", 5), ("grid", 9), ("path", 10))
CONDITIONS = {
    "gains 3": {},
    "gains 1,000": {"protocol": BRISK},
    "and 20% loss, 20 ms": {"protocol": BRISK, "network": LOSSY},
}


def _from(content: Content, spread: float, seed: int) -> Content:
    rng = np.random.default_rng(seed)
    for agent in content["agents"].values():
        agent["initial"] = rng.uniform(-spread, spread, len(agent["A"][0])).tolist()
    return content


CASES: dict[str, tuple[int, Callable[[int], Content]]] = {
    "Case 3 from ±5, to 1e-6": (10, case3),
    "The same with 20% loss and 20 ms": (10, lambda seed: case3(seed, network=LOSSY)),
    "Case 3 from ±1e6; the bound is 75.1 s": (3, lambda seed: _from(case3(seed), 1e6, seed)),
    "Case 3 by columns from ±5": (10, lambda seed: _from(shipped("case3_columns_flow"), 5, seed)),
    "32-ring from ±100, gains 1,000": (10, lambda seed: seeded_ring(32, 100, seed, protocol=BRISK)),
    "Average on a 16-ring to 1e-3, gains 1,000": (
        10,
        lambda seed: seeded_ring(16, 100, seed, protocol=BRISK, average=True, tolerance=1e-3),
    ),
    "Case 4 to 1e-3 MW, gains 1,000": (1, lambda _: shipped("case4", "deadline", protocol=BRISK)),
}


def _time(content: Content, longest: float = math.inf) -> float:
    design = design_of(content)
    found = rehearse(design, design.scenario.options.tolerance, longest)
    return found.time if found.settled else math.inf


def _ratio(form: str, graph: str, count: int, keys: Content, seed: int) -> float:
    """Return the line step's time over the plain step's. A plain run is cut short once it has taken twice as long."""
    own, agents = members(np.random.default_rng(seed), form, count)
    content = {**own, **keys, "graph": graph, "seed": seed, "tolerance": 1e-3}
    content["agents"] = {f"a{i}": agent for i, agent in enumerate(agents)}
    line = _time(content)
    return line / min(_time({**content, "sampling": "plain"}, 2 * line), 2 * line)


def rows(seed: int = 600) -> Rows:
    yield "Case", "Starts", "Line step", "Plain step, first start"
    for name, (count, make) in CASES.items():
        worst = max(_time(make(seed + k)) for k in range(count))
        yield name, count, worst, _time({**make(seed), "sampling": "plain"})
    yield "Line ÷ plain on six small graphs; 0.5 stands for half or less", "Runs", "Median", "Greatest"
    for form in FORMS:
        for label, keys in CONDITIONS.items():
            ratios = {f"{graph} of {count}": _ratio(form, graph, count, keys, seed) for graph, count in GRAPHS}
            # A team that neither step settles within a rehearsal has no ratio.
            ratios = {name: ratio for name, ratio in ratios.items() if not math.isnan(ratio)}
            worst = max(ratios, key=ratios.__getitem__)
            yield (
                f"{form}, {label}",
                len(ratios),
                float(np.median(list(ratios.values()))),
                f"{ratios[worst]:.2f}, {worst}",
            )
