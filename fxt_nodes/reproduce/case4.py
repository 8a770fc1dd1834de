"""Case 4: economic dispatch by projected flows, on a ring and on the complete graph."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.optimize import FiniteTime, Linear, Power, Quadratic, minimize
from fxt_nodes.reproduce.sampled import error_curve
from fxt_nodes.reproduce.study import Claim, Panel, Series, Study, Tick, distances, seconds

SQUARE = np.array([0.001562, 0.00194, 0.00482, 0.00228])  # $/MW²h
SLOPE = np.array([7.92, 7.85, 7.97, 7.48])  # $/MWh
FIXED = np.array([561.0, 310, 78, 459])  # $/h
DEMAND = np.array([60.0, 40, 50, 80])  # MW
PAPER_OPTIMUM = np.array([42.87, 52.56, 8.71, 125.86])  # MW
# Laplacians scaled to norm 1. The paper prints the third diagonal entry of each with a minus.
RING = (2 * np.eye(4) - np.roll(np.eye(4), 1, axis=0) - np.roll(np.eye(4), -1, axis=0)) / 4
COMPLETE = np.eye(4) - 1 / 4
FLOWS = {
    "fixed-time, ring": (RING, Power(0, 1.5, 1, 1)),
    "fixed-time, complete": (COMPLETE, Power(0, 1.5, 1, 1)),
    "sign-projected": (COMPLETE, FiniteTime(0, 1)),
    "Laplacian": (COMPLETE, Linear(1)),  # COMPLETE is idempotent, so P·Pᵀ∇f is the Laplacian flow's P∇f
}
INCIDENCE = np.eye(4) - np.roll(np.eye(4), 1, axis=0)  # of the ring; the agents take it for P
RUNS = len(FLOWS) + 1
REACHED = 1e-6  # MW
SHOWN = 30.0  # s of the sampled agents


def optimum() -> np.ndarray:
    """Return the outputs at which all marginal costs are equal and demand is met."""
    price = (DEMAND.sum() + (SLOPE / (2 * SQUARE)).sum()) / (1 / (2 * SQUARE)).sum()
    return (price - SLOPE) / (2 * SQUARE)


def sampled_agents(cost: Quadratic, best: np.ndarray) -> list[Series]:
    """Run this package's agents with the paper's gains, beside the continuous flow with their P."""
    balance = (np.ones((1, 4)), [DEMAND.sum()])
    flow = minimize(cost, DEMAND, equality=balance, projection=INCIDENCE, g=Power(0, 1.5, 1, 1), tol=1e-11)
    units = np.column_stack([SQUARE, SLOPE, DEMAND]).tolist()
    agents = [{"cost": {"a": a, "b": b}, "demand": demand} for a, b, demand in units]
    content = {
        "problem": "dispatch",
        "duration": SHOWN,
        "protocol": {"gain_p": 1, "gain_q": 1},
    }
    sampled = [error_curve(agents, {**content, "rate": rate}, best) for rate in (100, 10)]
    return [Series("the paper's flow", flow.t, distances(flow.trajectory, best)), *sampled]


def run(tick: Tick) -> Study:
    cost, best = Quadratic(np.diag(2 * SQUARE), SLOPE, FIXED.sum()), optimum()
    balance = (np.ones((1, 4)), [DEMAND.sum()])
    curves, results = [], []
    for label, (projection, g) in FLOWS.items():
        results.append(minimize(cost, DEMAND, equality=balance, projection=projection, g=g, tol=1e-11))
        curves.append(Series(label, results[-1].t, distances(results[-1].trajectory, best)))
        tick()
    ring, complete, sign, laplacian = (curve.time_to(REACHED) for curve in curves)
    ring_bound, complete_bound, sign_bound = (result.bound.time or math.nan for result in results[:3])
    imbalance = max(float(np.abs(result.trajectory.sum(axis=1) - DEMAND.sum()).max()) for result in results)
    claims = [
        Claim(
            f"The optimum is ({', '.join(f'{x:.2f}' for x in PAPER_OPTIMUM)}) MW, and supply always meets demand",
            f"({', '.join(f'{x:.4f}' for x in results[1].x)}) MW; the imbalance is at most {imbalance:.0e} MW",
            all(np.abs(result.x - PAPER_OPTIMUM).max() <= 0.005 for result in results) and imbalance <= REACHED,
        ),
        Claim(
            "The complete graph is faster than the ring",
            f"to {REACHED:g} MW, {seconds(complete)} against {seconds(ring)}; "
            f"the bounds are {seconds(complete_bound)} and {seconds(ring_bound)}",
            complete < ring <= ring_bound and complete <= complete_bound,
        ),
        Claim("Both beat the Laplacian flow", f"it takes {seconds(laplacian)}", max(ring, complete) < laplacian),
        Claim(
            "The sign-projected flow also settles in finite time",
            f"{seconds(sign)}; its bound from this start is {seconds(sign_bound)}",
            sign <= sign_bound,
        ),
    ]
    panels = [
        Panel("‖x − x*‖, MW", curves, 200.0, 1e-7),
        Panel("‖x − x*‖, MW; P is the incidence matrix", sampled_agents(cost, best), SHOWN, 1e-7),
    ]
    tick()
    return Study("Case 4: economic dispatch", claims, panels)
