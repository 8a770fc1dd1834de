"""Robots whose bases disobey, whose poses freeze, and who come and go."""

import math

import numpy as np
import pytest
from support.floor import Floor, take_over
from support.formations import TURTLEBOT, team

from fxt_nodes import team as teams
from fxt_nodes.agent import wire
from fxt_nodes.problems.formation.crowd import RADIUS

pytestmark = pytest.mark.slow

BASE = {**TURTLEBOT, "noise": 0.002}
DRONE = {"radius": 0.25, "max_speed": 0.5, "max_acceleration": 2, "lag": 0.1}
ABREAST = [[0, 0, 0], [0, 0.6, 0], [0, 1.2, 0]]
OFFSETS = [[0, 0], [0, 0.6], [0, 1.2]]


def abreast(**keys):
    return team(ABREAST, OFFSETS, **{"robot": BASE, "goal": [1, 0], **keys})


@pytest.mark.parametrize("robot", [BASE, {**BASE, "reverse": False}, {**BASE, "model": "holonomic"}])
def test_a_robot_whose_pose_freezes_stops_and_the_others_pass_wherever_it_may_be(robot):
    floor = Floor(team([[0, 0, 0], [0.7, 3, -1.57]], [[2, 0], [0.7, -1]], robot=robot, goal=[0, 0]))
    floor.run(2.5)
    blind = floor.bodies["r0"]
    blind.frozen = blind.pose.copy()
    assert not floor.run(30, lambda: math.dist(blind.pose[:2], blind.frozen[:2]) > 0.35)
    assert "frozen" in floor.agents["r0"].failure
    assert floor.place("r1") == pytest.approx([0.7, -1], abs=0.02)
    assert floor.least_clearance > 0.03
    assert not floor.agents["r1"].settled


def test_a_position_that_freezes_under_a_live_heading_stays_within_what_the_others_are_told():
    floor = Floor(team([[0, 0, 0]], goal=[3, 0], robot={**BASE, "reverse": False}))
    body, agent = floor.bodies["r0"], floor.agents["r0"]
    body.measure = lambda: body.pose * [0, 0, 1]
    floor.run(30)
    told = agent.outbox["poses"][wire.SEQUENCE + RADIUS] - BASE["radius"]
    assert agent.failure
    assert math.hypot(*floor.place("r0")) < min(told + 0.04, 1)


def test_a_robot_that_turns_with_a_frozen_pose_stops_too():
    floor = Floor(team([[0, 0, 0]], goal=[0, 1], robot={**BASE, "reverse": False}))
    floor.bodies["r0"].frozen = np.zeros(3)
    assert floor.run(10, lambda: floor.agents["r0"].failure)
    assert abs(floor.bodies["r0"].pose[2]) < math.pi


@pytest.mark.parametrize("robot", [BASE, {**BASE, "reverse": False}])
def test_a_robot_that_is_held_for_long_carries_on_afterwards(robot):
    floor = Floor(abreast(robot=robot))
    floor.run(2)
    floor.bodies["r1"].joystick = [0.0, 0.0]
    assert not floor.run(15, lambda: floor.agents["r0"].settled)
    floor.bodies["r1"].joystick = None
    assert floor.run(15, lambda: floor.settled)
    assert not floor.agents["r1"].failure


def test_a_base_that_cannot_reverse_is_named():
    floor = Floor(team([[0, 0, 0]], goal=[-1, 0], robot=BASE))
    floor.bodies["r0"].reverses = False
    assert floor.run(20, lambda: "robot.reverse" in floor.agents["r0"].failure)
    assert abs(floor.place("r0")[0]) < 0.15


@pytest.mark.parametrize("seed", range(3))
def test_a_joystick_is_no_failure(seed):
    floor, failures = take_over(seed)
    assert floor.settled
    assert not failures


@pytest.mark.parametrize("heading", [3.0, 1.6])
@pytest.mark.parametrize("declared", ["body", "world"])
def test_drones_that_take_the_worlds_axes_stop_unless_that_is_declared(declared, heading):
    starts, robot = [[0, 0, 2, heading], [0, 2, 2, heading]], {**DRONE, "command_frame": declared}
    room = {"dimensions": 3, "fence": [-3, -3, 0, 5, 5, 4], "goal": [2, 0, 2], "tolerance": 0.05}
    floor = Floor(team(starts, [[0, 0, 0], [0, 2, 0]], robot=robot, **room))
    for body in floor.bodies.values():
        body.world_axes = True
    assert floor.run(15, lambda: floor.settled) == (declared == "world")
    if declared == "body":
        assert all("command_frame" in agent.failure for agent in floor.agents.values())
        assert math.dist(floor.place("r0"), starts[0][:3]) < 1.5
        assert not floor.bodies["r0"].command.any()


