"""An agent with its injected faults and, unless that is outside, its plant."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems import make_agent, problem_of
from fxt_nodes.world.network import FaultyLink
from fxt_nodes.world.plants import Injection


class Rig:
    """The body of a tick, which the simulator and the ROS node share."""

    def __init__(self, config: AgentConfig, injection: Injection, incarnation: int, *, built_in: bool) -> None:
        self.agent = make_agent(config, incarnation)
        self.plant = problem_of(config.method).plant(config.data, config.plant, injection) if built_in else None
        self.faults = {
            name: FaultyLink(injection.network, 1 / config.rate, f"{injection.seed} {config.name} {name}")
            for name in config.neighbors
        }
        self.measurement = self.plant.measure() if self.plant else None
        self.command: np.ndarray | None = None
        self._state: np.ndarray | None = None

    def receive(self, now: float, neighbor: str, arrived: Iterable[Sequence[float]]) -> None:
        for message in self.faults[neighbor].deliver(now, arrived):
            self.agent.heard(neighbor, message)

    def tick(self, dt: float) -> list[float] | None:
        """Step the agent and a built-in plant, and return the message to publish."""
        agent = self.agent
        self.command = agent.step(dt, self.measurement)
        if self.plant and agent.span:
            self._state = self.plant.output
            self.plant.advance(agent.span, self.command)
            self.measurement = self.plant.measure()
        elif self.measurement is not None:
            self._state = agent.drive.state(self.measurement)
        return agent.message(self.measurement)

    def row(self, time: float) -> list[float]:
        """Return the last tick's time, state and command for the trace; nothing if it did not steer.

        The state is the truth if the plant is built in, and the agent's estimate if not.
        """
        if not self.agent.span or self._state is None or self.command is None:
            return []
        return [time, *self._state.tolist(), *self.command.tolist()]
