"""CPU time of a driving robot's tick at 20 Hz, without ROS, beside one of the paper's flow in the same run.
With avoidance it takes in a beacon from each of 31 others, keeps clear of them, and makes its own. Neither
figure includes the plant check."""

from __future__ import annotations

import time

import numpy as np
from support.formations import TURTLEBOT, team
from support.scenarios import Content, design_of

from benchmarks.common import Rows
from fxt_nodes.problems.formation.crowd import STAMP
from fxt_nodes.problems.formation.shapes import Shape
from fxt_nodes.sim.simulator import Simulator

_TICKS = 400
_HEADER = 4


def tick_time(content: Content) -> float:
    """Hold a robot in the middle of the crowd, as they set off for a far goal, and return its median tick in µs."""
    simulator = Simulator(design_of(content))
    simulator.run()
    rig = simulator.rigs.pop(14)
    beacons = [other.beacon_message for other in simulator.rigs.values() if other.beacon_message]
    agent, times = rig.agent, []
    agent.drive.check.enabled = False  # it would stop a robot that is held
    for tick in range(1, _TICKS):
        arrived, measurement = [list(beacon) for beacon in beacons], rig.plant.measure()
        for beacon in arrived:
            beacon[_HEADER + STAMP] += tick
        began = time.thread_time()
        for beacon in arrived:
            agent.heard_beacon(beacon)
        command = agent.step(0.05, measurement)
        agent.beacon(0.05, measurement)
        agent.message(measurement)
        times.append(time.thread_time() - began)
    assert command.any()
    return 1e6 * float(np.median(times))


def rows() -> Rows:
    yield "Spacing of the 32, m", "The flow, µs", "With avoidance, µs", "Added, µs"
    for spacing in (0.6, 0.28):
        grid = Shape("grid", spacing).slots(32)[:, :2]
        content = team(grid, grid, goal=[50, 0], duration=1, network={}, neighbor_timeout=100)
        plain, avoiding = (tick_time({**content, "robot": {**TURTLEBOT, "radius": size}}) for size in (0, 0.105))
        yield spacing, round(plain), round(avoiding), round(avoiding - plain)
