"""Scenarios, split files and messages of the releases, against today's code."""

import json

import numpy as np
import pytest
import yaml
from support.stored import FIRST, RELEASES, SECOND, install_stored_plugin, label, read, teams

from fxt_nodes import team
from fxt_nodes.agent import wire
from fxt_nodes.cli.main import main
from fxt_nodes.design import parameter_file
from fxt_nodes.design.design import make_design
from fxt_nodes.design.parameter_file import NodeSettings
from fxt_nodes.ros.nodes import batches
from fxt_nodes.scenario import reader
from fxt_nodes.sim.rig import Rig

OTHER = {"a": "b", "b": "a"}
FLOWS = ("consensus", "average", "rows", "columns", "dispatch")


def for_teams(folders):
    return pytest.mark.parametrize("folder", folders, ids=label)


@pytest.fixture(autouse=True)
def stored_plugin(tmp_path, monkeypatch):
    install_stored_plugin(tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")


def stored_rigs(folder):
    setups = {name: NodeSettings.from_parameters(parameter_file.read(folder / f"{name}.yaml")) for name in OTHER}
    return {name: Rig(own.agent, own.injection, k, built_in=True) for k, (name, own) in enumerate(setups.items(), 1)}


def tick(rig, number, heard):
    """Give a rig what its neighbour sent in the last tick, by topic, and return what it sends in this one."""
    period, other = 1 / rig.agent.config.rate, OTHER[rig.agent.config.name]
    if "state" in heard:
        rig.receive(number * period, other, [heard["state"]])
    if "sweep" in heard:
        rig.receive_sweep(number * period, other, [heard["sweep"]])
    if "poses" in heard:
        rig.receive_beacons(number * period, [heard["poses"]])
    sent = {"state": rig.tick(period), "sweep": rig.sweep_message, "poses": rig.beacon_message}
    return {topic: message for topic, message in sent.items() if message}


@for_teams(teams(*RELEASES))
def test_split_files_still_solve_their_problem(folder):
    rigs, final = stored_rigs(folder), read(folder / "facts.json")["final"]
    assert {rig.agent.config.method for rig in rigs.values()} == {folder.name}
    options = reader.load(folder / "scenario.yaml").options
    sent = {"a": {}, "b": {}}
    for number in range(round(options.duration * options.rate)):
        sent = {name: tick(rig, number, sent[OTHER[name]]) for name, rig in rigs.items()}
        if all(rig.agent.settled for rig in rigs.values()):
            break
    states = np.array([rig.plant.output for rig in rigs.values()])
    if folder.name == "consensus":  # which value it agrees on depends on how the agents met
        assert np.ptp(states, axis=0).max() <= options.tolerance
    else:
        assert states == pytest.approx(np.array(list(final.values())), abs=options.tolerance)
    can_tell = folder.parent == SECOND and not folder.name.startswith("plugin")
    assert [rig.agent.settled for rig in rigs.values()] == [can_tell] * 2


@for_teams(teams(FIRST))
def test_an_agent_hears_an_old_neighbour_and_answers_in_the_old_layout(folder):
    stored = read(folder / "facts.json")["state"]
    for name, rig in stored_rigs(folder).items():
        rig.tick(0.01)
        rig.receive(0.0, OTHER[name], [stored[OTHER[name]]])
        answer = rig.tick(0.01)
        assert (rig.agent.waiting_for(), rig.agent.table.rejected) == ([], {})
        assert len(answer) == len(stored[name])
        assert answer[:4] + answer[5:8] == stored[name][:4] + stored[name][5:8]  # the header but for its sequence
        entry = len(answer) - 2 - rig.agent.law.direct_size
        assert answer[entry : entry + 2] == stored[OTHER[name]][3:5]


@for_teams(teams(SECOND))
@pytest.mark.parametrize("name", OTHER)
def test_an_agent_takes_its_old_part_in_a_stored_exchange(folder, name):
    """It hears what the old neighbour sent in its first twelve ticks. The flows must also take the old steps."""
    stored, rig = read(folder / "messages.json"), stored_rigs(folder)[name]
    for number, (heard, old) in enumerate(zip([{}, *stored[OTHER[name]]], stored[name], strict=False)):
        state = tick(rig, number, heard)["state"]
        assert (len(state), state[: wire.READINESS]) == (len(old["state"]), old["state"][: wire.READINESS])
        if folder.name in FLOWS:
            assert state[wire.STATE_SIZE :] == pytest.approx(old["state"][wire.STATE_SIZE :], abs=1e-9)
    assert (rig.agent.waiting_for(), rig.agent.table.rejected) == ([], {})


@for_teams([SECOND / f"exact_{form}" for form in FLOWS])
def test_the_root_solves_from_an_old_neighbours_summary(folder):
    rig = stored_rigs(folder)["a"]
    for number, heard in enumerate([{}, *read(folder / "messages.json")["b"]]):
        tick(rig, number, heard)
    assert rig.agent.law.decision.target == pytest.approx(read(folder / "facts.json")["final"]["a"], abs=1e-3)


@for_teams(teams(*RELEASES))
def test_a_monitor_knows_the_old_fleet(folder):
    stored, design = read(folder / "facts.json"), make_design(reader.load(folder / "scenario.yaml"))
    design = make_design(design.scenario, design.rivals()[stored["team"]])
    assert (design.team, design.method) == (stored["team"], folder.name)


@for_teams(teams(FIRST))
def test_a_monitor_reads_an_old_trace(folder):
    stored = read(folder / "facts.json")
    batch = batches.Batch.decode(stored["trace"])
    assert (batch.team, batch.sender) == (wire.identifier(stored["team"]), wire.identifier("a"))
    assert len(batch.rows) == 2 * (1 + 2 * len(stored["final"]["a"]))
    assert batch.encode() == stored["trace"]
    assert batches.encode_cuts(stored["team"], [("a", "b")]) == stored["cuts"]


@pytest.mark.slow
@for_teams(teams(*RELEASES))
def test_a_scenario_has_the_same_answer_and_the_same_json_keys(folder, capsys):
    stored, path = read(folder / "facts.json"), str(folder / "scenario.yaml")
    assert main(["sim", path, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert set(stored["report_keys"]) <= set(report)
    for name, state in stored["final"].items():
        assert set(stored["agent_keys"]) <= set(report["agents"][name])
        assert report["agents"][name]["state"] == pytest.approx(state, abs=report["tolerance"])
    main(["check", path, "--json"])
    assert set(stored["check_keys"]) <= set(json.loads(capsys.readouterr().out))


def test_the_stored_shaping_plugin_still_works():
    shaped = team.scenario(SECOND / "consensus/scenario.yaml", protocol={"shaping": "saturating", "speed": 20})
    assert team.simulate(team.scenario(shaped, duration=1)).report["converged"]


@for_teams([SECOND / flow for flow in FLOWS])
def test_a_file_with_the_line_step_declares_a_version_that_the_releases_refuse(folder, tmp_path):
    assert main(["split", str(folder / "scenario.yaml"), str(tmp_path)]) == 0
    parameters = yaml.safe_load((tmp_path / "a.yaml").read_text())["/**"]["ros__parameters"]
    assert (parameters["sampling"], parameters["version"]) == ("line", 2)
    assert parameter_file.read(tmp_path / "a.yaml")["version"] == 2
    assert parameter_file.read(folder / "a.yaml")["version"] == 1
