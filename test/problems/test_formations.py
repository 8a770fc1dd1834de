"""Teams that agree on slots and go to them without touching."""

import math

import numpy as np
import pytest
from PIL import Image
from support.formations import (
    NETWORK,
    TURTLEBOT,
    deaths,
    field,
    finish,
    form,
    partition,
    swap,
    swap_on_dds,
    team,
    unwieldy,
)
from support.scenarios import design_of, shipped, simulate, states

from fxt_nodes.cli.check import verdict
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError
from fxt_nodes.report import scene
from fxt_nodes.report.outcome import judge
from fxt_nodes.sim.simulator import Simulator

LINE = [[0, 0], [1, 0], [2, 0]]


def assert_done(outcome):
    report = outcome.report
    assert report["converged"], report["notes"]
    assert report["collisions"] == 0
    assert report["least_clearance"] >= 0.03
    assert report["least_obstacle_clearance"] is None or report["least_obstacle_clearance"] >= 0.02
    assert not report.get("alarms")
    slots = [agent["slot"] for agent in report["agents"].values() if "slot" in agent]
    assert len(set(slots)) == len(slots)


PROMISED = {
    "unicycles": swap(6),
    "holonomic, head on, in step": swap(2, robot={"radius": 0.1, "max_speed": 1}, network={}, clocks={}),
    "forward only": swap(3, robot={**TURTLEBOT, "reverse": False}),
    "assigned": form("wedge", 7, assign=True),
    "too tight to pass through": form("grid", 9, shape={"kind": "grid", "spacing": 0.35}),
    "obstacles": field(4),
    "drones": shipped("drones", dwell=1),
    "slow to turn": unwieldy(2, 175),
    "slow to brake": team(
        [[0.8, 0], [-0.8, -0.8], [0, 0.8], [1.6, 1.6]],
        robot={"radius": 0.1, "max_speed": 1.5, "max_acceleration": 0.5, "lag": 0.2},
        shape={"kind": "wedge", "spacing": 0.8},
        turn=True,
        goal=[0.83, -0.14, 2.76],
        events=[{"at": 4.65, "set": {"goal": [-0.21, 0.11, -1.05]}}],
        network={},
    ),
}
FAULTY = {
    "bursts": swap(5, network={**NETWORK, "burst": 10}),
    "partition": partition(swap(5), 3, 8),
    "two deaths": deaths(form("polygon", 7, assign=True)),
    "a death in the thick of it": swap_on_dds(killed=True),
    "the planner dies": swap(4, events=[{"at": 5, "kill": "r0"}]),
    "the planner restarts": form("line", 5, assign=True, events=[{"at": 2, "restart": "r0"}]),
    "one link is cut": swap(4, events=[{"at": 1, "cut": ["r0", "r1"]}]),
    "drift": swap(3, disturbance={"kind": "constant", "amplitude": 0.02, "phase_step": 1}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", PROMISED)
def test_robots_reach_their_slots_within_the_promise_and_their_limits(case):
    outcome = finish(PROMISED[case])
    assert_done(outcome)
    assert outcome.report["settling_time"] <= promise(outcome.design).shortest
    robot = outcome.design.data[0].robot
    rows = np.vstack([outcome.trace.table(i) for i in outcome.record.states])
    commands = rows[:, 1 + rows.shape[1] // 2 :]
    if robot.model == "unicycle":
        assert (np.abs(commands) <= [robot.max_speed, robot.max_turn_rate]).all()
        assert robot.reverse or commands[:, 0].min() == 0
    else:
        assert np.linalg.norm(commands, axis=1).max() <= robot.max_speed


@pytest.mark.slow
@pytest.mark.parametrize("case", FAULTY)
def test_faults_cause_no_contact_and_the_rest_finish(case):
    assert_done(finish(FAULTY[case]))


def test_a_robot_that_is_cut_off_stops_within_the_disc_that_the_others_give_it():
    cuts = [{"at": 2, "cut": ["r2", other]} for other in ("r0", "r1")]
    simulator = Simulator(design_of(team(LINE, LINE, goal=[0, 5], events=cuts, duration=7)))
    simulator.run()
    law, place = simulator.rigs[0].agent.law, simulator.states()[2]
    peer = law.crowd.peers[2]
    assert peer.frozen
    assert 0.05 < math.dist(place, peer.place[:2]) < law.crowd.disc(peer, law.margins) - TURTLEBOT["radius"]
    assert simulator.states()[0][1] > place[1] + 0.5
    assert "does not hear it" in simulator.rigs[2].agent.law.troubles()[0]


def test_a_dead_agents_base_rolls_on_and_still_misses_the_obstacle_ahead():
    wall = {"fence": [-1, -1, 0.6, 1], "goal": [0, 0], "duration": 5, "dwell": 0, "plant": {"timeout": 1}}
    for death in (1.2, 1.6, 2.0, 2.4):
        events = [{"at": 0, "set": {"goal": [3, 0]}}, {"at": death, "kill": "r0"}]
        outcome = simulate(team([[0, 0, 0]], events=events, **wall))
        path = outcome.record.states[0][:, 0]
        assert path[-1] > path[round(20 * death) + 10]
        assert outcome.report["least_obstacle_clearance"] >= 0.02


def test_a_stopped_robot_is_still_heard_and_passed_closely():
    design = design_of(team([[0, 0], [1, 0], [0, 3]], [[2, 0], [1, 0], [0, 3]], goal=[0, 0], duration=15))
    simulator = Simulator(design)
    simulator.rigs[1].agent.emergency_stop = True
    report = judge(design, simulator.run()).report
    assert report["converged"]
    assert 0.03 < report["least_clearance"] < 0.2
    assert not simulator.rigs[0].agent.settled


@pytest.mark.parametrize("keys", [{}, {"leader": "r0", "goal": [0, 0]}], ids=["peers", "leader"])
def test_robots_that_start_late_end_where_they_would_have(keys):
    design = design_of(swap(3, duration=32, **keys))
    simulator = Simulator(design)

    def hold_two_back(now):
        simulator.rigs[0].agent.emergency_stop = simulator.rigs[1].agent.emergency_stop = now < 4
        return True

    report = judge(design, simulator.run(hold_two_back)).report
    assert states(report) == pytest.approx(np.array([data.offset for data in design.data]), abs=0.1)


def test_nobody_moves_before_every_robot_has_been_heard():
    report = simulate(team(LINE, LINE, goal=[0, 2], duration=4, events=[{"at": 9, "start": "r2"}])).report
    assert report["peak_command"] == 0
    assert "r0: waits for the first pose of r2." in report["notes"]


def test_a_robot_whose_slot_is_under_a_dead_one_is_named():
    content = team(LINE, [[1, 0], [1, 1], [2, 0]], goal=[0, 0], duration=6, events=[{"at": 0.3, "kill": "r1"}])
    report = simulate(content).report
    assert (report["status"], report["collisions"]) == ("not_converged", 0)
    assert "r0: blocked: its slot is too near to r1, which has stopped." in report["notes"]


def test_a_goal_that_cannot_be_met_is_named():
    beyond = {"fence": [-1, -1, 1, 1], "events": [{"at": 0.2, "set": {"goal": [5, 0]}}]}
    notes = simulate(team([[0, 0]], goal=[0, 0], duration=2, **beyond)).report["notes"]
    assert "r0: blocked: its slot is not inside the fence." in notes
    assert not any("deadline" in note for note in notes)
    events = [{"at": 1, "kill": "r0"}, {"at": 2, "set": {"goal": [0, 3]}}]
    assert "reaches nobody" in design_of(team(LINE, LINE, leader="r0", events=events)).warnings[0]
    assert not design_of(team(LINE, LINE, leader="r0", events=[*events, {"at": 3, "start": "r0"}])).warnings


def test_a_robot_finds_its_way_out_of_a_trap_or_says_that_there_is_none():
    ring = [[0.7 * math.cos(a), 0.7 * math.sin(a), 0.25] for a in np.linspace(0, math.tau, 10, endpoint=False).tolist()]
    escape = finish(team([[0, 0]], goal=[1.5, 0], obstacles=ring[:4] + ring[7:])).report
    assert escape["converged"]
    assert escape["least_obstacle_clearance"] >= 0.02
    closed = team([[0, 0]], goal=[1.5, 0], obstacles=ring, duration=3, deadline=100)
    assert any(note.startswith("r0: blocked: obstacles") for note in simulate(closed).report["notes"])
    assert "no way to its slot" in promise(design_of(closed)).reasons[0]


def test_the_shape_changes_and_the_goal_turns_it_with_a_leader():
    events = [
        {"at": 1, "set": {"shape": {"kind": "line", "spacing": 0.7}}},
        {"at": 2, "set": {"goal": [1, 1, math.pi / 2]}},
    ]
    outcome = finish(team(LINE, shape="polygon", turn=True, leader="r1", events=events))
    assert_done(outcome)
    assert states(outcome.report) == pytest.approx(np.array([[1, 0.3], [1, 1], [1, 1.7]]), abs=0.015)


def test_a_moving_goal_is_followed_without_lagging_behind():
    events = [{"at": 1, "set": {"goal": [1.2, 0, 0.5]}, "over": 12}]
    outcome = simulate(team(LINE, LINE, goal=[0, 0, 0], turn=True, events=events, duration=16))
    assert_done(outcome)
    # Closing the error alone would leave the speed times the response, and the delay besides: over 50 mm.
    assert np.median(outcome.errors[(outcome.times > 6) & (outcome.times < 13)]) < 0.03


def test_settled_is_never_said_too_early():
    design = design_of(form("polygon", 4, assign=True, duration=12))
    simulator, said = Simulator(design), []
    trace = simulator.run(lambda now: said.extend(now for rig in simulator.rigs.values() if rig.agent.settled) or True)
    report = judge(design, trace).report
    assert report["settling_time"] <= said[0] < report["settling_time"] + 2
    assert all(agent["settled"] for agent in report["agents"].values())


def test_a_collision_fails_a_run_that_reached_its_slots():
    """The judge's robots have a radius, and those that drove did not."""
    robot = {"max_speed": 1}
    blind = design_of(swap(2, robot=robot, solver="exact", duration=8))
    outcome = judge(design_of(swap(2, robot={**robot, "radius": 0.1}, duration=8)), Simulator(blind).run())
    report = outcome.report
    assert report["error"] < 0.03
    assert (report["status"], report["collisions"], outcome.exit_status) == ("collision", 1, 1)
    assert report["least_clearance"] == pytest.approx(-0.2, abs=1e-3)
    assert any("r0 touched r1" in note for note in report["notes"])


def test_two_robots_on_one_slot_are_not_a_formation():
    scenario = design_of(team(LINE, LINE, assign=True)).scenario
    errors = [
        scenario.judge.error(scenario.team, np.array(x, float)[:, None] + 5)[0]
        for x in (LINE[::-1], [*LINE[:2], [1, 0]])
    ]
    assert errors == pytest.approx([0, 1])


def test_a_region_of_starts_covers_its_corners():
    region = {"shape": "line", "goal": [1, 0], "start_range": 1.5}
    promised = promise(design_of(team([[0, 0], [0.5, 0], [1, 0]], **region)))
    assert "any starts within ±1.5" in promised.claims[0]
    assert finish(team([[1.5, 1.5], [-1.5, 1.5], [-1.5, -1.5]], **region)).report["settling_time"] < promised.shortest


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"events": [{"at": 1, "kill": "r0"}]}, "dies or is cut off"),
        ({"network": {"loss": 0.6}}, "this much loss"),
        ({"tolerance": 0.005}, "Raise the tolerance"),
        ({"fence": [-2, -0.3, 2, 0.3]}, "room for only one"),
    ],
)
def test_no_time_is_promised_where_none_can_be_known(keys, reason):
    report = verdict(design_of(swap(2, deadline=1000, **keys)))
    assert not report["feasible"]
    assert reason in " ".join(report["notes"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (team([[0, 0], [0.2, 0]], LINE[:2]), "the starts of r0 and r1 overlap"),
        (team(LINE), "the slots of r0 and r1 overlap"),
        (team(LINE, LINE, obstacles=[[1, 0.3, 0.2]]), "the start of r1.*lies in obstacle 1"),
        (team(LINE, LINE, obstacles=[[2, 3, 0.2]], goal=[0, 3]), "the slot of r2.*lies in obstacle 1"),
        (team(LINE, LINE, fence=[-1, -1, 2, 1]), "the start of r2.*not inside the fence"),
        (team(LINE, LINE, fence=[3, -1, -1, 1]), "each minimum below its maximum"),
        (team(LINE, LINE, obstacles=[[1, 2]]), "is no circle"),
        (team(LINE, LINE, obstacles=[[1, 2, 1]], robot={}), "Give robot a radius"),
        (team(LINE, LINE, robot={"radius": 0.1}), "Give max_speed too"),
        (team(LINE, LINE, shape="line"), "and so does shape"),
        (team(LINE, shape="hexagon"), "polygon, line, grid, wedge"),
        (team(LINE, LINE, events=[{"at": 1, "set": {"shape": {"kind": "grid", "spacing": 0.2}}}]), "overlap"),
        (team(LINE, LINE, events=[{"at": 1, "set": {"shape": LINE[:2]}}]), "one for each of the 3 robots"),
        (team(LINE, LINE, plant={"max_rate": 0.1}), "robot.max_speed"),
        (team(LINE, LINE, dimensions=3), "stays on the ground"),
        (team(LINE, [[0, 0, 1]], robot={}), "dimensions: 3"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        design_of(content)


def test_only_robots_without_a_radius_are_warned_of_collisions():
    assert "no radius" in design_of(shipped("hexagon")).warnings[0]
    assert design_of(shipped("swap")).warnings == []


def test_drones_without_a_radius_take_their_third_number_as_a_height():
    offsets = [[0, 0, 1], [1, 0, 1], [0, 1, 1]]
    report = finish(team([[0, 0, 0.5], [1, 0, 1], [0, 2, 1.5]], offsets, dimensions=3, robot={"max_speed": 0.5})).report
    assert states(report) == pytest.approx(np.add(offsets, [0, 1 / 3, 0]), abs=0.01)


@pytest.mark.slow
def test_an_animation_shows_the_robots_move(tmp_path):
    scene.animate(simulate(team(LINE, LINE, goal=[0, 1], obstacles=[[3, 0, 0.2]], duration=2)), tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as film:
        first = np.array(film.convert("RGB"))
        film.seek(film.n_frames - 1)
        assert film.n_frames > 30
        assert (np.array(film.convert("RGB")) != first).any(axis=2).sum() > 1000
