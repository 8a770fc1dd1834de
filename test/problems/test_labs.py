"""Formations in a small lab: doors, crowded arenas, mixed robots, and what is promised there."""

import math

import numpy as np
import pytest
from support import labs
from support.formations import TURTLEBOT, finish, team, wheel_load, with_wheels
from support.scenarios import design_of, hexagon, simulate, states

from fxt_nodes.design.design import make_design, outside
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError
from fxt_nodes.problems.formation.shapes import Shape

PAIR = [[0, 0], [1, 0]]
DOOR = {"fence": labs.ARENA, "goal": [0, 0], "obstacles": labs.wall((0, 0.48), (0, 1)) + labs.wall((0, -0.48), (0, -1))}
GRID = Shape("grid", 0.42).slots(12)[:, :2]


def own_keys(content, **robots):
    for name, robot in robots.items():
        content["agents"][name]["robot"] = robot
    return content


def finished(content):
    outcome = finish(content)
    assert outcome.report["converged"], outcome.report["notes"]
    assert not outcome.report["alarms"]
    return outcome


def test_keeping_right_does_not_keep_a_robot_from_an_open_door():
    outcome = finished(team([[-1.1, -0.4, 0], [1.3, 0.7, 0]], [[1.1, -0.4], [1.3, 0.7]], network={}, **DOOR))
    assert outcome.report["settling_time"] < 13 < promise(outcome.design).shortest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "reason"),
    [(labs.door(1), "head on"), (labs.door(0), ""), (labs.arena(0), "no room to open")],
    ids=["door, from both sides", "door, one way", "arena"],
)
def test_robots_with_fixed_slots_get_through_even_where_that_is_not_promised(content, reason):
    outcome = finished(content)
    made = promise(outcome.design)
    if reason:
        assert reason in made.reasons[0]
        assert "assign: true" in made.reasons[0]
    else:
        assert outcome.report["settling_time"] <= made.shortest


PROMISED = {
    "a row along the wall": team(
        [[-1.485 + 0.22 * k, -0.885, 0] for k in range(12)], GRID, goal=[0.3, 0], assign=True, fence=labs.ARENA
    ),
    "a whole turn that outruns the robots": team(
        [[-1.5, 0], [1.5, 0]],
        [[-1.5, 0], [1.5, 0]],
        goal=[0, 0, 0],
        turn=True,
        events=[{"at": 6, "set": {"goal": [0, 0, math.tau]}, "over": 25}],
    ),
    "mixed robots": labs.mixed(1),
    "dead time": team(PAIR, PAIR[::-1], robot={**TURTLEBOT, "delay": 0.3}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", PROMISED)
def test_a_promise_is_kept(case):
    outcome = finished(PROMISED[case])
    assert outcome.report["settling_time"] <= promise(outcome.design).shortest


def test_each_robot_keeps_to_its_own_size_and_speed():
    content = team([[0, 0, 0], [1.5, 0, 3]], [[1.5, 0], [0, 0]], goal=[0, 0])
    outcome = finished(own_keys(content, r0={"radius": 0.3, "max_speed": 0.5}))
    first, second = outcome.record.states.values()
    assert outcome.report["least_clearance"] == pytest.approx(
        np.linalg.norm(first - second, axis=1).min() - 0.405, abs=1e-3
    )
    assert [np.abs(outcome.trace.table(i)[:, 3]).max() for i in (0, 1)] == pytest.approx([0.5, 0.22], rel=0.1)


def test_a_slot_that_only_the_small_robot_fits_goes_to_it():
    content = team([[0, 0.6], [0, -0.3]], [[0.5, 0.8], [0.5, 0]], goal=[0, 0], assign=True, fence=labs.ARENA)
    report = finished(own_keys(content, r0={"radius": 0.25})).report
    assert states(report) == pytest.approx(np.array([[0.5, 0], [0.5, 0.8]]), abs=0.02)


@pytest.mark.parametrize("method", ["plan", "flow"])
def test_no_command_asks_more_of_a_wheel_than_its_limit(method):
    content = team(PAIR, PAIR[::-1], duration=5) if method == "plan" else hexagon(duration=3, rate=20)
    assert 0.999 < wheel_load(simulate(with_wheels(content))) <= 1


def test_robots_park_facing_the_goals_way_without_the_shape_turning_and_are_judged_on_it():
    content = team([[0, 0, 0], [1, 0, 0]], PAIR, goal=[0, 0, 2.5], heading="goal", dwell=0)
    report = finished(content).report
    assert states(report) == pytest.approx(np.array(PAIR), abs=0.02)
    assert [agent["heading"] for agent in report["agents"].values()] == pytest.approx([2.5, 2.5], abs=0.05)
    early = simulate({**content, "duration": 1}).report
    assert early["status"] == "not_converged"
    assert "from its heading" in " ".join(early["notes"])


def test_avoidance_on_bare_odometry_is_warned_of():
    def warnings(**keys):
        return make_design(outside(design_of(team(PAIR, PAIR, **keys)).scenario)).warnings

    assert "no localiser" in warnings()[0]
    assert not warnings(topics={"localization": "amcl_pose"})
    assert not warnings(robot={**TURTLEBOT, "pose_type": "pose"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (own_keys(team(PAIR, PAIR), r0={"radius": 0.9}), "the starts of r0 and r1 overlap"),
        (own_keys(team(PAIR, PAIR), r0={"lag": 0.2}), "same for the whole team"),
        (own_keys(team(PAIR, PAIR), r1={"radius": 0}), "Give every robot one"),
        (team(PAIR, PAIR, heading=1, robot={}), "does not turn a holonomic base"),
        (team(PAIR, PAIR, heading="north"), "not a number"),
        (team(PAIR, PAIR, robot={"wheel_separation": 0.2}), "applies to a base that steers"),
        (team(PAIR, PAIR, robot={**TURTLEBOT, "command_frame": "world"}), "along its own axis"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        design_of(content)
