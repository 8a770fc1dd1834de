"""The agents on a virtual clock and network. One seed gives one result."""

from __future__ import annotations

import gc
import heapq
import itertools
import random
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from fxt_nodes.agent import wire
from fxt_nodes.design.design import Design
from fxt_nodes.problems.timeline import World
from fxt_nodes.report.trace import Life, Trace, check_size
from fxt_nodes.sim.rig import Rig
from fxt_nodes.world.conditions import Event
from fxt_nodes.world.plants import Integrator

_SAME_INSTANT = 1e-9  # s
Inbox = tuple[list[Sequence[float]], list[Sequence[float]]]


class Simulator:
    """Agents that tick at the same instant all hear before any speaks, so their order cannot matter."""

    def __init__(self, design: Design) -> None:
        scenario = design.scenario
        check_size(scenario)
        self.design = design
        self.trace = Trace(scenario)
        self.world = World(scenario)
        self.rigs: dict[int, Rig] = {}
        self._incarnations = itertools.count(1)
        self._pending = deque(scenario.events)
        self._orphans: dict[int, Integrator] = {}  # plants that have outlived their agents
        names, neighbors = scenario.names, scenario.graph.neighbors
        # For each agent and each that it hears: the state messages, and those on the topic sweep.
        self._inboxes: list[dict[str, Inbox]] = [{names[j]: ([], []) for j in own} for own in neighbors]
        # The same lists, by sender: in a large team, looking them up at each tick mostly misses the cache.
        self._outboxes: list[list[Inbox]] = [[] for _ in names]
        for i, own in enumerate(neighbors):
            for j in own:
                self._outboxes[j].append(self._inboxes[i][names[j]])
        self._beacons: list[list[Sequence[float]]] = [[] for _ in names]
        for agent, data in enumerate(design.data):
            if data.outlives:
                self._orphans[agent] = scenario.problem.plant(data, scenario.plant, design.injection(agent))
                self.trace.truth[agent] = Life(data.state_size)

        rng, clocks = random.Random(scenario.options.seed), scenario.clocks
        self._phases = [0.0 if clocks.aligned else rng.random() for _ in scenario.rates]
        self._rates = [rate * (1 + clocks.drift * rng.uniform(-1, 1)) for rate in scenario.rates]
        self._timers = sorted((self._phases[i] / rate, i, 0) for i, rate in enumerate(self._rates))
        for agent in sorted(self.world.alive):
            self._start(agent, 0.0)
        self._apply_due(0.0)
        self._introduce()

    def run(self, keep_going: Callable[[float], bool] = lambda now: True) -> Trace:
        """Run to the scenario's duration, or until ``keep_going``, which is told the time, says no."""
        # A tick makes no cycles, and collections that walk a large team would cost more than linear time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return self._run(keep_going)
        finally:
            if collecting:
                gc.enable()

    def _run(self, keep_going: Callable[[float], bool]) -> Trace:
        timers, duration = self._timers, self.design.scenario.options.duration
        while (now := timers[0][0]) <= duration + _SAME_INSTANT:
            self._apply_due(now)
            due = []
            while timers[0][0] <= now + _SAME_INSTANT:
                _, agent, count = timers[0]
                heapq.heapreplace(timers, ((count + 1 + self._phases[agent]) / self._rates[agent], agent, count + 1))
                due.append(agent)
            for agent, message in [(agent, self._tick(agent, now)) for agent in due]:
                self._send(agent, message)
            if not keep_going(now):
                self.trace.interrupted, duration = True, now
                break
        self.trace.end = duration
        for agent, rig in self.rigs.items():
            self.trace.lives[agent][-1].details = {**rig.agent.law.outputs(), "settled": rig.agent.settled}
            if rig.agent.failure:
                self.trace.failures.append(f"{rig.agent.config.name}: {rig.agent.failure}")
            self.trace.warnings += [f"{rig.agent.config.name}: {trouble}." for trouble in rig.agent.troubles()]
        return self.trace

    def states(self) -> dict[int, np.ndarray]:
        return {agent: rig.plant.output for agent, rig in self.rigs.items() if rig.plant}

    def _tick(self, agent: int, now: float) -> list[float] | None:
        rig, period = self.rigs.get(agent), 1 / self.design.scenario.rates[agent]
        for neighbor, (states, sweeps) in self._inboxes[agent].items():
            if rig:
                rig.receive(now, neighbor, states)
                rig.receive_sweep(now, neighbor, sweeps)
            states.clear()
            sweeps.clear()
        if rig and rig.agent.law.beacons:
            rig.receive_beacons(now, self._beacons[agent])
        self._beacons[agent].clear()
        if truth := self.trace.truth.get(agent):
            plant = rig.plant if rig else self._orphans[agent]
            assert plant is not None
            truth.numbers.extend([now, *plant.output.tolist(), *[0.0] * truth.size])
        if rig is None:
            if truth:
                self._orphans[agent].advance(period, None)
            return None
        message = rig.tick(period)
        self.trace.lives[agent][-1].numbers.extend(rig.row(now))
        return message

    def _send(self, agent: int, message: list[float] | None) -> None:
        rig = self.rigs.get(agent)
        for channel, sent in enumerate((message, rig.sweep_message)) if rig else ():
            if sent is not None:
                for inbox in self._outboxes[agent]:
                    inbox[channel].append(sent)
        if rig and rig.beacon_message is not None:
            for other in self.rigs.keys() - {agent}:
                self._beacons[other].append(rig.beacon_message)

    def _introduce(self) -> None:
        """Let the first agents find each other, since the duration counts from then."""
        for rig in self.rigs.values():
            assert rig.measurement is not None
            rig.agent.assemble(0.0, rig.measurement)
        for _ in range(2):
            for agent, rig in self.rigs.items():
                self._send(agent, rig.agent.message(rig.measurement))
            for agent, rig in self.rigs.items():
                for neighbor, (arrived, _) in self._inboxes[agent].items():
                    if arrived and not rig.faults[neighbor].cut and self.design.scenario.network.loss < 1:
                        rig.agent.heard(neighbor, arrived[-1])
                    arrived.clear()

    def _start(self, agent: int, now: float) -> None:
        config = self.design.config(agent, external=False)
        rig = self.rigs[agent] = Rig(config, self.design.injection(agent), next(self._incarnations), built_in=True)
        if agent in self._orphans:
            rig.plant = self._orphans.pop(agent)
            rig.measurement = rig.plant.measure()
        assert rig.plant is not None
        rig.plant.time = now
        self.trace.begin_life(agent)
        self._cut_off(agent)
        for name, values in self.world.inputs.get(agent, {}).items():
            rig.agent.set_input(name, values)

    def _cut_off(self, agent: int) -> None:
        names = self.design.scenario.names
        self.rigs[agent].cut_off(
            {wire.identifier(names[sum(pair) - agent]) for pair in self.world.severed() if agent in pair}
        )

    def _apply_due(self, now: float) -> None:
        while self._pending and self._pending[0].at <= now + _SAME_INSTANT:
            self._apply(self._pending.popleft())

    def _apply(self, event: Event) -> None:
        if not self.world.apply(event):
            return
        self.trace.events.append(event)
        if event.kind == "kill":
            plant = self.rigs.pop(event.agents[0]).plant
            if plant and plant.data.outlives:
                self._orphans[event.agents[0]] = plant
        elif event.kind == "start":
            self._start(event.agents[0], event.at)
        elif event.kind != "set":
            for agent in self.rigs:
                self._cut_off(agent)
        elif rig := self.rigs.get(event.agents[0]):
            rig.agent.set_input(event.input, event.values)
