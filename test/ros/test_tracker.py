"""The tracker as a real process on real DDS."""

import math
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fxt_nodes import settings
from fxt_nodes.agent.tracker import TrackerConfig

pytestmark = pytest.mark.ros
PAGE = (Path(__file__).parents[2] / "docs" / "tracker.md").read_text(encoding="utf-8")


class Rig:
    """A tracker in the namespace /arm, and the other end of its topics."""

    def __init__(self, bench, *parameters):
        from std_msgs.msg import Float64MultiArray

        self.bench, self.kind = bench, Float64MultiArray
        overrides = [word for parameter in parameters for word in ("-p", parameter)]
        self.child = bench.spawn("-m", "fxt_nodes.ros.tracker", "--ros-args", "-r", "__ns:=/arm", *overrides)
        self.states = bench.listen(Float64MultiArray, "/arm/state", 100)
        self.velocities = bench.listen(Float64MultiArray, "/arm/velocity", 100)
        self._samples = bench.node.create_publisher(Float64MultiArray, "/arm/samples", 10)

    def send(self, *values):
        self._samples.publish(self.kind(data=[float(value) for value in values]))

    def stream(self, path, period=0.02):
        """Keep sending a cost whose minimiser is path(t), stamped on a clock that is far from the node's."""

        def send():
            now = time.monotonic()
            x, y = path(now)
            self.send(1, now + 1e9, 2, 2, 1, 0, 1, 2 * x + y, y)

        return self.bench.node.create_timer(period, send)

    def status(self, key):
        return self.bench.status("/arm/tracker", key)

    def is_at(self, *point):
        return bool(self.states) and math.dist(self.states[-1].data, point) < 1e-9

    def is_moving(self):
        return bool(self.velocities) and any(self.velocities[-1].data)


def test_follows_a_moving_minimiser_between_samples(bench):
    def circle(t):
        return 10 * math.cos(t / 2), 10 * math.sin(t / 2)

    rig = Rig(bench, "initial:=[1000, -1000]", "deadline:=1", "rate:='1e2'")
    errors = []
    bench.node.create_subscription(
        rig.kind, "/arm/state", lambda message: errors.append(math.dist(message.data, circle(time.monotonic()))), 100
    )
    rig.stream(circle, period=0.1)
    # The minimiser moves 0.5 between samples, so a node that only held each sample could not stay within 0.15.
    bench.until(lambda: len(errors) > 30 and max(errors[-30:]) < 0.15)
    bench.until(lambda: rig.velocities and math.hypot(*rig.velocities[-1].data) == pytest.approx(5, rel=0.1))
    bench.until(lambda: rig.status("bound") == "1")
    bench.end(rig.child)


def test_says_what_it_awaits_ignores_bad_samples_and_holds_when_they_stop(bench):
    rig = Rig(bench)
    bench.until(lambda: "waiting for samples on /arm/samples" in rig.status("summary"))
    assert not rig.states

    good = rig.stream(lambda t: (3, 4))
    bench.until(lambda: rig.is_at(3, 4) and "tracking" in rig.status("summary"))
    bad = bench.node.create_timer(0.02, lambda: (rig.send(), rig.send(1, 2e9, 2, 1, 0, 0, 1, math.nan, 0)))
    bench.until(lambda: "not finite" in rig.status("summary") and "format" in rig.status("summary"))
    assert int(rig.status("ignored")) >= 2
    assert rig.is_at(3, 4)

    bad.cancel()
    good.cancel()
    moving = rig.stream(lambda t: (math.sin(t), 0))
    bench.until(lambda: rig.is_moving() and rig.states[-1].data[1] < 1)
    moving.cancel()
    bench.until(lambda: "holding" in rig.status("summary") and not rig.is_moving())
    # Diagnostics come on a clock of their own, so two more of them show that the node went quiet.
    counts = []
    for _ in range(2):
        bench.statuses.clear()
        bench.until(lambda: rig.status("summary"))
        counts.append(len(rig.states))
    assert counts[0] == counts[1]

    rig.stream(lambda t: (-1, 2))
    bench.until(lambda: rig.is_at(-1, 2))
    bench.end(rig.child)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_with_a_zero_velocity(bench, number):
    rig = Rig(bench, "timeout:=30")
    rig.stream(lambda t: (t % 1e4, 0))
    bench.until(rig.is_moving)
    bench.end(rig.child, number)
    bench.until(lambda: not rig.is_moving())
    assert list(rig.velocities[-1].data) == [0, 0]


