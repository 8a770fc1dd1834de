"""Running the commands, and skipping tests that lack something."""

import contextlib
import json
import os
import random
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from fxt_nodes.ros.launch.plan import RunOptions
from fxt_nodes.scenario import examples

ROOT = Path(__file__).parents[2]


def need(available, reason, setting):
    """Skip for want of something, or fail if the setting says that it must be there."""
    if not available:
        if os.environ.get(setting, "0") != "0":
            pytest.fail(f"{reason}, and {setting} is set", pytrace=False)
        pytest.skip(f"{reason}; set {setting}=1 to make this a failure", allow_module_level=True)


@contextlib.contextmanager
def own_domain():
    """Yield the environment of a ROS domain on this machine that no other running test has."""
    for number in random.SystemRandom().sample(range(20, 100), 80):
        with socket.socket(socket.AF_UNIX) as claim:
            try:
                claim.bind(f"\0fxt_nodes test domain {number}")
            except OSError:
                continue
            yield {**RunOptions().environment(), "ROS_DOMAIN_ID": str(number)}
            return
    pytest.fail("every ROS domain is taken by another test")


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


def children(pid):
    return [int(child) for file in Path(f"/proc/{pid}/task").glob("*/children") for child in file.read_text().split()]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
