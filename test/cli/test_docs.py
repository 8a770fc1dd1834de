"""The docs against the product."""

import re

import pytest
from support.commands import ROOT

from fxt_nodes import settings
from fxt_nodes.agent.config import AgentConfig, PlantTraits
from fxt_nodes.agent.gains import Gains
from fxt_nodes.cli.main import main
from fxt_nodes.design.parameter_file import NodeOptions
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.ros.launch.plan import RunOptions
from fxt_nodes.scenario.examples import Recipe
from fxt_nodes.world.conditions import Clocks, Options
from fxt_nodes.world.disturbances import DisturbanceModel
from fxt_nodes.world.network import Network


@pytest.mark.parametrize("page", ["README.md", "docs/scenarios.md", "docs/equations.md", "docs/robots.md"])
def test_the_example_scenario_converges(page, tmp_path):
    (example,) = re.findall(r"```yaml\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "team.yaml").write_text(example)
    assert main(["sim", str(tmp_path / "team.yaml")]) == 0


@pytest.mark.parametrize(
    ("page", "classes"),
    [
        ("scenarios", [Options, Topology, Gains, DisturbanceModel, Network, Clocks, PlantTraits]),
        ("robots", [Robot]),
        ("commands", [RunOptions, Recipe]),
        ("nodes", [NodeOptions, AgentConfig]),
    ],
)
def test_every_setting_is_on_its_page(page, classes):
    named = set(re.findall(r"`(\w+)", (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")))
    keys = {key.partition(".")[0] for cls in classes for key, _ in settings.fields(cls)}
    assert keys - named - {"external"} == set()  # a flag, not a scenario key, makes a plant external
