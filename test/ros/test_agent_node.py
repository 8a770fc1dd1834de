"""Agent nodes, started from their split files and seen from outside."""

import math
import os
import signal
import time

import pytest
from support.commands import save
from support.scenarios import consensus, shipped

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64, Float64MultiArray
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from fxt_nodes.design.parameter_file import PARAMETERS

pytestmark = pytest.mark.ros


def state(heard):
    return heard[-1].data[heard[-1].layout.data_offset] if heard else math.nan


def near(value, expected):
    return abs(value - expected) < 1e-6


def test_an_agent_says_whom_it_awaits_hears_only_neighbours_and_ignores_junk(bench):
    files = bench.split(consensus([0, 6, 3], graph="path", average=True))
    heard = bench.listen(Float64MultiArray, "/a0/state")
    first = bench.agent("--ros-args", "--params-file", files["a0"], "-p", "protocol.gain_p:=5")
    bench.until(lambda: bench.status("a0", "summary").startswith("waiting for a1"))
    topics = [topic for topic, _ in bench.node.get_subscriber_names_and_types_by_node("fxt_agent", "/a0")]
    assert [topic for topic in topics if topic.endswith("/state")] == ["/a1/state"]

    for junk in ([1.0], [math.nan] * 14, [1.0] * 14):
        bench.repeat(Float64MultiArray, "/a1/state", Float64MultiArray(data=junk))
    bench.agent(files["a1"], files["a2"])
    bench.until(lambda: near(state(heard), 3) and bench.status("a0", "link.a1.up") == "True")
    bench.until(lambda: "not_finite, other_team, wrong_size" in bench.status("a0", "summary"))
    assert {"phase", "residual", "rate", "overruns", "link.a1.age", "link.a1.loss"} <= set(bench.statuses["a0"])

    twin = bench.agent(files["a1"], "--ros-args", "-p", "data.initial:=[1000]")
    bench.until(lambda: "two agents are called a1" in bench.status("a0", "summary"))
    assert near(state(heard), 3)
    bench.end(twin)
    bench.repeat(Float64MultiArray, "/a2/value", Float64MultiArray(data=[24.0]))
    bench.until(lambda: near(state(heard), 10))
    bench.end(first)


def test_the_lifecycle_and_the_parameters(bench):
    child = bench.agent(bench.split(consensus([2]))["a0"], "--ros-args", "-p", "autostart:=false")
    heard = bench.listen(Float64MultiArray, "/a0/state")

    assert not bench.transition("a0", "ACTIVATE")
    assert bench.set("a0", rate=20, data__initial=[9]).successful
    assert bench.transition("a0", "CONFIGURE")
    bench.until(lambda: bench.status("a0", "phase") == "inactive")
    assert not heard
    assert bench.transition("a0", "ACTIVATE")
    bench.until(lambda: state(heard) == 9)

    assert bench.set("a0", protocol__gain_p=2, protocol__gain_q="1e-5").successful
    assert "q > 1" in bench.set("a0", protocol__gain_p=7.0, protocol__q=0.5).reason
    assert "cannot change while configured" in bench.set("a0", rate=50.0).reason
    assert "cannot change while configured" in bench.set("a0", use_sim_time=True).reason
    assert bench.set(
        "a0", rate="2e1", name="a0", data__initial=[9.0], neighbors="None", use_sim_time=False
    ).successful  # as they are
    described = bench.call(DescribeParameters, "/a0/fxt_agent/describe_parameters", names=list(PARAMETERS))
    assert [bool(item.description) for item in described.descriptors] == [True] * len(PARAMETERS)

    for step in ("DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"):
        assert bench.transition("a0", step)
    bench.until(lambda: heard[-1].data[3] != heard[0].data[3])  # a new incarnation
    assert bench.transition("a0", "ACTIVE_SHUTDOWN")
    bench.until(lambda: bench.status("a0", "phase") == "finalized")
    bench.end(child)


