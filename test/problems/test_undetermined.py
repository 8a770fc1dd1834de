"""Naming the unknowns that the equations leave free."""

import numpy as np
import pytest
from support import null_spaces
from support.scenarios import design_of, simulate

from fxt_nodes.problems import make_agent
from fxt_nodes.problems.linear.data import describe_unknowns
from fxt_nodes.report.summary import summarize


@pytest.mark.parametrize("family", null_spaces.FAMILIES)
def test_the_named_unknowns_are_those_of_the_exact_null_space(family):
    rng = np.random.default_rng(0)
    for partition in ["rows", "columns"] * 5:
        rows = null_spaces.deficient(rng, family)
        design = design_of(null_spaces.scenario(rows, partition, deadline=1))
        assert design.scenario.judge.undetermined_unknowns(design.scenario.team) == null_spaces.free_unknowns(rows)


def anchors(*rows, start=(0, 0, 0), **keys):
    agents = {f"anchor{k}": {"A": row[:3], "b": row[3], "initial": list(start)} for k, row in enumerate(rows)}
    return {"problem": "linear_equations", "graph": "ring", "tolerance": 1e-3, "duration": 2, "agents": agents, **keys}


IN_A_PLANE = [16, 0, 0, 48], [16, 12, 0, 72], [0, 12, 0, 24]
NAMED = "unknown 2 is not determined"


@pytest.mark.parametrize(
    "keys", [{"deadline": 1, "least_squares": True}, {"deadline": 2, "solver": "waves"}, {"duration": 4}]
)
def test_the_report_and_the_agents_name_the_height_that_anchors_in_a_plane_leave_free(keys):
    outcome = simulate(anchors(*IN_A_PLANE, **keys))
    assert (outcome.exit_status, outcome.report["undetermined_unknowns"]) == (0, [2])
    assert f"many solutions: {NAMED}" in summarize(outcome)
    assert f"anchor0, anchor1, anchor2: {NAMED}" in summarize(outcome)
    assert "took the shortest one" in summarize(outcome)
    assert NAMED in make_agent(outcome.design.config(1), 1).troubles()[0]


def test_the_summary_says_that_the_start_chose_the_solution():
    assert "took the one nearest to its starts" in summarize(
        simulate(anchors(*IN_A_PLANE, start=(0, 0, 5), deadline=1))
    )


def test_an_unknown_comes_free_when_the_only_agent_that_fixed_it_dies():
    content = anchors(*IN_A_PLANE, [1, 1, 4, 9], deadline=1)
    whole = simulate(content)
    assert (whole.report["undetermined_unknowns"], whole.report["notes"]) == ([], [])
    outcome = simulate({**content, "events": [{"at": 0.3, "kill": "anchor3"}]})
    assert outcome.report["undetermined_unknowns"] == [2]
    assert "dead      anchor3" in summarize(outcome)
    assert f"anchor0, anchor1, anchor2: {NAMED}" in summarize(outcome)


def test_by_columns_the_unknowns_keep_their_numbers_when_an_agent_dies():
    agents = {"p": {"A": [[1], [0]]}, "q": {"A": [[1], [1]]}, "r": {"A": [[0, 0], [1, 2]]}}
    content = {"problem": "linear_equations", "partition": "columns", "graph": "ring", "deadline": 1}
    content["agents"] = {name: {**own, "b": [1, 1]} for name, own in agents.items()}
    assert simulate({**content, "events": [{"at": 0.1, "kill": "p"}]}).report["undetermined_unknowns"] == [2, 3]


def test_a_long_run_of_unknowns_is_a_range():
    assert describe_unknowns([0, 1, 3, 4, 5, 6, 9]).startswith("unknowns 0, 1, 3 to 6 and 9 are not determined")


def test_the_summary_has_the_digits_that_the_tolerance_asks_for():
    rows = [1, 0, 0, 16141602.0031], [0, 1, 0, -4565896.9994], [0, 0, 1, 0.5]
    assert "[16141602.0031, -4565896.9994, 0.5]" in summarize(simulate(anchors(*rows, deadline=1)))
