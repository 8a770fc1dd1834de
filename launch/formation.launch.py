"""Start TurtleBot-sized robots that take up a shape from seeded random poses, without touching."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription

from fxt_nodes import settings
from fxt_nodes.problems.formation.recipe import FormationRecipe
from fxt_nodes.ros.launch.descriptions import declare, team_description
from fxt_nodes.scenario.examples import dump


def write_scenario(context: LaunchContext, folder: Path) -> str:
    path = folder / "formation.scenario.yaml"
    path.write_text(dump(settings.build(FormationRecipe, context.launch_configurations).scenario()))
    return str(path)


def generate_launch_description() -> LaunchDescription:
    return team_description(declare(FormationRecipe), write_scenario)
