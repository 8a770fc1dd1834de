"""Robots against the plant node, under launch_testing."""

import json
import shutil
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test loads this file alone, without conftest.py

from support.launching import include, private_domain, require_launch

require_launch()

import launch_testing
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest
from support.commands import save
from support.formations import assert_swapped, swap_on_dds


@pytest.mark.launch_test
@launch_testing.parametrize("case", ["swap", "swap_with_a_death", "shape"])
def generate_test_description(case):
    folder = Path(tempfile.mkdtemp(prefix="fxt_test_"))
    common = {"report": folder / "report.json", "keep_running": "true", "per_process": 4}
    if case == "shape":
        team = include("formation", shape="line", agents=3, duration=18, **common)
    else:
        team = include("scenario", scenario=save(folder, swap_on_dds(case != "swap")), plant="node", **common)
    return LaunchDescription([*private_domain(), team, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_the_robots_reach_their_slots_without_touching(self, proc_output, case, folder):
        proc_output.assertWaitFor("report.json", timeout=180, stream="stderr")
        report = json.loads((folder / "report.json").read_text())
        shutil.rmtree(folder)
        if case == "shape":
            self.assertEqual((report["status"], report["collisions"]), ("converged", 0), report)
            x, y = np.transpose(sorted(agent["state"] for agent in report["agents"].values()))
            np.testing.assert_allclose([np.diff(x), np.diff(y)], [[0.6, 0.6], [0, 0]], atol=0.03)
        else:
            assert_swapped(report, case != "swap")
