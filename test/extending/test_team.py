"""fxt_nodes.team"""

import json

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.scenarios import consensus

from fxt_nodes import team
from fxt_nodes.cli.main import main

AGENTS = [{"initial": x} for x in np.float32([0, 1, 5])]


def test_a_simulation_and_a_check_report_what_the_commands_print(tmp_path, capsys):
    made = team.scenario("consensus", duration=0.8)
    made.save(tmp_path / "team.yaml")
    for command, report in (("sim", team.simulate(made).report), ("check", team.check(made))):
        main([command, str(tmp_path / "team.yaml"), "--json"])
        assert json.loads(capsys.readouterr().out) == report


def test_every_way_to_give_a_graph_gives_one_run():
    matrix = np.array([[0, 2, 0], [2, 0, 1], [0, 1, 0]])
    graphs = [[(0, 1, 2), (1, 2)], matrix, sparse.csr_matrix(matrix), nx.Graph([(0, 1, {"weight": 2}), (1, 2)])]
    graphs.append(nx.relabel_nodes(graphs[-1], lambda node: (node, "no name")))
    first, *others = (
        team.simulate({"problem": "consensus", "graph": g, "agents": AGENTS, "duration": 0.2}) for g in graphs
    )
    for other in others:
        assert np.array_equal(other.states["1"], first.states["1"])


def test_a_graphs_name_may_be_numpys_text():
    assert team.scenario(problem="consensus", graph=np.str_("ring"), agents=AGENTS).names == ("0", "1", "2")


def test_a_directed_graphs_nodes_name_the_agents_and_its_edges_carry_news_forward():
    graph = nx.DiGraph()
    graph.add_nodes_from("xyz")
    graph.add_edges_from(["zy", "yx"])
    result = team.simulate({"problem": "consensus", "graph": graph, "agents": AGENTS, "duration": 2})
    assert result.states["x"][-1] == pytest.approx(5)


def test_the_arrays_have_gaps_where_an_agent_was_dead_and_commands_that_explain_the_states():
    result = team.simulate(
        consensus([0, 1, 5], duration=1, events=[{"at": 0.3, "kill": "a2"}, {"at": 0.7, "start": "a2"}])
    )
    dead = np.isnan(result.states["a2"][:, 0])
    assert dead[35:70].all()
    assert not dead[:30].any()
    assert not dead[71:].any()
    assert np.diff(result.states["a0"], axis=0) == pytest.approx(0.01 * result.commands["a0"][:-1])
    assert result.errors[0] == 5


def test_a_file_keeps_its_data_files_when_keys_are_replaced(tmp_path):
    (tmp_path / "start.csv").write_text("3.5\n4\n")
    (tmp_path / "team.yaml").write_text("problem: consensus\ngraph: ring\nagents: {a: {initial: start.csv}}")
    assert team.Agent(team.scenario(tmp_path / "team.yaml", rate=20), "a").initial.tolist() == [3.5, 4]


def test_a_scenario_keeps_no_hold_on_the_callers_arrays():
    start = np.ones(2)
    made = team.scenario(problem="consensus", graph="ring", agents=[{"initial": start}])
    start[:] = 7
    assert team.Agent(team.scenario(made, rate=20), 0).initial.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: team.scenario(consensus([0, 1], tolerence=1)), "^tolerence: unknown key. Did you mean 'tolerance'"),
        (lambda: team.scenario(consensus([0, np.nan])), "^agents.a1.initial: .* not a number"),
        (lambda: team.scenario(consensus([0], rate=1j)), "^rate: a complex cannot"),
        (lambda: team.scenario(3), "no scenario"),
        (lambda: team.scenario(problem="consensus", graph=nx.path_graph(2), agents=AGENTS), "graph has 2 nodes"),
        (lambda: team.run("consensus", per_proces=2), "Did you mean 'per_process'"),
        (lambda: team.run(consensus([0, 1], protocol={"shaping": lambda: np.sign})), "install it as a plug-in"),
        (lambda: team.Agent(consensus([0, 1]), "b"), "no agent 'b'"),
        (lambda: team.Agent(consensus([0, 1])), "an agent's name"),
        (lambda: team.Agent(consensus([0, 1]), "a0").step(0.01, [1, 2]), "give 1 numbers"),
        (lambda: team.Agent(consensus([0, 1]), "a0").set_input("demand", 1), "no input of this problem"),
        (lambda: team.Agent(consensus([0, 1]), "a0").set_input("value", np.inf), "finite"),
        (lambda: team.Agent(consensus([0, 1]), "a0").receive("a1", "stat", []), "not known"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_an_agent_gives_the_safe_command_when_stopped_or_blind_and_then_goes_on():
    agent = team.Agent(consensus([2], deadline=1, average=True), "a0")
    for _ in range(5):
        agent.step(0.01, [0])
    for stop, measurement in ((True, [0]), (False, None), (False, [np.nan])):
        agent.emergency_stop = stop
        assert agent.step(0.01, measurement).tolist() == [0]
        assert agent.outbox == {}
    agent.receive("stranger", "state", [1, 2, 3])
    agent.receive("stranger", "poses", [])
    assert agent.step(0.01, [0])[0] > 0


def test_robots_that_speak_to_everyone_move_in_a_callers_loop():
    robots = {"a": {"initial": [0, 0, 0], "offset": [-1, 0]}, "b": {"initial": [1, 0, 0], "offset": [1, 0]}}
    keys = {
        "graph": "ring",
        "agents": robots,
        "rate": 20,
        "robot": {"model": "holonomic", "radius": 0.1, "max_speed": 0.5},
    }
    made = team.scenario({"problem": "formation", **keys})
    pair = [team.Agent(made, name) for name in made.names]
    poses = {agent.name: agent.initial for agent in pair}
    for _ in range(160):
        for agent, other in (pair, pair[::-1]):
            for topic, values in other.outbox.items():
                agent.receive(other.name, topic, values)
            poses[agent.name] = poses[agent.name] + 0.05 * np.append(agent.step(0.05, poses[agent.name]), 0)
    assert poses["b"][:2] - poses["a"][:2] == pytest.approx([2, 0], abs=0.02)


@pytest.mark.ros
def test_an_agent_in_a_callers_node_joins_a_team_of_nodes(bench, tmp_path):
    from rclpy.qos import qos_profile_sensor_data as qos
    from std_msgs.msg import Float64MultiArray

    team.scenario(consensus([0, 4], average=True, deadline=2, rate=50)).save(tmp_path / "team.yaml")
    assert main(["split", str(tmp_path / "team.yaml"), str(tmp_path)]) == 0
    agent, node = team.Agent(tmp_path / "a0.yaml"), bench.node
    state, publishers = agent.initial, {}
    for topic in ("state", "sweep"):
        publishers[topic] = node.create_publisher(Float64MultiArray, f"/a0/{topic}", qos)
        node.create_subscription(
            Float64MultiArray, f"/a1/{topic}", lambda m, t=topic: agent.receive("a1", t, m.data), qos
        )

    def tick():
        state[:] += 0.02 * agent.step(0.02, state)
        for topic, values in agent.outbox.items():
            publishers[topic].publish(Float64MultiArray(data=values))

    node.create_timer(0.02, tick)
    bench.agent(tmp_path / "a1.yaml")
    bench.until(lambda: agent.settled and state[0] > 1)
    assert state == pytest.approx(2, abs=1e-6)
