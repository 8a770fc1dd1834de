"""Robots on real DDS: in another project's simulator, and steered by topic."""

import numpy as np
import pytest
from support.commands import ROOT, run_report, save
from support.formations import TURTLEBOT, assert_swapped, swap_on_dds, team
from support.scenarios import design_of

from fxt_nodes.problems.timeline import World
from fxt_nodes.world.conditions import Event

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("killed", [False, True], ids=["all", "one_killed"])
def test_eight_robots_swap_places_in_irsim_with_its_collision_check_on(bench, tmp_path, killed):
    pytest.importorskip("irsim")
    content = swap_on_dds(killed)
    path = save(tmp_path, content)
    simulator = bench.spawn(ROOT / "examples/irsim_plant.py", path)
    assert_swapped(run_report(path, "--plant=external", "--per-process=4"), killed)
    bench.end(simulator)
    log = simulator.log.read_text()
    assert "collided: none" in log
    truth = {line.split()[3]: line.split()[4:] for line in log.splitlines() if line.startswith("final position")}
    living = [name for name in truth if not (killed and name == "r3")]
    origins = np.array([np.array(truth[name], float) - content["agents"][name]["offset"] for name in living])
    assert np.linalg.norm(origins[:, None] - origins, axis=2).max() <= 0.03


def test_irsim_does_report_robots_that_touch(bench, tmp_path):
    pytest.importorskip("irsim")
    from geometry_msgs.msg import Twist, Vector3
    from nav_msgs.msg import Odometry

    simulator = bench.spawn(ROOT / "examples/irsim_plant.py", save(tmp_path, team([[0, 0, 0], [0.3, 0, 0]])))
    poses = bench.listen(Odometry, "/r0/odom")
    bench.repeat(Twist, "/r0/cmd_vel", Twist(linear=Vector3(x=0.2)))
    bench.until(lambda: sum(pose.pose.pose.position.x > 0.08 for pose in poses) > 10, timeout=90)
    bench.end(simulator)
    assert "collided: r0, r1" in simulator.log.read_text()


def test_drones_take_a_shape_from_the_topic_and_ignore_one_that_overlaps(bench):
    from std_msgs.msg import Float64MultiArray, String

    robot = {"radius": TURTLEBOT["radius"], "max_speed": 1.0}
    content = team([[0, 0, 1], [1, 0, 1]], [[0, 0, 0], [1, 0, 0]], robot=robot, dimensions=3, network={})
    bench.agent(*bench.split(content).values())
    results = [bench.listen(Float64MultiArray, f"/{name}/result") for name in content["agents"]]

    def apart(expected):
        return all(results) and np.allclose(np.subtract(results[1][-1].data, results[0][-1].data), expected, atol=0.03)

    bad = bench.repeat(String, "/shape", String(data="{kind: line, spacing: 0.1}"), period=0.2)
    bench.until(lambda: "overlap" in str(bench.statuses) + bench.children[0].log.read_text())
    bench.until(lambda: apart([1, 0, 0]))
    bad.cancel()
    bench.repeat(String, "/shape", String(data="[[1, 0, 0], [0, 0, 0.5]]"), period=0.2)
    bench.until(lambda: apart([-1, 0, 0.5]))


def test_markers_show_bodies_at_their_size_with_the_slots_and_the_surroundings(domain):
    from fxt_nodes.ros.monitor.markers import markers

    content = team([[0, 0], [1, 0]], [[0, 0], [0, 1]], goal=[2, 0], obstacles=[[0, 2, 0.3]], fence=[-1, -1, 3, 3])
    scenario = design_of(content).scenario
    world = World(scenario, [Event(1.0, "kill", (0,))])
    shown = {
        (own.ns, own.id): own for own in markers(scenario.scene, world, {0: np.zeros(2), 1: np.array([1.0, 0])}).markers
    }
    assert [shown["agents", i].scale.x for i in (0, 1)] == pytest.approx([0.21, 0.21])
    assert ("slots", 0) not in shown
    assert (shown["slots", 1].pose.position.x, shown["slots", 1].pose.position.y) == (2, 1)
    assert shown["obstacles", 0].scale.x == pytest.approx(0.6)
    assert {(corner.x, corner.y) for corner in shown["fence", 0].points} == {(-1, -1), (3, -1), (3, 3), (-1, 3)}
