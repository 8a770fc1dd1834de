"""A clock, a network and plants around ``team.Agent``, which share no code with the simulator."""

import random
from collections import defaultdict, deque

import numpy as np

from fxt_nodes import team

QUEUE_DEPTH = 8  # messages of each topic that wait for a paused process, as on the nodes' subscriptions


class LiveTeam:
    """Agents tick one after another, in an order that the seed chooses. A plant obeys a command for one tick."""

    def __init__(self, content, seed=0):
        self.scenario = team.scenario(content)
        self.names = self.scenario.names
        self.agents = {name: team.Agent(self.scenario, name) for name in self.names}
        self.neighbors = {name: agent.neighbors for name, agent in self.agents.items()}
        self.plants = {name: agent.initial.copy() for name, agent in self.agents.items()}
        self.period = 1 / self.agents[self.names[0]].rate
        self.ticks = 0
        self.stopped, self.blind, self.paused = set(), set(), set()
        self.cuts = set()  # of sets of two names
        self.lost_topics = set()
        self.inputs = defaultdict(dict)  # the latest, which a restarted or resumed agent is given again
        self._takes_setpoints = content["problem"] == "dispatch"
        network = content.get("network", {})
        self._loss, self._delay = network.get("loss", 0), round(network.get("delay", 0) / self.period)
        self._random = random.Random(seed)
        self._order = self._random.sample(self.names, len(self.names))
        self._in_flight = deque()
        self._queues = {name: defaultdict(list) for name in self.names}
        self._last_tick = dict.fromkeys(self.names, 0)

    @property
    def time(self):
        return self.ticks * self.period

    def states(self, names=None):
        return np.array([self.plants[name] for name in names or self.names])

    def settled(self):
        return [name for name, agent in self.agents.items() if agent.settled]

    def set_input(self, name, key, values):
        self.inputs[name][key] = values
        if name in self.agents and name not in self.paused:
            self.agents[name].set_input(key, values)

    def kill(self, name):
        self.agents.pop(name, None)

    def start(self, name):
        self.agents[name] = team.Agent(self.scenario, name)
        self._queues[name].clear()
        self._last_tick[name] = self.ticks
        self._repeat_inputs(name)

    def _repeat_inputs(self, name):
        for key, values in self.inputs[name].items():
            self.agents[name].set_input(key, values)

    def run(self, seconds, before_tick=lambda: None):
        for _ in range(round(seconds / self.period)):
            before_tick()
            self.tick()
        return self

    def run_until(self, condition, seconds):
        """Say whether the condition came true in this time."""
        end = self.time + seconds
        while not condition() and self.time < end:
            self.tick()
        return bool(condition())

    def tick(self):
        self.ticks += 1
        for name in self._order:
            while self._in_flight and self._in_flight[0][0] <= self.ticks:
                _, sender, receiver, topic, values = self._in_flight.popleft()
                self._queues[receiver][sender, topic].append(values)
            if name in self.agents and name not in self.paused:
                self._step(name)

    def _step(self, name):
        agent, elapsed = self.agents[name], self.ticks - self._last_tick[name]
        self._last_tick[name] = self.ticks
        if elapsed > 1:
            self._repeat_inputs(name)
        for (sender, topic), queue in self._queues[name].items():
            for values in queue[-QUEUE_DEPTH:] if elapsed > 1 else queue:
                agent.receive(sender, topic, values)
            queue.clear()
        agent.emergency_stop = name in self.stopped
        command = agent.step(elapsed * self.period, None if name in self.blind else self.plants[name])
        if command is not None and self._takes_setpoints:
            self.plants[name] = command
        elif command is not None:
            self.plants[name] = self.plants[name].copy()
            self.plants[name][: len(command)] += command * self.period
        for topic in sorted(agent.outbox.keys() - self.lost_topics, reverse=True):
            for receiver in self.names if topic == "poses" else self.neighbors[name]:
                if {name, receiver} not in self.cuts and receiver != name and self._random.random() >= self._loss:
                    self._in_flight.append((self.ticks + self._delay, name, receiver, topic, agent.outbox[topic]))
