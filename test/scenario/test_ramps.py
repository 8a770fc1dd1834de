"""Inputs that change over a time."""

import pytest

from fxt_nodes.errors import InputError
from fxt_nodes.scenario import reader

TEAM = "problem: dispatch\ngraph: ring\nagents: {a: {cost: {a: 1}, demand: 10}}\nevents: "


def steps(*events):
    text = ", ".join(f"{{agent: a, {event}}}" for event in events)
    return [(round(own.at, 9), round(own.values[0], 9)) for own in reader.loads(f"{TEAM}[{text}]").events]


def test_a_ramp_starts_from_the_file_or_from_where_it_is_told():
    assert steps("at: 1, set: {demand: 16}, over: 0.3") == [(1.1, 12), (1.2, 14), (1.3, 16)]
    assert steps("at: 1, set: {demand: 4}, over: 0.2, from: 0") == [(1, 0), (1.1, 2), (1.2, 4)]


def test_a_later_set_takes_over_from_where_a_ramp_has_got_to():
    later, earlier = "at: 0.25, set: {demand: 0}, over: 0.2", "at: 0, set: {demand: 20}, over: 1"
    assert steps(later, earlier) == [(0.1, 11), (0.2, 12), (0.35, 6), (0.45, 0)]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ("{at: 1, kill: a, over: 1}", "goes with set only"),
        ("{at: 1, agent: a, set: {demand: 1}, from: 0}", "Add over"),
        ("{at: 1, agent: a, set: {demand: 1}, over: 1e9}", "more than the limit"),
    ],
)
def test_a_wrong_ramp_is_refused(event, words):
    with pytest.raises(InputError, match=words):
        reader.loads(f"{TEAM}[{event}]")
