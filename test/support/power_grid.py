"""A clock, a network and generators around team.Agent, which share no code with the simulator."""

from __future__ import annotations

import heapq
import itertools
import math
import random

from fxt_nodes import team
from support.grids import random_grid


class Machine:
    """Its output follows the set-point with a lag, and drops at once to what is ``available``."""

    def __init__(self, output, lag):
        self.output = self.setpoint = output
        self.lag, self.available = lag, math.inf

    def run(self, dt):
        kept = math.exp(-dt / self.lag) if self.lag else 0.0
        self.output = min(self.setpoint + kept * (self.output - self.setpoint), self.available)


class PowerGrid:
    """Each agent has its own timer. ``clocks`` gives those that run fast or slow."""

    def __init__(self, content, *, external=False, clocks=None, seed=0):
        self.scenario, self._external = team.scenario(content), external
        self._rng, self._order = random.Random(seed), itertools.count()
        self._loss, self._delay = (content.get("network", {}).get(key, 0.0) for key in ("loss", "delay"))
        self.names, self.time = self.scenario.names, 0.0
        self.agents, self.inputs, self._inboxes, self._ticked = {}, {name: {} for name in self.names}, {}, {}
        for name in self.names:
            self.start(name)
        lag = content.get("plant", {}).get("lag", 0.0)
        self.machines = {name: Machine(float(agent.initial[0]), lag) for name, agent in self.agents.items()}
        self.demands = {name: unit.get("demand", 0.0) for name, unit in content["agents"].items()}
        self.period = 1 / content.get("rate", 100)
        self._clocks = {name: (clocks or {}).get(name, 1.0) for name in self.names}
        self._due = {name: self._rng.random() * self.period for name in self.names}
        self.paused, self.cuts = set(), set()

    def start(self, name):
        self.agents[name] = team.Agent(self.scenario, name, external=self._external)
        self._inboxes[name], self._ticked[name] = [], None
        for key, value in self.inputs[name].items():
            self.agents[name].set_input(key, value)

    def kill(self, name):
        self.agents.pop(name, None)

    def set(self, name, key, value):
        self.inputs[name][key] = value
        if key == "demand":
            self.demands[name] = value
        if name in self.agents:
            self.agents[name].set_input(key, value)

    def run(self, seconds):
        """Return the imbalance after each period."""
        imbalances = []
        for _ in range(round(seconds / self.period)):
            self.time += self.period
            while self._due[name := min(self._due, key=self._due.get)] < self.time:
                if name in self.agents and name not in self.paused:
                    self._tick(name, self._due[name])
                self._due[name] += self.period / self._clocks[name]
            for machine in self.machines.values():
                machine.run(self.period)
            imbalances.append(sum(self.outputs()) - sum(self.demands.values()))
        return imbalances

    def _tick(self, name, now):
        agent, machine, inbox, last = self.agents[name], self.machines[name], self._inboxes[name], self._ticked[name]
        while inbox and inbox[0][0] <= now:
            agent.receive(*heapq.heappop(inbox)[2:])
        self._ticked[name] = now
        command = agent.step(self.period if last is None else (now - last) * self._clocks[name], [machine.output])
        if command is not None:
            machine.setpoint = float(command[0])
        for other, (topic, message) in itertools.product(agent.neighbors, agent.outbox.items()):
            if other in self.agents and frozenset((name, other)) not in self.cuts and self._rng.random() >= self._loss:
                heapq.heappush(self._inboxes[other], (now + self._delay, next(self._order), name, topic, message))

    def is_connected(self):
        reached = {next(iter(self.agents))}
        for _ in self.agents:
            links = [(name, other) for name in reached for other in self.agents[name].neighbors]
            reached |= {link[1] for link in links if link[1] in self.agents and frozenset(link) not in self.cuts}
        return len(reached) == len(self.agents)

    def outputs(self):
        return [machine.output for machine in self.machines.values()]

    def shortfalls(self):
        return [agent._agent.law.outputs().get("shortfall", 0.0) for agent in self.agents.values()]


