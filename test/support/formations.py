"""Seeded teams of TurtleBot-sized robots on a bad network, and runs of them that end once they are done."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fxt_nodes.problems.formation.recipe import TURTLEBOT, scatter
from fxt_nodes.problems.formation.shapes import KINDS, Shape
from fxt_nodes.report.outcome import Outcome, judge
from fxt_nodes.sim.simulator import Simulator
from support.scenarios import Content, design_of

SPACING = 0.6
NETWORK = {"loss": 0.2, "delay": 0.02, "jitter": 0.08}


def team(starts: Any, offsets: Any = None, seed: int = 0, **keys: Any) -> Content:
    """Return a scenario. Robots that are given no heading get a random one."""
    rng, size = np.random.default_rng([seed, 1]), keys.get("dimensions", 2)
    poses = [[*start, rng.uniform(-math.pi, math.pi)][: size + 1] for start in np.asarray(starts, float).tolist()]
    agents: Content = {f"r{i}": {"initial": pose} for i, pose in enumerate(poses)}
    for agent, offset in zip(
        agents.values(), [] if offsets is None else np.asarray(offsets, float).tolist(), strict=False
    ):
        agent["offset"] = offset
    usual = {"graph": "ring", "rate": 20, "duration": 150, "tolerance": 0.03, "dwell": 1, "clocks": {"aligned": False}}
    return {
        "problem": "formation",
        **usual,
        "seed": seed,
        "robot": TURTLEBOT,
        "network": NETWORK,
        **keys,
        "agents": agents,
    }


def swap(count: int, seed: int = 0, **keys: Any) -> Content:
    """Each robot crosses a circle, through its centre."""
    ring = Shape("polygon", max(SPACING, 3 * math.sin(math.pi / count))).slots(count)[:, :2]
    return team(ring, -ring, seed, **keys)


def form(kind: str, count: int, seed: int = 0, **keys: Any) -> Content:
    """Robots take up a shape from random poses."""
    return team(scatter(count, seed), None, seed, **{"shape": {"kind": kind, "spacing": SPACING}, **keys})


def field(count: int, seed: int = 0, **keys: Any) -> Content:
    """Robots cross a fenced field of up to six obstacles, with gaps of at least 0.45 m, and form a grid beyond."""
    rng, half, circles = np.random.default_rng([seed, 2]), 0.75 * math.sqrt(count), []
    for _ in range(200):
        size = rng.uniform(0.15, 0.35)
        place = [rng.uniform(-1.1, 1.1), rng.uniform(-1, 1) * (half - 0.15 - size)]
        if len(circles) < 6 and all(math.dist(place, other[:2]) > size + other[2] + 0.45 for other in circles):
            circles.append([*place, size])
    ground = {"obstacles": circles, "fence": [-2 * half - 2, -half - 0.3, 2 * half + 2, half + 0.3]}
    shape = {"shape": {"kind": "grid", "spacing": SPACING}, "goal": [half + 1.2, 0], "assign": True}
    return team(scatter(count, seed) - [half + 1.7, 0], None, seed, **{**ground, **shape, **keys})


def unwieldy(count: int, seed: int = 0) -> Content:
    """Quicker bases and drones with random limits, some of which turn or brake very slowly for their speed."""
    rng = np.random.default_rng([seed, 5])

    def pick(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    robot = {"radius": 0.1, "max_speed": pick(0.3, 0.6, 1.5), "max_acceleration": pick(0.3, 0.5, 3), "noise": 0.003}
    robot["lag"], kind = pick(0, 0.1, 0.2), pick("holonomic", "unicycle", "unicycle", "drone")
    if kind == "unicycle":
        turning = {"max_turn_rate": pick(0.5, 1, 2.8), "max_turn_acceleration": pick(0.2, 0.5, 3, 30)}
        robot |= {"model": kind, "reverse": pick(True, False), **turning}
    size = 3 if kind == "drone" else 2
    starts = np.column_stack([scatter(count, seed), rng.uniform(0.5, 1.5, count)])[:, :size]
    keys = {"robot": robot, "dimensions": size, "assign": pick(True, False), "network": pick({}, NETWORK)}
    keys |= {
        "shape": {"kind": pick(*KINDS), "spacing": 0.8},
        "goal": [pick(0, 6), *rng.uniform(0, 1, size - 1).tolist()],
    }
    if keys["goal"][0] and pick(True, False) and count < 8:  # a line of eight would reach into the obstacle
        keys["obstacles"] = [[3, rng.uniform(-0.5, 0.5), 0.3]]
    return team(starts, None, seed, **keys)


def deaths(content: Content, count: int = 2) -> Content:
    """Kill robots while they move."""
    rng = np.random.default_rng([content["seed"], 3])
    victims = rng.choice(list(content["agents"]), count, replace=False).tolist()
    return {**content, "events": [{"at": rng.uniform(1, 6), "kill": name} for name in victims]}


def partition(content: Content, start: float = 2.0, end: float = 12.0) -> Content:
    """Cut the ring at two random links, which parts the team, and heal it."""
    names, rng = list(content["agents"]), np.random.default_rng([content["seed"], 4])
    links = [[names[k - 1], names[k]] for k in rng.choice(len(names), 2, replace=False)]
    return {
        **content,
        "events": [{"at": at, kind: link} for at, kind in ((start, "cut"), (end, "heal")) for link in links],
    }


def finish(content: Content) -> Outcome:
    """Simulate until every living robot has had its slot for 1.5 s since the last event, or to the duration.

    The report gets ``alarms``: whatever a robot's check has said of its base on the way.
    """
    design = design_of(content)
    simulator, quiet = Simulator(design), max((event.at for event in design.scenario.events), default=0.0)
    near, checked, alarms = design.scenario.options.tolerance / 2, 0.0, set()

    def there(law: Any) -> bool:
        return law.plan and math.hypot(*law.gradient) < near and abs(law.outputs().get("heading_error", 0)) < 0.07

    def keep_going(now: float) -> bool:
        nonlocal quiet, checked
        if now > checked + 0.1:
            checked, agents = now, [rig.agent for rig in simulator.rigs.values()]
            alarms.update(agent.drive.check.trouble for agent in agents)
            if not all(there(agent.law) for agent in agents):
                quiet = max(quiet, now)
        return now < quiet + 1.5

    trace = simulator.run(keep_going)
    trace.interrupted = False
    outcome = judge(design, trace)
    outcome.report["alarms"] = sorted(alarms - {""})
    return outcome


def with_wheels(content: Content) -> Content:
    """Return the scenario with a TurtleBot3 Burger's track, if its robots are unicycles."""
    steers = content["robot"].get("model") == "unicycle"
    return {**content, "robot": {**content["robot"], "wheel_separation": 0.16}} if steers else content


