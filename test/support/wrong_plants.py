"""Plants that differ from what was declared, and a loop that runs ``team.Agent`` on them.

Nothing here comes from the simulator: the plants are integrated in finer steps than the tick, and are measured before
the tick's command.
"""

from __future__ import annotations

import functools
import json
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from fxt_nodes import team

SUBSTEPS = 2


@dataclass
class Plant:
    """Takes a rate or, as a ``unit``, a set-point. The fields may be changed during a run."""

    x: np.ndarray
    unit: bool = False
    lag: float = 0.0
    delay: float = 0.0
    gain: float = 1.0
    damping: float = 0.0  # of a second-order actuator whose natural frequency is 1/lag
    deadband: float = 0.0
    noise: float = 0.0
    quantum: float = 0.0
    push: float = 0.0  # a disturbance, added to the rate
    most: float = math.inf  # a unit's real capacity
    stuck: bool = False
    frozen: bool = False
    joystick: np.ndarray | None = None  # a rate that a mux puts in place of the command
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def __post_init__(self):
        self.inner = self.x.copy() if self.unit else 0 * self.x
        self.command, self.slope, self.seen = self.inner / self.gain, 0 * self.x, self.x
        self.time, self.pipe = 0.0, deque()

    def measure(self):
        if not self.frozen:
            seen = self.x + self.noise * self.rng.standard_normal(len(self.x)) if self.noise else self.x
            self.seen = self.quantum * np.round(seen / self.quantum) if self.quantum else seen
        return self.seen

    def run(self, dt, command):
        if command is not None:
            self.pipe.append((self.time + self.delay, command))
        for _ in range(SUBSTEPS if self.lag or self.delay else 1):
            self._step(dt / SUBSTEPS if self.lag or self.delay else dt)

    def _step(self, dt):
        while self.pipe and self.pipe[0][0] <= self.time + 1e-9:
            self.command = self.pipe.popleft()[1]
        self.time += dt
        wanted = self.gain * self.command if self.joystick is None else self.joystick
        if self.deadband:
            rest = self.x if self.unit else 0.0
            wanted = np.where(np.abs(wanted - rest) < self.deadband, rest, wanted)
        if self.unit:
            wanted = np.minimum(wanted + self.push * self.lag, self.most)
        if self.damping:
            self.slope = self.slope + dt * ((wanted - self.inner) / self.lag - 2 * self.damping * self.slope) / self.lag
            self.inner = self.inner + dt * self.slope
        else:
            self.inner = wanted + math.exp(-dt / self.lag) * (self.inner - wanted) if self.lag else wanted
        if not self.stuck:
            self.x = self.inner if self.unit else self.x + dt * (self.inner + self.push)


@functools.cache
def _designed(text, external):
    """Return a scenario that is designed once, and not for each agent and run."""
    scenario = team.scenario(json.loads(text))
    scenario._design_for = functools.cache(scenario._design_for)
    return scenario


class Loop:
    """A team on a perfect network. ``history`` holds every tick's true states, side by side."""

    def __init__(self, content, *, external=True, **plant):
        scenario = _designed(json.dumps(content), external)
        self.design = design = scenario._design_for(external)
        self.agents = {name: team.Agent(scenario, name, external=external) for name in scenario.names}
        unit = design.scenario.problem.name == "dispatch"
        self.plants = {name: Plant(agent.initial, unit, **plant) for name, agent in self.agents.items()}
        self.period, self.time = 1 / design.config(0).rate, 0.0
        self.history, self.commands = [self.states()], {}
        self.alarmed, self.paused = set(), set()  # the agents that have ever failed, or stopped steering

    def states(self):
        return np.concatenate([plant.x for plant in self.plants.values()])

    def error(self):
        scenario = self.design.scenario
        return float(scenario.judge.error(scenario.team, [plant.x[None] for plant in self.plants.values()])[0])

    def failures(self):
        return {name: agent.failure for name, agent in self.agents.items() if agent.failure}

    def run(self, seconds, until=None):
        for _ in range(round(seconds / self.period)):
            sent = [(name, agent.outbox) for name, agent in self.agents.items()]
            for name, agent in self.agents.items():
                for sender, outbox in sent:
                    for topic, values in outbox.items() if sender in agent.neighbors else ():
                        agent.receive(sender, topic, values)
                self.commands[name] = agent.step(self.period, self.plants[name].measure())
                self.plants[name].run(self.period, self.commands[name])
                self.alarmed.update([name] if agent.failure else [])
                self.paused.update([] if agent._agent.drive.check.steering else [name])
            self.time += self.period
            self.history.append(self.states())
            if until and until(self):
                break
        return self


def _pair(problem, first, second, **keys):
    return {"problem": problem, "graph": "path", "agents": {"a": first, "b": second}, **keys}


def _unit(a, demand):
    return {"cost": {"a": a, "b": 5}, "demand": demand}


