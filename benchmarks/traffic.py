"""What the busiest agent of a settled team sends, by ``fxt check`` and by its interface's counters.

Each agent runs from its split file in a network namespace of its own. A monitor, where there is one, has another.
It needs root and iproute2.
"""

from __future__ import annotations

import json
import os
import time

import numpy as np
from support.commands import fxt, save
from support.hosts import WIRED, own_hosts
from support.ros_bench import Bench, own_bench
from support.scenarios import Content, design_of, scattered, shipped

from benchmarks.common import Rows
from fxt_nodes.design.traffic import traffic

_SETTLING = 12.0  # s, and one more for each agent, to start, find each other and settle
_WINDOW = 9.0  # s; three of discovery's announcements


def parked_robots() -> Content:
    """Return the eight robots of the shipped swap, starting in their slots."""
    content = shipped("swap", "network")
    for robot in content["agents"].values():
        robot["initial"] = [*robot["offset"], 0]
    return content


def counted(bench: Bench, content: Content, *, monitor: bool = False) -> float:
    """Return the bytes a second."""
    scenario = save(bench.folder, {**content, "duration": 100})
    fxt("split", scenario, bench.folder).check_returncode()
    with own_hosts(len(content["agents"])) as hosts:
        command, wired = ("-m", "fxt_nodes.cli.agent"), {**os.environ, **WIRED}
        agents = [
            bench.spawn(*command, bench.folder / f"{name}.yaml", prefix=hosts.inside(space), env=wired)
            for name, space in zip(content["agents"], hosts.spaces, strict=True)
        ]
        if monitor:
            watching = bench.spawn("-m", "fxt_nodes.cli.monitor", scenario, prefix=hosts.inside(hosts.hub), env=wired)
        time.sleep(_SETTLING + len(agents))
        before, start = hosts.sent(), time.monotonic()
        time.sleep(_WINDOW)
        rate = np.subtract(hosts.sent(), before).max() / (time.monotonic() - start)
        if monitor:
            watching.terminate()
        for agent in agents:
            bench.end(agent)
    return float(rate)


def rows() -> Rows:
    yield "Team", "fxt check, kB/s", "Counted, kB/s"
    teams = {
        "Ring of 4 at 100 Hz, the paper's flow": scattered(4, 1, tolerance=1e-3),
        "Ring of 4 at 100 Hz, the exact solver": scattered(4, 1, deadline=1),
        "8 parked robots at 20 Hz": parked_robots(),
    }
    with own_bench() as bench:
        for name, content in teams.items():
            report = json.loads(fxt("check", save(bench.folder, content), "--json").stdout)
            yield name, report["bytes_per_second"] / 1e3, counted(bench, content) / 1e3
        content = scattered(4, 1, deadline=1)
        sent = traffic(design_of(content))
        yield (
            "The exact solver's ring, with a monitor",
            (sent.at_rest + sent.monitor) / 1e3,
            counted(bench, content, monitor=True) / 1e3,
        )
