"""What a user's own nodes see of a team, and what they can tell it."""

import numpy as np
import pytest
from support.commands import run_report, save
from support.scenarios import consensus

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64, Float64MultiArray, MultiArrayDimension, String

from fxt_nodes.agent import wire
from fxt_nodes.ros.nodes import batches, ports
from fxt_nodes.ros.runtime import best_effort, latched

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("values", [[], [1.5], [-0.0, 1e300, 3.0]])
def test_arrays_are_serialised_as_ros_does(values):
    message = deserialize_message(ports.pack(values, 8), Float64MultiArray)
    assert (list(message.data), message.layout.data_offset) == (values, 8)
    assert ports.unpack(serialize_message(message)) == values
    message.layout.dim = [MultiArrayDimension(label="labelled")]
    assert ports.unpack(serialize_message(message)) == values


def test_a_node_can_wait_for_settled_and_use_the_result_in_a_pushed_namespace(bench):
    files = bench.split(consensus([0, 6, 3], average=True, deadline=1, rate=50))
    pushed = ["--ros-args", "-r", "__ns:=/lab", "-p", "robot_radius:=0.2"]
    lean = bench.agent(files["a0"], files["a1"], "--lean", *pushed)
    settled = bench.listen(Bool, "/lab/a0/settled", latched(10))
    result = bench.listen(Float64MultiArray, "/lab/a0/result", latched())
    bench.until(lambda: settled and "settled alone, in a part with 2 of the 3" in bench.status("a0", "summary"))
    assert [message.data for message in settled] == [False]
    assert not bench.node.get_service_names_and_types_by_node("fxt_agent", "/lab/a1")
    assert "Did you mean 'robot.radius'" in lean.log.read_text()

    last = bench.agent("--ros-args", "-r", "__ns:=/lab/a2", "--params-file", files["a2"])
    bench.until(lambda: settled[-1].data and result and list(result[-1].data) == pytest.approx([3], abs=1e-3))
    late = bench.listen(Bool, "/lab/a2/settled", latched())
    bench.until(lambda: late and late[-1].data)

    bench.repeat(Float64MultiArray, "/lab/a1/value", Float64MultiArray(data=[9.0]), 0.2, best_effort())
    bench.repeat(Float64, "/lab/emergency_stop", Float64(), 0.2)
    bench.until(lambda: "incompatible QoS on /lab/a1/value" in bench.status("a1", "summary"))
    bench.until(lambda: "emergency_stop is std_msgs/msg/Float64, not Bool" in bench.status("a2", "summary"))
    bench.end(last)
    bench.until(lambda: not settled[-1].data and not late[-1].data)


def test_simulated_time_can_be_chosen_while_unconfigured(bench):
    bench.agent(bench.split(consensus([2]))["a0"], "--ros-args", "-p", "autostart:=false")
    heard = bench.listen(Float64MultiArray, "/a0/state")
    assert bench.set("a0", use_sim_time=True).successful
    assert bench.transition("a0", "CONFIGURE") and bench.transition("a0", "ACTIVATE")
    bench.until(lambda: "waiting for the clock" in bench.status("a0", "summary"))
    clock = Clock()
    bench.repeat(Clock, "/clock", clock)
    bench.node.create_timer(0.02, lambda: setattr(clock.clock, "sec", clock.clock.sec + 1))
    bench.until(lambda: len(heard) > 30)


def test_a_load_needs_no_plant(domain, tmp_path):
    agents = {
        "g1": {"cost": {"a": 0.01, "b": 4}, "max": 500, "demand": 100},
        "g2": {"cost": {"a": 0.02, "b": 4}, "max": 500},
        "town": {"demand": 200},
    }
    content = {"problem": "dispatch", "graph": "ring", "rate": 20, "deadline": 3, "duration": 4, "tolerance": 0.5}
    scenario = save(tmp_path, {**content, "plant": {"listen": 0}, "agents": agents})
    report = run_report(scenario, "--plant=node", "--per-process=3")
    assert [report["agents"][name]["state"][0] for name in agents] == pytest.approx([200, 100, 0], abs=0.5)


def test_drones_take_a_shape_and_a_goal_by_topic_and_the_plant_tells_the_truth(bench):
    agents = {f"d{i}": {"initial": [i, 0, 1], "origin": "initial"} for i in range(2)}
    robot = {"max_speed": 2, "radius": 0.1, "listen": 0, "pose_type": "pose_with_covariance"}
    content = {"problem": "formation", "graph": "ring", "rate": 20, "tolerance": 0.05, "dimensions": 3}
    content |= {"robot": robot, "shape": {"kind": "line", "spacing": 1}, "agents": agents}
    content["topics"] = {"measurement": "/vicon/{name}", "command": "autopilot/velocity", "goal": "target"}
    bench.spawn("-m", "fxt_nodes.cli.plant", save(bench.folder, content), "--ros-args", "-r", "__ns:=/lab")
    bench.agent(*bench.split(content, external=True).values(), "--namespace=lab")
    truth = {}

    def told(message):
        batch = batches.Batch.decode(message.data)
        truth[batch.sender] = np.array(batch.rows[-6:-3])

    bench.node.create_subscription(Float64MultiArray, "/lab/truth", told, 10)
    shape, goal = String(data="{kind: blob}"), PoseStamped()
    goal.pose.position.z = 2.0
    bench.repeat(String, "/lab/shape", shape, 0.2)
    bench.repeat(PoseStamped, "/lab/target", goal, 0.2)
    bench.until(lambda: "ignored a shape" in bench.status("d0", "summary") and len(truth) == 2)
    assert "cannot go above 2" in bench.set("lab/d0", robot__max_speed=3).reason
    shape.data = "{kind: line, spacing: 1.6}"

    def in_place():
        first, second = (truth[wire.identifier(name)] for name in agents)
        return abs(np.linalg.norm(first - second) - 1.6) < 0.1 and abs(first[2] - 2) < 0.05

    bench.until(in_place)
