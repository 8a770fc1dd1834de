"""The answer, and ``settled``, while inputs move and members come and go."""

import numpy as np
import pytest
from support import following
from support.churn import METHODS, SOLVERS, Churn
from support.live_team import LiveTeam
from support.scenarios import consensus, simulate, states

from fxt_nodes import team as teams

EVERY_SOLVER = pytest.mark.parametrize("solver", SOLVERS)


def sensors(solver, optional=(), **keys):
    agents = {name: {"initial": 0, "optional": name in optional} for name in "abc"}
    content = {"problem": "consensus", "average": True, "graph": "ring", "rate": 50, "tolerance": 0.01}
    return {**content, "agents": agents, **SOLVERS[solver], **keys}


def feed(team, seconds, key="value", **values):
    return team.run(seconds, lambda: [team.set_input(name, key, value) for name, value in values.items()])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_once_things_are_quiet_the_answer_is_that_of_the_members_and_their_latest_inputs(method):
    assert [Churn(method, seed).complaint() for seed in range(3)] == [""] * 3


@pytest.mark.parametrize("absence", ["stopped", "blind", "paused"])
@pytest.mark.parametrize("seconds", [0.3, 0.52, 1])
def test_an_agreed_value_is_kept_through_an_absence(absence, seconds):
    team = LiveTeam(consensus([0, 0, 90], deadline=1, rate=50)).run(0.3)
    getattr(team, absence).add("a2")
    team.run(seconds)
    getattr(team, absence).clear()
    assert np.allclose(team.run(0.6).states(), 30)
    assert len(team.settled()) == 3


@pytest.mark.parametrize("healed", [0.98, 1.0, 1.02])
def test_an_agreed_value_is_kept_through_a_cut_that_only_one_end_notices(healed):
    content = consensus([0, 100], graph="path", deadline=2, rate=50, clocks={"aligned": False, "drift": 0.01})
    content["agents"]["a0"]["rate"] = 20
    events = [{"at": 0.5, "cut": ["a0", "a1"]}, {"at": healed, "heal": ["a0", "a1"]}]
    assert np.allclose(states(simulate({**content, "events": events}).report), 50)


def test_an_agent_that_wakes_from_a_pause_does_not_take_itself_for_alone():
    team = LiveTeam(consensus([0, 0, 90], average=True, deadline=1, rate=50)).run(0.3)
    team.paused.add("a2")
    team.run(1).paused.clear()
    assert not team.run_until(lambda: team.plants["a2"][0] > 30.001, 0.5)


@EVERY_SOLVER
@pytest.mark.parametrize("lead", range(0, 14, 2))
def test_settled_never_shows_the_answer_from_before_an_agents_own_input(solver, lead):
    """The input comes ``lead`` ticks before the verdict on the last one would have arrived."""
    content = consensus([0] * 4, graph="path", average=True, tolerance=0.01, network={"delay": 0.04}, rate=50)
    scenario = {**content, **SOLVERS[solver]}
    rehearsal = LiveTeam(scenario)
    assert rehearsal.run_until(lambda: rehearsal.agents["a0"].settled, 5)
    team = LiveTeam(scenario).run((rehearsal.ticks - lead) / 50)
    team.set_input("a0", "value", 0.1)
    assert team.run_until(lambda: team.agents["a0"].settled, 10)
    assert np.allclose(team.states(), 0.025, atol=0.01)


def test_a_repeated_input_leaves_settled_true():
    team = feed(LiveTeam(sensors("exact")), 0.5, a=3)
    assert not team.run_until(lambda: team.set_input("a", "value", 3) or len(team.settled()) < 3, 0.2)


def test_settled_expires_everywhere_when_the_sweep_is_lost():
    team = LiveTeam(consensus([0] * 8, graph="path", average=True, deadline=1, rate=50)).run(1)
    assert len(team.settled()) == 8
    team.lost_topics.add("sweep")
    team.set_input("a7", "value", 800)
    assert team.run(0.8).settled() == []
    assert "a7/sweep does not get through" in team.agents["a6"].why_unsettled
    team.lost_topics.clear()
    assert len(team.run(1).settled()) == 8
    assert np.allclose(team.states(), 100)
    assert not any(agent.why_unsettled for agent in team.agents.values())


@EVERY_SOLVER
@pytest.mark.parametrize("optional", ["", "c"])
def test_a_stale_value_takes_no_part_in_an_average(solver, optional):
    team = LiveTeam(sensors(solver, optional, input_timeout=0.3))
    for values, mean in (({}, 21), ({"c": 48}, 30), ({}, 21)):
        feed(team, 3, a=20, b=22, **values)
        assert np.allclose(team.states(), mean, atol=0.01)
        assert len(team.settled()) == (3 if values or optional else 0)
        assert ("value is stale" in " ".join(team.agents["c"]._agent.troubles())) == (not values)


@EVERY_SOLVER
def test_with_no_live_value_the_team_comes_to_rest_among_the_last_ones(solver):
    team = feed(LiveTeam(sensors(solver, "abc", input_timeout=0.3)), 2, a=20, b=22)
    resting = team.run(2).states()
    assert 20 <= resting.min() <= resting.max() <= 22
    assert np.allclose(team.run(1).states(), resting, atol=0.01)
    assert team.settled() == []


