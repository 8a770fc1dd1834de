"""Weighted averages and angles, by every method, against formulas that share nothing with the agents or the judge."""

import cmath
import math

import numpy as np
import pytest
from support.scenarios import consensus, design_of, shipped, simulate, states

from fxt_nodes import team
from fxt_nodes.errors import InputError

METHODS = {
    "exact": {"deadline": 2},
    "waves": {"deadline": 2, "solver": "waves"},
    "flow": {"protocol": {"kind": "power", "p": 0, "q": 1.5, "gain_p": 10, "gain_q": 10}},
}
every_method = pytest.mark.parametrize("method", METHODS)
HEADINGS = [3.1, -3.1, 3.05, -3.05]


def scenario(starts, method, weights=(), **keys):
    content = consensus(starts, **{"tolerance": 1e-3, "duration": 1.5, **METHODS[method], **keys})
    for agent, weight in zip(content["agents"].values(), weights, strict=False):
        agent["weight"] = float(weight)
    return content


def arc(a, b):
    return abs(cmath.phase(cmath.rect(1, a) / cmath.rect(1, b)))


def circular_mean(angles, weights):
    return cmath.phase(sum(map(cmath.rect, weights, angles)))


def random_poses(seed, method):
    """Return a team that averages (x, heading) under loss and a restart, and what it should find."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 7))
    weights, xs = 10 ** rng.uniform(-1, 1, count), rng.uniform(-10, 10, count)
    headings = rng.vonmises(rng.uniform(-math.pi, math.pi), 1.0, count)
    victim = f"a{rng.integers(count)}"
    content = scenario(
        np.column_stack([xs, headings]),
        method,
        weights,
        average=True,
        angles=[1],
        graph=str(rng.choice(["ring", "path", "star", "complete"])),
        network={"loss": 0.2},
        events=[{"at": 0.2, "kill": victim}, {"at": 0.5, "start": victim}],
        duration=3 if method == "exact" else 6,
        seed=seed,
    )
    return content, math.fsum(weights * xs) / math.fsum(weights), circular_mean(headings, weights)


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("seed", range(3))
def test_weights_and_angles_give_the_formulas_under_loss_and_a_restart(method, seed):
    content, x, heading = random_poses(seed, method)
    report = simulate(content).report
    assert report["converged"]
    assert all(abs(own[0] - x) <= 1e-3 and arc(own[1], heading) <= 1e-3 for own in states(report))
    assert np.abs(states(report)[:, 1]).max() <= math.pi


@every_method
@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
def test_sensors_are_fused_by_their_precision_in_any_unit(method, scale):
    report = simulate(scenario([20, 20.2, 26], method, scale * np.array([100, 25, 1]), average=True)).report
    assert report["converged"]
    assert states(report) == pytest.approx(2531 / 126, abs=1e-3)


@every_method
def test_an_agent_of_weight_zero_relays_and_follows(method):
    report = simulate(scenario([1, 50, 4], method, [2, 0, 1], average=True, graph="path", duration=3)).report
    assert report["converged"]
    assert states(report) == pytest.approx(2, abs=1e-3)


@every_method
def test_a_heading_that_never_comes_takes_no_part(method):
    events = [{"at": 0, "agent": name, "set": {"value": value}} for name, value in (("a0", 3), ("a1", -3))]
    content = scenario([0, 0, 1], method, [3, 1, 5], average=True, angles=True, input_timeout=9, events=events)
    assert states(simulate(content).report) == pytest.approx(circular_mean([3, -3], [3, 1]), abs=1e-3)


def run_on_wrapping_plants(content, seconds, lag=0.0):
    """Return the agents, and their plants' true angles at each tick. The sensors give angles from 0 to 2π."""
    made = team.scenario(content)
    agents = [team.Agent(made, name, external=bool(lag)) for name in made.names]
    path, speeds = [np.array([agent.initial for agent in agents])], np.zeros((len(agents), 1))
    for _ in range(round(100 * seconds)):
        commands = [agent.step(0.01, angle % math.tau) for agent, angle in zip(agents, path[-1], strict=True)]
        speeds += (np.array(commands) - speeds) * (1 - math.exp(-0.01 / lag) if lag else 1)
        path.append(path[-1] + 0.01 * speeds)
        for sender in agents:
            for topic, values in sender.outbox.items():
                for agent in agents:
                    agent.receive(sender.name, topic, values)
    return agents, np.array(path)[:, :, 0]


