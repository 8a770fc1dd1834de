"""The launch arguments that the releases offered."""

import pytest
from support.commands import ROOT
from support.launching import require_launch
from support.stored import surface

require_launch()

from launch.launch_description_sources import get_launch_description_from_python_launch_file


@pytest.mark.parametrize(("name", "arguments"), [entry[1:] for entry in surface("launch_arguments")])
def test_a_launch_file_keeps_its_arguments(name, arguments):
    description = get_launch_description_from_python_launch_file(str(ROOT / "launch" / f"{name}.launch.py"))
    assert set(arguments) <= {argument.name for argument in description.get_launch_arguments()}