@pytest.mark.parametrize("solver", ["exact", "waves", "optimization"])
def test_a_stale_measurement_takes_no_part_in_a_fit(solver):
    content = {"problem": "linear_equations", "least_squares": True, "solver": solver}
    agent, key, sign = {"A": [[1]], "b": [0]}, "b", 1
    if solver == "optimization":
        content, agent, key, sign = {"problem": solver}, {"cost": {"kind": "quadratic", "Q": [[1]]}}, "linear", -1
    content.update(graph="ring", agents=dict.fromkeys("abc", agent), deadline=5, rate=50, tolerance=0.01)
    team = LiveTeam({**content, "input_timeout": 0.3})
    assert np.allclose(feed(team, 2, key, a=sign * 20, b=sign * 22, c=sign * 48).states(), 30, atol=0.01)
    assert len(team.settled()) == 3
    assert np.allclose(feed(team, 2, key, a=sign * 20, b=sign * 22).states(), 21, atol=0.01)
    assert team.settled() == []
    assert f"its {key} is stale" in team.agents["c"].why_unsettled


@EVERY_SOLVER
def test_a_stale_demand_is_held(solver):
    agents = {name: {"cost": {"a": 0.01, "b": 5}, "demand": demand} for name, demand in (("plant", 0), ("town", 10))}
    team = LiveTeam({**sensors(solver, input_timeout=0.3), "problem": "dispatch", "average": None, "agents": agents})
    assert len(feed(team, 2, "demand", town=80).settled()) == 2
    assert np.allclose(team.run(1).states(), 40, atol=0.01)
    assert team.settled() == []
    assert "its demand is stale" in team.agents["town"].why_unsettled


def test_a_run_is_judged_on_the_inputs_that_are_live():
    tables = {"a": [[0, 20], [2, 20]], "b": [[0, 22], [2, 22]], "c": [[0, 48], [0.5, 48]]}
    events = [{"at": 0, "agent": name, "profile": {"value": table}} for name, table in tables.items()]
    outcome = simulate(sensors("exact", input_timeout=0.3, events=events, duration=2))
    assert outcome.report["converged"]
    assert 0.8 < outcome.report["settling_time"] < 1
    assert np.allclose(states(outcome.report), 21)
    assert "c: its value is stale" in " ".join(outcome.report["notes"])


@EVERY_SOLVER
def test_an_optional_agent_may_come_and_go(solver):
    team = LiveTeam(sensors(solver, "c"))
    team.kill("c")
    for name, value in zip("abc", (20, 22, 48), strict=True):
        team.set_input(name, "value", value)
    for change, mean in ((team.kill, 21), (team.start, 30), (team.kill, 21)):
        change("c")
        if change == team.start:
            assert team.run_until(lambda: team.agents["c"].settled, 3)
            assert np.allclose(team.states(), mean, atol=0.01)
        assert np.allclose(team.run(3).states(list(team.agents)), mean, atol=0.01)
        assert team.settled() == list(team.agents)
    team.kill("b")
    assert team.run(1).settled() == []
    assert "no link with b" in team.agents["a"].why_unsettled


@pytest.mark.parametrize("absent", "abc")
def test_nobody_waits_for_an_optional_agent(absent):
    team = LiveTeam(sensors("exact", absent))
    team.kill(absent)
    assert len(team.run(0.3).settled()) == 2  # the neighbour timeout is 0.5 s


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "solver"), [*(("average", solver) for solver in SOLVERS), following.METHODS[-1]])
def test_a_moving_input_is_followed_within_twice_the_stated_lag(problem, solver):
    faults = {"loss": 0.2, "noise": following.NOISE}
    error = following.largest_error(problem, solver, one_source=True, seconds=3.5, **faults)
    assert error <= 2 * following.implied_error(solver, **faults)


def test_the_report_gives_the_error_from_the_moving_answer_and_the_plot_draws_it():
    events = [{"at": 0, "agent": "a0", "profile": {"value": [[0, 300], [2, 360]]}}]
    result = teams.simulate(consensus([0, 0, 0], average=True, deadline=1, duration=2.5, events=events))
    assert result.report["tracking_error"] == pytest.approx(1)  # a step of the profile, and not the start's 100
    (answer,) = (line for line in teams.plot(result).axes[0].lines if line.get_label() == "answer")
    assert np.interp([0, 1, 2.5], *answer.get_data()) == pytest.approx([100, 110, 120])
    assert teams.simulate(consensus([0, 1], deadline=0.2)).report["tracking_error"] is None


def test_a_shape_is_given_as_in_a_scenario():
    agents = [{"initial": [k, 0]} for k in range(3)]
    content = {"problem": "formation", "graph": "ring", "shape": "line", "deadline": 30, "agents": agents}
    team = LiveTeam({**content, "robot": {"model": "holonomic"}, "rate": 20})
    assert team.run_until(lambda: len(team.settled()) == 3, 20)
    for name in team.names:
        team.set_input(name, "shape", np.array([[0, 0], [0.5, 0], [0, 0.5]]))
    assert team.run_until(team.settled, 20)
    assert np.allclose(team.states()[1:, :2] - team.states()[0, :2], 0.5 * np.eye(2), atol=0.05)
    with pytest.raises(ValueError, match="blob"):
        team.agents["0"].set_input("shape", "blob")
