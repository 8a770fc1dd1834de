"""The paper's five distributed flows as differential equations, written down apart from the agents' code.

Each has unequal link weights, and the rows have a δ that is not 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from support.scenarios import simulate

LINKS = [(0, 1, 0.4), (1, 2, 2.5), (2, 3, 1.0), (3, 4, 0.7), (4, 5, 1.8), (1, 3, 0.3)]
COUNT, DELTA = 6, 0.3
P = np.zeros((COUNT, len(LINKS)))  # the weighted incidence matrix
for column, (first, second, weight) in enumerate(LINKS):
    P[[first, second], column] = np.sqrt(weight), -np.sqrt(weight)
LAPLACIAN = P @ P.T
STARTS = np.array([6.0, -3, 1, -5, 4, -1])
VECTORS = np.array([[1, 0.5], [-0.5, 1], [1, 1], [0.2, -1], [2, 0.3], [-1, 0.8]])


def g(y):
    return 3 * np.sign(y) * (np.abs(y) ** 0.5 + np.abs(y) ** 1.5)


@dataclass
class PaperFlow:
    keys: dict
    agents: list
    start: np.ndarray  # the agents' states, and then any flows on the links
    velocity: object

    def content(self, **keys):
        graph = [[f"a{i}", f"a{j}", weight] for i, j, weight in LINKS]
        agents = {f"a{i}": agent for i, agent in enumerate(self.agents)}
        return {**self.keys, "graph": graph, "agents": agents, "protocol": {"p": 0.5}, **keys}

    def gap(self, duration, **keys):
        """Return the agents' largest distance from the equation's solution, as a share of how far that moves."""
        trace = simulate(self.content(duration=duration, **keys)).trace
        tables = [trace.table(i) for i in range(COUNT)]
        sampled = np.hstack([own[:, 1 : 1 + own.shape[1] // 2] for own in tables])
        flow = solve_ivp(lambda _, x: self.velocity(x), (0, duration), self.start, **_FINELY).sol
        exact = flow(tables[0][:, 0]).T[:, : sampled.shape[1]]
        return np.abs(sampled - exact).max() / np.abs(exact - exact[0]).max()


_FINELY = {"rtol": 1e-8, "atol": 1e-8, "dense_output": True}


def _consensus():
    agents = [{"initial": x} for x in STARTS.tolist()]
    return PaperFlow({"problem": "consensus"}, agents, STARTS, lambda x: -g(LAPLACIAN @ x))


def _average():
    return PaperFlow({"problem": "consensus", "average": True}, _consensus().agents, STARTS, lambda x: -P @ g(P.T @ x))


def _dispatch():
    a, b, demands = np.array([0.2, 0.5, 0.3, 0.4, 0.1, 0.6]), np.array([1.0, 3, 2, 5, 4, 2]), STARTS + 6
    agents = [{"cost": {"a": x, "b": y}, "demand": d} for x, y, d in np.column_stack([a, b, demands]).tolist()]
    return PaperFlow({"problem": "dispatch"}, agents, demands, lambda x: -P @ g(P.T @ (2 * a * x + b)))


def _rows():
    b, starts = VECTORS @ [8, -6], np.column_stack([STARTS, STARTS[::-1]]) / 3
    agents = [{"A": VECTORS[i].tolist(), "b": float(b[i]), "initial": starts[i].tolist()} for i in range(COUNT)]

    def velocity(stacked):
        x = stacked.reshape(COUNT, 2)
        return -g(LAPLACIAN @ x + DELTA * VECTORS * ((VECTORS * x).sum(axis=1) - b)[:, None]).ravel()

    return PaperFlow({"problem": "linear_equations", "delta": DELTA}, agents, starts.ravel(), velocity)


def _columns():
    b = np.column_stack([STARTS, -STARTS[::-1]])
    agents = [{"A": VECTORS[i, :, None].tolist(), "b": b[i].tolist(), "initial": 1} for i in range(COUNT)]

    def velocity(stacked):
        prices = VECTORS * stacked[:COUNT, None] - b + P @ stacked[COUNT:].reshape(-1, 2)
        return -g(np.concatenate([(VECTORS * prices).sum(axis=1), (P.T @ prices).ravel()]))

    start = np.concatenate([np.ones(COUNT), np.zeros(2 * len(LINKS))])
    return PaperFlow({"problem": "linear_equations", "partition": "columns"}, agents, start, velocity)


FLOWS = {
    "consensus": _consensus(),
    "average": _average(),
    "dispatch": _dispatch(),
    "rows": _rows(),
    "columns": _columns(),
}
