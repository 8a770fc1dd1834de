"""What must hold on every middleware and rclpy: errors at start-up, the latched stop, and our use of internals."""

import os
from xml.etree import ElementTree

import pytest
from support.commands import fxt, run_report, save
from support.scenarios import consensus, shipped

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Bool, Float64MultiArray
from std_srvs.srv import SetBool

from fxt_nodes.ros import confinement, runtime
from fxt_nodes.ros.launch.plan import MAX_PROCESSES
from fxt_nodes.ros.nodes.ports import pack, unpack

pytestmark = pytest.mark.ros


def test_this_rclpy_has_the_undocumented_calls_and_reads_our_serialisation():
    assert runtime.uses_internals() != (os.environ.get("FXT_STOCK_EXECUTOR") == "1")
    message = deserialize_message(pack([1.5, -2.0], 1), Float64MultiArray)
    assert (list(message.data), message.layout.data_offset) == ([1.5, -2.0], 1)
    assert unpack(serialize_message(message)) == [1.5, -2.0]


@pytest.mark.usefixtures("domain")
def test_a_team_converges_under_the_stock_executor_which_a_missing_call_selects(tmp_path, monkeypatch):
    monkeypatch.setenv("FXT_STOCK_EXECUTOR", "1")
    content = consensus([0, 6], graph="path", average=True, deadline=1, rate=20, duration=1.5)
    report = run_report(save(tmp_path, content), "--per-process=2", "--ros-args", "-r", "__ns:=/lab")
    assert [agent["state"] for agent in report["agents"].values()] == [pytest.approx([3])] * 2
    monkeypatch.delenv("FXT_STOCK_EXECUTOR")
    monkeypatch.setitem(runtime._INTERNALS, "Timer", ("a_call_that_has_gone",))
    assert not runtime.uses_internals.__wrapped__()


def test_a_transition_that_raises_shows_its_cause_and_exits_2_only_for_bad_input(bench):
    files = bench.split(shipped("case4"))
    # Too long a name is refused by every middleware, and only once the topic is made.
    clash = ("--ros-args", "-r", f"price:={'p' * 260}")
    managed = bench.agent(files["gen2"], *clash, "-p", "autostart:=false")
    child = bench.agent(files["gen1"], *clash)
    bad = bench.agent(files["gen3"], "--ros-args", "-p", "method:=dispatch", "-p", "data.ramp:=1")
    bench.until(lambda: None not in (child.poll(), bad.poll()))
    assert (child.returncode, bad.returncode) == (1, 2)
    assert "gen3.yaml: data.ramp: needs" in bad.log.read_text()
    assert "gen1.yaml: the transition configure failed: " in child.log.read_text()
    assert not bench.transition("gen2", "CONFIGURE")
    bench.until(lambda: "the transition configure failed" in bench.status("/gen2/fxt_agent", "summary"))
    bench.end(managed)


@pytest.mark.usefixtures("domain")
def test_a_command_with_no_node_passes_over_ros_arguments_and_one_with_a_node_reads_them():
    assert fxt("check", "--ros-args", "-r", "__node:=check", "--", "case4").returncode == 0
    assert "no agent heard yet in /lab" in fxt("watch", "--duration=0.1", "--ros-args", "-r", "__ns:=/lab").stdout


def test_a_run_on_cyclone_raises_the_limit_of_ten_processes_and_keeps_the_users_settings(monkeypatch):
    monkeypatch.setattr(confinement, "_middleware", lambda: "rmw_cyclonedds_cpp")
    monkeypatch.setenv("CYCLONEDDS_URI", "file:///own.xml")
    ours, theirs = confinement.transport()["CYCLONEDDS_URI"].split(",")
    assert int(ElementTree.fromstring(ours).findtext("MaxAutoParticipantIndex")) > MAX_PROCESSES + 6
    assert theirs == "file:///own.xml"


def test_a_strangers_false_does_not_release_a_latched_stop(bench):
    bench.agent(bench.split(consensus([2], rate=20))["a0"])
    red, other = (bench.node.create_publisher(Bool, "/emergency_stop", runtime.latched()) for _ in range(2))
    plain = bench.node.create_publisher(Bool, "/emergency_stop", 10)

    def summary_after(reports):
        for _ in range(reports):
            bench.statuses.clear()
            bench.until(lambda: bench.statuses)
        return bench.status("a0", "summary")

    red.publish(Bool(data=True))
    bench.until(lambda: bench.status("a0", "phase") == "emergency_stop")
    summary_after(2)
    other.publish(Bool(data=False))
    plain.publish(Bool(data=False))
    assert summary_after(2) == "emergency stop (latched)"
    bench.node.destroy_publisher(red)
    bench.node.destroy_publisher(other)
    bench.until(lambda: bench.status("a0", "summary") == "emergency stop")
    assert bench.call(SetBool, "/a0/emergency_stop", data=False).message == "released"
