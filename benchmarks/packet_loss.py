"""Linear systems from a standing start, between network namespaces that lose the declared share of packets.

Each try has new agents and a new b, so the whole matrix is sent and factored again, and the time includes the agents'
handshake. The traffic is that of the busiest interface over its busiest try. A promise takes for granted that timers
keep their 100 Hz, so the lowest rate of any agent in any try is given too. It needs root, iproute2 and nftables.
"""

from __future__ import annotations

import json
import os
import select
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
import support
from support.commands import fxt, save
from support.hosts import WIRED, own_hosts
from support.linear_systems import shared_out
from support.ros_bench import Bench, own_bench
from support.scenarios import design_of

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise

_PATIENCE = 60.0  # s for a try, or for discovery
_NOTICE = 0.03  # s, in which every agent has read when to start


def _ask(agents: list[subprocess.Popen], orders: list[dict[str, Any]]) -> list[dict[str, Any]]:
    for agent, order in zip(agents, orders, strict=True):
        print(json.dumps(order), file=agent.stdin, flush=True)
    for agent in agents:
        if not select.select([agent.stdout], [], [], _PATIENCE)[0]:
            raise RuntimeError(f"an agent has not answered in {_PATIENCE:g} s:\n{agent.log.read_text()}")
    return [json.loads(agent.stdout.readline()) for agent in agents]


def measure(bench: Bench, count: int, size: int, loss: float, tries: int, seed: int) -> tuple[object, ...]:
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((size, size))
    keys = {"graph": "ring" if count > 2 else "path", "deadline": 10, "start_range": 5, "network": {"loss": loss}}
    content = shared_out(a, a @ np.full(size, 5.0), agents=count, **keys)
    content["deadline"] = promised = promise(design_of(content)).shortest
    fxt("split", save(bench.folder, content), bench.folder).check_returncode()
    times, traffic, rates, work = [], [], [], []
    with own_hosts(count) as hosts:
        hosts.filter(loss)
        program = Path(support.__file__).with_name("restarting_agent.py")
        options = {"env": {**os.environ, **WIRED}, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        agents = [
            bench.spawn(program, bench.folder / f"{name}.yaml", prefix=hosts.inside(space), **options)
            for name, space in zip(content["agents"], hosts.spaces, strict=True)
        ]
        for _ in range(1 + tries):  # the first waits for discovery, and does not count
            x = rng.uniform(-5, 5, size)
            _ask(agents, [{"b": share.tolist(), "answer": x.tolist()} for share in np.array_split(a @ x, count)])
            before, start = hosts.sent(), time.monotonic() + _NOTICE
            replies = _ask(agents, [{"start": start}] * count)
            elapsed = time.monotonic() - start
            traffic.append(np.subtract(hosts.sent(), before).max() / elapsed)
            times.append(max(reply["time"] for reply in replies))
            rates.append(min(reply["rate"] for reply in replies))
            work.append([tick for reply in replies for tick in reply["work"]])
        for agent in agents:
            agent.terminate()
            agent.wait()
    times, traffic, rates, work = times[1:], traffic[1:], rates[1:], np.concatenate(work[1:])
    kept = f"{sum(taken <= promised for taken in times)} of {tries}"
    return promised, kept, np.median(times), max(times), max(traffic) / 1e3, min(rates), 1e3 * np.quantile(work, 0.999)


def rows(seed: int = 100) -> Rows:
    times = ("Promised, s", "Kept", "Median, s", "Worst, s")
    yield "Agents", "Unknowns", "Loss", *times, "kB/s", "Lowest rate, Hz", "Tick's CPU at 99.9%, ms"
    cases = [(2, size, loss) for loss in (0.02, 0.05, 0.1) for size in (20, 40, 60)]
    with own_bench() as bench:
        for case in (*cases, (4, 60, 0.1)):
            yield *case, *measure(bench, *case, tries=50, seed=seed + sum(case[:2]))