def test_a_live_gain_changes_the_speed(bench):
    files = bench.split(consensus([0, 100], protocol={"kind": "linear", "gain": 1e-9}))
    bench.agent(*files.values())
    heard = bench.listen(Float64MultiArray, "/a0/state")
    bench.until(lambda: bench.status("a0", "link.a1.up") == "True" and heard)
    assert state(heard) < 1e-3
    assert bench.set("a0", protocol__gain=50).successful
    bench.until(lambda: state(heard) > 99)


def test_a_bad_parameter_exits_2_with_the_cause(bench):
    child = bench.agent(bench.split(consensus([2]))["a0"], "--ros-args", "-p", "protocol.gian_p:=2")
    bench.until(lambda: child.poll() is not None)
    assert child.returncode == 2
    assert "Did you mean 'protocol.gain_p'" in child.log.read_text()


def test_an_agent_follows_simulated_time_through_pauses_and_jumps(bench):
    files = bench.split(consensus([0, 6], average=True, rate=10))
    child = bench.agent(*files.values(), "--ros-args", "-p", "use_sim_time:=true")
    heard = bench.listen(Float64MultiArray, "/a0/state")
    bench.until(lambda: bench.status("a0", "phase") == "waiting")
    assert not heard
    publisher, now = bench.node.create_publisher(Clock, "/clock", 10), [0.0]

    def advance():
        now[0] += 0.1
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(round(now[0] * 1e9), 10**9)
        publisher.publish(message)

    bench.node.create_timer(0.02, advance)
    for jump in (1000.0, 1e6, 5.0):
        now[0], count = jump, len(heard)
        bench.until(lambda count=count: len(heard) > count + 30 and near(state(heard), 3))
    bench.end(child)


def test_generators_publish_set_points_and_prices_and_a_monitor_can_join_late(bench):
    content = shipped("case4", duration=8)
    bench.agent(*bench.split(content).values())
    setpoint, price = (bench.listen(Float64, f"/gen1/{topic}") for topic in ("setpoint", "price"))
    bench.until(lambda: setpoint and price and near(setpoint[-1].data, 42.871720) and near(price[-1].data, 8.053931))
    monitor = bench.spawn("-m", "fxt_nodes.cli.monitor", save(bench.folder, content))
    bench.until(lambda: monitor.poll() is not None)
    assert monitor.returncode == 0, monitor.log.read_text()


def test_the_monitor_shows_robots_and_links_to_rviz(bench):
    bench.spawn("-m", "fxt_nodes", "run", "hexagon", "--per-process=6")
    heard = bench.listen(MarkerArray, "/markers")
    bench.until(lambda: heard and len(heard[-1].markers) == 13)
    links, *robots = heard[-1].markers
    assert (len(links.points), links.header.frame_id) == (12, "map")
    assert sorted(marker.text for marker in robots if marker.text) == [f"r{i}" for i in range(1, 7)]


class Robot:
    """An agent that wants to drive to a far goal, and a base that drives straight on and never gets there."""

    TIMEOUT = 1.0

    def __init__(self, bench):
        robot = {"model": "unicycle", "max_speed": 0.22, "max_turn_rate": 2.8, "timeout": self.TIMEOUT, "listen": 0}
        content = {"problem": "formation", "graph": "ring", "goal": [50, 0], "robot": robot, "rate": 20}
        self.bench = bench
        self.child = bench.agent(bench.split({**content, "agents": {"r": {"initial": [0, 0]}}}, external=True)["r"])
        self.pose = Odometry()
        self.odometry = bench.repeat(Odometry, "/r/odom", self.pose)

    def drive(self):
        self.commands = self.bench.listen(Twist, "/r/cmd_vel", 1000)
        self._moved = time.monotonic()
        self.bench.node.create_timer(0.02, self._move)
        # An agent whose base has not answered so far only probes it, and takes a moment to drive on.
        self.bench.until(lambda: self.pose.pose.pose.position.x > 0.15 and self.moving())
        return self

    def _move(self):
        before, self._moved = self._moved, time.monotonic()
        if self.commands:
            self.pose.pose.pose.position.x += self.commands[-1].linear.x * (self._moved - before)

    def moving(self):
        return bool(self.commands) and self.commands[-1] != Twist()


