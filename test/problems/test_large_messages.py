"""Teams whose messages outgrow a packet, and a root whose work outlasts a tick."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.commands import ROOT
from support.linear_systems import shared_out
from support.scenarios import case3, consensus, design_of, scattered, shipped, simulate, states

from fxt_nodes import team
from fxt_nodes.agent import packets
from fxt_nodes.agent.config import Transport
from fxt_nodes.cli.main import main
from fxt_nodes.design.promise import promise
from fxt_nodes.problems.linear.exact import RowSummary
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator
from fxt_nodes.solvers.precise import operations_per_tick


def system(size, **keys):
    a = np.random.default_rng(size).normal(size=(size, size))
    return shared_out(a, a.sum(axis=1), **{"agents": 4, "graph": "ring", "deadline": 5, **keys})


def doubled(content, at):
    """Return events that double the solution."""
    agents = content["agents"]
    return [{"at": at, "agent": name, "set": {"b": [2 * x for x in own["b"]]}} for name, own in agents.items()]


def settled(simulator):
    return all(rig.agent.settled for rig in simulator.rigs.values())


@pytest.mark.slow
def test_the_largest_system_keeps_a_promise_of_under_three_seconds_in_messages_of_one_packet():
    design = design_of(system(60, network={"loss": 0.1}))
    simulator, lengths = Simulator(design), []

    def look(now):
        lengths.extend(len(rig.sweep_message or ()) for rig in simulator.rigs.values())
        return not settled(simulator)

    assert simulator.run(look).end <= promise(design).shortest < 3
    assert np.abs(np.array(list(simulator.states().values())) - 1).max() < 1e-6
    assert max(lengths) <= packets.PACKET


@pytest.mark.slow
def test_a_new_b_does_not_resend_the_matrix():
    content = system(40, agents=2, graph="path", duration=2, network={"loss": 0.02})
    simulator, sent = Simulator(design_of({**content, "events": doubled(content, 1.5)})), [0, 0]

    def look(now):
        sent[now >= 1.5] += len(simulator.rigs[1].sweep_message or ())
        return True

    simulator.run(look)
    assert simulator.states()[1] == pytest.approx([2] * 40)
    assert sent[0] > 3600 > 3 * sent[1]


@pytest.mark.slow
@pytest.mark.parametrize("event", [{"restart": "a0"}, {"restart": "a1"}, {"cut": ["a0", "a1"]}])
def test_the_promise_covers_sending_the_matrices_again(event):
    content = system(16, network={"loss": 0.2, "burst": 2, "delay": 0.01})
    content["events"] = [{"at": 0.15, **event}, *doubled(content, 0.3)]
    design = design_of(content)
    simulator = Simulator(design)
    trace = simulator.run(lambda now: now < 1 or not settled(simulator))
    assert trace.end <= promise(design).shortest
    assert np.abs(np.array(list(simulator.states().values())) - 2).max() < 1e-6


def test_a_b_that_changes_at_every_tick_is_followed_from_the_start():
    content = system(12, agents=2, graph="path", duration=1, network={"loss": 0.1})
    events = [
        {"at": k / 100, "agent": name, "set": {"b": [(1 + k / 100) * x for x in own["b"]]}}
        for k in range(100)
        for name, own in content["agents"].items()
    ]
    simulator = Simulator(design_of({**content, "events": events}))
    simulator.run()
    b = np.concatenate([own["b"] for own in content["agents"].values()])
    a = np.concatenate([own["A"] for own in content["agents"].values()])
    assert a @ simulator.states()[1] / b == pytest.approx([1.9] * 12, abs=0.1)


def test_the_root_does_a_bounded_share_in_each_tick_and_the_promise_counts_the_ticks():
    design = design_of(system(30, agents=1, graph="path", duration=0.3, deadline=0.2))
    part, shares = RowSummary(design.config(0)), [0]
    summary = part.summary()
    while not part.prepare(summary):
        shares.append(part.work - sum(shares))
    assert len(shares) > 4
    assert max(shares) < 1.2 * operations_per_tick(100)
    settling = judge(design, Simulator(design).run()).report["settling_time"]
    assert (len(shares) - 1) / 100 <= settling <= promise(design).shortest


def test_a_stale_agents_rows_take_no_part():
    agents = {name: {"A": [1], "b": b} for name, b in zip("abc", (1, 3, 50), strict=True)}
    events = [{"at": k / 10, "agent": name, "set": {"b": [agents[name]["b"]]}} for k in range(10) for name in "ab"]
    keys = {"least_squares": True, "input_timeout": 0.3, "deadline": 1, "duration": 1, "events": events}
    report = simulate({"problem": "linear_equations", "graph": "path", "agents": agents, **keys}).report
    assert states(report)[:, 0] == pytest.approx([2, 2, 2])


@pytest.mark.parametrize("keys", [{"deadline": 5}, {"deadline": 5, "solver": "waves"}, {}])
def test_a_long_state_does_not_stall_a_link(keys):
    starts = np.random.default_rng(0).uniform(-1, 1, (4, 200))
    design = design_of(consensus(starts, tolerance=1e-3, network={"loss": 0.3}, **keys))
    simulator, links = Simulator(design), []

    def look(now):
        links.extend(rig.agent.table.count for rig in simulator.rigs.values())
        return np.ptp(list(simulator.states().values()), axis=0).max() > 1e-3

    assert simulator.run(look).end < 6
    assert set(links) == {2}
    rig = simulator.rigs[0]
    assert max(map(len, rig.packets(rig.agent.message(rig.measurement)))) <= packets.PACKET


def test_only_teams_with_long_messages_get_the_new_layout():
    for content in (case3(0, deadline=1, network={"loss": 0.2}), shipped("case3"), shipped("case4"), shipped("swap")):
        assert design_of(content).transport.packets_per_tick == 0
    assert design_of(system(8)).transport.packets_per_tick > 0


def test_an_agent_without_the_setting_sends_its_payloads_whole_in_format_1():
    simulator, sent = Simulator(replace(design_of(system(12, duration=0.3)), transport=Transport())), []
    simulator.run(lambda now: sent.append(simulator.rigs[1].sweep_message or [1.0]) or True)
    assert {message[0] for message in sent} == {1.0}
    assert max(map(len, sent)) > 400
    assert settled(simulator)


@pytest.mark.parametrize(("network", "share"), [({}, 0.2), ({"loss": 0.2}, 1 / 3), ({"loss": 0.1, "burst": 8}, 1)])
def test_a_settled_team_speaks_less_as_far_as_the_declared_loss_allows(network, share):
    simulator = Simulator(design_of(scattered(3, 5, deadline=1, duration=1.2, network=network)))
    simulator.run()
    assert settled(simulator)
    rig = simulator.rigs[0]
    assert np.mean([rig.tick(0.01) is not None for _ in range(30)]) == pytest.approx(share)
    rig.agent.set_input("value", [9.0])
    assert all(rig.tick(0.01) for _ in range(5))


@pytest.mark.parametrize("content", [scattered(5, 1, tolerance=1e-3), scattered(5, 1, deadline=1), shipped("case4")])
def test_the_traffic_at_rest_is_what_the_agents_send(content):
    simulator, sent = Simulator(design_of({**content, "duration": 1.5})), []
    simulator.run()
    for rig in simulator.rigs.values():
        messages = [rig.tick(0.01) for _ in range(20)]
        sent.append(5 * len(rig.faults) * sum(190 + 8 * len(message) for message in messages if message))
    assert team.check(content)["bytes_per_second"] == pytest.approx(max(sent), rel=0.1)


@pytest.mark.parametrize(("count", "warned"), [(8, False), (40, True)])
def test_fxt_check_warns_beyond_a_wifi_cell(count, warned):
    notes = team.check(scattered(count, 1, deadline=1))["notes"]
    assert any("Wi-Fi" in note for note in notes) == warned


def test_the_example_of_the_page_on_networks_prints_what_it_shows(tmp_path, capsys):
    page = (ROOT / "docs" / "networks.md").read_text(encoding="utf-8")
    scenario, shown = re.findall(r"```(?:yaml|text)\n(.*?)```", page, re.DOTALL)
    (tmp_path / "team.yaml").write_text(scenario)
    assert main(["check", str(tmp_path / "team.yaml")]) == 0
    assert shown in capsys.readouterr().out
