"""Robots around ``team.Agent``, on a floor and a radio that share no code with the simulator."""

import itertools
import math

import numpy as np

from fxt_nodes import team

STEP = 0.05  # s
WATCHDOG = 0.5  # s


class Body:
    """A base or a drone with a lag and weak wheels. A test may freeze its pose, hold it or take it over."""

    def __init__(self, start, robot, rng):
        self.pose, self.robot, self.rng = np.array(start, float), robot, rng
        self.command = self.motion = np.zeros(len(start) - 1)
        self.world_axes = robot.get("command_frame") == "world"
        self.frozen = None  # the pose that it goes on reporting
        self.joystick = None  # a command that overrides the agent's
        self.reverses = True
        self.silence = 0.0

    def measure(self):
        noise = self.robot.get("noise", 0) * self.rng.standard_normal(len(self.pose))
        return self.pose + noise if self.frozen is None else self.frozen.copy()

    def advance(self, command):
        self.silence = self.silence + STEP if command is None else 0.0
        self.command = command if command is not None else self.command * (self.silence < WATCHDOG)
        wanted = np.array(self.command if self.joystick is None else self.joystick)
        wanted[0] = wanted[0] if self.reverses else max(wanted[0], 0)
        self.motion = self.motion + 0.35 * (0.95 * wanted - self.motion)
        steers = self.robot.get("model") == "unicycle"
        flat = complex(self.motion[0], 0 if steers else self.motion[1])
        flat *= 1 if self.world_axes else np.exp(1j * self.pose[-1])
        self.pose = self.pose + STEP * np.array([flat.real, flat.imag, *self.motion[2:], self.motion[1] * steers])


class Floor:
    def __init__(self, content, radio_range=math.inf, off=(), seed=0):
        self.scenario = team.scenario({**content, "network": None, "clocks": None})
        self.radio_range, self.time, self.least_clearance = radio_range, 0.0, math.inf
        self.agents, self.bodies, self.beacons = {}, {}, 0
        for i, (name, own) in enumerate(content["agents"].items()):
            robot = {**content["robot"], **own.get("robot", {})}
            self.bodies[name] = Body(own["initial"], robot, np.random.default_rng([seed, i]))
            if name not in off:
                self.switch_on(name)

    def switch_on(self, name, scenario=None):
        self.agents[name] = team.Agent(scenario or self.scenario, name, external=True)

    def place(self, name):
        return self.bodies[name].pose[:-1]

    @property
    def settled(self):
        return all(agent.settled for agent in self.agents.values())

    def troubles(self, name):
        return "; ".join(self.agents[name]._agent.troubles())

    def run(self, seconds, until=lambda: False):
        """Run for so long, or until the condition holds, and say whether it does."""
        for _ in range(round(seconds / STEP)):
            self.time += STEP
            for name, body in self.bodies.items():
                body.advance(self.agents[name].step(STEP, body.measure()) if name in self.agents else None)
            self.beacons += sum("poses" in agent.outbox for agent in self.agents.values())
            for first, second in itertools.permutations(self.bodies, 2):
                apart = math.dist(self.place(first), self.place(second))
                radii = self.bodies[first].robot["radius"] + self.bodies[second].robot["radius"]
                self.least_clearance = min(self.least_clearance, apart - radii)
                if apart < self.radio_range and {first, second} <= self.agents.keys():
                    for topic, values in self.agents[first].outbox.items():
                        self.agents[second].receive(first, topic, values)
            if until():
                return True
        return False


def take_over(seed):
    """Let a joystick drive or hold one of four robots for up to 10 s, and return the floor and any failures seen.

    The operator lets go before running into another robot.
    """
    rng = np.random.default_rng([seed, 20])
    robot = {"radius": 0.105, "max_speed": 0.22, "max_acceleration": 0.5, "lag": 0.1, "noise": 0.002}
    robot |= {"model": "unicycle", "max_turn_rate": 2.8} if seed % 4 else {}
    agents = {f"r{i}": {"initial": [0, i, rng.uniform(-3, 3)], "offset": [0, i]} for i in range(4)}
    content = {"problem": "formation", "graph": "ring", "rate": 20, "tolerance": 0.03, "goal": [2, 0]}
    floor, name, failures = (
        Floor({**content, "robot": robot, "agents": agents}, seed=seed),
        f"r{rng.integers(4)}",
        set(),
    )

    def watch():
        failures.update(agent.failure for agent in floor.agents.values())
        return min(math.dist(floor.place(name), floor.place(other)) for other in agents if other != name) < 0.35

    floor.run(rng.uniform(1, 12))
    for _ in range(rng.integers(1, 4)):
        floor.bodies[name].joystick = rng.uniform(-1, 1, 2) * [0.2, 0.8 if seed % 4 else 0.1] * (rng.random() < 0.8)
        floor.run(rng.uniform(1, 3.3), watch)
    floor.bodies[name].joystick = None
    floor.run(0.5)
    floor.run(60, lambda: (watch(), floor.settled)[1])
    return floor, failures - {""}
