"""A plug-in's cost, split and launched one agent at a time."""

import os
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
import numpy as np
from launch import LaunchDescription
from launch.actions import SetEnvironmentVariable
from launch_ros.actions import Node
from launch_testing.actions import ReadyToTest
from support.installing import install_example

from fxt_nodes import team
from fxt_nodes.cli.main import main


@pytest.mark.launch_test
def generate_test_description():
    folder, rng = Path(tempfile.mkdtemp(prefix="fxt_test_")), np.random.default_rng(0)
    install_example(folder)
    sys.path.append(str(folder))
    # Options this long, and a box that is open on one side, must get through ROS's own parameter parser.
    costs = [{"kind": "huber", "A": rng.standard_normal((300, 3)), "b": rng.standard_normal(300)} for _ in range(2)]
    agents = {"a": {"cost": costs[0], "max": [0, np.inf, 1]}, "b": {"cost": costs[1], "l1": 2}}
    fit = str(folder / "fit.yaml")
    team.scenario(problem="optimization", graph="ring", rate=50, duration=4, agents=agents).save(fit)
    main(["split", fit, str(folder)])
    path = SetEnvironmentVariable("PYTHONPATH", os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")]))
    nodes = [include("agent", params_file=folder / f"{name}.yaml") for name in agents]
    monitor = Node(package="fxt_nodes", executable="fxt_monitor", arguments=[fit])
    return LaunchDescription([*private_domain(), path, *nodes, monitor, ReadyToTest()]), {
        "folder": folder,
        "monitor": monitor,
    }


class TestWhileRunning(unittest.TestCase):
    def test_the_team_converges(self, proc_info, proc_output, monitor):
        proc_output.assertWaitFor("Converged", process=monitor, timeout=120, stream="stdout")
        proc_info.assertWaitForShutdown(process=monitor, timeout=30)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_process_exits_0(self, proc_info, folder):
        sys.path.remove(str(folder))
        shutil.rmtree(folder)
        self.assertEqual([info.returncode for info in proc_info], [0] * 3)