PROBLEMS = {
    "consensus": _pair("consensus", {"initial": -10}, {"initial": 10}),
    "average": _pair("consensus", {"initial": [-10, 4]}, {"initial": [10, -2]}, average=True),
    "rows": _pair(
        "linear_equations",
        {"A": [[1, 0.5]], "b": [2], "initial": [-5, 5]},
        {"A": [[-0.5, 1]], "b": [-1], "initial": [5, -3]},
        partition="rows",
    ),
    "columns": _pair(
        "linear_equations",
        {"A": [[1], [0.3]], "b": [1, 0], "initial": [-5]},
        {"A": [[-0.3], [1]], "b": [0, 1], "initial": [5]},
        partition="columns",
    ),
    "dispatch": _pair("dispatch", _unit(0.02, 40), _unit(0.03, 160)),
    "optimization": _pair(
        "optimization",
        {"cost": {"kind": "quadratic", "Q": [[1]], "c": [-3]}, "initial": [-10]},
        {"cost": {"kind": "quadratic", "Q": [[2]], "c": [1]}, "initial": [10]},
    ),
}
METHODS = [
    *((problem, solver) for problem in list(PROBLEMS)[:-1] for solver in ("flow", "exact", "waves")),
    ("optimization", "waves"),
]
METHODS.remove(("consensus", "waves"))  # the waves find the average
FAULTS = ("none", "delay", "gain", "sign", "lag", "ringing", "deadband", "stuck", "frozen")
TOLERANCE = 0.05


def trial(problem, solver, fault, seed):
    """Give agent a a wrong plant. Return "converged", "named" or "neither", and the excursion in ranges."""
    rng = np.random.default_rng([seed, FAULTS.index(fault), METHODS.index((problem, solver))])
    lag = float(0.2 if fault in ("lag", "ringing") else rng.choice([0, 0.2]))
    content = {**PROBLEMS[problem], "solver": solver, "rate": 25, "tolerance": TOLERANCE, "plant": {"lag": lag}}
    if (problem, solver) in (("dispatch", "flow"), ("dispatch", "waves")):  # these take no max_rate
        content.update({} if solver == "flow" else {"deadline": 60})
    elif solver == "flow" or rng.random() < 0.5:
        content["plant"]["max_rate"] = 40.0 if problem == "dispatch" else 4.0
        content.update({} if solver == "flow" else {"deadline": 15})
    else:
        content["deadline"] = 60
    loop = Loop(content, lag=lag)
    wrong = {
        "delay": {"delay": rng.uniform(0.05, 1)},
        "gain": {"gain": math.exp(rng.uniform(math.log(0.3), math.log(3)))},
        "sign": {"gain": -math.exp(rng.uniform(math.log(0.3), math.log(3)))},
        "lag": {"lag": lag * rng.uniform(1.5, 5)},
        "ringing": {"damping": rng.uniform(0.1, 0.5)},
        "deadband": {"deadband": rng.uniform(0.05, 1)},
        "stuck": {"stuck": True},
        "frozen": {"frozen": True},
    }.get(fault, {})
    loop.run(rng.uniform(0, 1.5) if fault in ("stuck", "frozen") else 0)
    vars(loop.plants["a"]).update(wrong)
    recent = deque([False], maxlen=round(3 / loop.period))

    def ended(loop):
        recent.append(all(agent.settled for agent in loop.agents.values()))
        return all(recent) or bool(loop.failures())

    loop.run(100, ended)
    named = bool(loop.failures())
    history = np.array(loop.run(2 * named).history)
    low, high = history[0].min(), history[0].max()
    left = max(history.max() - high, low - history.min(), 0.0) / (high - low)
    return "named" if named else "converged" if loop.error() <= TOLERANCE else "neither", float(left)


NUISANCES = ("step", "sine", "gusts", "hidden noise", "quantum", "slow sensor", "joystick", "hold")


def healthy_trial(nuisance, seed):
    """Return a finished loop whose plants are a little off, and where agent a's has an undeclared nuisance."""
    rng = np.random.default_rng([seed, NUISANCES.index(nuisance)])
    methods = [method for method in METHODS if method[0] != "dispatch" or nuisance not in ("joystick", "hold")]
    problem, solver = methods[rng.integers(len(methods))]
    lag, noise = float(rng.choice([0, 0.2])), float(rng.choice([0, 0, 0.005]))
    content = {**PROBLEMS[problem], "solver": solver, "rate": 25, "tolerance": TOLERANCE}
    content["plant"] = {"lag": lag, "noise": noise, **({} if problem == "dispatch" else {"max_rate": 4.0})}
    content.update({} if solver == "flow" else {"deadline": float(rng.choice([1, 20]))})
    gain = 1.0 if problem == "dispatch" else rng.uniform(0.8, 1.2)
    loop = Loop(content, lag=lag * rng.uniform(0.7, 1.4), gain=gain, delay=rng.choice([0, 0.04]), noise=noise)
    plant, size, omega, at = loop.plants["a"], rng.uniform(-2, 2), rng.uniform(0.2, 5), rng.uniform(0, 6)
    length = rng.uniform(0.5, 4)

    def disturb(loop):
        now, during = loop.time, at < loop.time < at + length
        changes = {
            "step": {"push": size if now > at else 0.0},
            "sine": {"push": size * math.sin(omega * now)},
            "gusts": {"push": size * rng.uniform(-1, 1, len(plant.x))},
            "hidden noise": {"noise": max(noise, 0.005)},
            "quantum": {"quantum": 0.02},
            "slow sensor": {"frozen": round(now / loop.period) % 3 > 0},
            "joystick": {"joystick": 0 * plant.x + size * math.cos(omega * now / 3) if during else None},
            "hold": {"joystick": 0 * plant.x if now < length else None},
        }
        vars(plant).update(changes[nuisance])

    return loop.run(20, disturb)
