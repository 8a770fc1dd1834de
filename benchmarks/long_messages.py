"""Promises kept in the simulator by random teams whose messages outgrow a packet.

Graphs, rates, loss, bursts, delay, jitter and reordering are random. Half the exact solver's runs have a restart, a cut
or a new input at a random time, often while the first summaries are still on their way.
"""

from __future__ import annotations

import numpy as np
from support.linear_systems import shared_out
from support.scenarios import Content, consensus, design_of

from benchmarks.common import Rows
from fxt_nodes.design.promise import promise
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator

_RUNS = 100
_LONG = 1000  # s, a deadline that no run needs


def _scenario(family: str, seed: int) -> Content:
    rng = np.random.default_rng(seed)
    count, graph = int(rng.integers(3, 7)), str(rng.choice(["ring", "path", "star", "complete"]))
    choices = {"loss": [0, 0.02, 0.1, 0.3], "burst": [1, 1, 4], "delay": [0, 0.04], "jitter": [0, 0, 0.02]}
    network = {key: float(rng.choice(values)) for key, values in {**choices, "reorder": [0, 0, 0.1]}.items()}
    keys = {"graph": graph, "network": network, "seed": seed, "tolerance": 1e-3, "deadline": _LONG, "duration": 100}
    keys.update(rate=int(rng.choice([20, 100])), clocks={"aligned": bool(rng.integers(2))})
    if family in ("rows", "columns"):
        size = int(rng.integers(8, 25))
        a = rng.integers(-9, 10, (size, size)) + 40 * np.eye(size)
        content = shared_out(a, a.sum(axis=1), family, agents=count, **keys)
        change = {"b": [x + 1 for x in content["agents"]["a1"]["b"]]}
    else:
        solver = "waves" if family == "waves" else "exact"
        content = consensus(rng.uniform(-1, 1, (count, 200)), average=True, solver=solver, **keys)
        change = {"value": [0.5] * 200}
    events = [{"agent": "a1", "set": change}, {"restart": f"a{rng.integers(count)}"}]
    if graph in ("ring", "complete"):
        events.append({"cut": ["a0", "a1"]})
    if family != "waves" and rng.integers(2):
        content["events"] = [{"at": float(rng.uniform(0, 1.5)), **events[rng.integers(len(events))]}]
    return content


def _share_of_promise(content: Content) -> float | None:
    """Return the settling time over the promised time; None if nothing is promised."""
    if (promised := promise(design_of(content)).shortest) is None:
        return None
    design = design_of({**content, "deadline": promised})
    simulator = Simulator(design)
    last = design.neighbor_timeout + max((event.at + 0.2 for event in design.scenario.events), default=0.0)
    trace = simulator.run(lambda now: now < last or not all(rig.agent.settled for rig in simulator.rigs.values()))
    outcome = judge(design, trace)
    settling = np.flatnonzero(~(outcome.errors <= content["tolerance"]))[-1] + 1
    return float(outcome.times[settling]) / promised if settling < len(outcome.times) else np.inf


def rows(seed: int = 1000) -> Rows:
    yield "Family", "Promised", "Kept", "Median share of the promise", "Largest"
    for family in ("rows", "columns", "average", "waves"):
        shares = [_share_of_promise(_scenario(family, seed + k)) for k in range(_RUNS)]
        made = [share for share in shares if share is not None]
        yield family, f"{len(made)} of {_RUNS}", sum(share <= 1 for share in made), np.median(made), max(made)
