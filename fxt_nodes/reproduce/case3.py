"""Case 3: linear equations under a disturbance, by three discontinuous flows and the edge-based baseline (EPA)."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from fxt_nodes.flows import linalg
from fxt_nodes.flows.dynamics import Dynamics, Feedback
from fxt_nodes.flows.integrate import Trajectory, integrate
from fxt_nodes.optimize import Disturbance, LeastSquares, NormPower, Power, minimize, solve_linear
from fxt_nodes.reproduce.sampled import error_curve
from fxt_nodes.reproduce.study import SEED, Claim, Panel, Series, Study, Tick, distances, seconds

RUNS = 6
A = np.array(
    [
        [3.0, 4, -3, -2, -2],
        [1, -2, -4, -5, 3],
        [4, 5, -2, -2, -2],
        [0, -4, 4, 4, 4],
        [3, -4, -3, 4, 2],
        [5, -3, -5, -5, 2],
    ]
)
B = np.array([2.0, 0, 5, 4, -5, -4])
BLOCKS = np.split(A, [2, 4, 5])  # the rows that each agent knows
AGENTS, SIZE = len(BLOCKS), A.shape[1]
EDGES = np.kron(np.eye(AGENTS) - np.roll(np.eye(AGENTS), 1, axis=1), np.eye(SIZE))  # x → xᵢ - xᵢ₊₁ on the ring
# Agreement and the agents' own equations together: the distributed cost is ½‖STACKED·x - TARGET‖².
STACKED = np.vstack([EDGES, scipy.linalg.block_diag(*BLOCKS)])
TARGET = np.concatenate([np.zeros(len(EDGES)), B])
AMPLITUDE = 0.2
DURATION = 30.0  # s
REACHED = 1e-6
SHOWN = 3.0  # s of the sampled agents


def _wave(x: np.ndarray, t: float) -> np.ndarray:
    return np.full(x.size, AMPLITUDE * math.sin(t))


def edge_based(start: np.ndarray, duration: float, *, disturbed: bool) -> Trajectory:
    """Run EPA, with a plus between its two edge terms. The printed minus drives distant neighbours apart."""
    projectors = scipy.linalg.block_diag(*map(linalg.null_projector, BLOCKS))
    actuation = np.hstack([projectors @ EDGES.T, STACKED[len(EDGES) :].T])
    channel = Feedback(Power(0.5, 1.5, 3, 3), lambda x: STACKED @ x - TARGET, lambda _: STACKED, actuation, affine=True)
    return integrate(
        Dynamics(channel, disturbance=_wave if disturbed else None), start, duration, max_step=duration / 200
    )


def sampled_agents(start: np.ndarray, solution: np.ndarray) -> list[Series]:
    """Run this package's agents on the distributed flow, from the same start and under the same disturbance."""
    shares = zip(BLOCKS, np.split(B, [2, 4, 5]), start.reshape(AGENTS, SIZE), strict=True)
    agents = [{"A": a.tolist(), "b": b.tolist(), "initial": x.tolist()} for a, b, x in shares]
    content = {
        "problem": "linear_equations",
        "duration": SHOWN,
        "disturbance": {"kind": "sine", "amplitude": AMPLITUDE, "omega": 1},
    }
    variants: list[dict[str, object]] = [{"rate": 1000}, {"rate": 100}, {"rate": 100, "sampling": "plain"}]
    return [error_curve(agents, {**content, **keys}, np.tile(solution, AGENTS)) for keys in variants]


def run(tick: Tick) -> Study:
    rng = np.random.default_rng(SEED)
    spread, single = rng.uniform(-5, 5, AGENTS * SIZE), rng.uniform(-5, 5, SIZE)
    solution = np.linalg.lstsq(A, B, rcond=None)[0]
    network, central = LeastSquares(STACKED, TARGET), LeastSquares(A, B)
    on_all, on_one = (Disturbance(_wave, AMPLITUDE * math.sqrt(n)) for n in (AGENTS * SIZE, SIZE))
    flows = {
        "distributed": lambda: minimize(network, spread, g=Power(), disturbance=on_all, duration=DURATION),
        "central gradient": lambda: solve_linear(A, B, single, g=Power(), disturbance=on_one, duration=DURATION),
        "central residual": lambda: solve_linear(
            A, B, single, method="residual", g=NormPower(), disturbance=on_one, duration=DURATION
        ),
    }

    def curves(label: str, t: np.ndarray, x: np.ndarray) -> tuple[Series, Series]:
        f = central if x.shape[1] == SIZE else network
        gradient = Series(label, t, np.array([np.linalg.norm(f.gradient(point)) for point in x]))
        return gradient, Series(label, t, distances(x, np.resize(solution, f.size)))

    claims, gradients, states, errors = [], [], [], []
    for label, flow in flows.items():
        result = flow()
        gradient, error = curves(label, result.t, result.trajectory)
        time, bound = error.time_to(REACHED), result.bound.time or math.nan
        claims.append(
            Claim(
                f"The {label} flow reaches the solution under the disturbance",
                f"it stays within {REACHED:g} after {seconds(time)}; the bound is {seconds(bound)}",
                result.success and time <= min(bound, DURATION - 2 * math.pi),
            )
        )
        gradients.append(gradient)
        if label == "distributed":
            states = [Series(f"x{k % SIZE + 1}", result.t, x) for k, x in enumerate(result.trajectory.T)]
            errors = [Series("the paper's flow", error.t, error.values), *sampled_agents(spread, solution)]
            tick()
        tick()
    baseline = edge_based(spread, DURATION, disturbed=True)
    gradient, error = curves("EPA", baseline.t, baseline.x)
    swing = error.peak_after(DURATION - 2 * math.pi)
    tick()
    # Without this control, a slow or broken baseline would pass for one that the disturbance defeats.
    undisturbed = edge_based(spread, DURATION, disturbed=False)
    undisturbed_time = curves("EPA", undisturbed.t, undisturbed.x)[1].time_to(REACHED)
    claims.append(
        Claim(
            "EPA reaches only a neighbourhood",
            f"up to {swing:.2g} from the solution in the last period of a {seconds(DURATION)} run; "
            f"undisturbed, it settles in {seconds(undisturbed_time)}",
            swing > 1e3 * REACHED and undisturbed_time < DURATION - 2 * math.pi,
        )
    )
    tick()
    panels = [Panel("‖∇f‖", [*gradients, gradient], DURATION, 1e-9), Panel("the four agents' estimates", states, 1.5)]
    panels.append(Panel("‖x − x*‖ of the distributed flow", errors, SHOWN, 1e-7))
    return Study("Case 3: linear equations under a disturbance", claims, panels)
