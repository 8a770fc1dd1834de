"""docs/api.md: its examples run, and it covers the public names."""

import re
from pathlib import Path

import pytest

from fxt_nodes import optimize

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_examples_run_and_their_assertions_hold():
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert examples
    names = {}
    for number, example in enumerate(examples, 1):
        assert "assert " in example
        exec(compile(example, f"api.md example {number}", "exec"), names)


def test_every_public_name_and_status_is_described():
    for name in [*optimize.__all__, *optimize.Status.__members__]:
        assert re.search(rf"(`|fxt\.){name}\b", PAGE), name
    assert set(re.findall(r"fxt\.(\w+)", PAGE)) <= set(optimize.__all__)
