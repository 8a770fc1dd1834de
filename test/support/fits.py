"""Seeded fits to share among a team, and their minimisers by methods that the package does not use."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special


def _features(rng, rows, size, correlation):
    mixing = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(range(size), range(size))))
    return rng.standard_normal((rows, size)) @ mixing.T


def logistic(seed, agents=10, rows=20, size=5, regularization=0.01, correlation=0.5):
    rng = np.random.default_rng(seed)
    truth, team = rng.standard_normal(size), []
    for _ in range(agents):
        features = _features(rng, rows, size, correlation) + 0.5 * rng.standard_normal(size)
        labels = np.where(rng.random(rows) < special.expit(features @ truth), 1, -1)
        cost = {"kind": "logistic", "features": features, "labels": labels, "regularization": regularization}
        team.append({"cost": cost})
    return team


def lasso(seed, agents=10, rows=6, size=10, l1=0.5, correlation=0.5):
    """No agent has as many rows as unknowns."""
    rng = np.random.default_rng(seed)
    truth, team = rng.standard_normal(size) * (np.arange(size) % 3 == 0), []
    for _ in range(agents):
        a = _features(rng, rows, size, correlation)
        team.append(
            {"cost": {"kind": "least_squares", "A": a, "b": a @ truth + 0.3 * rng.standard_normal(rows)}, "l1": l1}
        )
    return team


def gradient(cost, x):
    if cost["kind"] == "least_squares":
        return cost["A"].T @ (cost["A"] @ x - cost["b"])
    signed = cost["features"] * cost["labels"][:, None]
    return cost["regularization"] * x - special.expit(-signed @ x) @ signed / len(signed)


def minimiser(team):
    """Use MINPACK on the gradient of a logistic fit, and coordinate descent on a lasso with boxes."""
    costs = [agent["cost"] for agent in team]
    if costs[0]["kind"] == "logistic":
        start = np.zeros(costs[0]["features"].shape[1])
        return optimize.root(lambda x: sum(gradient(cost, x) for cost in costs), start, tol=1e-13).x
    a, b = np.vstack([cost["A"] for cost in costs]), np.concatenate([cost["b"] for cost in costs])
    gram, target, x = a.T @ a, a.T @ b, np.zeros(a.shape[1])
    l1 = sum(agent.get("l1", 0) for agent in team)
    low = np.max([agent.get("min", -np.inf) + x for agent in team], axis=0)
    high = np.min([agent.get("max", np.inf) + x for agent in team], axis=0)
    for _ in range(100_000):
        before = x.copy()
        for k in range(len(x)):
            pull = target[k] - gram[k] @ x + gram[k, k] * x[k]
            x[k] = np.clip(np.sign(pull) * max(abs(pull) - l1, 0) / gram[k, k], low[k], high[k])
        if np.abs(x - before).max() < 1e-14:
            return x
    raise AssertionError("coordinate descent did not converge")