@every_method
@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("lag", [0, pytest.param(0.05, marks=pytest.mark.slow)])
def test_plants_turn_the_short_way_across_their_sensors_wrap(method, average, lag):
    starts = [0.3, -0.5, 0.6, -0.1]
    content = scenario(starts, method, average=average, angles=True, plant={"lag": lag})
    agents, path = run_on_wrapping_plants(content, 7 if lag else 1.5, lag)
    assert -0.6 < path.min() < path.max() < 0.7
    assert np.ptp(path[-1]) <= (2e-3 if average else 1e-3)
    assert not average or path[-1] == pytest.approx(circular_mean(starts, [1] * 4), abs=1e-3)
    assert [(agent.settled, agent.failure) for agent in agents] == [(True, "")] * 4


@every_method
@pytest.mark.parametrize("average", [False, True])
def test_headings_near_pi_agree_near_pi(method, average):
    report = simulate(scenario(HEADINGS, method, average=average, angles=True)).report
    assert report["converged"]
    assert np.abs(states(report)) == pytest.approx(math.pi, abs=1e-3 if average else 0.1)
    assert report["peak_excursion"] < 0.05


@every_method
def test_an_agent_that_faces_exactly_away_from_the_mean_turns_to_it(method):
    agents, path = run_on_wrapping_plants(scenario([0, 0, math.pi], method, average=True, angles=True), 2)
    assert max(arc(angle, 0) for angle in path[-1]) <= 1e-3
    assert all(agent.settled for agent in agents)


@every_method
def test_angles_that_cancel_have_no_mean(method):
    content = scenario([0.2, 0.2 + 2.094, 0.2 - 2.094], method, average=True, angles=True)
    outcome = simulate(content)
    assert (outcome.report["status"], outcome.exit_status) == ("undefined", 1)
    assert sum("cancel" in note for note in outcome.report["notes"]) == 4  # the judge and each agent
    assert not team.check(content)["feasible"]
    assert not any(agent.settled for agent in run_on_wrapping_plants(content, 1.5)[0])


TWISTED = np.arange(8) * math.tau / 8


def test_a_twisted_ring_is_named_and_is_no_agreement():
    content = scenario(TWISTED, "flow", angles=True)
    report = simulate(content).report
    assert not report["converged"]
    assert any("twisted" in note for note in report["notes"])
    assert not any(agent.settled for agent in run_on_wrapping_plants(content, 1)[0])


@pytest.mark.parametrize("method", ["exact", "waves"])
def test_our_methods_bring_a_twisted_ring_together(method):
    report = simulate(scenario(TWISTED, method, angles=True)).report
    assert report["converged"]
    assert max(arc(angle, states(report)[0, 0]) for angle in states(report)[:, 0]) <= 1e-3


def test_followers_take_a_leaders_heading_the_short_way():
    report = simulate(scenario(HEADINGS, "flow", angles=True, leaders=["a1"], graph="path", duration=3)).report
    assert report["converged"]
    assert states(report) == pytest.approx(-3.1, abs=1e-3)
    assert report["peak_excursion"] < 0.05


def test_the_shipped_headings_meet_their_deadline_at_the_circular_mean():
    content = shipped("heading")
    report = simulate(content).report
    assert report["deadline_met"]
    assert team.check(content)["feasible"]
    mean = circular_mean([agent["initial"] for agent in content["agents"].values()], [1] * 5)
    assert states(report) == pytest.approx(mean, abs=1e-3)


@pytest.mark.parametrize(("starts", "words"), [([10, 90], "in degrees"), ([0, 3.1], "nearly cancel")])
def test_doubtful_angles_get_a_note(starts, words):
    assert any(words in note for note in team.check(scenario(starts, "exact", average=True, angles=True))["notes"])


@pytest.mark.parametrize(
    ("weights", "keys", "words"),
    [
        ([2], {}, "Add average: true"),
        ([0, 0], {"average": True}, "every weight is 0"),
        ([-1], {"average": True}, "too small"),
        ([], {"angles": [1]}, "the last is 0"),
        ([], {"angles": "degrees"}, "in radians"),
        ([], {"angles": True, "graph": [["a0", "a1", -1]]}, "negative links"),
    ],
)
def test_weights_and_angles_that_make_no_sense_are_refused(weights, keys, words):
    with pytest.raises(InputError, match=words):
        design_of(scenario([1, 2], "flow", weights, **keys))
