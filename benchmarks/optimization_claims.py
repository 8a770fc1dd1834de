"""Whether what an optimising team promises and says is true, on random problems, graphs, starts and networks.

Each promise is run at its own shortest deadline, from a corner of its range, with unaligned timers. ``settled`` is
compared at every tick with a minimiser from MINPACK or coordinate descent.
"""

from __future__ import annotations

import numpy as np
from support import fits

from benchmarks.common import Rows
from fxt_nodes import team
from fxt_nodes.design.promise import promise
from fxt_nodes.sim.simulator import Simulator

RUNS = 20


def _trial(family: str, seed: int) -> tuple[bool, ...]:
    rng = np.random.default_rng(seed)
    count, size = int(rng.integers(2, 9)), int(rng.integers(1, 6))
    shape = {"agents": count, "size": size, "correlation": rng.uniform(0, 0.9)}
    if family == "logistic":
        agents = fits.logistic(seed, regularization=10 ** rng.uniform(-3, 0), **shape)
    else:
        agents = fits.lasso(seed, rows=4, l1=rng.uniform(0, 2) * (family != "least squares"), **shape)
    if family == "lasso in boxes":
        agents[0]["min"], agents[-1]["max"] = rng.uniform(-1, 0.2, size), rng.uniform(0.2, 1, size)
    reach, tolerance = 10 ** rng.uniform(0, 3), 10 ** rng.uniform(-8, -3)
    made = team.scenario(
        problem="optimization",
        graph=rng.choice(["ring", "path", "star", "complete"]),
        agents=[{**agent, "initial": reach * rng.choice([-1, 1], size)} for agent in agents],
        network=[{}, {"loss": 0.2}, {"loss": 0.1, "delay": 0.02}][seed % 3],
        clocks={"aligned": False},
        tolerance=tolerance,
        deadline=20,
        duration=30,
        seed=seed,
    )
    deadline = promise(made._design).shortest
    timed = team.scenario(made, deadline=deadline or 2, duration=30 + (deadline or 0))
    simulator, answer = Simulator(timed._design), fits.minimiser(agents)
    outside, said, wrong = 0.0, np.inf, False

    def keep_going(now: float) -> bool:
        nonlocal outside, said, wrong
        settled = any(rig.agent.settled for rig in simulator.rigs.values())
        if np.abs(np.array(list(simulator.states().values())) - answer).max() > tolerance:
            outside, wrong = now + 0.02, wrong or settled
        said = min(said, now) if settled else said
        return now < said + 0.5

    end = simulator.run(keep_going).end
    return outside < end, bool(deadline), bool(deadline and outside > deadline), said < np.inf, wrong


def rows(seed: int = 3000) -> Rows:
    yield "Costs", "Runs", "Converged", "Promised", "Missed", "Said settled", "Said it wrongly"
    for family in ("least squares", "lasso", "lasso in boxes", "logistic"):
        yield family, RUNS, *np.sum([_trial(family, own) for own in range(seed, seed + RUNS)], axis=0).tolist()
