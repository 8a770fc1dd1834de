"""The examples on the pages about live inputs and faults."""

import pytest
from support.pages import examples
from support.scenarios import states

from fxt_nodes import team


@pytest.mark.parametrize(
    ("page", "file", "answer", "settled"), [("inputs.md", "room.yaml", 23, True), ("faults.md", "death.yaml", 3, False)]
)
def test_the_example_ends_as_its_page_says(page, file, answer, settled, tmp_path):
    examples(page, tmp_path)
    report = team.simulate(tmp_path / file).report
    assert report["converged"]
    assert states(report) == pytest.approx(answer)
    assert {agent["settled"] for agent in report["agents"].values()} == {settled}
