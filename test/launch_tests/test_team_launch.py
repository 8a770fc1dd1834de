"""The team launch files, under launch_testing. A few cases run at a time, each in a ROS domain of its own."""

import json
import math
import shutil
import signal
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))  # launch_test loads this file alone, without conftest.py

from support.launching import include, private_domain, require_launch, until

require_launch()

import launch_testing
from launch import LaunchDescription
from launch.actions import GroupAction, RegisterEventHandler
from launch.event_handlers import OnProcessExit
from launch_testing.actions import ReadyToTest
from support.cases import CASES, Case
from support.commands import save
from support.formations import assert_swapped, swap_on_dds

from fxt_nodes import settings
from fxt_nodes.problems.formation.recipe import FormationRecipe

AT_A_TIME = 3  # which two cores can keep in real time
START_UP = 8  # s that a team takes to assemble and to end, for sharing the cases out evenly


class Swap(Case):
    def verify(self, report):
        assert_swapped(report, bool(self.killed))


class Line(Case):
    def content(self):
        return settings.build(FormationRecipe, self.arguments).scenario()

    def verify(self, report):
        assert (report["status"], report["collisions"]) == ("converged", 0), report
        x, y = np.transpose(sorted(agent["state"] for agent in report["agents"].values()))
        np.testing.assert_allclose([np.diff(x), np.diff(y)], [[0.6, 0.6], [0, 0]], atol=0.03)


ALL_CASES = [
    *CASES,
    Swap("swap", "scenario", {"plant": "node", "per_process": 4}, swap_on_dds(False)),
    Swap("swap-with-a-death", "scenario", {"plant": "node", "per_process": 4}, swap_on_dds(True), killed=1),
    Line("line", "formation", {"shape": "line", "agents": 3, "duration": 18, "per_process": 4}),
]


def seconds(*cases):
    return sum(START_UP + case.content()["duration"] for case in cases)


def per_process(case):
    """Starting a process costs more than a short run, so most teams get two. test_run.py gives each agent its own."""
    usual = 1 if case.name == "consensus-star" else math.ceil(len(case.content()["agents"]) / 2)
    return case.arguments.get("per_process", usual)


def queues():
    """Share the cases out, the longest first. Only the first queue begins with its long ones, to spread the load."""
    made = [[] for _ in range(AT_A_TIME)]
    for case in sorted(ALL_CASES, key=seconds, reverse=True):
        min(made, key=lambda queue: seconds(*queue)).append(case)
    return [made[0], made[1][::-1], *(queue[2:] + queue[:2] for queue in made[2:])]


def in_turn(queue, folder):
    """Launch the first case, and the next when its monitor ends. The last one's nodes run until the launch ends."""
    case, *rest = queue
    own = folder / case.name
    own.mkdir()
    scenario = {"scenario": save(own, case.scenario)} if case.scenario else {}
    report = own / "report.json"
    ending = {"require_convergence": case.converges, "shutdown": False, "keep_running": not rest}
    arguments = {**case.arguments, "per_process": per_process(case)}
    team = include(case.launch_file, **arguments, **scenario, report=report, **ending)

    def ended(event, context):
        is_its_monitor = f"--report={report}" in event.cmd
        return in_turn(rest, folder) if is_its_monitor and rest and not context.is_shutdown else []

    return [GroupAction([*private_domain(CASE=case.name), team]), RegisterEventHandler(OnProcessExit(on_exit=ended))]


@pytest.mark.launch_test
def generate_test_description():
    folder = Path(tempfile.mkdtemp(prefix="fxt_test_"))
    teams = [action for queue in queues() for action in in_turn(queue, folder)]
    return LaunchDescription([*teams, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_each_monitor_gives_the_expected_verdict(self, proc_output, folder):
        wrong = {}
        for case in (case for queue in queues() for case in queue):
            report = folder / case.name / "report.json"
            try:
                until(report.exists, timeout=180)
                case.verify(json.loads(report.read_text()))
            except AssertionError as error:
                wrong[case.name] = error
        self.assertFalse(wrong)
        proc_output.assertWaitFor(f"wrote {report}", timeout=30, stream="stderr")


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_process_exits_0_unless_the_scenario_killed_it(self, proc_info, folder):
        shutil.rmtree(folder)
        for case in ALL_CASES:
            statuses = [info.returncode for info in proc_info if info.env["CASE"] == case.name]
            hosts = math.ceil(len(case.content()["agents"]) / per_process(case))
            self.assertGreater(len(statuses), hosts, case)
            self.assertEqual([status for status in statuses if status], [-signal.SIGKILL] * case.killed, case)
