"""What a robot's agent believes of its poses, and what it doubts."""

import math

import numpy as np
import pytest
from support.scenarios import design_of, shipped

from fxt_nodes.agent.config import AgentConfig, PlantTraits
from fxt_nodes.problems import make_agent
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.pose import Pose
from fxt_nodes.problems.formation.robot import Robot
from fxt_nodes.problems.formation.sensor import Reading, Sensor

START = (1.0, 2.0, 0.5)


def sensor(origin=START, noise=0.0, resumed=False, **robot):
    robot = Robot(**{"model": "unicycle", "max_speed": 0.22, "max_turn_rate": 2.8, **robot})
    data = Member(initial=START, origin=origin, robot=robot)
    return Sensor(AgentConfig(tolerance=0.03, data=data, plant=PlantTraits(noise=noise)), resumed=resumed)


def mocap(**robot):
    return sensor(origin=(), pose_type="pose", **robot)


def reading(x=0.0, y=0.0, heading=0.0, z=0.0, **header):
    return Reading([x, y, z, 0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)], **header)


def drive(robot, seconds, speed):
    for now in np.arange(0, seconds, 0.05).tolist():
        robot.read(now, reading(now * speed, stamp=100 + now))
        robot.commanded(now, [speed, 0.0])
    return robot


def test_odometry_is_put_into_the_shared_frame():
    x, y, heading = drive(sensor(), 5, 0.2).read(5, reading(1.0, heading=0.1))
    assert (x, y, heading) == pytest.approx((1 + math.cos(0.5), 2 + math.sin(0.5), 0.6))


@pytest.mark.parametrize(
    ("robot", "first", "cause"),
    [
        (sensor(origin=()), reading(), "2.24 m from initial: origin is missing"),
        (sensor(), reading(0.03), "did not start at zero"),
        (sensor(), reading(heading=0.5), "Write origin: [x, y, 0]"),
        (sensor(), reading(heading=0.1), "turned 0.10 rad"),
        (sensor(start_tolerance=0.005), reading(0.01), "from initial"),
        (sensor(pose_frame="odom"), reading(frame="r2/odom"), "not odom"),
        (sensor(), reading(frame="chassis", child="chassis"), "own frame"),
        (mocap(), Reading([0.0] * 7), "all-zero quaternion"),
        (mocap(), Reading([1, 0, -2, -1, 0, 0, 1]), "tilted by 90°"),
        (mocap(), reading(1, 0, z=-2), "Y is up"),
        (mocap(), reading(1.1, 2, frame="camera"), "in the frame camera, not map"),
        (mocap(), reading(1.5, 2, frame="map"), "0.50 m from initial"),
        (mocap(), reading(1, 2, frame="r1/base_link"), "own frame"),
    ],
)
def test_a_first_pose_that_cannot_be_true_is_withheld_and_named(robot, first, cause):
    assert robot.read(0, first) is None
    assert cause in robot.doubt
    assert robot.doubt in robot.suspicions.values()


def test_a_robot_put_down_by_hand_or_restarted_is_only_suspect():
    late = sensor()
    late.read(0, reading(3))
    late.resume()
    for robot, pose in ((mocap(), reading(1.2, 2, 3)), (sensor(resumed=True), reading(3)), (late, reading(3))):
        assert robot.read(0.1, pose) is not None
        assert "from initial" in robot.suspicions["start"]


def test_a_neighbour_vouches_only_for_a_robot_that_it_has_heard_before():
    design, pose = design_of(shipped("hexagon")), np.zeros(3)
    veteran, middle = make_agent(design.config(0), 1), make_agent(design.config(1), 2)
    for agent in (veteran, middle):
        agent.step(0.02, pose)
    middle.heard("r1", veteran.message(pose))
    for _ in range(100):
        middle.step(0.02, pose)
    restarted, newcomer = make_agent(design.config(0), 3), make_agent(design.config(2), 4)
    for agent in (restarted, newcomer):
        agent.heard("r2", middle.message(pose))
    assert (restarted.table.restart_seen, newcomer.table.restart_seen) == (True, False)


def test_a_lost_body_is_believed_again_when_it_is_found():
    robot = mocap()
    poses = [robot.read(now, pose) for now, pose in enumerate([reading(1, 2), Reading([0.0] * 7), reading(1.2, 2)])]
    assert [pose is None for pose in poses] == [False, True, False]
    assert (robot.doubt, list(robot.suspicions)) == ("", ["lost"])


