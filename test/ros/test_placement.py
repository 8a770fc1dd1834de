"""Namespaces and parameters from a command line, by ROS's rules. None of it needs ROS."""

import pytest
import yaml

from fxt_nodes.errors import InputError
from fxt_nodes.ros import arguments, placement


@pytest.fixture
def file(tmp_path):
    def write(sections):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.yaml"
        path.write_text(yaml.dump({key: {"ros__parameters": v} for key, v in sections.items()}, sort_keys=False))
        return path

    return write


OWN = {"/**": {"name": "r1", "rate": 20.0, "data.initial": [1.0]}}


def place(*words, files=(), team=""):
    ros = arguments.parse(["--ros-args", *map(str, words)], "fxt_agent")
    return placement.place(files, ros, team)


@pytest.mark.parametrize(
    ("pushed", "team", "expected"),
    [
        ("/", "", "/r1"),
        ("/lab", "", "/lab/r1"),
        ("/lab", "blue", "/lab/blue/r1"),
        ("/r1", "", "/r1"),
        ("/lab/r1", "lab", "/lab/r1"),
    ],
)
def test_a_pushed_namespace_is_the_teams_unless_it_is_a_lone_agents_own(file, pushed, team, expected):
    (agent,) = place("-r", f"__ns:={pushed}", "--params-file", file(OWN), team=team)
    assert agent.namespace == expected


def test_each_agent_of_a_process_gets_its_own_namespace_and_section(file):
    files = [file(OWN), file({"/**": {"name": "7"}})]
    tuned = file({"/lab/*/fxt_agent": {"rate": 5}, "/**/agent_7/fxt_agent": {"rate": 7}, "/*": {"rate": 1}})
    agents = place("-r", "fxt_agent:__ns:=/lab", "--params-file", tuned, files=files)
    assert [(agent.namespace, agent.parameters["rate"]) for agent in agents] == [("/lab/r1", 5), ("/lab/agent_7", 7)]


def test_other_arguments_are_left_for_ros():
    words = ["--ros-args", "-r", "__ns:=/lab", "-r", "odom:=base/odom", "-p", "use_sim_time:=true"]
    assert arguments.take_namespace("blue", words, "fxt_plant") == ("/lab/blue", [words[0], *words[3:]])


def test_files_and_values_may_come_in_any_order_and_the_later_wins(file):
    own, extra = file(OWN), file({"/**": {"rate": 50, "autostart": False, "data.initial": (0, 1.5)}})
    assert "!!python/tuple" in extra.read_text()
    (first,) = place("-p", "rate:=9", "--params-file", extra, "--params-file", own)
    (second,) = place("--params-file", own, "--params-file", extra, "-p", "fxt_agent:rate:=9", "-p", "amcl:rate:=1")
    assert [first.parameters[key] for key in ("rate", "autostart", "data.initial")] == [20, False, [1]]
    assert [second.parameters[key] for key in ("rate", "autostart", "data.initial")] == [9, False, [0, 1.5]]


def test_a_parents_global_parameters_are_ignored_and_a_near_miss_is_a_warning(file):
    words = ["-p", "robot_description:=<robot a: b: [>", "-p", "robot_radius:=0.2", "-p", "use_sim_time:=true\n...\n"]
    (agent,) = place(*words, "--params-file", file(OWN))
    assert agent.warnings == ["ignoring the parameter robot_radius. Did you mean 'robot.radius'?"]
    assert agent.parameters["use_sim_time"] is True
    (agent,) = place("-p", "robot.name:=burger", "-p", "robot.wheel_radius:=0.03", "--params-file", file(OWN))
    assert len(agent.warnings) == 2


def test_a_fleet_file_gives_each_node_only_its_own_section(file):
    fleet = file(
        {
            "/r1/fxt_agent": {"name": "r1", "rate": 11},
            "/r2/fxt_agent": {"name": "r2", "rate": 12},
            "/**/amcl": {"name": "laser", "rate": "fast"},
        }
    )
    (agent,) = place("--params-file", fleet, "-r", "__ns:=/r1")
    assert (agent.namespace, agent.parameters["rate"]) == ("/r1", 11)
    with pytest.raises(InputError, match="several agents"):
        place("--params-file", fleet)
    with pytest.raises(InputError, match="not one agent's"):
        place(files=[fleet])


def test_a_file_for_another_node_is_not_taken(file):
    foreign = file({"/amcl": OWN["/**"]})
    with pytest.raises(InputError, match="addressed to /amcl, and this node would be /r1/fxt_agent"):
        place("--params-file", foreign)
    with pytest.raises(InputError, match="not one agent's"):
        place(files=[foreign])
    (renamed,) = place("--params-file", file({"/r1/pilot": OWN["/**"]}), "-r", "__node:=pilot")
    assert renamed.parameters["rate"] == 20


def test_a_dump_opens_with_its_nesting_its_nulls_and_ros_own_parameters(file):
    dump = {"name": "r1", "data": {"initial": [2.0], "A": None}, "neighbors": None, "plant": {"max_rate": float("inf")}}
    dump |= {"start_type_description_service": True, "qos_overrides": {"/clock": {"subscription": {"depth": 1}}}}
    path = file({"/lab/r1/fxt_agent": dump})
    for (agent,) in (place(files=[path]), place("--params-file", path, "-r", "__ns:=/lab")):
        assert (agent.parameters["data.initial"], agent.warnings) == ([2], [])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-p", "rate:=fast"], "rate: 'fast' is not a number"),
        (["-p", "plant.tiemout:=1"], "Did you mean 'plant.timeout'"),
        (["-p", "rate"], "write NAME:=VALUE"),
        (["-p"], "needs a value"),
        (["-r", "__ns:=/9"], "ROS forbids"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(file, words, cause):
    with pytest.raises(InputError, match=cause):
        place(*words, files=[file(OWN)])