def trip_and_return(ramps, lag, seed=0):
    """Trip one of three units of 100 MW, and bring it back. The other two have these ramps.

    ``late`` is by how long the balance, to 1% of the load, comes after their ramps could have closed it.
    """
    unit = {"cost": {"a": 0.01, "b": 5}, "max": 400, "demand": 100}
    agents = {name: {**unit, "ramp": ramp} for name, ramp in zip("abc", (max(ramps), *ramps), strict=True)}
    keys = {"rate": 25, "deadline": 60, "tolerance": 0.1, "on_silence": "hold", "plant": {"lag": lag}}
    grid = PowerGrid({"problem": "dispatch", "graph": "ring", "agents": agents, **keys}, external=True, seed=seed)
    grid.run(1)
    tripped, least = grid.machines["a"], 100 / sum(ramps)
    tripped.available = 0.0
    last_out = max(k for k, gap in enumerate(grid.run(least + 8)) if abs(gap) > 3)
    failure, tripped.available, peak, back = grid.agents["a"].failure, math.inf, 0.0, grid.time
    while grid.agents["a"].failure or not grid.agents["a"].settled or tripped.output < 99:
        assert grid.time < back + 120, "it is not taken back"
        grid.run(grid.period)
        peak = max(peak, tripped.output)
    late = (last_out + 1) * grid.period - least
    return {"failure": failure, "late": late, "overshoot": peak / 100 - 1, "outputs": grid.outputs()}


def unreported_imbalance(seed):
    """Return the MW by which a grid under hold ends out of balance beyond what its agents show, and what is excused.

    Demands and limits change, and faults strike, many of them a few ticks apart. Some deaths and cuts are for good.
    Only the last ticks of a ramp before a silence are excused, since no message told of them.
    """
    rng = random.Random(seed)
    ramped = rng.random() < 0.5
    content = random_grid(seed, ramped=ramped, most=4, on_silence="hold", rate=50, tolerance=1e-3)
    grid, units = PowerGrid(content, seed=seed), content["agents"]
    grid.run(0.4)
    for _ in range(rng.randint(2, 6)):
        name = rng.choice([name for name in grid.names if name in grid.agents])
        _strike(grid, rng, name, units[name])
        grid.run(rng.choice([0.02, 0.04, 0.06, 0.1, 0.2, 0.5, 1.0]))
    while max(imbalances := grid.run(1.0)) - min(imbalances) > 1e-6 or grid.time < 3:
        assert grid.time < 60, "it never comes to rest"
    ramps = sum(unit.get("ramp", 0.0) for unit in units.values())
    return abs(imbalances[-1]) - sum(map(abs, grid.shortfalls())), 1e-3 + 2 * grid.period * ramps


def _strike(grid, rng, name, unit):
    kind = rng.choice(["demand", "demand", "max", "kill", "restart", "stop", "pause", "cut"])
    lasting = rng.uniform(0.25, 1.0)  # half a timeout to two
    if kind == "demand":
        grid.set(name, "demand", grid.demands[name] + rng.uniform(-30, 60))
    elif kind == "max" and "cost" in unit:
        grid.set(name, "max", rng.uniform(unit["min"], 1.2 * unit["max"]))
    elif kind == "kill" and len(grid.agents) > 1 and grid.is_connected():
        grid.kill(name)  # one that is cut off would take with it what it alone knew
    elif kind == "restart" and len(grid.agents) == len(grid.names) and not grid.cuts:
        grid.start(name)  # one that restarts with nobody to ask cannot know what the grid needs
    elif kind == "stop":
        grid.agents[name].emergency_stop = True
        grid.run(lasting)
        grid.agents[name].emergency_stop = False
    elif kind == "pause":
        grid.paused.add(name)
        grid.run(lasting)
        grid.paused.clear()
    elif kind == "cut":
        link = frozenset((name, rng.choice(grid.agents[name].neighbors)))
        grid.cuts.add(link)
        if rng.random() < 0.7:
            grid.run(lasting)
            grid.cuts.remove(link)
