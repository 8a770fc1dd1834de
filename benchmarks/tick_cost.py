"""A ring of 4 processes at 100 Hz with states of 3 numbers: two 7 s windows of each kind, taken in turn.

The agents publish diagnostics and their trace, and a listener takes both. They are at rest before a window begins.
FXT_BASELINE_PYTHON may name the interpreter of another install, whose agents are then measured too.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray
from support.commands import save
from support.scenarios import SINE

from benchmarks.common import Rows, resident_megabytes
from fxt_nodes.ros import runtime
from fxt_nodes.ros.launch.plan import RunOptions
from fxt_nodes.ros.nodes import batches

WARM_UP, WINDOW, RATE = 7.0, 7.0, 100
NAMES = ("a", "b", "c", "d")
BASELINE = os.environ.get("FXT_BASELINE_PYTHON", "")
METHODS = {
    "flow": {},
    "average by the flow": {"average": True, "protocol": {"gain_p": 100, "gain_q": 100}, "tolerance": 1e-3},
    "exact": {"deadline": 2},
    "waves": {"deadline": 2, "solver": "waves"},
}
KINDS = {f"agent, {name}": keys for name, keys in METHODS.items()}
if BASELINE:
    KINDS.update({f"baseline, {name}": METHODS[name] for name in ("average by the flow", "exact")})


def _cpu_seconds(pid: int) -> float:
    """All threads count, DDS's too."""
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) * 1e-9


def _commands(kind: str, folder: Path) -> list[list[str]]:
    if kind == "bare rclpy":
        script = str(Path(__file__).with_name("bare_node.py"))
        return [[sys.executable, script, name, NAMES[i - 1], NAMES[(i + 1) % 4]] for i, name in enumerate(NAMES)]
    agents = {name: {"initial": [i, -i, 2 * i]} for i, name in enumerate(NAMES)}
    content = {"problem": "consensus", "graph": "ring", "agents": agents, "disturbance": SINE, **KINDS[kind]}
    # Another install must find its own modules and libraries, whatever this process was given.
    unset = ("PYTHONPATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    python = ["env", *(f"--unset={name}" for name in unset), f"--chdir={folder}", BASELINE]
    python = python if kind.startswith("baseline") else [sys.executable]
    files = Path(tempfile.mkdtemp(dir=folder))
    subprocess.run([*python, "-m", "fxt_nodes", "split", save(folder, content), files], check=True, capture_output=True)
    quiet = ["--ros-args", "--log-level", "error", "--disable-external-lib-logs"]
    return [[*python, "-m", "fxt_nodes.cli.agent", str(files / f"{name}.yaml"), *quiet] for name in NAMES]


def _window(node: rclpy.node.Node, commands: list[list[str]], traced: dict) -> tuple[float, float, np.ndarray]:
    """Return the CPU a tick in ms, the memory in MB, and the periods in ms."""

    def listen(seconds: float) -> None:
        limit = time.monotonic() + seconds
        while time.monotonic() < limit:
            rclpy.spin_once(node, timeout_sec=0.1)

    traced.clear()
    children = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
    try:
        listen(WARM_UP)
        began, before = time.monotonic(), sum(_cpu_seconds(child.pid) for child in children)
        listen(WINDOW)
        share = (sum(_cpu_seconds(child.pid) for child in children) - before) / (time.monotonic() - began)
        memory = float(np.mean([resident_megabytes(child.pid) for child in children]))
    finally:
        for child in children:
            child.send_signal(signal.SIGINT)
        printed = [child.communicate()[0] for child in children]
    series = [json.loads(text) for text in printed if text] or list(traced.values())
    periods = np.concatenate([np.diff(times[-int(WINDOW * RATE) : -10]) for times in series])
    return 1e3 * share / len(children) * periods.mean(), memory, 1e3 * periods


def rows() -> Rows:
    os.environ.update(RunOptions().environment())
    traced: dict[float, list[float]] = defaultdict(list)

    def batch_came(message: Float64MultiArray) -> None:
        if batch := batches.Batch.decode(message.data):
            traced[batch.incarnation] += batch.rows[::7]

    results = defaultdict(list)
    with runtime.session(), tempfile.TemporaryDirectory() as folder:
        node = rclpy.create_node("listener")
        node.create_subscription(Float64MultiArray, "/trace", batch_came, runtime.latched(500))
        node.create_subscription(DiagnosticArray, "/diagnostics", lambda _: None, 10)
        for kind in 2 * ("bare rclpy", *KINDS):
            results[kind].append(_window(node, _commands(kind, Path(folder)), traced))
        node.destroy_node()
    yield "Node", "CPU a tick, ms", "÷ bare", "Memory, MB", "÷ bare", "Period p50, ms", "p99", "max"
    bare = np.mean([window[:2] for window in results["bare rclpy"]], axis=0)
    for kind, windows in results.items():
        cpu, memory = np.mean([window[:2] for window in windows], axis=0)
        periods = np.percentile(np.concatenate([window[2] for window in windows]), [50, 99, 100])
        yield kind, cpu, cpu / bare[0], memory, memory / bare[1], *(f"{period:.2f}" for period in periods)
