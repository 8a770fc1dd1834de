"""Dispatch under trips, slipping clocks, silences and live limits.

All but the last row run on the tests' own clock, network and generators, which share no code with the simulator. A
trip takes 100 MW from three units. The others' ramps are drawn from 2 to 40 MW/s, and the lag from 0 to 2 s.
"""

from __future__ import annotations

import random

import numpy as np
from support.grids import with_live_limits
from support.power_grid import PowerGrid, trip_and_return, unreported_imbalance
from support.scenarios import LOSSY, design_of, simulate

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise


def _trade(clock: float, pause: float) -> np.ndarray:
    """Return the imbalance while two units trade 200 MW at 10 MW/s."""
    unit = {"cost": {"a": 0.01, "b": 5}, "max": 400, "demand": 200, "ramp": 10}
    agents = {"a": {**unit, "initial": 0}, "b": {**unit, "initial": 400}}
    grid = PowerGrid({"problem": "dispatch", "graph": "path", "rate": 50, "agents": agents}, clocks={"a": clock})
    before, grid.paused = grid.run(3), {"a"}
    during, grid.paused = grid.run(pause), set()
    return np.abs([*before, *during, *grid.run(20)])


def _lateness(seed: int) -> float | None:
    """Return the settling time as a share of the promised one, or None if there is no promise."""
    rough = {"network": LOSSY, "clocks": {"aligned": False, "drift": 0.01}}
    content = with_live_limits(seed, **(rough if seed % 2 else {}))
    if (promised := promise(design_of(content)).shortest) is None:
        return None
    time = simulate({**content, "deadline": promised, "duration": promised + 0.2, "dwell": 0.2}).report["settling_time"]
    return (time or np.inf) / promised


def rows(seed: int = 9000) -> Rows:
    yield "What", "Runs", "Result"
    rng = random.Random(seed)
    trips = [trip_and_return((rng.uniform(2, 40), rng.uniform(2, 40)), rng.uniform(0, 2), seed + k) for k in range(30)]
    yield "Trip: latest balance to 1% after the ramps' least time, s", len(trips), max(own["late"] for own in trips)
    yield "Trip: largest overshoot on return, %", len(trips), 100 * max(own["overshoot"] for own in trips)
    yield "One clock 10% fast: peak imbalance, MW", 1, float(_trade(1.1, 0).max())
    yield "One process paused for 0.4 s: time over 1 MW, s", 1, float((_trade(1, 0.4) > 1).sum() / 50)
    held = [unreported_imbalance(seed + k) for k in range(500)]
    yield "Hold: runs with an imbalance that is not shown", len(held), sum(found > excused for found, excused in held)
    shares = [share for k in range(100) if (share := _lateness(seed + k)) is not None]
    yield "Live limits: largest share of the promised time", len(shares), max(shares)
