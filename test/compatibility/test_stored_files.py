"""Scenarios, split files and messages of release 0.1.0, against today's code."""

import json

import numpy as np
import pytest
from support.stored import METHODS, RELEASE, facts

from fxt_nodes.agent import wire
from fxt_nodes.cli.main import main
from fxt_nodes.design import parameter_file
from fxt_nodes.design.design import design
from fxt_nodes.design.parameter_file import NodeSettings
from fxt_nodes.ros.nodes import batches
from fxt_nodes.scenario import reader
from fxt_nodes.sim.rig import Rig

pytestmark = pytest.mark.parametrize("method", METHODS)
OTHER = {"a": "b", "b": "a"}


def stored_rigs(method):
    setups = {
        name: NodeSettings.from_parameters(parameter_file.read(RELEASE / method / f"{name}.yaml")) for name in OTHER
    }
    incarnations = {name: int(message[wire.INCARNATION]) for name, message in facts(method)["state"].items()}
    return {name: Rig(own.agent, own.injection, incarnations[name], built_in=True) for name, own in setups.items()}


def test_split_files_still_solve_their_problem(method):
    rigs, final = stored_rigs(method), facts(method)["final"]
    assert {rig.agent.config.method for rig in rigs.values()} == {method}
    scenario = reader.load(RELEASE / method / "scenario.yaml").options
    sent = {}
    for tick in range(round(scenario.duration * scenario.rate)):
        for name, message in sent.items():
            rigs[OTHER[name]].receive(tick / scenario.rate, name, [message])
        sent = {name: rig.tick(1 / scenario.rate) for name, rig in rigs.items()}
    states = np.array([rig.plant.output for rig in rigs.values()])
    if method == "consensus":  # which value it agrees on depends on how the agents met
        assert np.ptp(states, axis=0).max() <= scenario.tolerance
    else:
        assert states == pytest.approx(np.array(list(final.values())), abs=scenario.tolerance)


def test_an_agent_hears_an_old_neighbour_and_answers_in_the_old_layout(method):
    stored = facts(method)["state"]
    for name, rig in stored_rigs(method).items():
        rig.tick(0.01)
        rig.receive(0.0, OTHER[name], [stored[OTHER[name]]])
        answer = rig.tick(0.01)
        assert (rig.agent.waiting_for(), rig.agent.table.rejected) == ([], {})
        assert len(answer) == len(stored[name])
        assert answer[:4] + answer[5:8] == stored[name][:4] + stored[name][5:8]  # the header but for its sequence
        entry = len(answer) - 2 - rig.agent.law.direct_size
        assert answer[entry : entry + 2] == stored[OTHER[name]][3:5]


def test_a_monitor_knows_the_old_fleet_and_reads_its_trace(method):
    stored, plan = facts(method), design(reader.load(RELEASE / method / "scenario.yaml"))
    plan = design(plan.scenario, plan.rivals()[stored["team"]])
    assert (plan.team, plan.method) == (stored["team"], method)
    batch = batches.Batch.decode(stored["trace"])
    assert (batch.team, batch.sender) == (wire.identifier(stored["team"]), wire.identifier("a"))
    assert len(batch.rows) == 2 * (1 + 2 * len(stored["final"]["a"]))
    assert batch.encode() == stored["trace"]
    assert batches.encode_cuts(stored["team"], [("a", "b")]) == stored["cuts"]


def test_a_scenario_has_the_same_answer_and_the_same_json_keys(method, capsys):
    stored, path = facts(method), str(RELEASE / method / "scenario.yaml")
    assert main(["sim", path, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert set(stored["report_keys"]) <= set(report)
    for name, state in stored["final"].items():
        assert set(stored["agent_keys"]) <= set(report["agents"][name])
        assert report["agents"][name]["state"] == pytest.approx(state, abs=report["tolerance"])
    main(["check", path, "--json"])
    assert set(stored["check_keys"]) <= set(json.loads(capsys.readouterr().out))
