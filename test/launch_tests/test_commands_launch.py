"""The real ros2 command: exit statuses, SIGTERM, and dumping and loading parameters."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test loads this file alone, without conftest.py

from support.launching import include, private_domain, require_launch, ros2, until

require_launch()

import launch_testing
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest
from support.commands import alive, children, save
from support.scenarios import scattered

from fxt_nodes.cli.main import main

USERS_LAUNCH = """
from launch import LaunchDescription
from launch_ros.actions import Node

def generate_launch_description():
    agent = Node(package="fxt_nodes", executable="fxt_agent", parameters=[{file!r}], output="screen")
    return LaunchDescription([agent])
"""
PARENT = """
<launch>
  <include file="$(find-pkg-share fxt_nodes)/launch/agent.launch.py"><arg name="params_file" value="{file}"/></include>
  <executable cmd="sh -c 'until grep -q failed {log}; do sleep 0.1; done; sleep 1; echo still here'" output="screen"/>
</launch>
"""


@pytest.mark.launch_test
def generate_test_description():
    folder = Path(tempfile.mkdtemp(prefix="fxt_test_"))
    main(["split", save(folder, scattered(2, 5, graph="path", deadline=3, rate=20)), str(folder)])
    agent = include("agent", params_file=folder / "a0.yaml", namespace="site")
    return LaunchDescription([*private_domain(), agent, ReadyToTest()]), {"folder": folder}


def start(folder, *arguments):
    log = folder / "command.log"
    with log.open("w") as stream:
        process = subprocess.Popen(["ros2", *map(str, arguments)], stdout=stream, stderr=stream)
    return process, log


class TestWhileRunning(unittest.TestCase):
    def assert_no_orphan(self, folder, *arguments):
        process, log = start(folder, *arguments)
        self.addCleanup(process.kill)
        until(lambda: "waiting for a" in log.read_text() or process.poll() is not None)
        self.assertIsNone(process.poll(), log.read_text())
        (agent,) = children(process.pid)
        self.addCleanup(lambda: alive(agent) and os.kill(agent, signal.SIGTERM))
        process.terminate()
        process.wait(30)
        until(lambda: not alive(agent), timeout=30)

    def test_sigterm_to_ros2_run_leaves_no_agent(self, folder):
        self.assert_no_orphan(folder, "run", "fxt_nodes", "fxt_agent", folder / "a1.yaml")

    def test_sigterm_to_a_users_own_launch_file_leaves_no_agent(self, folder):
        path = folder / "own.launch.py"
        path.write_text(USERS_LAUNCH.format(file=str(folder / "a1.yaml")))
        self.assert_no_orphan(folder, "launch", path)

    def test_an_agents_own_dump_loads_into_it_and_starts_another(self, folder):
        node = ("/site/a0/fxt_agent", "--no-daemon", "--spin-time=2")
        dump = folder / "dump.yaml"
        dump.write_text(until(lambda: ros2("param", "dump", *node).stdout))
        # Jazzy's ros2param, beside a later rclpy, reads no section but the wildcard.
        anywhere = folder / "anywhere.yaml"
        anywhere.write_text(dump.read_text().replace(node[0], "/**", 1))
        loaded = until(lambda: (result := ros2("param", "load", node[0], anywhere, *node[1:])).stdout and result)
        self.assertIn("Set parameter rate successful", loaded.stdout)
        refused = set(re.findall(r"Set parameter (\S+) failed", loaded.stdout + loaded.stderr))
        self.assertLessEqual(refused, {"start_type_description_service"})  # ROS's own, and read-only in every node
        self.assert_no_orphan(
            folder, "launch", "fxt_nodes", "agent.launch.py", f"params_file:={dump}", "namespace:=site"
        )

    def test_a_failed_agent_fails_the_launch_but_does_not_end_it(self, folder):
        bad = save(folder, {"/**": {"ros__parameters": {"name": "a", "rate": -1}}}, "bad.yaml")
        path = folder / "parent.launch.xml"
        path.write_text(PARENT.format(file=bad, log=folder / "command.log").strip())
        process, log = start(folder, "launch", path)
        self.addCleanup(process.kill)
        self.assertEqual(process.wait(90), 1, log.read_text())
        self.assertIn("] still here", log.read_text())

    def test_a_missed_deadline_fails_the_launch_if_it_is_required(self, folder):
        late = save(folder, scattered(2, 5, graph="path", deadline=0.001, rate=20, duration=3), "late.yaml")
        options = ("require_deadline:=true", "per_process:=2", "namespace:=late")
        result = ros2("launch", "fxt_nodes", "scenario.launch.py", f"scenario:={late}", *options)
        self.assertEqual(result.returncode, 1)
        self.assertIn("Converged", result.stdout)
        self.assertIn("did not converge within its deadline", result.stdout)

    def test_a_team_that_refuses_its_parameters_fails_the_launch_even_without_a_monitor(self, folder):
        bad = save(folder, {"/**": {"ros__parameters": {"rate": -1}}}, "override.yaml")
        options = (f"params_file:={bad}", "monitor:=false", "per_process:=4")
        result = ros2("launch", "fxt_nodes", "scenario.launch.py", *options)
        self.assertEqual(result.returncode, 1)
        self.assertIn("refused its settings", result.stdout)

    def test_a_missing_parameter_file_is_named(self):
        result = ros2("launch", "fxt_nodes", "agent.launch.py", "params_file:=absent.yaml")
        self.assertEqual(result.returncode, 1)
        self.assertIn("absent.yaml is not a file", result.stdout)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_the_agent_exits_0(self, proc_info, folder):
        shutil.rmtree(folder)
        self.assertEqual([info.returncode for info in proc_info], [0])
