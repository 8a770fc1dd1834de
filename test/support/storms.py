"""Seeded teams on hubs, barbells, trees and other graphs, under every fault at once."""

import numpy as np

from fxt_nodes.graphs.topologies import Topology

PACES = {"flow": {"protocol": {"gain_p": 300, "gain_q": 300}}, "waves": {"deadline": 5, "solver": "waves"}}
PACES["exact"] = {"deadline": 5}
FORMS = ("consensus", "average", "dispatch", "rows", "columns")


def links(rng, count):
    kind = rng.choice(["star", "barbell", "tree", "ring", "random"])
    if kind == "barbell":
        half = count // 2
        return [(i, j) for j in range(count) for i in range(j) if (i < half) == (j < half) or j - i == 1]
    if kind == "tree":
        return [(int(rng.integers(i)), i) for i in range(1, count)]
    return [edge[:2] for edge in Topology(str(kind), seed=int(rng.integers(1000)), degree=3).graph(count).edges]


def members(rng, form, count, wide=False):
    """Half the teams have their values in two camps, which drives the largest flows."""
    values = 100.0 * (np.arange(count) < rng.integers(1, count)) if rng.random() < 0.5 else rng.uniform(0, 100, count)
    if form in ("consensus", "average"):
        return {"problem": "consensus", "average": form == "average"}, [{"initial": x} for x in values.tolist()]
    if form == "dispatch":
        costs = [{"a": rng.uniform(0.005, 0.03), "b": rng.uniform(7, 9)} for _ in values]
        if wide:
            costs = [{**cost, "a": 0.002 * 50 ** rng.uniform()} for cost in costs]
        return {"problem": form}, [{"cost": cost, "demand": x} for cost, x in zip(costs, values.tolist(), strict=True)]
    angles, answer = rng.uniform(0, np.pi) + 1.1 * np.arange(count), rng.uniform(-50, 50, 2)
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    if form == "rows":
        agents = [
            {"A": [a.tolist()], "b": [float(a @ answer)], "initial": rng.uniform(-50, 50, 2).tolist()} for a in rows
        ]
    else:
        agents = [
            {"A": a[:, None].tolist(), "b": rng.uniform(-20, 20, 2).tolist(), "initial": rng.uniform(-50, 50)}
            for a in rows
        ]
    return {"problem": "linear_equations", "partition": form}, agents


def storm(seed, form, pace, most_agents=12, calm=2.0, wide=False):
    """Every fault ends within 4 s, and ``calm`` seconds follow. ``wide`` spreads costs fiftyfold, rates twentyfold."""
    rng = np.random.default_rng([seed, FORMS.index(form)])
    count = int(rng.integers(3, most_agents + 1))
    names, edges, events = [f"a{i}" for i in range(count)], links(rng, count), []
    keys, agents = members(rng, form, count, wide)
    for _ in range(rng.integers(1, 4)):
        begin = rng.uniform(0, 2.5)
        if rng.random() < 0.5:
            target, pair, gap = names[rng.integers(count)], ("kill", "start"), rng.choice([0, rng.uniform(0, 1.5)])
        else:
            target, pair, gap = (
                [names[i] for i in edges[rng.integers(len(edges))]],
                ("cut", "heal"),
                rng.uniform(0, 1.5),
            )
        events += [{"at": begin, pair[0]: target}, {"at": begin + float(gap), pair[1]: target}]
    uneven = rng.random() < 0.5
    for agent in agents:
        agent["rate"] = int(rng.choice([10, 33, 200] if wide else [20, 50, 200])) if uneven else 50
    network = {"loss": float(rng.choice([0, 0.1, 0.2])), "delay": float(rng.choice([0, 0.02, 0.1, 0.2]))}
    return {
        **keys,
        **PACES[pace],
        "graph": [[names[i], names[j]] for i, j in edges],
        "agents": dict(zip(names, agents, strict=True)),
        "seed": seed,
        "rate": 50,
        "duration": 4 + calm,
        "tolerance": 1e-3,
        "network": network,
        "clocks": {"aligned": False},
        "events": events,
    }
