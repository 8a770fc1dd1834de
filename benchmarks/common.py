"""Real runs and their memory, for the benchmarks."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from support.scenarios import Content

from fxt_nodes.scenario import examples

Rows = Iterator[Sequence[object]]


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
