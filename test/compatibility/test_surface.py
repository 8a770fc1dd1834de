"""The names that the releases offered. More may come; none may go or change."""

import dataclasses
import functools
import importlib
import inspect
import re
import sys

import pytest
from support.stored import FIRST, RELEASES, SECOND, read, surface

from fxt_nodes import optimize, team
from fxt_nodes.cli.main import main
from fxt_nodes.design.parameter_file import PARAMETERS
from fxt_nodes.design.parameter_versions import version_for
from fxt_nodes.errors import InputError
from fxt_nodes.solvers.plugged import View

EXECUTABLES = {"fxt": "cli.main", "fxt_agent": "cli.agent", "fxt_monitor": "cli.monitor", "fxt_plant": "cli.plant"}


@pytest.mark.parametrize(("command", "flags"), [entry[1:] for entry in surface("flags")])
def test_flags(command, flags, capsys, monkeypatch):
    program = command.split()[0]
    if program != "fxt":
        pytest.importorskip("rclpy")
    monkeypatch.setattr(sys, "argv", [*command.split(), "--help"])
    with pytest.raises(SystemExit):
        importlib.import_module(f"fxt_nodes.{EXECUTABLES.get(program, 'ros.tracker')}").main()
    assert set(flags) <= set(re.findall(r"--[a-z][\w-]+", capsys.readouterr().out))


def test_parameters_and_their_defaults():
    """A parameter file leaves the defaults out, so they are part of its format."""
    for _, name, stored in surface("parameters"):
        default = PARAMETERS[name].default
        expected = tuple(stored) if isinstance(stored, list) else float(stored) if stored in ("inf", "-inf") else stored
        assert default == expected, name


def test_version_1_has_just_the_parameters_of_the_releases():
    known = {name for _, name, _ in surface("parameters")}
    assert {name for name in PARAMETERS if version_for([name]) == 1} == known


@pytest.mark.parametrize(("problem", "keys"), [entry[1:] for entry in surface("scenario_keys")])
def test_scenario_keys(problem, keys):
    """A key that is known is refused for its value, and never for its name."""
    for top, own in [*(({key: [[[]]]}, {}) for key in keys["top"]), *(({}, {key: [[[]]]}) for key in keys["agent"])]:
        with pytest.raises(InputError) as refusal:
            team.scenario({"problem": problem, "graph": "path", "agents": {"a": own}, **top})
        assert not re.search("unknown key|does not apply", str(refusal.value)), (top, own)
    with pytest.raises(InputError, match="unknown key"):
        team.scenario({"problem": problem, "graph": "path", "agents": {"a": {"novelty": 1}}})


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_csv_header(release, tmp_path):
    main(["sim", str(FIRST / "consensus/scenario.yaml"), "--duration=0.1", f"--csv={tmp_path / 'run.csv'}"])
    assert (tmp_path / "run.csv").read_text().split("\n")[0] == read(release / "surface.json")["csv_header"]


def test_the_attributes_of_teams_and_of_a_laws_view():
    path, stored = SECOND / "exact_average/scenario.yaml", read(SECOND / "surface.json")
    made = {"Agent": team.Agent(path, "a"), "Result": team.simulate(team.scenario(path, duration=0.1))}
    for name, attributes in stored["team_attributes"].items():
        assert set(attributes) <= set(dir(made[name]))
    assert set(stored["view"]) <= {field.name for field in dataclasses.fields(View)}


@pytest.mark.parametrize("module", [optimize, team], ids=lambda module: module.__name__)
def test_signatures(module):
    for _, name, stored in surface(module.__name__.removeprefix("fxt_nodes.")):
        thing = functools.reduce(getattr, name.split("."), module)
        if stored is not None:
            found = [
                [own.name, own.kind.name, None if own.default is own.empty else repr(own.default)]
                for own in inspect.signature(thing).parameters.values()
            ]
            assert [own for own in found if own in stored] == stored, name
            added = [own for own in found if own not in stored]
            assert all(kind == "KEYWORD_ONLY" and default is not None for _, kind, default in added), name


@pytest.mark.ros
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_topics_and_services(release, bench):
    node, wanted = bench.node, []
    ways = {
        "publishes": node.get_publisher_names_and_types_by_node,
        "subscribes": node.get_subscriber_names_and_types_by_node,
        "serves": node.get_service_names_and_types_by_node,
    }
    for case, stored in read(release / "surface.json")["topics"].items():
        method, plant = case.split()
        space, external = f"/{method}_{plant}", str(plant == "external").lower()
        bench.agent(
            release / method / "a.yaml", f"--namespace={space}", "--ros-args", "-p", f"plant.external:={external}"
        )
        for way, topics in stored.items():
            named = {(topic if topic[0] == "/" else f"{space}/{topic}", kind) for topic, kind in topics.items()}
            wanted.append((f"{space}/a", ways[way], named))

    def offered(namespace, listing):
        known = ("fxt_agent", namespace) in node.get_node_names_and_namespaces()
        return {(topic, kinds[0]) for topic, kinds in listing("fxt_agent", namespace)} if known else set()

    bench.until(lambda: all(named <= offered(namespace, listing) for namespace, listing, named in wanted))
