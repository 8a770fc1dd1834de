"""Case 1: logistic regression under a disturbance that does not vanish."""

from __future__ import annotations

import math

import numpy as np
import scipy.optimize

from fxt_nodes.optimize import Disturbance, Logistic, NormPower, minimize
from fxt_nodes.reproduce.study import SEED, Claim, Panel, Series, Study, Tick, distances, seconds

STARTS = 5
RUNS = 2 * STARTS
DURATION = 8.0  # s; more than one period of the disturbance
REACHED = 1e-8
# The paper calls these q = 2, but 3y‖y‖² has q = 3.
ROBUST = NormPower(p=0, q=3, gain_p=3, gain_q=3)
CONTINUOUS = NormPower(p=0.5, q=3, gain_p=3, gain_q=3)


def objective(rng: np.random.Generator) -> Logistic:
    """500 points scattered about the line x₁ = x₂ and labelled by their side. The paper does not print its own."""
    along, across = rng.uniform(-5, 5, 500), rng.standard_normal(500)
    return Logistic(np.column_stack([along + across, along - across]), np.sign(across), regularization=1.0)


def run(tick: Tick) -> Study:
    rng = np.random.default_rng(SEED)
    f = objective(rng)
    best = scipy.optimize.root(f.gradient, np.zeros(2), jac=f.hessian, tol=1e-14).x
    push = Disturbance(lambda x, t: np.array([np.sin(t), np.cos(t)]) * (1 + np.linalg.norm(x - best)), 1.0, 1.0)
    robust: list[Series] = []
    continuous: list[Series] = []
    bounds = {}
    for start in rng.uniform(-100, 100, (STARTS, 2)):
        for g, curves in ((ROBUST, robust), (CONTINUOUS, continuous)):
            result = minimize(f, start, g=g, disturbance=push, duration=DURATION)
            curves.append(Series(f"p = {g.p:g}", result.t, distances(result.trajectory, best)))
            bounds[g] = result.bound.time
            tick()
    bound = bounds[ROBUST] or math.nan
    times = [curve.time_to(REACHED) for curve in robust]
    nearest = min(float(curve.values.min(where=curve.t >= DURATION / 4, initial=math.inf)) for curve in continuous)
    farthest = max(curve.peak_after(DURATION / 4) for curve in continuous)
    claims = [
        Claim(
            "With p = 0, five starts in ±100 reach x* under the disturbance within the bound, printed as 1.0667 s",
            f"they stay within {REACHED:g} of x* after {seconds(*times)}; the corrected bound is {seconds(bound)}",
            max(times) < bound and all(curve.peak_after(DURATION / 2) <= REACHED for curve in robust),
        ),
        Claim(
            "With p = 0.5, x reaches only a neighbourhood of x*",
            f"{nearest:.2g} to {farthest:.2g} from x* after {seconds(DURATION / 4)}",
            nearest > 1e3 * REACHED and farthest < 1,
        ),
    ]
    panel = Panel("‖x − x*‖", robust + continuous, DURATION / 2, 1e-9, {"bound": bound})
    return Study("Case 1: logistic regression under a disturbance", claims, [panel])
