"""Scenarios, and simulating them."""

from __future__ import annotations

from typing import Any

import numpy as np
import yaml

from fxt_nodes.design.design import Design, make_design
from fxt_nodes.report.outcome import Outcome, judge
from fxt_nodes.scenario import examples, reader
from fxt_nodes.sim.simulator import Simulator

CASE3 = [0.25, 2, 0.75, 0, 2.25]
CASE4 = [42.871720, 52.559601, 8.706562, 125.862117]
Content = dict[str, Any]
SINE = {"kind": "sine", "amplitude": 0.5, "omega": 1, "phase_step": 1}
LOSSY = {"loss": 0.2, "delay": 0.02}
COSTS = {  # of MATPOWER's cases in $/h, from an independent solver
    "case5": 14810.0,
    "case9": 5216.0266,
    "case14": 7642.5918,
    "case24_ieee_rts": 61001.2403,
    "case30": 565.2060,
    "case57": 41006.7369,
    "case118": 125947.8814,
}


def shipped(name: str, *without: str, **keys: Any) -> Content:
    content = yaml.safe_load(reader.locate(name).read_text())
    return {**{key: value for key, value in content.items() if key not in without}, **keys}


def seeded_ring(count: int, spread: float, seed: int = 0, **keys: Any) -> Content:
    """Return consensus on a ring, from seeded starts of one component."""
    starts = np.random.default_rng(seed).uniform(-spread, spread, count).tolist()
    agents = {f"a{i}": {"initial": start} for i, start in enumerate(starts)}
    return {"problem": "consensus", "graph": "ring", "seed": seed, "agents": agents, **keys}


def case3(seed: int, **keys: Any) -> Content:
    """Return Case 3, undisturbed, from seeded starts within ±5."""
    content = shipped("case3", "protocol", "disturbance", "tolerance", seed=seed, **keys)
    for agent, start in zip(
        content["agents"].values(), np.random.default_rng(seed).uniform(-5, 5, (4, 5)), strict=True
    ):
        agent["initial"] = start.tolist()
    return content


def hexagon(seed: int = 0, **keys: Any) -> Content:
    """Return the shipped hexagon, from seeded poses in a 6 m square."""
    content = shipped("hexagon", seed=seed, **keys)
    poses = np.random.default_rng(seed).uniform(-1, 1, (6, 3)) * [3, 3, np.pi]
    for agent, pose in zip(content["agents"].values(), poses, strict=True):
        agent["initial"] = pose.tolist()
    return content


def design_of(content: Content) -> Design:
    return make_design(reader.loads(examples.dump(content)))


def simulate(content: Content) -> Outcome:
    design = design_of(content)
    return judge(design, Simulator(design).run())


def simulate_until_settled(content: Content, after: float) -> Outcome:
    """End early, once every agent has said for a whole second since ``after`` that the team has settled."""
    design = design_of(content)
    simulator, since = Simulator(design), after

    def keep_going(now: float) -> bool:
        nonlocal since
        if not all(rig.agent.settled for rig in simulator.rigs.values()):
            since = max(since, now)
        return now < since + 1

    trace = simulator.run(keep_going)
    trace.interrupted = False
    return judge(design, trace)


def settling(content: Content) -> float:
    """Return the settling time in ``fxt sim``; infinity if it does not settle."""
    time = simulate(content).report["settling_time"]
    return float("inf") if time is None else time


def consensus(starts, **keys):
    agents = {f"a{i}": {"initial": start} for i, start in enumerate(np.asarray(starts, dtype=float).tolist())}
    return {"problem": "consensus", "graph": "ring", "agents": agents, **keys}


def scattered(count, spread, seed=0, **keys):
    return consensus(np.random.default_rng(seed).uniform(-spread, spread, count), **keys)


def states(report):
    return np.array([agent["state"] for agent in report["agents"].values()])
