"""Scenarios and runs that the benchmarks and the tests share."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fxt_nodes.report.outcome import Outcome, judge
from fxt_nodes.scenario import examples, reader
from fxt_nodes.scenario.design import Design, design
from fxt_nodes.sim.simulator import Simulator

Content = dict[str, Any]
Rows = Iterator[Sequence[object]]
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


def scattered(count: int, spread: float, seed: int = 0, **keys: Any) -> Content:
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


def plan_of(content: Content) -> Design:
    return design(reader.loads(examples.dump(content)))


def simulate(content: Content) -> Outcome:
    plan = plan_of(content)
    return judge(plan, Simulator(plan).run())


def settling(content: Content) -> float:
    """Return the settling time in ``fxt sim``; infinity if it does not settle."""
    time = simulate(content).report["settling_time"]
    return float("inf") if time is None else time


def run(content: Content, *flags: str) -> Content:
    """Return the report of ``fxt run``."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(examples.dump(content))
        command = [sys.executable, "-m", "fxt_nodes", "run", str(path), "--json", *flags]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    if not result.stdout:
        raise RuntimeError(result.stderr)
    return json.loads(result.stdout)


def resident_megabytes(pid: int | str, field: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024
