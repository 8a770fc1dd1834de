"""Twenty seeded random scenarios under fxt run --plant node, each with the shortest deadline that is promised.

They have 3 to 6 agents, a process to each, and at most 100 Hz. Half have lag, noise, rate limits or ramps, and half
have network faults or a disturbance. None has events. Those promised more than 5 s, or nothing, are passed over.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from support.random_scenarios import random_scenario
from support.scenarios import Content, design_of

from benchmarks.common import Rows, run
from fxt_nodes.design.design import make_design, outside
from fxt_nodes.design.promise import promise

COUNT = 20
LONGEST = 5.0  # s


def promised(seeds: Iterator[int], *, faulty: bool, real: bool) -> Content:
    for seed in itertools.islice(seeds, 200):
        content = random_scenario(seed, faulty, 6, real=real)
        content.pop("events", None)
        content["rate"] = min(content["rate"], 100)
        shortest = promise(make_design(outside(design_of({**content, "deadline": 100}).scenario))).shortest
        if shortest is not None and shortest <= LONGEST:
            return {**content, "deadline": shortest, "duration": 1.1 * shortest + 1}
    raise RuntimeError("no scenario was promised a short deadline")


def rows(seed: int = 70_000) -> Rows:
    yield "Seed", "Problem", "Agents", "Hz", "Plant", "Faults", "Promised, s", "Settled, s", "Kept"
    seeds, kept = itertools.count(seed), 0
    for number in range(COUNT):
        faulty, real = number % 4 > 1, bool(number % 2)
        content = promised(seeds, faulty=faulty, real=real)
        report = run(content, "--plant", "node")
        kept += report["deadline_met"]
        facts = content["seed"], content["problem"], len(content["agents"]), content["rate"]
        verdict = "yes" if report["deadline_met"] else f"no ({report['status']})"
        kinds = ("ideal", "real")[real], ("no", "yes")[faulty]
        yield *facts, *kinds, content["deadline"], report["settling_time"], verdict
    yield "all", *[""] * 7, f"{kept} of {COUNT}"
