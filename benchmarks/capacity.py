"""fxt run on real DDS, monitor included. The rate is the slowest agent's over the whole run.

A team has assembled when its agents have found each other and take their first step, counted from the command.
"""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.commands import save
from support.scenarios import Content, case3, seeded_ring, shipped

from benchmarks.common import Rows


def timed_run(content: Content, *flags: str) -> tuple[Content, float | None]:
    """Return the report, and the time that the team took to assemble."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        command = [sys.executable, "-m", "fxt_nodes", "run", save(Path(folder), content), f"--report={path}", *flags]
        began, assembled, said = time.monotonic(), None, ""
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            for line in process.stderr or ():
                said += line
                if assembled is None and (progress := re.match(r"([0-9.]+)/", line)):
                    assembled = time.monotonic() - began - float(progress[1])
        if not path.exists():
            raise RuntimeError(said)
        return json.loads(path.read_text()), assembled


def grid(count: int, rate: float = 20, duration: float = 10) -> Content:
    return seeded_ring(count, 100, graph="grid", rate=rate, deadline=duration, duration=duration)


def rows() -> Rows:
    yield "Run", "Asked, Hz", "Held, Hz", "Assembled, s", "Settled, s", "Final error"
    for label, content, flags in (
        ("16 processes, ring", seeded_ring(16, 100, deadline=4, duration=6), ()),
        ("4 processes, ring", seeded_ring(4, 100, rate=500, duration=6), ()),
        ("64 agents in 1 process, grid", grid(64), ("--per-process=64",)),
        ("128 agents in 2 processes, grid", grid(128), ("--per-process=64",)),
        ("250 agents in 2 processes, grid", grid(250), ("--per-process=125",)),
        ("Case 3, deadline 5 s", case3(0, deadline=5, duration=5), ()),
        ("Hexagon, plant node", shipped("hexagon"), ("--plant=node",)),
    ):
        report, assembled = timed_run(content, *flags)
        held = min((agent.get("rate", 0.0) for agent in report["agents"].values()), default=0.0)
        yield label, content.get("rate", 100), f"{held:.2f}", assembled, report["settling_time"], report["error"]
