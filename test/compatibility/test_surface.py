"""The names that release 0.1.0 offered. More may come; none may go or change."""

import functools
import importlib
import inspect
import re
import sys

import pytest
from support.stored import RELEASE, SURFACE

from fxt_nodes import optimize
from fxt_nodes.cli.main import main
from fxt_nodes.design.parameter_file import PARAMETERS

EXECUTABLES = {"fxt": "cli.main", "fxt_agent": "cli.agent", "fxt_monitor": "cli.monitor", "fxt_plant": "cli.plant"}


@pytest.mark.parametrize(("command", "flags"), SURFACE["flags"].items(), ids=list(SURFACE["flags"]))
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
    for name, stored in SURFACE["parameters"].items():
        default = PARAMETERS[name].default
        expected = tuple(stored) if isinstance(stored, list) else float(stored) if stored in ("inf", "-inf") else stored
        assert default == expected, name


def test_the_csv_header(tmp_path):
    main(["sim", str(RELEASE / "consensus/scenario.yaml"), "--duration=0.1", f"--csv={tmp_path / 'run.csv'}"])
    assert (tmp_path / "run.csv").read_text().split("\n")[0] == SURFACE["csv_header"]


def test_the_signatures_of_optimize():
    for name, stored in SURFACE["optimize"].items():
        thing = functools.reduce(getattr, name.split("."), optimize)
        if stored is not None:
            found = [
                [own.name, own.kind.name, None if own.default is own.empty else repr(own.default)]
                for own in inspect.signature(thing).parameters.values()
            ]
            assert [own for own in found if own in stored] == stored, name
            added = [own for own in found if own not in stored]
            assert all(kind == "KEYWORD_ONLY" and default is not None for _, kind, default in added), name


@pytest.mark.ros
def test_topics_and_services(bench):
    node, wanted = bench.node, []
    ways = {
        "publishes": node.get_publisher_names_and_types_by_node,
        "subscribes": node.get_subscriber_names_and_types_by_node,
        "serves": node.get_service_names_and_types_by_node,
    }
    for case, stored in SURFACE["topics"].items():
        method, plant = case.split()
        team, external = f"/{method}_{plant}", str(plant == "external").lower()
        bench.agent(
            RELEASE / method / "a.yaml", f"--namespace={team}", "--ros-args", "-p", f"plant.external:={external}"
        )
        for way, topics in stored.items():
            named = {(topic if topic[0] == "/" else f"{team}/{topic}", kind) for topic, kind in topics.items()}
            wanted.append((f"{team}/a", ways[way], named))

    def offered(namespace, listing):
        known = ("fxt_agent", namespace) in node.get_node_names_and_namespaces()
        return {(topic, kinds[0]) for topic, kinds in listing("fxt_agent", namespace)} if known else set()

    bench.until(lambda: all(named <= offered(namespace, listing) for namespace, listing, named in wanted))
