"""A ring of eight whose answer is 5·sin t, with a new input at every tick, and the lags that docs/inputs.md states."""

import math

import numpy as np

from support.live_team import LiveTeam

COUNT = 8
AMPLITUDE = 5.0  # and so also the answer's greatest speed, per second
RATE = 100
NOISE = 0.05  # standard deviation of each input
SOLVERS = {"flow": {"protocol": {"gain_p": 300, "gain_q": 300}}, "waves": {"deadline": 5, "solver": "waves"}}
SOLVERS["exact"] = {"deadline": 5}
# For each problem: its keys, an agent's keys, its input, and the sign with which that moves the answer.
PROBLEMS = {
    "average": ({"problem": "consensus", "average": True}, {"initial": 0}, "value", 1),
    "dispatch": ({"problem": "dispatch"}, {"cost": {"a": 0.01, "b": 8}, "min": -100}, "demand", 1),
    "rows": ({"problem": "linear_equations"}, {"A": [[1]], "b": [0]}, "b", 1),
    "columns": ({"problem": "linear_equations", "partition": "columns"}, {"A": [[1]], "b": [0]}, "b", 1),
    "optimization": ({"problem": "optimization"}, {"cost": {"kind": "quadratic", "Q": [[1]]}}, "linear", -1),
}
METHODS = [(problem, solver) for problem in list(PROBLEMS)[:-1] for solver in SOLVERS] + [("optimization", "waves")]
LAG_IN_HEIGHTS = {"exact": 2, "waves": 2, "flow": 3}  # hops, as a multiple of the tree's height


def implied_error(solver, *, loss=0.0, noise=0.0, count=COUNT):
    """Return the stated lag times the answer's speed, and three standard deviations for what noise adds."""
    hop = 1 / RATE / (1 - loss)
    hops = max(LAG_IN_HEIGHTS[solver] * (count // 2), 12 if solver == "waves" else 0)
    return hops * hop * AMPLITUDE + 3 * noise


def largest_error(problem, solver, *, loss=0.0, noise=0.0, one_source=False, seconds=2 * math.pi, count=COUNT, seed=0):
    """Return the largest error from the first tick on. With ``one_source``, one agent's input makes all the motion."""
    keys, agent, name, sign = PROBLEMS[problem]
    content = {**keys, **SOLVERS[solver], "graph": "ring", "agents": [agent] * count, "rate": RATE, "tolerance": 0.01}
    if problem == "dispatch":
        content["agents"] = [{"cost": agent["cost"], "demand": 50}] * count
    team = LiveTeam({**content, "network": {"loss": loss}}, seed).run(0.5)
    rng, start, worst = np.random.default_rng(seed), team.states().mean(), 0.0
    shares = count * np.eye(count)[0] if one_source else np.ones(count)
    for tick in range(round(seconds * RATE)):
        inputs = start + shares * AMPLITUDE * math.sin(tick / RATE) + noise * rng.standard_normal(count)
        for who, value in zip(team.names, inputs, strict=True):
            team.set_input(who, name, sign * value)
        team.tick()
        states = team.states().mean() if problem == "columns" else team.states()  # only their sum is determined
        worst = max(worst, np.abs(states - inputs.mean()).max())
    return float(worst)
