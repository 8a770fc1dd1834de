"""Ticks until ten agents are within 1e-6 of a central solver, beside gradient tracking at its best step.

Gradient tracking gets the best of 60 steps, two orders of mixing and two sets of Metropolis weights for each problem,
with one exchange a tick, on a perfect network. For the lasso it is proximal. The last columns are the waves with 20%
loss, where an agent is killed at 0.5 s and is back at 1.5 s: the runs that end within 1e-6, and their ticks from then.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import special
from support import fits

from benchmarks.common import Rows
from fxt_nodes import team
from fxt_nodes.sim.simulator import Simulator

TOLERANCE = 1e-6
SEEDS = 5
FAULTS = {"network": {"loss": 0.2}, "events": [{"at": 0.5, "kill": 3}, {"at": 1.5, "start": 3}]}


def waves(agents: list, graph: object, seed: int, **keys: object) -> float:
    """Return the ticks until the plants are within the tolerance, to stay there for 50 more."""
    made = team.scenario(problem="optimization", graph=graph, agents=agents, seed=seed, duration=30, **keys)
    simulator, answer = Simulator(made._design), fits.minimiser(agents)
    outside = [1.5 if keys else 0.0]

    def keep_going(now: float) -> bool:
        if not np.abs(np.array(list(simulator.states().values())) - answer).max() <= TOLERANCE:
            outside[0] = max(outside[0], now + 0.02)  # these are the next tick's states
        return now < outside[0] + 0.5

    return 100 * outside[0] if simulator.run(keep_going).interrupted else np.inf


def gradient_tracking(agents: list, adjacency: np.ndarray) -> float:
    """Every step runs at once, along the last axis."""
    costs, answer = [agent["cost"] for agent in agents], fits.minimiser(agents)[:, None]
    if costs[0]["kind"] == "logistic":
        a = np.array([cost["features"] * cost["labels"][:, None] for cost in costs])
        lipschitz = np.linalg.norm(a, 2, axis=(1, 2)).mean() ** 2 / (4 * a.shape[1])

        def gradients(x: np.ndarray) -> np.ndarray:
            return costs[0]["regularization"] * x - a.swapaxes(1, 2) @ special.expit(-a @ x) / a.shape[1]
    else:
        a, b = np.array([cost["A"] for cost in costs]), np.array([cost["b"] for cost in costs])[:, :, None]
        lipschitz = np.linalg.norm(a, 2, axis=(1, 2)).mean() ** 2

        def gradients(x: np.ndarray) -> np.ndarray:
            return a.swapaxes(1, 2) @ (a @ x - b)

    steps, degrees, best = np.geomspace(0.02, 8, 60) / lipschitz, adjacency.sum(axis=1), 5000
    reach = agents[0].get("l1", 0) * steps
    for mix_last, lazy in itertools.product((True, False), (1.0, 0.5)):
        mixing = lazy * adjacency / (1 + np.maximum.outer(degrees, degrees))
        mixing += np.diag(1 - mixing.sum(axis=1))
        x = np.zeros((len(agents), len(answer), len(steps)))
        y = old = gradients(x)
        for tick in range(1, best):
            with np.errstate(all="ignore"):
                x = (x if mix_last else np.tensordot(mixing, x, 1)) - steps * y
                x = x - np.clip(x, -reach, reach)
                x = np.tensordot(mixing, x, 1) if mix_last else x
                new = gradients(x)
                y, old = np.tensordot(mixing, y, 1) + new - old, new
                if (np.abs(x - answer).max(axis=(0, 1)) <= TOLERANCE).any():
                    best = tick
                    break
    return best if best < 5000 else np.inf


def _graphs(rng: np.random.Generator) -> dict[str, np.ndarray]:
    ring = np.roll(np.eye(10), 1, axis=0)
    chords = np.triu(rng.random((10, 10)) < 0.25, 1)
    return {"ring": ring + ring.T, "ring with chords": np.minimum(ring + ring.T + chords + chords.T, 1)}


def rows(seed: int = 3000) -> Rows:
    yield (
        "Fit",
        "Graph",
        "Waves",
        "Gradient tracking",
        "Ratio: median (worst)",
        "With faults",
        "Ticks after the restart",
    )
    for make, shape in itertools.product((fits.logistic, fits.lasso), ("ring", "ring with chords")):
        table = []
        for own in range(seed, seed + SEEDS):
            agents, adjacency = make(own), _graphs(np.random.default_rng(own))[shape]
            links = np.argwhere(np.triu(adjacency))
            faulty = waves(agents, links.tolist(), own, **FAULTS) - 150
            table.append((waves(agents, links.tolist(), own), gradient_tracking(agents, adjacency), faulty))
        ours, theirs, faulty = np.array(table).T
        ratio = f"{np.median(ours / theirs):.2f} ({np.max(ours / theirs):.2f})"
        ended = f"{np.isfinite(faulty).sum()} of {SEEDS}"
        yield (
            make.__name__,
            shape,
            *(f"{np.median(x):.0f}" for x in (ours, theirs)),
            ratio,
            ended,
            f"{np.median(faulty):.0f}",
        )