def test_a_robot_that_keeps_leaving_its_fence_is_stopped_even_if_it_seems_to_obey():
    """Its axes are off by 50°, which still counts as following, and takes it out as it slides along the fence."""
    robot = {"radius": 0.1, "max_speed": 0.3, "max_acceleration": 1, "lag": 0.1}
    floor = Floor(team([[0, 0.8, 0]], goal=[20, 0.8], fence=[-1, -1, 21, 1], robot=robot))
    body = floor.bodies["r0"]
    body.measure = lambda: body.pose - [0, 0, 0.87]
    assert floor.run(20, lambda: "fence" in floor.agents["r0"].failure)
    floor.run(1)
    assert floor.place("r0")[1] < 1.3
    assert not body.command.any()


def test_a_robot_that_was_driven_out_of_its_fence_comes_back():
    floor = Floor(team([[0, 0, 0]], goal=[0, 0], fence=[-1, -1, 0.5, 1], robot=BASE))
    floor.bodies["r0"].joystick = [0.2, 0.0]
    floor.run(5)
    assert "outside the fence" in floor.troubles("r0")
    floor.bodies["r0"].joystick = None
    assert floor.run(15, lambda: floor.settled)


def test_a_robot_of_another_team_is_kept_clear_of_and_named():
    floor = Floor(team([[0, 0, 0], [0.8, 0, 0]], [[2, 0], [0, 1]], robot=BASE, goal=[0, 0]), off=["r0", "r1"])
    floor.switch_on("r0", teams.scenario(team([[0, 0, 0]], robot=BASE, goal=[2, 0])))
    floor.switch_on("r1")
    assert floor.run(20, lambda: floor.agents["r0"].settled)
    assert floor.least_clearance > 0.03
    assert "another team" in floor.troubles("r0")


def test_a_team_forms_without_an_optional_robot_goes_round_it_and_takes_it_in():
    content = team([[0, 0, 0], [0, 0.6, 0], [0.7, 0, 0]], [[1.5, 0], [1.5, 0.6], [0, 1]], robot=BASE, goal=[0, 0])
    content["agents"]["r2"]["optional"] = True
    floor = Floor({**content, "heading": 2.0}, off=["r2"])
    assert floor.run(20, lambda: floor.settled)
    floor.switch_on("r2")
    assert floor.run(2, lambda: not floor.agents["r0"].settled)
    assert floor.run(20, lambda: floor.settled)
    assert floor.place("r2") == pytest.approx([0, 1], abs=0.02)
    assert [math.remainder(body.pose[2], math.tau) for body in floor.bodies.values()] == pytest.approx(
        [2] * 3, abs=0.08
    )
    assert floor.least_clearance > 0.03
    del floor.agents["r2"]
    floor.run(4)
    assert floor.settled


@pytest.mark.parametrize("dead", [["r0"], ["r0", "r1"]])
def test_an_operator_releases_the_survivors_and_a_robot_that_returns_counts_again(dead):
    count = 2 * len(dead)
    content = team([[0, i, 0] for i in range(count)], [[0, i] for i in range(count)], robot=BASE, goal=[1, 0])
    floor, survivor = Floor(content), f"r{count - 1}"
    floor.run(2)
    with pytest.raises(ValueError, match="robot that has fallen silent"):
        floor.agents[survivor].remove("r0")
    for name in dead:
        del floor.agents[name]
    assert not floor.run(6, lambda: floor.place(survivor)[0] > 0.6)
    for name in dead:
        floor.agents[survivor].remove(name)
    assert floor.run(8, lambda: floor.settled)
    floor.switch_on("r0")
    assert floor.run(2, lambda: not floor.agents[survivor].settled)
    assert floor.run(10, lambda: floor.settled)
    assert floor.place("r0") == pytest.approx([1, 0], abs=0.02)


@pytest.mark.parametrize("count", [2, 3])
def test_a_slow_robot_is_not_left_out_of_radio_range(count):
    content = team(ABREAST[:count], OFFSETS[:count], robot=BASE, goal=[4, 0])
    content["agents"]["r1"]["robot"] = {"max_speed": 0.1}
    floor = Floor(content, radio_range=1.5)
    assert floor.run(55, lambda: floor.settled)


def test_a_settled_team_says_little_and_is_unsettled_from_the_tick_of_an_order():
    floor = Floor(abreast(goal=[0, 0], leader="r0"))
    assert floor.run(5, lambda: floor.settled)
    floor.run(1)
    floor.beacons = 0
    assert not floor.run(4, lambda: not floor.settled)
    assert floor.beacons == 3 * 4 * 5
    for name, value, slot in (("goal", [0.3, 0], [0.3, 1.2]), ("shape", [[0, 0], [0, 0.6], [0.3, 1.2]], [0.6, 1.2])):
        floor.agents["r2"].set_input(name, value)
        assert not floor.run(1, lambda: floor.agents["r2"].settled)
        floor.agents["r0"].set_input(name, value)
        assert floor.run(8, lambda: floor.agents["r2"].settled)
        assert floor.place("r2") == pytest.approx(slot, abs=0.02)
