"""How far states leave the range of the starts, inputs and answers, as a share of it, under every fault at once.

Costs differ up to fiftyfold, and tick rates twentyfold. For dispatch by the paper's flow, the last column has each run
beyond a quarter, beside the share by which the paper's equation itself leaves the range, with no ticks and no faults.
"""

from __future__ import annotations

import itertools
import multiprocessing

import numpy as np
from scipy.integrate import solve_ivp
from support.scenarios import design_of, simulate
from support.storms import FORMS, PACES, storm

from benchmarks.common import Rows
from fxt_nodes.report.outcome import excursion

COUNTS = {"flow": 100, "waves": 10, "exact": 10}


def _scenario(seed: int, form: str, pace: str) -> dict:
    return storm(seed, form, pace, most_agents=16, calm=1, wide=True)


def trial(seed: int, form: str, pace: str) -> float:
    outcome = simulate(_scenario(seed, form, pace))
    beyond, span = excursion(outcome.design.scenario.judge, outcome.trace, outcome.record)
    return beyond / span


def continuous_dispatch(seed: int) -> float:
    """Integrate ẋ = −P·g(Pᵀ∇f), with the sign smoothed over 0.001 $/MWh."""
    scenario = design_of(_scenario(seed, "dispatch", "flow")).scenario
    a, b, demands = np.array([(data.cost.a, data.cost.b, data.demand) for data in scenario.data]).T
    unit = np.eye(len(a))
    incidence = np.array([unit[i] - unit[j] for i, j, _ in scenario.graph.edges]).T

    def velocity(_: float, x: np.ndarray) -> np.ndarray:
        gaps = incidence.T @ (2 * a * x + b)
        return -incidence @ (np.tanh(gaps / 1e-3) + gaps * np.sqrt(np.abs(gaps)))

    path = solve_ivp(velocity, (0, 1e4), demands, "LSODA", rtol=1e-6).y
    low, high = path[:, [0, -1]].min(), path[:, [0, -1]].max()
    return float(max(low - path.min(), path.max() - high) / (high - low))


def rows(seed: int = 1000) -> Rows:
    yield "Problem", "Method", "Runs", "Beyond a quarter", "Largest share", "Those runs (the equation)"
    with multiprocessing.Pool() as pool:
        for form, pace in itertools.product(FORMS, PACES):
            shares = np.array(pool.starmap(trial, [(seed + k, form, pace) for k in range(COUNTS[pace])], chunksize=1))
            beyond = np.flatnonzero(shares > 0.25).tolist()
            compared = beyond if (form, pace) == ("dispatch", "flow") else []
            listed = ", ".join(f"{shares[k]:.2f} ({continuous_dispatch(seed + k):.2f})" for k in compared)
            yield form, pace, len(shares), len(beyond), float(shares.max()), listed
