"""Random one-way, signed and led teams, built so that where they must end is known without the product's judge."""

from dataclasses import dataclass

import numpy as np

from support.scenarios import SINE, consensus

FAMILIES = (
    "rooted",
    "strongly connected",
    "several leaders, one-way",
    "several leaders, two-way",
    "camps, two-way",
    "camps, one-way",
    "no camps, two-way",
    "no camps, one-way",
    "signed, with leaders",
)


@dataclass
class Case:
    family: str
    content: dict
    starts: np.ndarray
    weights: np.ndarray  # a row hears a column
    leaders: int  # the first agents
    sides: np.ndarray

    def miss(self, ends):
        """Return how far the final states are from what theory gives."""
        if self.leaders:
            k, laplacian = self.leaders, np.diag(np.abs(self.weights).sum(axis=1)) - self.weights
            rest = np.linalg.solve(laplacian[k:, k:], -laplacian[k:, :k] @ self.starts[:k])
            return np.abs(ends - np.vstack([self.starts[:k], rest])).max()
        if self.family.startswith("no camps"):
            return np.abs(ends).max()
        aligned, begun = self.sides[:, None] * ends, self.sides[:, None] * self.starts
        beyond = np.maximum(begun.min(axis=0) - aligned, aligned - begun.max(axis=0))
        return max(np.ptp(aligned, axis=0).max(), beyond.max())


def random_case(family, seed, most=7, **keys):
    """Each is under a sine disturbance, with 20% loss, 20 ms of delay and timers out of step."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    size, one_way = int(rng.integers(4, most + 1)), "two-way" not in family
    leaders = 1 if family == "rooted" else int(rng.integers(2, 4)) if "leaders" in family else 0
    heard = rng.random((size, size)) < 1 / size
    if leaders:
        for i in range(leaders, size):
            heard[i, rng.integers(i)] = True
        heard[leaders, :leaders] = True
    else:
        heard[np.arange(size), np.arange(size) - 1] = True
    np.fill_diagonal(heard, False)
    weights = heard * rng.uniform(0.5, 2, (size, size)).round(2)
    if one_way:
        weights[:leaders] = 0
    else:
        weights = np.maximum(weights, weights.T)
    sides = rng.choice([-1.0, 1.0], size) if "camps" in family else np.ones(size)
    weights *= np.outer(sides, sides)
    if family.startswith("no camps"):  # one wrong sign on a cycle
        weights[1, 0] *= -1
        weights[0, 1] *= 1 if one_way else -1
    if family.startswith("signed"):
        weights *= rng.choice([-1.0, 1.0], weights.shape)
    starts = rng.uniform(-10, 10, (size, 2))
    links = [[f"a{j}", f"a{i}", float(weights[i, j])] for i, j in np.argwhere(weights) if one_way or j < i]
    content = consensus(starts, graph=links, directed=one_way, seed=seed, tolerance=2e-3, duration=8)
    content.update(disturbance=SINE, network={"loss": 0.2, "delay": 0.02}, clocks={"aligned": False}, **keys)
    if leaders and not one_way:
        content["leaders"] = [f"a{i}" for i in range(leaders)]
    return Case(family, content, starts, weights, leaders, sides)
