"""Plug-ins that are installed, missing or faulty."""

import os
import sys

import numpy as np
import pytest
from support.commands import run_report, save
from support.installing import EXAMPLE, install, install_example
from support.scenarios import consensus, shipped

from fxt_nodes import plugins, team
from fxt_nodes.cli.main import main

FAULTY = """
class Law:
    def rate(self, view):
        if view.time > 0.5 and view.gradient(0.0)[0] == -9:
            raise RuntimeError("out of luck")
        return view.weights @ (view.states - view.state)
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    folder = tmp_path / "site"
    install_example(folder)
    (folder / "faulty_plugin.py").write_text(FAULTY)
    points = "unlucky = faulty_plugin:Law\nlost = no_such_module:Law\ntwin = faulty_plugin:Law\n"
    install(folder, "faulty", "[fxt_nodes.laws]\n" + points)
    install(folder, "rival", "[fxt_nodes.laws]\ntwin = rival:Law\n")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])))


def test_the_example_cost_sees_past_the_outlier_and_the_example_law_agrees(site):
    fit = team.scenario(EXAMPLE / "robust_fit.yaml", duration=1.5)
    waves = team.simulate(fit)
    assert waves.states["c"][-1] == pytest.approx([1, 2], abs=0.1)
    assert waves.report["agents"]["c"]["settled"]
    law = team.simulate(team.scenario(fit, protocol={"law": "pi", "size": 2, "descent": 6, "gain": 20}, duration=3))
    assert law.report["converged"]
    assert law.states["a"][-1] == pytest.approx(waves.states["a"][-1], abs=2e-6)


def test_a_shaping_function_sets_the_commands_and_gets_no_bound(site):
    report = team.simulate(consensus([0, 1, 3], protocol={"shaping": "saturating", "speed": 1.5}, duration=3)).report
    assert report["converged"]
    assert 1.4 < report["peak_command"] <= 1.5
    assert report["bound"] is None


@pytest.mark.parametrize("name", ["consensus", "case3", "case4", "hexagon"])
def test_a_plug_in_that_is_the_built_in_g_gives_the_same_run(name):
    def power():
        def g(y):
            return np.sign(y) * (3 + 3 * np.abs(y) ** 1.5)

        g.sign_gain = 3
        return g

    content = shipped(name, "deadline", "protocol", duration=0.3)
    ours, theirs = (team.simulate({**content, "protocol": g}) for g in ({"kind": "power"}, {"shaping": power}))
    for agent, states in ours.states.items():
        assert theirs.states[agent] == pytest.approx(states, nan_ok=True)


@pytest.mark.parametrize("protocol", [{"shaping": "saturating", "speed": 0.25}, {"law": "pi", "gain": 2.5}])
def test_a_split_file_carries_the_plug_in_and_its_options(site, tmp_path, protocol):
    path = save(tmp_path, consensus([0, 4], protocol=protocol))
    assert main(["split", path, str(tmp_path)]) == 0

    def commands(pair):
        for _ in range(5):
            for agent, other in (pair, pair[::-1]):
                for topic, values in other.outbox.items():
                    agent.receive(other.name, topic, values)
                yield agent.step(0.01, agent.initial)[0]

    split = list(commands([team.Agent(tmp_path / f"a{i}.yaml") for i in range(2)]))
    assert split == list(commands([team.Agent(path, f"a{i}") for i in range(2)]))
    assert split[-1] < 0


@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        ({"law": "pie"}, "Did you mean 'pi'"),
        ({"law": "faulty_plugin:Law"}, "no law called"),
        ({"shaping": "pi"}, "no shaping called"),
        ({"law": "lost"}, "'lost' raised ModuleNotFoundError on loading"),
        ({"law": "twin"}, "installed twice"),
        ({"law": "pi", "gian": 1}, "'pi' raised TypeError on being given its options.*gian"),
        ({"law": "pi", "size": 20_000}, "at most 10000"),
        ({"law": "pi", "shaping": "saturating"}, "two plug-ins"),
        ({"law": object}, "has no method rate"),
    ],
)
def test_a_plug_in_that_cannot_be_made_is_bad_input(site, protocol, words):
    with pytest.raises(ValueError, match=words):
        team.scenario(consensus([0, 1], protocol=protocol))


def test_a_law_is_refused_where_it_could_not_keep_the_problems_limits(site):
    with pytest.raises(ValueError, match="dispatch takes no law"):
        team.scenario("case4", deadline=None, protocol={"law": "pi"})
    with pytest.raises(ValueError, match="gradients alone"):
        team.check(
            {"problem": "optimization", "graph": "ring", "protocol": {"law": "pi"}, "agents": [{"initial": 0, "l1": 1}]}
        )


def raises(x):
    raise ZeroDivisionError("no luck")


FAULTS = {
    "raised ZeroDivisionError": raises,
    "raised SystemExit": lambda x: sys.exit(3),
    "NaN": lambda x: x * np.nan,
    "the shape (3,)": lambda x: np.ones(3),
    "returned None": lambda x: None,
    "beyond": lambda x: np.sign(x) * 1e200,
}


@pytest.mark.parametrize("words", FAULTS)
@pytest.mark.parametrize("role", ["cost", "shaping", "law"])
def test_a_plug_in_that_fails_stops_its_agent_and_is_named(role, words):
    healthy = [True]

    def fragile(x):
        return x if healthy else FAULTS[words](x)

    class Fragile:
        __call__ = staticmethod(fragile)

        def rate(self, view):
            return fragile(view.state)

    keys = {} if role == "cost" else {"protocol": {role: Fragile}}
    agents = [{"cost": fragile if role == "cost" else {"kind": "quadratic", "Q": np.eye(2)}, "initial": [1, 2]}, {}]
    agent = team.Agent({"problem": "optimization", "graph": "ring", "agents": agents, **keys}, 0)
    agent.step(0.01, [1, 2])
    assert "state" in agent.outbox
    healthy.clear()
    agent.set_input("linear", [1, 1])
    assert agent.step(0.01, [5, 5]).tolist() == [0, 0]
    assert f"{role} plug-in 'fragile" in agent.failure
    assert words in agent.failure
    healthy.append(True)
    assert agent.step(0.01, [5, 5]).tolist() == [0, 0]
    assert agent.outbox == {}


def test_a_g_that_pushes_the_wrong_way_stops_its_agent():
    report = team.simulate(consensus([0, 1], protocol={"shaping": lambda: np.negative}, duration=0.1)).report
    assert report["status"] == "failed"
    assert "changed the sign" in report["notes"][0]


def test_a_cost_that_fails_for_the_judge_too_fails_the_run_and_the_check():
    made = team.scenario(problem="optimization", graph="ring", duration=0.1, agents=[{"cost": raises}, {"initial": 1}])
    assert team.simulate(made).report["status"] == "failed"
    assert "'raises" in team.check(made)["notes"][0]


def test_the_others_go_on_when_one_agents_law_fails(site):
    result = team.simulate(consensus([0, 1, 9], protocol={"law": "unlucky"}, duration=8))
    assert result.report["status"] == "failed"
    assert result.report["notes"][0] == "a2: the law plug-in 'unlucky' raised RuntimeError in rate: out of luck"
    assert result.states["a0"][-1] == pytest.approx(result.states["a1"][-1], abs=1e-6)
    assert np.isnan(result.commands["a2"][60:]).all()


@pytest.mark.ros
def test_a_real_run_names_the_plug_in_that_failed(site, domain, tmp_path):
    path = save(tmp_path, consensus([0, 1, 9], protocol={"law": "unlucky"}, duration=4))
    report = run_report(path, "--per-process=3", status=1)
    assert report["status"] == "failed"
    assert any("a2" in note and "'unlucky' raised RuntimeError" in note for note in report["notes"]), report["notes"]


def test_options_arrive_typed_and_files_as_arrays(tmp_path):
    np.save(tmp_path / "b.npy", [1.0, 2.0])
    seen = {}
    options = {"count": "3", "gain": "1e-3", "on": True, "mode": "fast", "A": [[1, 2]], "b": tmp_path / "b.npy"}
    team.scenario(consensus([0, 1], protocol={"shaping": lambda **given: seen.update(given) or np.sign, **options}))
    assert [repr(seen[key]) for key in ("count", "gain", "on", "mode")] == ["3", "0.001", "True", "'fast'"]
    assert (seen["A"].tolist(), seen["b"].tolist()) == ([[1, 2]], [1, 2])
    assert plugins.decode('{"rows":[[1],[2,3]]}') == {"rows": [[1], [2, 3]]}
