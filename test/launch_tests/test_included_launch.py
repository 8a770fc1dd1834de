"""The launch files inside someone else's, with its namespace, parameters, arguments and nodes."""

import json
import shutil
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
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, SetLaunchConfiguration
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace, SetParameter
from launch_testing.actions import ReadyToTest
from support.commands import save
from support.scenarios import scattered

from fxt_nodes.cli.main import main

GLOBALS = {"robot_description": "robot", "robot_radius": 0.2}


def teams(folder):
    """Two unscoped includes in a pushed namespace. One restarts an agent after the group has closed."""
    events = [{"at": 1, "kill": "a1"}, {"at": 2, "start": "a1"}]
    restart = save(folder, scattered(2, 5, graph="path", deadline=14, duration=14, rate=20, events=events))
    first = {"agents": 2, "topology": "path", "per_process": 2, "duration": 3, "report": folder / "first.json"}
    return [
        DeclareLaunchArgument("shutdown", default_value="false"),
        PushRosNamespace("lab"),
        *(SetParameter(name, value) for name, value in GLOBALS.items()),
        include("consensus", namespace="first", shutdown=LaunchConfiguration("shutdown"), **first),
        include("scenario", scenario=restart, report=folder / "second.json", require_deadline=True),
        include("tracker", deadline=0.5),
    ]


def fleet(folder):
    """The four ways in which people start one robot."""
    main(["split", save(folder, scattered(4, 5, deadline=3, rate=20), "fleet.yaml"), str(folder)])
    others = save(folder, {"/amcl": {"ros__parameters": {"rate": 1.0, "name": "amcl"}}}, "others.yaml")
    agent = {"package": "fxt_nodes", "executable": "fxt_agent", "output": "screen"}
    return [
        PushRosNamespace("site"),
        SetParameter("rate", 5.0),
        include("agent", params_file=folder / "a0.yaml", namespace="a0"),
        include("agent", params_file=folder / "a1.yaml"),
        GroupAction(
            [
                SetLaunchConfiguration("namespace", "a2"),
                PushRosNamespace("a2"),
                include("agent", params_file=folder / "a2.yaml", namespace=LaunchConfiguration("namespace")),
            ]
        ),
        Node(parameters=[{"neighbor_timeout": 2}, others, str(folder / "a3.yaml"), {"rate": 25}], **agent),
        Node(
            package="fxt_nodes",
            executable="fxt_monitor",
            arguments=[str(folder / "fleet.yaml"), "--duration=4", f"--report={folder / 'fleet.json'}"],
        ),
    ]


@pytest.mark.launch_test
def generate_test_description():
    folder, left = Path(tempfile.mkdtemp(prefix="fxt_test_")), {}
    note = OpaqueFunction(function=lambda context: left.update(context.launch_configurations))
    actions = [*private_domain(), GroupAction([*teams(folder), note]), GroupAction(fleet(folder)), ReadyToTest()]
    return LaunchDescription(actions), {"folder": folder, "left": left}


def report(folder, name):
    path = folder / f"{name}.json"
    until(path.exists, timeout=150)
    return json.loads(path.read_text())


def answer(*arguments):
    """Ask until discovery has found the node."""
    return until(lambda: (result := ros2(*arguments, "--no-daemon", "--spin-time=2")).returncode == 0 and result)


class TestWhileRunning(unittest.TestCase):
    def test_teams_converge_in_a_pushed_namespace_among_global_parameters(self, folder):
        for name in ("first", "second"):
            self.assertTrue(report(folder, name)["converged"], report(folder, name))

    def test_a_late_start_has_its_groups_namespace_and_parameters_and_no_earlier_includes(self, folder, proc_info):
        report(folder, "second")
        starts = [" ".join(p.process_details["cmd"]) for p in proc_info.processes() if p.name.startswith("a1-")]
        self.assertEqual(len(starts), 2)
        for command in starts:
            self.assertIn("--namespace /lab ", command)
            self.assertIn("robot_radius:=0.2", command)

    def test_defaults_stay_inside_and_the_parent_can_still_read_what_it_gave(self, left):
        self.assertEqual(left["namespace"], "first")
        self.assertFalse({"plant", "wait", "spread", "log_level"} & left.keys())

    def test_a_team_that_ends_stops_its_own_nodes_and_no_others(self, folder, proc_info):
        report(folder, "second")
        for name in ("agent1..agent2", "a0"):
            proc_info.assertWaitForShutdown(process=f"{name}-", timeout=30)
        self.assertIn("0.5", answer("param", "get", "/lab/tracker", "deadline").stdout)

    def test_robots_started_in_different_ways_are_one_team_with_the_last_parameters_given(self, folder, proc_info):
        fleet = report(folder, "fleet")
        self.assertTrue(fleet["converged"], fleet)
        proc_info.assertWaitForShutdown(process="fxt_monitor", timeout=30)
        for name, rate in (("a0", 20), ("a3", 25)):
            self.assertIn(f"is: {rate}", answer("param", "get", f"/site/{name}/fxt_agent", "rate").stdout)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_only_the_killed_agent_exits_with_a_failure(self, proc_info, folder):
        shutil.rmtree(folder)
        self.assertEqual([info.returncode for info in proc_info if info.returncode], [-9])
