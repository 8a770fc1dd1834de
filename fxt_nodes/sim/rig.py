"""An agent with its injected faults and, unless that is outside, its plant."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from fxt_nodes.agent import packets, wire
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems import make_agent, problem_of
from fxt_nodes.world.network import FaultyLink, Network
from fxt_nodes.world.plants import Injection

Messages = Sequence[Sequence[float]]
_PERFECT = Network()
_MOST_SENDERS = 1000


class Rig:
    """The body of a tick, which the simulator and the ROS node share."""

    def __init__(self, config: AgentConfig, injection: Injection, incarnation: int, *, built_in: bool) -> None:
        self.agent = make_agent(config, incarnation)
        # The paper's plant obeys by construction.
        self.agent.drive.check.enabled = not (built_in and config.plant.prompt_and_exact)
        self.plant = problem_of(config.method).plant(config.data, config.plant, injection) if built_in else None
        self._injection = injection
        self._cut: Collection[float] = ()
        self._fragments = config.transport.packets_per_tick > 0
        self.faults = {name: self._link(name, self._fragments) for name in config.neighbors}
        self._sweep_faults = {name: self._link(f"{name} sweep", self._fragments) for name in config.neighbors}
        self._beacon_faults: dict[float, FaultyLink] = {}
        self.measurement = self.plant.measure() if self.plant else None
        self.command: np.ndarray | None = None
        self.sweep_message: list[float] | None = None
        self.beacon_message: list[float] | None = None
        self._state: np.ndarray | None = None
        self._links_at_rest: object = None
        self._ticks_at_rest = 0

    def _link(self, label: object, fragments: bool = False) -> FaultyLink:
        config, injection = self.agent.config, self._injection
        seed = f"{injection.seed} {config.name} {label}"
        return FaultyLink(injection.network, 1 / config.rate, seed, fragments=fragments)

    def retune(self, config: AgentConfig) -> None:
        """Take new gains and limits, which hold for a built-in plant too."""
        self.agent.retune(config)
        if self.plant:
            self.plant.traits = config.plant

    def cut_off(self, senders: Collection[float]) -> None:
        """Let nothing come from these agents, named by their identifiers, and let the others through again."""
        self._cut = senders
        for name, link in self.faults.items():
            link.cut = self._sweep_faults[name].cut = wire.identifier(name) in senders
        for sender, link in self._beacon_faults.items():
            link.cut = sender in senders

    def receive(self, now: float, neighbor: str, arrived: Messages) -> None:
        for message in self.faults[neighbor].deliver(now, arrived):
            self.agent.heard(neighbor, message)

    def receive_sweep(self, now: float, neighbor: str, arrived: Messages) -> None:
        """Call it after :meth:`receive`, which may bring the link up."""
        for message in self._sweep_faults[neighbor].deliver(now, arrived):
            assert self.agent.tree is not None
            self.agent.tree.store.heard(neighbor, message)

    def receive_beacons(self, now: float, arrived: Messages) -> None:
        if self._injection.network == _PERFECT and not self._cut:
            for message in arrived:
                self.agent.heard_beacon(message)
            return
        by_sender: dict[float, list[Sequence[float]]] = {}
        for message in arrived:
            sender = message[wire.SENDER] if len(message) > wire.SENDER else 0.0
            if sender not in self._beacon_faults and len(self._beacon_faults) < _MOST_SENDERS:
                self._beacon_faults[sender] = self._link(sender)
                self._beacon_faults[sender].cut = sender in self._cut
            by_sender.setdefault(sender, []).append(message)
        for sender, link in self._beacon_faults.items():
            for message in link.deliver(now, by_sender.get(sender, ())):
                self.agent.heard_beacon(message)

    def tick(self, dt: float) -> list[float] | None:
        """Step the agent and a built-in plant, and return the state message to publish."""
        agent = self.agent
        self.command = agent.step(dt, self.measurement)
        if agent.law.beacons:
            self.beacon_message = agent.beacon(dt, self.measurement)
        if self.plant and agent.span:
            self._state = self.plant.output
            self.plant.advance(agent.span, self.command)
            self.measurement = self.plant.measure()
        elif self.measurement is not None:
            self._state = agent.drive.state(self.measurement)
        resting = agent.config.transport.rest_ticks > 1 and self._skips_message()
        message = None if resting else agent.message(self.measurement)
        self.sweep_message = agent.tree.store.message() if agent.tree and (message or resting) else None
        return message

    def _skips_message(self) -> bool:
        """Once the team has been settled for a timeout, with the same links, a state message only keeps those up."""
        agent, config = self.agent, self.agent.config
        links = [(link.up, link.incarnation, link.candidate) for link in agent.table.links.values()]
        at_rest = agent.settled and links == self._links_at_rest and not agent.waiting_for()
        self._ticks_at_rest = self._ticks_at_rest + 1 if at_rest else 0
        self._links_at_rest = links
        long_enough = self._ticks_at_rest > config.neighbor_timeout * config.rate
        return long_enough and self._ticks_at_rest % config.transport.rest_ticks > 0

    def packets(self, message: Sequence[float] | None) -> Messages:
        """Return what to publish, in this order, for a state message or one on the topic ``sweep``."""
        if message is None:
            return ()
        return packets.cut(message) if self._fragments else (message,)

    def row(self, time: float) -> list[float]:
        """Return the last tick's time, state and command for the trace; nothing if it did not steer.

        The state is the truth if the plant is built in, and the agent's estimate if not.
        """
        if not self.agent.span or self._state is None or self.command is None:
            return []
        return [time, *self._state.tolist(), *self.command.tolist()]
