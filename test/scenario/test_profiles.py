"""Inputs that follow a table."""

import pytest

from fxt_nodes.errors import InputError
from fxt_nodes.scenario import reader

TEAM = "problem: dispatch\ngraph: ring\ndeadline: 5\nagents: {a: {cost: {a: 1}, max: 50, demand: 10}}\nevents: "


def steps(events, folder):
    scenario = reader.loads(f"{TEAM}[{events}]", folder=folder)
    return [(round(own.at, 9), own.input, round(own.values[0], 9)) for own in scenario.events]


def test_a_table_is_followed_in_straight_lines_from_the_events_time(tmp_path):
    (tmp_path / "load.csv").write_text("seconds,MW\n0,10\n0.2,14\n0.2,30\n0.25,31\n")
    expected = [(1, 10), (1.1, 12), (1.2, 14), (1.2, 30), (1.25, 31)]
    found = steps("{at: 1, agent: a, profile: {demand: load.csv}}", tmp_path)
    assert found == [(at, "demand", value) for at, value in expected]


def test_a_later_event_takes_over_from_a_profile_of_the_same_input(tmp_path):
    profile = "{at: 0, agent: a, profile: {demand: [[0, 0], [1, 10]], max: [[0.5, 40]]}}"
    found = steps(profile + ", {at: 0.15, agent: a, set: {demand: 7, min: 2}}", tmp_path)
    assert found == [(0, "demand", 0), (0.1, "demand", 1), (0.15, "demand", 7), (0.15, "min", 2), (0.5, "max", 40)]


def test_a_long_table_takes_longer_steps(tmp_path):
    assert len(steps("{at: 0, agent: a, profile: {demand: [[0, 0], [86400, 10]]}}", tmp_path)) == 1001


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("profile: {demand: [[0, 1, 2]]}", "has 3 columns. Give 2"),
        ("profile: {demand: [[1, 1], [0.5, 2]]}", "its time falls in row 2"),
        ("profile: {demand: [[0, 1]]}, over: 1", "goes with set only"),
        ("profile: {demand: absent.csv}", "absent.csv"),
        ("set: {demand: 1, max: 2}, over: 1, from: 0", "an event of its own"),
    ],
)
def test_a_wrong_profile_is_refused(keys, words, tmp_path):
    with pytest.raises(InputError, match=words):
        steps(f"{{at: 0, agent: a, {keys}}}", tmp_path)
