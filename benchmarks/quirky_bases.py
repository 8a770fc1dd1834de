"""``fxt run --plant external`` on real DDS against a base with each quirk, which keeps its true pose.

The robot must back 0.6 m to within 30 mm, and its poses have 2 mm of noise.
"""

from __future__ import annotations

from support.quirky_base import FAULTY, HEALTHY, start_run, team
from support.ros_bench import own_bench

from benchmarks.common import Rows


def rows(seed: int = 0) -> Rows:
    yield "Base", "Exit status", "True error, mm", "Cause named", "Notes on the robot"
    for quirk, (robot, cause) in {**FAULTY, **{name: (robot, "") for name, robot in HEALTHY.items()}}.items():
        with own_bench() as bench:
            (base,), finish = start_run(bench, "lab", team([quirk], robot), seed)
            status, notes = finish()
        named = cause in " ".join(notes)
        verdict = "" if not cause else "yes" if named else "no"
        yield quirk.replace("_", " "), status, round(1e3 * base.error), verdict, len(notes)
