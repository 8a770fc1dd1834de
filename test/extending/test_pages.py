"""The tutorials and the pages on the Python API, run as they stand."""

import os
import re

import pytest
from support.commands import ROOT
from support.installing import EXAMPLE, install_example
from support.pages import examples, execute, shell

from fxt_nodes import team


@pytest.fixture
def folder(tmp_path, monkeypatch):
    install_example(tmp_path / "site")
    (tmp_path / "examples").symlink_to(EXAMPLE.parent)
    monkeypatch.syspath_prepend(tmp_path / "site")
    inherited = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(":") if path]
    monkeypatch.setenv("PYTHONPATH", ":".join([str(tmp_path / "site"), *inherited]))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.ros
def test_the_tutorial_leads_to_a_deployed_team_that_has_settled(folder, domain):
    output = shell(examples("tutorial.md", folder)["bash"], folder)
    assert output.count("Converged in") == 5, output
    assert re.findall(r"deadline of (\d+) s (.*) promised", output) == [("1", "cannot be"), ("5", "is"), ("40", "is")]
    assert re.search(r"deadline +5 s, met", output.partition("+ fxt_monitor")[2]), output
    watched = output.partition("+ fxt watch")[2]
    assert all(re.search(rf"^/?{name} +running .* yes", watched, re.MULTILINE) for name in "abc"), watched


@pytest.mark.slow
def test_the_tutorial_tells_the_truth_of_its_faults(folder):
    blocks = examples("tutorial.md", folder)
    output = shell([*blocks["bash"][:2], blocks["bash"][3].partition("fxt sim")[0]], folder)
    assert all(shown in output for shown in blocks["text"]), output
    result = team.simulate("faults.yaml")
    assert result.states["a"][result.times.searchsorted(4.9)] == pytest.approx(19.5, abs=0.01)
    assert result.states["a"][-1] == pytest.approx(22, abs=0.01)


@pytest.mark.slow
def test_the_examples_of_the_python_api_hold_without_ros(folder):
    execute([block for block in examples("teams.md", folder)["python"] if "team.run" not in block])
    assert (folder / "ring.png").stat().st_size > 10_000


@pytest.mark.ros
def test_the_example_of_a_real_run_from_python_holds(folder, domain):
    first, *others = examples("teams.md", folder)["python"]
    (real,) = (block for block in others if "team.run" in block)
    execute([first, real])


def test_every_public_name_is_described():
    page = (ROOT / "docs" / "teams.md").read_text(encoding="utf-8")
    made = team.scenario("consensus", duration=0.1)
    objects = (made, team.simulate(made), team.Agent(made, made.names[0]))
    for name in [*team.__all__, *(name for each in objects for name in dir(each) if not name.startswith("_"))]:
        assert re.search(rf"`{name}\b", page), name


@pytest.mark.slow
def test_the_examples_of_optimisation_hold(folder):
    blocks = examples("optimization.md", folder)
    assert "Converged in" in shell(blocks["bash"], folder)
    execute(blocks["python"])


@pytest.mark.ros
def test_the_plug_in_tutorial_holds(folder, domain):
    blocks = examples("plugins.md", folder)
    assert shell(blocks["bash"], folder).count("Converged in") == 4
    execute(blocks["python"])
    assert blocks["toml"][0] in (EXAMPLE / "pyproject.toml").read_text()
    assert len((EXAMPLE / "fxt_example_plugin.py").read_text().splitlines()) < 60
