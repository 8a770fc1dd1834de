"""The launch files that start one node, under launch_testing."""

import shutil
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
from launch_ros.actions import Node
from launch_testing.actions import ReadyToTest

from fxt_nodes.cli.main import main


@pytest.mark.launch_test
def generate_test_description():
    folder = Path(tempfile.mkdtemp(prefix="fxt_test_"))
    main(["split", "case4", str(folder)])
    agents = [include("agent", params_file=folder / f"gen{i}.yaml", namespace="site") for i in (4, 3, 2, 1)]
    monitor = Node(
        package="fxt_nodes", executable="fxt_monitor", arguments=["case4", "--namespace=site", "--duration=8"]
    )
    actions = [*private_domain(), *agents, include("tracker", deadline=0.5), monitor, ReadyToTest()]
    return LaunchDescription(actions), {"folder": folder, "monitor": monitor}


class TestWhileRunning(unittest.TestCase):
    def test_agents_started_one_by_one_converge(self, proc_info, proc_output, monitor):
        proc_output.assertWaitFor("Converged", process=monitor, timeout=120, stream="stdout")
        proc_info.assertWaitForShutdown(process=monitor, timeout=30)

    def test_the_tracker_says_what_it_awaits(self, proc_output):
        proc_output.assertWaitFor("waiting for samples", timeout=60, stream="stderr")


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_process_exits_0(self, proc_info, folder):
        shutil.rmtree(folder)
        self.assertEqual([info.returncode for info in proc_info], [0] * 6)
