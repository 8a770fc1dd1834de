"""Dispatch's keys are taken as meant, or refused with the cause."""

import pytest
from support.scenarios import design_of, simulate, states

from fxt_nodes.errors import InputError

COAL, GAS = {"cost": {"a": 0.01, "b": 7}, "max": 300}, {"cost": {"a": 0.02, "b": 7}, "max": 300}
FREE = {"cost": COAL["cost"], "demand": 10}


def grid(agents, **keys):
    return {"problem": "dispatch", "graph": "ring", "deadline": 2, "duration": 0.3, "agents": agents, **keys}


def test_a_unit_out_of_service_makes_and_costs_nothing_but_its_demand_counts():
    coal = {"cost": {"a": 0.004, "b": 5.3, "c": 500}, "min": 100, "max": 450, "demand": 500, "in_service": False}
    gas, oil = {"cost": {"a": 0.006, "b": 5.5}, "in_service": True}, {"cost": {"a": 0.009, "b": 5.8}}
    report = simulate(grid({"coal": coal, "gas": gas, "oil": oil})).report
    assert states(report)[:, 0] == pytest.approx([0, 310, 190])
    assert report["cost"] == pytest.approx(3708.5)


def test_the_teams_demand_is_shared_by_those_that_are_not_optional():
    assert states(simulate(grid({"coal": COAL, "gas": GAS}, demand=300)).report)[:, 0] == pytest.approx([200, 100])
    data = design_of(grid({"coal": COAL, "gas": GAS, "spare": {**GAS, "optional": True}}, demand=300)).data
    assert [own.demand for own in data] == [150, 150, 0]


def test_only_a_team_with_no_demand_at_all_is_warned_of():
    later = [{"at": 1, "agent": "coal", "set": {"demand": 5}}]
    designs = [design_of(grid({"coal": COAL, "gas": GAS}, **keys)) for keys in ({}, {"demand": 1}, {"events": later})]
    assert ["no demand" in " ".join(design.warnings) for design in designs] == [True, False, False]


@pytest.mark.parametrize(
    ("unit", "keys", "cause"),
    [
        (FREE, {"demand": 300}, "already the whole team's"),
        ({"cost": {"a": 0.01, "e": 300, "f": 0.03}}, {}, "does not model valve points"),
        ({**COAL, "ramp": {"up": 1, "dwon": 2}}, {}, "Did you mean 'down'"),
        ({**COAL, "ramp": {"up": -1}}, {}, "ramp.up: -1 is too small"),
        ({**COAL, "in_service": "maybe"}, {}, "not a truth value"),
        (COAL, {"solver": "flow"}, "flow cannot run with output limits"),
        ({**FREE, "ramp": {"down": 1}}, {"solver": "flow"}, "flow cannot run with a ramp"),
        (FREE, {"solver": "flow", "on_silence": "hold"}, "flow cannot run with on_silence: hold"),
        ({"cost": {"points": [[0, 0], [9, 9]]}}, {"solver": "flow"}, "flow cannot run with a piecewise cost"),
        (FREE, {"solver": "flow", "events": [{"at": 1, "agent": "a", "set": {"max": 1}}]}, "with live limits"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cause(unit, keys, cause):
    with pytest.raises(InputError, match=cause):
        design_of(grid({"a": unit, "b": {"cost": COAL["cost"]}}, **keys))