def wheel_load(outcome: Outcome) -> float:
    """Return the most that any command asked of a wheel, as a share of its limit; 0 if no track is given."""
    loads = [0.0]
    for agent, data in enumerate(outcome.design.data):
        if track := data.robot.wheel_separation:
            speed, turn = np.abs(outcome.trace.table(agent)[:, 3:]).T
            loads.append((speed + turn * track / 2).max(initial=0.0) / data.robot.max_speed)
    return max(loads)


def least_time(outcome: Outcome) -> float:
    """Return the time that the farthest robot would need in a straight line, at full speed all the way."""
    states = outcome.record.states.values()
    return max(math.dist(path[0], path[-1]) for path in states) / outcome.design.data[0].robot.max_speed


def swap_on_dds(killed: bool) -> Content:
    """Return eight robots that swap places in real time. One agent may be killed when they are about halfway."""
    ring = Shape("polygon", 0.9).slots(8)[:, :2]
    events = [{"at": 6, "kill": "r3"}] if killed else []
    # Getting round a dead robot takes 20 s as a rule, and 50 s once in 200 runs.
    return team(ring, -ring, duration=66 if killed else 30, events=events, plant={"listen": 0})


def assert_swapped(report: Content, killed: bool) -> None:
    assert report["converged"], report
    assert report["collisions"] == 0, report
    assert report["least_clearance"] >= 0.03, report
    assert len(report["agents"]) == 8 - killed, report
