"""Consensus with one-way links, negative links and leaders."""

import numpy as np
import pytest
from support.random_graphs import FAMILIES, random_case
from support.scenarios import SINE, consensus, design_of, simulate, states

from fxt_nodes.cli.main import main
from fxt_nodes.errors import InputError
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.scenario import examples
from fxt_nodes.sim.simulator import Simulator

CAMPS = [["a0", "a1"], ["a1", "a2", -1], ["a2", "a0", -2]]
NO_CAMPS = [["a0", "a1"], ["a1", "a2"], ["a2", "a0", -1]]


def ends(content):
    report = simulate({"duration": 3, "rate": 50, **content}).report
    assert report["converged"], report
    return states(report)[:, 0]


def checked(content, tmp_path, capsys):
    (tmp_path / "team.yaml").write_text(examples.dump(content))
    return main(["check", str(tmp_path / "team.yaml")]), capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_random_team_ends_where_theory_says_under_a_disturbance_and_loss(family, seed):
    case = random_case(family, seed, 6, duration=6)
    report = simulate(case.content).report
    assert case.miss(states(report)) <= report["tolerance"] < case.miss(case.starts)
    assert report["converged"]
    assert report["peak_excursion"] < 0.05


@pytest.mark.parametrize("family", FAMILIES)
def test_the_error_is_the_distance_from_theory_for_any_states(family):
    for seed in range(8):
        case = random_case(family, seed, 12)
        scenario = design_of(case.content).scenario
        trial = np.random.default_rng(seed).uniform(-0.01, 0.01, case.starts.shape)
        if not case.leaders:  # the judge does not ask for the hull of the starts
            case.starts[:2] = case.sides[:2, None] * [[1], [-1]]
        assert scenario.judge.error(scenario.team, list(trial[:, None]))[0] == pytest.approx(case.miss(trial))


def test_a_chain_ends_at_its_head_only_if_it_is_directed(tmp_path, capsys):
    chain = consensus([6, 2, 3, 4], graph=[["a0", "a1"], ["a1", "a2"], ["a2", "a3"]])
    assert ends({**chain, "directed": True}) == pytest.approx([6] * 4, abs=1e-6)
    assert ends(chain).max() < 5
    assert "3 two-way links" in checked(chain, tmp_path, capsys)[1]
    assert "3 one-way links" in checked({**chain, "directed": True}, tmp_path, capsys)[1]


def test_a_one_way_link_needs_no_reply():
    design = design_of(consensus([6, 2], graph="path", directed=True))
    assert [design.config(i).neighbors for i in range(2)] == [(), ("a0",)]


def test_followers_spread_evenly_between_two_leaders_and_follow_one_that_moves():
    events = [{"at": 0.5, "agent": "a3", "set": {"value": 9}}]
    assert ends(consensus([0, 7, -7, 3], graph="path", leaders=["a0", "a3"], events=events, duration=4)) == (
        pytest.approx([0, 3, 6, 9], abs=1e-6)
    )


def test_a_lone_leader_holds_its_value_against_a_disturbance_and_a_restart():
    keys = {"disturbance": {"kind": "constant", "amplitude": 1}, "events": [{"at": 1, "restart": "a0"}]}
    assert ends(consensus([6, 2], graph="path", directed=True, **keys)) == pytest.approx([6, 6], abs=1e-6)


@pytest.mark.parametrize("event", [{"kill": "a1"}, {"cut": ["a1", "a2"]}])
def test_those_cut_off_from_the_leader_are_judged_among_themselves(event):
    report = simulate(
        consensus(
            [0, 1, 5, 9],
            graph=[["a2", "a1"], ["a3", "a2"], ["a1", "a0"]],
            directed=True,
            duration=3,
            events=[{"at": 0, **event}],
        )
    ).report
    assert report["converged"]
    assert len(report["groups"]) == 2
    assert states(report)[-2:, 0] == pytest.approx([9, 9])
    assert states(report)[0, 0] <= 1


def test_a_graph_with_no_camps_gets_them_when_its_odd_link_is_cut():
    assert ends(consensus([4, 5, 6], graph=NO_CAMPS)) == pytest.approx([0] * 3, abs=1e-6)
    assert ends(consensus([4, 5, 6], graph=NO_CAMPS, events=[{"at": 0, "cut": ["a0", "a2"]}])).min() > 4


