"""Case 2: a lasso in a box, by the fixed-time proximal flow and the exponential one (EPGF)."""

from __future__ import annotations

import itertools

import numpy as np

from fxt_nodes.optimize import L1Box, LeastSquares, Linear, NormPower, minimize
from fxt_nodes.reproduce.study import SEED, Claim, Panel, Series, Study, Tick, seconds

STARTS = 10
CORNERS = list(itertools.product((-5.0, 5.0), repeat=4))
RUNS = 2 * STARTS + len(CORNERS)
A = np.array([[1.0, 0, -1, 0], [1, 2, -1, -1], [0, 0, 0, 1]])
B = np.ones(3)
MINIMUM = 1.25
REACHED = 1e-9
PAPER_TIME = 2.0  # s
FAR_AHEAD = 3.0  # the least speed-up that counts as "much faster"
FLOWS = {"fixed-time": NormPower(p=0.5, q=2, gain_p=1, gain_q=1), "EPGF": Linear(1.0)}


def run(tick: Tick) -> Study:
    f, h = LeastSquares(A, B), L1Box(1.0, -5.0, 5.0)
    curves: dict[str, list[Series]] = {label: [] for label in FLOWS}
    misses = []
    for start in np.random.default_rng(SEED).uniform(-5, 5, (STARTS, 4)):
        for label, g in FLOWS.items():
            result = minimize(f, start, prox=h, prox_step=0.1, g=g)
            curves[label].append(Series(label, result.t, np.abs(result.values - MINIMUM)))
            if label == "fixed-time":
                misses.append(abs(f(result.x) + h(result.x) - MINIMUM))
            tick()
    corners = []
    for corner in CORNERS:
        result = minimize(f, corner, prox=h, prox_step=0.1, g=FLOWS["fixed-time"], tol=1e-6)
        corners.append(Series("corner", result.t, np.abs(result.values - MINIMUM)).time_to(REACHED))
        tick()
    fixed, slow = (np.array([curve.time_to(REACHED) for curve in curves[label]]) for label in FLOWS)
    ratios = slow / fixed
    claims = [
        Claim(
            f"The fixed-time proximal flow reaches F* = {MINIMUM}",
            f"from {STARTS} starts in the box, the largest final error in F is {max(misses):.1g}",
            max(misses) <= REACHED and bool(np.isfinite(fixed).all()),
        ),
        Claim(
            "It is much faster than EPGF",
            f"to {REACHED:g}, EPGF takes {seconds(*slow)}: {ratios.min():.1f} to {ratios.max():.1f} times as long",
            bool(ratios.min() >= FAR_AHEAD),
        ),
        Claim(
            f"It takes less than {PAPER_TIME:g} s, from one random start",
            f"{seconds(*fixed)} from the {STARTS} random starts; "
            f"{seconds(*corners)} from the box's {len(CORNERS)} corners",
            bool(max(*fixed, *corners) < PAPER_TIME),
            decisive=False,
        ),
    ]
    panel = Panel("envelope − F*", curves["fixed-time"] + curves["EPGF"], 10.0, 1e-12, {"paper": PAPER_TIME})
    return Study("Case 2: lasso in a box", claims, [panel])
