"""What an agent passes on to the process that takes over from it."""

import json

import pytest
from support.quirky_base import team
from support.scenarios import consensus, design_of, shipped

pytest.importorskip("rclpy")

from rclpy.parameter import Parameter

from fxt_nodes.design.parameter_file import NodeOptions, NodeSettings
from fxt_nodes.ros import runtime
from fxt_nodes.ros.nodes.agent_node import AgentNode

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("domain")]


def handed_over(content, act, external=False):
    """Return what a node hands over after ``act``, having checked that its successor would hand over the same."""
    design = design_of(content)
    setup = NodeSettings(design.config(0, external=external), NodeOptions(), design.injection(0))
    with runtime.session():
        first = AgentNode(f"/{setup.agent.name}", setup.parameters())
        act(first)
        parameters, memory = json.loads(json.dumps(first.hand_over()))
        first.destroy_node()
        second = AgentNode(f"/{setup.agent.name}", parameters, memory=memory)
        assert json.loads(json.dumps(second.hand_over())) == [parameters, memory]
        second.destroy_node()
    return parameters, memory


def test_a_robot_keeps_its_goal_its_lowered_speed_and_its_lifecycle_state():
    def act(node):
        node._wiring.agent.set_input("goal", [3.0, 4.0])
        assert node.set_parameters_atomically([Parameter("robot.max_speed", value=0.05)]).successful
        node.trigger_deactivate()

    parameters, memory = handed_over(team(["r"], {}), act, external=True)
    assert (parameters["data.goal"], parameters["robot.max_speed"]) == ([3, 4], 0.05)
    assert (memory["state"], memory["inputs"], memory["stop"]) == ("inactive", {}, "")


def test_a_generator_keeps_a_limit_of_zero_and_does_not_become_a_load():
    parameters, memory = handed_over(
        shipped("case4"), lambda node: [node._wiring.agent.set_input(name, [0.0]) for name in ("min", "max")]
    )
    assert memory["inputs"] == {"min": [0], "max": [0]}
    assert parameters.get("data.max") != 0


def test_a_failed_agent_stays_stopped_and_an_input_that_can_go_stale_is_dropped():
    def act(node):
        node._wiring.agent.set_input("value", [5.0])
        node._wiring.agent.drive.check.latch("the plant runs away")

    _, memory = handed_over(consensus([0, 1], average=True, input_timeout=1), act)
    assert (memory["stop"], memory["inputs"]) == ("once", {})
