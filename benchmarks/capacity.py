"""fxt run on real DDS, monitor included. The rate is the slowest agent's over the whole run."""

from __future__ import annotations

import time

from support.scenarios import case3, seeded_ring, shipped

from benchmarks.common import Rows, run


def rows() -> Rows:
    yield "Run", "Asked, Hz", "Held, Hz", "Settled, s", "Final error", "Start-up and exit, s"
    for label, content, flags in (
        ("16 processes, ring", seeded_ring(16, 100, deadline=4, duration=10), ()),
        ("4 processes, ring", seeded_ring(4, 100, rate=500, duration=10), ()),
        (
            "64 agents in 2 processes, grid",
            seeded_ring(64, 100, graph="grid", rate=20, deadline=10),
            ("--per-process", "32"),
        ),
        (
            "64 agents in 1 process, grid",
            seeded_ring(64, 100, graph="grid", rate=20, deadline=10),
            ("--per-process", "64"),
        ),
        ("Case 3, deadline 5 s", case3(0, deadline=5, duration=6), ()),
        ("Hexagon, plant node", shipped("hexagon"), ("--plant", "node")),
    ):
        began = time.monotonic()
        report = run(content, *flags)
        overhead = time.monotonic() - began - report["duration"]
        held = min(agent["rate"] for agent in report["agents"].values())
        yield label, content.get("rate", 100), f"{held:.2f}", report["settling_time"], report["error"], overhead
