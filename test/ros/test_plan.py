"""The plan of processes. No node is started."""

import os

import pytest
from support.scenarios import design_of, scattered

from fxt_nodes.errors import InputError
from fxt_nodes.ros import confinement
from fxt_nodes.ros.launch.plan import RunOptions, make_plan


def planned(folder, content, **options):
    return make_plan(design_of(content), RunOptions(allow_remote=True, **options), folder)


@pytest.fixture
def two_cpus(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


@pytest.mark.usefixtures("two_cpus")
@pytest.mark.parametrize(("count", "processes", "lean"), [(24, 24, False), (64, 22, False), (65, 2, True)])
def test_a_team_is_packed_as_discovery_needs(tmp_path, count, processes, lean):
    plan = planned(tmp_path, scattered(count, 1, graph="grid", rate=20))
    assert ["--lean" in process.arguments for process in plan.first] == [lean] * processes
    assert plan.warnings == []


@pytest.mark.slow
@pytest.mark.usefixtures("two_cpus")
@pytest.mark.parametrize(("count", "rate", "cause"), [(251, 1, "251 agents"), (4, 2000, "8000 ticks a second of 2")])
def test_a_team_beyond_what_was_measured_is_warned_of(tmp_path, count, rate, cause):
    (warning,) = planned(tmp_path, scattered(count, 1, graph="grid", rate=rate)).warnings
    assert cause in warning


def test_only_an_agent_that_was_killed_may_come_back_away_from_its_start(tmp_path):
    events = [{"at": 1, "kill": "a0"}, {"at": 2, "start": "a0"}, {"at": 1, "start": "a1"}]
    later = planned(tmp_path, scattered(3, 1, events=events)).later
    assert {name: process.parameters["resumed"] for name, process in later.items()} == {"a0": True, "a1": False}


@pytest.mark.ros
@pytest.mark.usefixtures("domain")
def test_a_run_refuses_to_start_unconfined_if_the_profile_is_not_installed(monkeypatch, tmp_path):
    monkeypatch.setattr(confinement, "_middleware", lambda: "rmw_fastrtps_cpp")
    monkeypatch.setattr(confinement, "_PROFILE", tmp_path / "absent.xml")
    with pytest.raises(InputError, match="cannot be kept on this machine"):
        confinement.transport()
