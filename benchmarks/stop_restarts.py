"""Robots' agents restarted 20 times on real DDS, under each kind of emergency stop.

A contested stop has a second publisher that repeats false. The robot with no stop shows that the agents would drive.
"""

from __future__ import annotations

from support.restarts import Restarts
from support.ros_bench import own_bench

from benchmarks.common import Rows

RESTARTS = 20


def rows() -> Rows:
    with own_bench() as bench:
        robots = Restarts(bench)
        for _ in range(RESTARTS):
            robots.restart()
    yield "Stop", "Restarts", "Commands", "Not zero"
    for name, commands in robots.commands.items():
        yield name.replace("_", ", "), RESTARTS, len(commands), robots.moving(name)