@pytest.mark.parametrize(
    ("later", "cause"),
    [(reading(), "jumped 0.39 m"), (reading(0.4, heading=2), "jumped 2.00 rad"), (reading(0.4, z=0.2), "lifted")],
)
def test_a_jump_stays_in_doubt_until_it_is_accepted(later, cause):
    robot = drive(sensor(), 2, 0.2)
    for now in (2, 3, 60):
        assert robot.read(now, later) is None
        assert cause in robot.doubt
    robot.accept()
    assert robot.read(61, later) is not None


def test_a_changed_frame_is_doubted():
    robot = sensor()
    assert robot.read(0, reading(frame="/odom")) == robot.read(0.1, reading(frame="odom")) == pytest.approx(START)
    assert robot.read(0.2, reading(frame="map")) is None


@pytest.mark.parametrize("inactive", [False, True])
def test_a_reset_behind_a_long_silence_is_caught_unless_the_agent_was_not_looking(inactive):
    robot = drive(sensor(), 5, 0.2)
    robot.commanded(5.5, [0.0, 0.0])
    if inactive:
        robot.look_away()
    assert (robot.read(20, reading(stamp=120)) is None) != inactive


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("rate", [5, 50])
def test_a_healthy_base_at_full_speed_is_never_suspected_however_its_poses_are_delayed(rate, stamped):
    rng, robot, pose, sent = np.random.default_rng(rate), sensor(noise=0.005), Pose(), []
    for tick in range(4000):
        now = tick / 50
        command = [0.22 * math.copysign(1, math.sin(now / 3)), 2.8 * (tick // 100 % 3 - 1)] if now > 1 else [0, 0]
        if not tick % (50 // rate):
            x, y, z, heading = np.add(pose, rng.normal(0, 0.005, 4)).tolist()
            sent.append((now + rng.uniform(0.1, 0.3), reading(x, y, heading, z, stamp=stamped * (7 + now))))
        arrived = [sent.pop(0)[1] for _ in range(len(sent)) if sent[0][0] <= now]
        for latest in arrived[-1:]:
            assert robot.read(now, latest) is not None, robot.doubt
        robot.commanded(now, command)
        pose = pose.then(Pose(command[0] / 50, 0, 0, command[1] / 50))
    assert not robot.suspicions


def test_a_lift_is_told_from_y_being_up_and_the_robot_is_then_where_it_reads():
    lifted = drive(sensor(), 2, 0.2)
    for step in range(1, 11):
        lifted.read(2 + step / 20, reading(0.4, z=step / 30))
    lifted.read(4, reading(1.4))
    assert "lifted" in lifted.doubt
    assert "accept_pose" in lifted.doubt
    assert lifted.suspected[:2] == pytest.approx((1 + 1.4 * math.cos(0.5), 2 + 1.4 * math.sin(0.5)))
    sideways = sensor()
    for now in np.arange(0, 2, 0.05).tolist():
        sideways.read(now, reading(z=0.2 * now))
        sideways.commanded(now, [0.2, 0.0])
    assert "Y is up" in sideways.doubt


@pytest.mark.parametrize(("x", "carried"), [(0.0, False), (2.0, True)])
def test_only_a_jump_to_zero_rules_out_that_the_robot_was_carried(x, carried):
    robot = drive(sensor(), 3, 0.2)
    robot.read(3, reading(x))
    assert (robot.suspected is not None) == carried


def test_a_late_correction_is_matched_with_the_odometry_of_its_stamp():
    robot = drive(sensor(), 4, 0.2)
    assert robot.correct(reading(5, 5, math.pi / 2, stamp=102.025, frame="map")) > 1
    assert robot.read(4, reading(0.8, stamp=104)) == pytest.approx([5, 5.395, math.pi / 2])


def test_a_correction_mends_a_reset_unless_it_is_from_before_or_in_another_frame():
    robot = drive(sensor(), 4, 0.2)
    robot.read(4, reading(stamp=104))
    for useless in (reading(9, 9, stamp=103), reading(9, 9, frame="odom"), Reading([0.0] * 7)):
        robot.correct(useless)
        assert robot.doubt
    robot.correct(reading(2, 3))
    assert robot.read(4.1, reading(stamp=104.1)) == pytest.approx([2, 3, 0])


def test_a_correction_that_comes_before_any_odometry_replaces_the_start():
    robot = sensor(origin=())
    robot.correct(reading(4, 4))
    assert robot.read(0, reading()) == pytest.approx([4, 4, 0])


def test_a_drone_may_lean_and_climb():
    data = Member(initial=(0.0, 0.0, 1.0), origin=(0.0, 0.0, 1.0), dimensions=3, robot=Robot(max_speed=1.0))
    drone = Sensor(AgentConfig(data=data))
    for tick in range(20):
        pose = drone.read(tick / 10, Reading([0, 0, tick / 10, 0.35, 0, 0, 1]))
    assert pose == pytest.approx([0, 0, 2.9, 0])