def test_with_simulated_time_it_moves_only_as_the_clock_does(bench):
    from rosgraph_msgs.msg import Clock

    rig = Rig(bench, "use_sim_time:=true", "initial:=[0, 0]", "timeout:=1000", "gain_p:=1", "gain_q:='1e-9'")
    clock, message = bench.node.create_publisher(Clock, "/clock", 10), Clock()
    rig.stream(lambda t: (1000, 0))
    bench.until(lambda: "waiting for the clock" in rig.status("summary") and int(rig.status("accepted")) > 0)
    assert not rig.states

    def advance():
        message.clock.sec += 1
        clock.publish(message)

    bench.node.create_timer(0.02, advance)
    bench.until(lambda: len(rig.states) >= 10)
    # The sign term moves x at 1/‖AᵀA·(1, 0)‖ = 1/√20 a second, and a long tick counts as five periods.
    assert rig.states[-1].data[0] - rig.states[-2].data[0] == pytest.approx(0.05 / math.sqrt(20), rel=1e-3)
    bench.end(rig.child)


def test_parameters_are_described_and_a_change_is_refused_with_the_reason(bench):
    from rcl_interfaces.srv import DescribeParameters, SetParameters
    from rclpy.parameter import Parameter

    rig = Rig(bench)
    table = dict(settings.fields(TrackerConfig))
    described = bench.call(DescribeParameters, "/arm/tracker/describe_parameters", names=list(table)).descriptors
    assert [item.description for item in described] == [field.metadata["rule"].description for field in table.values()]
    change = [Parameter(name, value=value).to_parameter_msg() for name, value in (("rate", 5), ("use_sim_time", False))]
    result, unchanged = bench.call(SetParameters, "/arm/tracker/set_parameters", parameters=change).results
    assert unchanged.successful
    assert not result.successful
    assert "Restart" in result.reason
    bench.end(rig.child)


def test_set_overrides_a_files_value_of_another_type(bench):
    file = bench.folder / "tracker.yaml"
    file.write_text("/tracker:\n  ros__parameters: {deadline: 2}\n")
    settings_given = ["--set=deadline=0.5", "--set=initial=[0, 1.5]"]
    child = bench.spawn("-m", "fxt_nodes.ros.tracker", *settings_given, "--ros-args", "--params-file", file)
    bench.until(lambda: bench.status("/tracker", "bound"))
    assert bench.status("/tracker", "bound") == "0.5"
    bench.end(child)


def test_a_near_miss_may_be_a_parents_parameter_and_only_warns(bench):
    child = bench.spawn("-m", "fxt_nodes.ros.tracker", "--ros-args", "-p", "dedline:=1")
    bench.until(lambda: "Did you mean 'deadline'" in child.log.read_text() and "/tracker" in bench.statuses)
    bench.end(child)


def test_a_bad_parameter_exits_with_2_and_no_traceback(domain):
    command = [sys.executable, "-m", "fxt_nodes.ros.tracker", "--ros-args", "-p", "q:=0.5"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert "q: 0.5 is too small" in result.stderr
    assert "Traceback" not in result.stderr


def test_the_example_in_the_docs_reaches_its_minimiser(bench):
    from std_msgs.msg import Float64MultiArray

    states = bench.listen(Float64MultiArray, "/state")
    bench.spawn("-m", "fxt_nodes.ros.tracker")
    bench.spawn("-c", re.search(r"python3 -c '(.*?)'", PAGE, re.DOTALL)[1])
    bench.until(lambda: states and math.dist(states[-1].data, (3, 4)) < 1e-9)


def test_the_docs_list_each_parameter_as_it_is_defined():
    for name, field in settings.fields(TrackerConfig):
        default = "absent" if field.default == () else field.default
        assert f"| `{name}` | {default} | {field.metadata['rule'].description} |" in PAGE
