"""The unicycles of ``formations`` in a small lab. Half the runs have its bad network, and half have its wheels' limit.
A run that does not finish within 120 s should name who is blocked. Joystick runs use ``team.Agent`` on a plant that
shares no code with the simulator: one of four robots is driven or held for up to 10 s."""

from __future__ import annotations

import math

import numpy as np
from support import labs
from support.floor import take_over
from support.formations import finish, with_wheels

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise

# For each family: how to make a scenario, the keys to replace, and the number of runs.
FAMILIES = {
    "Doors, fixed slots": (labs.door, {}, 34),
    "Traps, fixed slots": (labs.trap, {}, 33),
    "Arena, 8 to 16 robots, fixed slots": (labs.arena, {}, 33),
    "Doors, assigned": (labs.door, {"assign": True}, 35),
    "Traps, assigned": (labs.trap, {"assign": True}, 30),
    "Arena, assigned": (labs.arena, {"assign": True}, 35),
    "Rows along a wall": (labs.row, {}, 60),
    "Turning shapes": (labs.turning, {}, 60),
    "Radii, speeds and brakes that differ threefold": (labs.mixed, {}, 66),
}
_TAKE_OVERS = 20


def _promises(spare: list[float]) -> tuple[str, str]:
    if not spare:
        return "none made", ""
    return f"{sum(ratio < 1 for ratio in spare)} of {len(spare)}", f"{np.median(spare):.2f} ({min(spare):.2f})"


def rows(seed: int = 17_000) -> Rows:
    yield ("Family", "Finished", "Unfinished, and nobody named", "Collisions", "Alarms", "Median time, s (worst)",
           "Promises missed", "Median promise ÷ time (least)")  # fmt: skip
    every: list[float] = []
    for number, (family, (make, keys, runs)) in enumerate(FAMILIES.items()):
        reports, spare = [], []
        for own in range(seed + 100 * number, seed + 100 * number + runs):
            content = {**make(own), **keys, "duration": 120}
            outcome = finish(with_wheels(content) if own % 4 < 2 else content)
            reports.append(outcome.report)
            if promised := promise(outcome.design).shortest:
                spare.append(promised / (outcome.report["settling_time"] or math.inf))
        times = [report["settling_time"] for report in reports if report["converged"]]
        every += spare
        yield (
            family,
            f"{len(times)} of {runs}",
            sum(not report["converged"] and "blocked" not in str(report["notes"]) for report in reports),
            sum(report["collisions"] for report in reports),
            sum(bool(report["alarms"]) for report in reports),
            f"{np.median(times):.0f} ({max(times):.0f})",
            *_promises(spare),
        )
    yield "All promises", "", "", "", "", "", *_promises(every)
    floors, failures = zip(*(take_over(seed + run) for run in range(_TAKE_OVERS)), strict=True)
    finished, touched = sum(floor.settled for floor in floors), sum(floor.least_clearance < 0 for floor in floors)
    yield "Joystick take-overs", f"{finished} of {_TAKE_OVERS}", "", touched, sum(map(bool, failures)), "", "", ""
