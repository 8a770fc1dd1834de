"""Scenarios and runs for the tests."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fxt_nodes.ros.plan import RunOptions
from fxt_nodes.scenario import examples

ROOT = Path(__file__).parent.parent
CASE3 = [0.25, 2, 0.75, 0, 2.25]
CASE4 = [42.871720, 52.559601, 8.706562, 125.862117]


def need(available, reason, setting):
    """Skip for want of something, or fail if the setting says that it must be there."""
    if not available:
        if os.environ.get(setting, "0") != "0":
            pytest.fail(f"{reason}, and {setting} is set", pytrace=False)
        pytest.skip(f"{reason}; set {setting}=1 to make this a failure", allow_module_level=True)


def isolate(number):
    return {**RunOptions().environment(), "ROS_DOMAIN_ID": str(20 + number % 80)}


def consensus(starts, **keys):
    agents = {f"a{i}": {"initial": start} for i, start in enumerate(np.asarray(starts, dtype=float).tolist())}
    return {"problem": "consensus", "graph": "ring", "agents": agents, **keys}


def scattered(count, spread, seed=0, **keys):
    return consensus(np.random.default_rng(seed).uniform(-spread, spread, count), **keys)


def states(report):
    return np.array([agent["state"] for agent in report["agents"].values()])


def save(folder, content, name="scenario.yaml"):
    path = folder / name
    path.write_text(examples.dump(content))
    return str(path)


def fxt(*arguments, timeout=180):
    command = [sys.executable, "-m", "fxt_nodes", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False)


def run_report(scenario, *flags, status=0):
    result = fxt("run", scenario, "--json", *flags)
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return json.loads(result.stdout)
