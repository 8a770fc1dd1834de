"""The examples on the pages about graphs, averages and data files."""

import json
import math
import re

import pytest
from support.commands import ROOT

from fxt_nodes.cli.main import main


@pytest.mark.parametrize(
    ("page", "number", "agent", "state"),
    [
        ("graphs", 0, "b", [6]),
        ("graphs", 1, None, None),
        ("files", 0, "agent2", [1, 2]),
        ("files", 1, "south", [60]),
        ("consensus", 0, "c", [2531 / 126]),
        ("consensus", 1, "r1", [math.pi]),
    ],
)
def test_an_example_converges(page, number, agent, state, tmp_path, capsys):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    (tmp_path / "team.yaml").write_text(re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)[number])
    (tmp_path / "units.csv").write_text("".join(re.findall(r"```csv\n(.*?)```", text, re.DOTALL)))
    (tmp_path / "A.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n1\n1\n1\n-1\n")
    (tmp_path / "b.csv").write_text("3\n-1\n")
    assert main(["sim", str(tmp_path / "team.yaml"), "--json"]) == 0
    agents = json.loads(capsys.readouterr().out)["agents"]
    agent, state = (agent, state) if agent else ("c", [-agents["a"]["state"][0]])
    assert agents[agent]["state"] == pytest.approx(state, abs=1e-5)
