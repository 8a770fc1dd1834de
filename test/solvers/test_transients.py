"""What a plant is put through on the way."""

import numpy as np
import pytest
from support.scenarios import consensus, design_of, simulate
from support.storms import FORMS, PACES, storm

from fxt_nodes.report.outcome import excursion

SOLVERS = pytest.mark.parametrize("solver", ["waves", "exact"])


def span(outcome):
    values = np.concatenate([outcome.trace.table(i)[:, 1] for i in range(len(outcome.trace.lives))])
    return values.min(), values.max()


@pytest.mark.slow
@pytest.mark.parametrize("pace", PACES)
@pytest.mark.parametrize("form", FORMS)
def test_no_state_strays_far_from_the_starts_inputs_and_answers(form, pace):
    """The limit is a quarter of their range. For linear equations it is the whole range."""
    for seed in range(3):
        outcome = simulate(storm(seed, form, pace, most_agents=8, calm=1))
        beyond, whole = excursion(outcome.design.scenario.judge, outcome.trace, outcome.record)
        assert beyond <= whole * (1.0 if form in ("rows", "columns") else 0.25), seed


@SOLVERS
@pytest.mark.parametrize("away", [0, 2])
def test_loads_that_come_back_do_not_flood_their_generator(solver, away):
    agents = {"gen": {"cost": {"a": 0.01, "b": 8}, "min": 0}, "town": {"demand": 60}, "farm": {"demand": 40}}
    events = [{"at": 1, "kill": "town"}, {"at": 1 + away, "start": "town"}]
    events += [{"at": 4, "cut": ["gen", "town"]}, {"at": 4 + away, "heal": ["gen", "town"]}]
    content = {"problem": "dispatch", "graph": "path", "agents": agents, "events": events, "tolerance": 1e-3}
    report = simulate({**content, "deadline": 9, "duration": 10, "solver": solver}).report
    assert report["converged"]
    assert 100 <= report["peak_command"] <= 115


@SOLVERS
def test_a_restart_does_not_throw_the_column_form_about(solver):
    agents = {"a": {"A": [[1], [0]], "b": [1, 1]}, "b": {"A": [[0], [1]], "b": [1, 1]}}
    content = {"problem": "linear_equations", "partition": "columns", "graph": "path", "agents": agents}
    outcome = simulate({**content, "deadline": 4, "solver": solver, "events": [{"at": 2, "restart": "a"}]})
    assert outcome.report["deadline_met"]
    assert -0.5 <= span(outcome)[0] <= span(outcome)[1] <= 2.5


@pytest.mark.slow
@pytest.mark.parametrize("leaves", [1, 5, 19])
@pytest.mark.parametrize("delay", [0.03, 0.2])
def test_the_projected_flow_stays_within_the_starts_under_delay(leaves, delay):
    fast = {"protocol": {"gain_p": 1000, "gain_q": 1000}, "network": {"delay": delay}, "duration": 2}
    low, high = span(simulate(consensus([100] + [0] * leaves, graph="star", average=True, **fast)))
    assert -1e-9 <= low <= high <= 100 + 1e-9


@pytest.mark.slow
def test_what_flowed_through_a_lost_link_does_not_land_on_its_ends():
    content = consensus([100] * 8 + [0] * 8, graph="path", average=True, **PACES["flow"], duration=4.5)
    outcome = simulate({**content, "events": [{"at": 1.5, "cut": ["a7", "a8"]}]})
    assert -1e-9 <= span(outcome)[0] <= span(outcome)[1] <= 100 + 1e-9
    assert outcome.report["error"] < 1e-2


def test_the_report_gives_the_peaks():
    content = consensus([0, 1], protocol="linear", disturbance={"kind": "constant", "amplitude": 2}, duration=3)
    outcome = simulate(content)
    assert outcome.report["peak_command"] == 3
    assert outcome.report["peak_excursion"] == pytest.approx(span(outcome)[1] - 1)
    assert outcome.report["peak_excursion"] > 5


@pytest.mark.parametrize("pace", PACES.values(), ids=list(PACES))
def test_settings_do_not_depend_on_events_to_come(pace):
    agents = {name: {"cost": {"a": 0.01, "b": 3}, "min": 0, "demand": 5} for name in "ab"}
    content = {"problem": "dispatch", "graph": "path", "agents": agents, "duration": 5, **pace}
    content["disturbance"] = {"kind": "proportional", "gain": 0.1}
    events = [{"at": 1, "agent": "a", "set": {"demand": 5e4}}, {"at": 2, "kill": "b"}]
    assert design_of(content).config(0) == design_of({**content, "events": events}).config(0)