def test_stale_odometry_gives_zero_within_the_timeout(bench):
    robot = Robot(bench)
    bench.until(lambda: "nobody listens for Twist on /r/cmd_vel" in bench.status("r", "summary"))
    robot.drive()
    # The last odometry has a new heading, so the turning commands count the agent's own ticks since.
    robot.odometry.cancel()
    last = Odometry()
    last.pose.pose.position.x, last.pose.pose.orientation.z = robot.pose.pose.pose.position.x, 0.1
    robot.odometry.publisher.publish(last)
    bench.until(lambda: not robot.moving())
    assert 0 < sum(command.angular.z < -0.1 for command in robot.commands) < robot.TIMEOUT * 20
    bench.until(lambda: "no fresh Odometry on /r/odom" in bench.status("r", "summary"))
    robot.odometry.reset()
    bench.until(robot.moving)


def test_a_stop_by_topic_or_service_and_deactivation_each_give_zero(bench):
    robot = Robot(bench).drive()
    for stop in (True, False):
        button = bench.repeat(Bool, "/emergency_stop", Bool(data=stop))
        bench.until(lambda stop=stop: robot.moving() != stop)
        button.cancel()
        bench.until(lambda stop=stop: (bench.status("r", "phase") == "emergency_stop") == stop)
        assert robot.moving() != stop
    for stop in (True, False):
        assert bench.call(SetBool, "/r/emergency_stop", data=stop).success
        bench.until(lambda stop=stop: robot.moving() != stop)
    assert bench.transition("r", "DEACTIVATE")
    bench.until(lambda: bench.status("r", "phase") == "inactive")
    assert not robot.moving()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_last_command_after_a_signal_is_zero(bench, number):
    robot = Robot(bench).drive()
    bench.end(robot.child, number)
    bench.until(lambda: bench.node.count_publishers("/r/cmd_vel") == 0)
    bench.until(lambda: not robot.moving(), timeout=5)
    assert robot.commands[-1] == Twist()


def test_an_agent_keeps_to_its_cpus_and_runs_on_if_they_are_refused(bench):
    files, cpu = bench.split(consensus([0, 1])), min(os.sched_getaffinity(0))
    pinned, refused = bench.agent(files["a0"], f"--cpus={cpu}"), bench.agent(files["a1"], "--cpus=999")
    bench.until(lambda: bench.status("a0", "link.a1.up") == "True")
    assert os.sched_getaffinity(pinned.pid) == {cpu}
    assert "the system refused CPUs 999" in refused.log.read_text()


def test_a_stop_is_kept_through_the_lifecycle_and_heard_from_a_best_effort_publisher(bench):
    robot = Robot(bench).drive()
    for step in ("DEACTIVATE", "CLEANUP"):
        assert bench.transition("r", step)
    button = bench.node.create_publisher(Bool, "/emergency_stop", qos_profile_sensor_data)
    pressing = bench.node.create_timer(0.02, lambda: button.publish(Bool(data=True)))
    bench.until(lambda: button.get_subscription_count() and bench.status("r", "phase") == "unconfigured")
    bench.statuses.clear()
    bench.until(lambda: bench.statuses)  # a further report, by when the stop has been sent many times
    pressing.cancel()
    robot.commands.clear()
    for step in ("CONFIGURE", "ACTIVATE"):
        assert bench.transition("r", step)
    bench.until(lambda: bench.status("r", "phase") == "emergency_stop" and robot.commands)
    assert all(command == Twist() for command in robot.commands)
