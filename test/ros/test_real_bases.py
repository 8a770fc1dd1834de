"""Agents against bases that misbehave, and under emergency stops."""

import signal

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger
from support.quirky_base import FAULTY, HEALTHY, MOCAP, NOISE, TOLERANCE, QuirkyBase, start_run, team
from support.restarts import STOPS, Restarts

from fxt_nodes.ros.robots.codecs import fill

pytestmark = pytest.mark.ros


def one_robot(bench, quirk, *arguments, skew=0.0, **robot):
    content = team([quirk], robot)
    base = QuirkyBase(bench.node, f"/{quirk}", quirk, content, skew=skew)
    bench.agent(bench.split(content, external=True)[quirk], "--ros-args", *arguments)
    return base


def moving(base):
    return bool(base.commands) and any(base.commands[-1])


def test_an_agent_that_restarts_under_a_stop_never_moves(bench):
    robots = Restarts(bench)
    for _ in range(2):
        robots.restart()
    for name in STOPS:
        assert robots.commands[name]
        assert robots.moving(name) == 0, name


def test_a_remapped_heartbeat_and_goal_and_a_live_speed_limit(bench):
    base = one_robot(bench, "r", "-r", "emergency_stop:=/e_stop", "-r", "goal_pose:=/click", heartbeat=1.0)
    bench.until(lambda: "no heartbeat" in bench.status("r", "summary") and base.commands)
    assert not any(map(any, base.commands))
    goal = PoseStamped()
    fill(goal.pose, 50, 15, 0)
    bench.repeat(PoseStamped, "/click", goal, 0.2)
    beat = bench.repeat(Bool, "/e_stop", Bool(data=False), 0.1)
    bench.until(lambda: base.commands[-1][0] > 0.2)
    assert bench.set("r", robot__max_speed=0.05).successful
    bench.until(lambda: 0 < base.commands[-1][0] <= 0.05)
    beat.cancel()
    bench.until(lambda: not moving(base))
    beat.reset()
    bench.until(lambda: moving(base))
    bench.repeat(Bool, "/e_stop", Bool(data=True), 0.1)
    bench.until(lambda: not moving(base))
    bench.until(lambda: not bench.call(SetBool, "/e_stop", data=False).success)


def test_a_reset_outlives_a_cleanup_until_a_correction_and_a_parked_robot_goes_quiet(bench):
    base = one_robot(bench, "reset")
    bench.until(lambda: "jumped" in bench.status("reset", "doubt") and not moving(base))
    assert all(bench.transition("reset", step) for step in ("DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"))
    bench.statuses.clear()
    bench.until(lambda: "jumped" in bench.status("reset", "doubt") and not moving(base))
    truth = PoseWithCovarianceStamped()
    fill(truth.pose.pose, base.pose.x, base.pose.y, base.pose.heading)
    localiser = bench.repeat(PoseWithCovarianceStamped, "/reset/initialpose", truth, 0.05)
    bench.until(lambda: moving(base))
    localiser.cancel()
    counts = []
    bench.node.create_timer(1.0, lambda: counts.append(len(base.commands)))
    bench.until(lambda: len(counts) > 1 and counts[-1] == counts[-2] and base.error < TOLERANCE + 0.02)
    assert not moving(base)
    assert (bench.status("reset", "doubt"), bench.status("reset", "phase")) == ("", "running")
    assert "jumped" in bench.status("reset", "suspect")


def test_a_start_can_be_accepted_and_commands_are_stamped_on_the_bases_clock(bench):
    base = one_robot(bench, "not_zeroed", skew=-3600.0, stamped=True)
    bench.until(lambda: "from initial" in bench.status("not_zeroed", "doubt"))
    assert not any(map(any, base.commands))
    base.ages.clear()
    assert bench.call(Trigger, "/not_zeroed/accept_pose").success
    bench.until(lambda: len(base.ages) > 20 and "clock is -3600 s" in bench.status("not_zeroed", "summary"))
    assert -0.1 < min(base.ages[5:]) < 0.5


def test_a_neighbour_vouches_for_a_robot_that_restarts_far_from_its_start(bench):
    content = {**team(["r", "s"], {}), "goal": [50, 15]}
    base, _ = (QuirkyBase(bench.node, f"/{name}", name, content) for name in "rs")
    files = bench.split(content, external=True)
    first, _ = (bench.agent(path) for path in files.values())
    bench.until(lambda: base.pose.x > base.start.x + 0.2 and bench.status("s", "link.r.up") == "True")
    bench.end(first, signal.SIGTERM)
    bench.until(lambda: not moving(base) and bench.status("s", "link.r.up") == "False")
    bench.agent(files["r"])
    bench.until(lambda: moving(base) and "from initial" in bench.status("r", "suspect"))


def test_runs_against_faulty_bases_fail_with_each_cause_and_healthy_ones_pass_with_no_warning(bench):
    def run(label, quirks, robot):
        return start_run(bench, label, team(quirks, robot))

    faulty = [run("a", ["no_reverse"], {}), run("b", ["lost_body"], MOCAP)]
    bases, finish = run("c", [name for name, robot in HEALTHY.items() if not robot], {})
    assert finish() == (0, [])
    assert max(base.error for base in bases) < TOLERANCE + 3 * NOISE
    for (base,), finish in faulty:
        status, notes = finish()
        assert status == 1
        assert FAULTY[base.quirk][1] in " ".join(notes)


def test_each_pose_that_is_wrong_from_the_start_is_named_and_moves_nothing(bench):
    bases, files = [], []
    for quirk in FAULTY.keys() - {"reset", "no_reverse", "lost_body"}:
        content = team([quirk], FAULTY[quirk][0])
        bases.append(QuirkyBase(bench.node, f"/{quirk}", quirk, content))
        files += bench.split(content, external=True).values()
    bench.agent(*files)
    bench.until(lambda: all(FAULTY[base.quirk][1] in bench.status(base.quirk, "summary") for base in bases))
    assert all(base.pose == base.start for base in bases)
