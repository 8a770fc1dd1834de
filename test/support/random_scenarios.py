"""Seeded random scenarios, across everything that a promise covers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fxt_nodes.graphs.topologies import TOPOLOGIES, Topology


def _agents(rng: np.random.Generator, problem: str, count: int, spread: float) -> tuple[list[dict], dict[str, Any]]:
    size = int(rng.integers(1, 4))
    if problem == "consensus":
        starts = rng.uniform(-spread, spread, (count, size))
        return [{"initial": start.tolist()} for start in starts], {"average": bool(rng.random() < 0.5)}
    if problem == "dispatch":
        limited = rng.random() < 0.25
        agents = []
        for demand in rng.uniform(0, spread, count).tolist():
            limits = {"min": demand * rng.uniform(0, 0.9), "max": demand * rng.uniform(1.1, 3)} if limited else {}
            agents.append(
                {"cost": {"a": 10 ** rng.uniform(-3, -1.5), "b": rng.uniform(5, 15)}, "demand": demand, **limits}
            )
        return agents, {}
    size += 1
    flatten = np.diag([1.0] * (size - 1) + [float(rng.random() < 0.75)])  # a quarter are rank-deficient
    blocks = [rng.standard_normal((rng.integers(1, 3), size)) @ flatten for _ in range(count)]
    columns = rng.random() < 0.3
    answer, agents = rng.uniform(-3, 3, size), []
    for block in blocks:
        a = block.T if columns else block
        b = a @ (rng.uniform(-3, 3, len(block)) if columns else answer)
        agents.append({"A": a.tolist(), "b": b.tolist(), "initial": rng.uniform(-spread, spread, a.shape[1]).tolist()})
    return agents, {"partition": "columns" if columns else "rows"}


def _faults(rng: np.random.Generator, content: dict[str, Any]) -> None:
    network = {"loss": rng.uniform(0, 0.5), "delay": rng.uniform(0, 0.05), "burst": rng.uniform(1.5, 5)}
    network.update(jitter=rng.uniform(0, 0.03), reorder=rng.uniform(0, 0.2), duplicate=rng.uniform(0, 0.2))
    content["network"] = {
        key: value for key, value in network.items() if rng.random() < (0.8 if key in ("loss", "delay") else 0.3)
    }
    if rng.random() < 0.3:
        content["clocks"] = {"aligned": False, "drift": 0.02}
    if rng.random() < 0.4:
        kind = ("sine", "constant", "step", "noise")[rng.integers(4)]
        shape = {"sine": {"phase_step": 1}, "constant": {"phase_step": 1}, "step": {"at": 0.4}, "noise": {}}[kind]
        content.update(
            disturbance={"kind": kind, "amplitude": 0.01 if kind == "noise" else 0.5, **shape}, tolerance=1e-3
        )
    if rng.random() < 0.3:
        names = list(content["agents"])
        edges = Topology(content["graph"], seed=content["seed"]).graph(len(names)).edges
        link = [names[end] for end in edges[rng.integers(len(edges))][:2]]
        victim = names[rng.integers(len(names))]
        events = [{"kill": victim}, {"cut": link}, {"start": victim}, {"heal": link}][: rng.integers(1, 5)]
        content["events"] = [{"at": 0.3 * (k + 1), **event} for k, event in enumerate(events)]
    if rng.random() < 0.15:
        first = content["agents"]["a0"]
        name, key = {"consensus": ("value", "initial"), "dispatch": ("demand", "demand")}.get(
            content["problem"], ("", "")
        )
        if name:  # a new b would make most of the systems inconsistent
            change = {name: (1.05 * np.array(first[key])).tolist()}
            content.setdefault("events", []).append({"at": 0.7, "agent": "a0", "set": change})


def _real_plant(rng: np.random.Generator, content: dict[str, Any], spread: float) -> None:
    """Add one or two of lag, noise, and a rate limit or ramps."""
    traits, plant = rng.choice(["lag", "noise", "limit"], rng.integers(1, 3), replace=False), {}
    if "lag" in traits:
        plant["lag"] = rng.uniform(0.02, 0.3)
    if "noise" in traits:
        plant["noise"] = 10 ** rng.uniform(-4, -2)
        content["tolerance"] = max(content.get("tolerance", 0), plant["noise"] * rng.uniform(8, 30))
    if "limit" in traits and content["problem"] == "dispatch":
        for agent in content["agents"].values():
            agent["ramp"] = spread * rng.uniform(2, 6)
    elif "limit" in traits:
        plant["max_rate"] = 2 + spread * rng.uniform(0.5, 5)
    content["plant"] = plant


def random_scenario(seed: int, faulty: bool, most_agents: int = 40, real: bool = False) -> dict[str, Any]:
    """Return a scenario with 3 or more agents and starts from 1 to 1e6. The caller gives it a deadline."""
    rng = np.random.default_rng(seed)
    problem = ("consensus", "linear_equations", "dispatch")[seed % 3]
    count, spread = round(math.exp(rng.uniform(math.log(3), math.log(most_agents)))), 10 ** rng.uniform(0, 6)
    agents, keys = _agents(rng, problem, count, spread)
    content = {"problem": problem, "graph": TOPOLOGIES[rng.integers(len(TOPOLOGIES))], "seed": seed, **keys}
    content.update(rate=(50, 100, 200)[rng.integers(3)], agents={f"a{i}": agent for i, agent in enumerate(agents)})
    if faulty:
        _faults(rng, content)
    if real:
        _real_plant(rng, content, spread)
    return content


def restarted_columns(seed: int) -> dict[str, Any]:
    """Return the column form on a few agents, one of which restarts while messages are in flight."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 7))
    agents = {
        f"a{i}": {"A": rng.standard_normal((2, 1)).tolist(), "b": rng.uniform(-3, 3, 2).tolist()} for i in range(count)
    }
    return {
        "problem": "linear_equations",
        "partition": "columns",
        "graph": ("path", "ring", "star")[seed % 3],
        "agents": agents,
        "seed": seed,
        "tolerance": 1e-3,
        "network": {"delay": rng.uniform(0.02, 0.15)},
        "events": [{"at": rng.uniform(0.1, 2), "restart": f"a{rng.integers(count)}"}],
    }
