"""Ten minutes of fxt run on Case 4, under every network fault, with a kill, a cut and a new demand every 30 s."""

from __future__ import annotations

import contextlib
import os
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.scenarios import shipped

from benchmarks.common import Rows, resident_megabytes, run

DURATION = 600
_SETTLED = 60  # s after which memory should be flat


def _children(pid: int | str) -> list[str]:
    return [child for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def rows() -> Rows:
    events = []
    for at in range(5, DURATION - 25, 30):
        link = ["gen3", "gen4"]
        steps = ({"kill": "gen2"}, {"cut": link}, {"start": "gen2"}, {"heal": link})
        events += [{"at": at + 3 * k, **step} for k, step in enumerate(steps)]
        events.append({"at": at + 15, "agent": "gen1", "set": {"demand": 60 + at % 7}})
    network = {"loss": 0.2, "burst": 3, "delay": 0.02, "jitter": 0.02, "reorder": 0.05, "duplicate": 0.05}
    memory: dict[str, list[float]] = defaultdict(list)
    with ThreadPoolExecutor() as pool:
        result = pool.submit(run, shipped("case4", duration=DURATION, network=network, events=events))
        began = time.monotonic()
        while not result.done() and time.monotonic() < began + DURATION:
            time.sleep(5)
            for pid in [pid for runner in _children(os.getpid()) for pid in _children(runner)]:
                with contextlib.suppress(OSError, StopIteration):
                    name = Path(Path(f"/proc/{pid}/cmdline").read_text().split("\0")[3]).stem
                    if name != "gen2" and time.monotonic() > began + _SETTLED:
                        memory[name].append(resident_megabytes(pid))
        report = result.result()
    yield "Agent", "MB at 1 min", "at 5.5 min", "at 10 min", "Final error, MW"
    for name, series in sorted(memory.items()):
        yield name, *(f"{series[k]:.2f}" for k in (0, len(series) // 2, -1)), report["error"]
