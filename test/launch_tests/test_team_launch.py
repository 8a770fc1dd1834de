"""The team launch files, under launch_testing."""

import json
import shutil
import signal
import sys
import tempfile
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test loads this file alone, without conftest.py

from support.launching import include, private_domain, require_launch

require_launch()

import launch_testing
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest
from support.cases import CASES
from support.commands import save


@pytest.mark.launch_test
@launch_testing.parametrize("case", CASES)
def generate_test_description(case):
    folder = Path(tempfile.mkdtemp(prefix="fxt_test_"))
    scenario = {"scenario": save(folder, case.scenario)} if case.scenario else {}
    arguments = {"report": folder / "report.json", "keep_running": "true", "require_convergence": case.converges}
    team = include(case.launch_file, **case.arguments, **scenario, **arguments)
    return LaunchDescription([*private_domain(), team, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_the_monitor_gives_the_expected_verdict(self, proc_output, case, folder):
        proc_output.assertWaitFor("report.json", timeout=180, stream="stderr")
        case.verify(json.loads((folder / "report.json").read_text()))


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_process_exits_0_unless_the_scenario_killed_it(self, proc_info, case, folder):
        shutil.rmtree(folder)
        statuses = [info.returncode for info in proc_info]
        self.assertGreater(len(statuses), len(case.content()["agents"]))
        self.assertEqual([status for status in statuses if status], [-signal.SIGKILL] * case.killed)