@pytest.mark.parametrize(
    ("keys", "mu"),
    [
        ({"graph": CAMPS}, 3.0),
        ({"graph": NO_CAMPS}, 1.0),
        ({"graph": "path", "leaders": ["a0"]}, (3 - 5**0.5) / 2),
        ({"graph": [["a0", "a1"], ["a1", "a2"], ["a2", "a1"]], "directed": True}, (3 - 5**0.5) / 2),
    ],
)
def test_the_bound_names_its_theorem_and_holds_from_afar(keys, mu):
    content = consensus([900, -400, 70], disturbance=SINE, tolerance=2e-3, **keys)
    design = design_of(content)
    assert design.scenario.designer.curvature(design.scenario.team)[0] == pytest.approx(mu)
    assert "Theorems 1 and 2" in design.bound.reason
    assert simulate({**content, "duration": design.bound.time, "dwell": 0}).report["converged"]


def test_a_one_way_cycle_gets_no_bound_and_no_promise_but_runs(tmp_path, capsys):
    content = consensus([1, 2, 6], directed=True, deadline=2)
    status, text = checked(content, tmp_path, capsys)
    assert status == 1
    assert all(words in text for words in ("Lx is no gradient", "No deadline can be promised", "will stay false"))
    assert np.ptp(ends(content)) < 1e-6


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"graph": CAMPS}, "opposite values: a0, a1 against a2"),
        ({"graph": NO_CAMPS}, "go to zero: a0, a1, a2"),
        ({"graph": [["a0", "a1"], ["a2", "a1"]], "directed": True}, "There is no spanning tree"),
    ],
)
def test_check_says_where_the_team_will_end(keys, words, tmp_path, capsys):
    assert words in checked(consensus([1, 2, 3], **keys), tmp_path, capsys)[1]


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"graph": CAMPS}, {"graph": NO_CAMPS}, {"graph": CAMPS, "leaders": "a1"}])
def test_settled_comes_and_is_never_early(keys):
    design = design_of(consensus([8, -3, 5], duration=3, tolerance=1e-3, network={"loss": 0.2}, **keys))
    simulator, scenario, said = Simulator(design), design.scenario, []

    def watch(now):
        if any(rig.agent.settled for rig in simulator.rigs.values()):
            said.append(scenario.judge.error(scenario.team, [state[None] for state in simulator.states().values()])[0])
        return True

    simulator.run(watch)
    assert 0 < len(said) < 290
    assert max(said) <= 1e-3


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (examples.example("dispatch", 3, directed=True), "dispatch needs two-way links, since"),
        (examples.example("linear_equations", 2, graph=[["agent1", "agent2", -1]]), "asks for opposite values"),
        (examples.example("dispatch", 3, leaders=["agent1"]), "does not apply to dispatch"),
        (consensus([1, 2], directed=True, average=True), "average: needs two-way"),
        (consensus([1, 2, 3], graph=CAMPS, deadline=1, solver="waves"), "waves needs two-way, positive links"),
        (consensus([1, 2], leaders=["a7"]), "there is no agent 'a7'"),
        (consensus([1, 2], graph={"kind": "ring", "directed": True}), "belongs at the top"),
        (consensus([1, 2, 3], graph=[["a0", "a1"]], directed=True), "is disconnected"),
    ],
)
def test_what_needs_other_links_is_refused_with_the_reason(content, words):
    with pytest.raises(InputError, match=words):
        design_of(content)


@pytest.mark.parametrize(
    ("kind", "pairs"),
    [("ring", "01 12 23 30"), ("path", "01 12 23"), ("star", "01 02 03"), ("grid", "01 02 13 23")],
)
def test_the_named_graphs_one_way(kind, pairs):
    assert " ".join(f"{i}{j}" for i, j, _ in Topology(kind).graph(4, True).edges) == pairs


def test_a_random_one_way_graph_has_its_degree_and_everyone_hears_someone():
    heard = list(map(len, Topology("random", degree=3).graph(20, True).neighbors))
    assert (sum(heard), min(heard) > 0) == (60, True)
