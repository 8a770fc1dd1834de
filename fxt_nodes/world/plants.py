"""Simulated plants. They know nothing of the protocols."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic

import numpy as np

from fxt_nodes.agent.config import PlantTraits
from fxt_nodes.agent.data import D
from fxt_nodes.agent.observer import DelayLine
from fxt_nodes.settings import LARGEST, group, setting
from fxt_nodes.world.disturbances import DisturbanceModel
from fxt_nodes.world.network import Network


@dataclass(frozen=True)
class Injection:
    """What a simulation does to one agent. The agent's logic never sees it."""

    seed: int = setting(0, "Seed of the injected noise and faults", low=0, high=2**53)
    index: int = setting(0, "The agent's place in the scenario, from 0", low=0)
    disturbance: DisturbanceModel = group(DisturbanceModel)
    network: Network = group(Network)


class Integrator(Generic[D]):
    """ẋ = u + d, with u behind a dead time and a first-order lag."""

    waits_for_a_command = False  # in the plant node, nothing moves it before the team's first command

    def __init__(self, data: D, traits: PlantTraits, injection: Injection) -> None:
        self.state = data.start()
        self.time = 0.0
        self.data = data
        self.traits = traits
        self._injection = injection
        self._rng = np.random.default_rng([injection.seed, injection.index])
        self._given = self._command = self._motion = self._rest()  # the command acts once it is through the line
        self._line = DelayLine(traits.delay, self._given)
        self._age = 0.0

    def _rest(self) -> np.ndarray:
        """Return the command to follow when none comes."""
        return np.zeros(len(self.state))

    def measure(self) -> np.ndarray:
        noise = self.traits.noise
        return self.state + noise * self._rng.standard_normal(len(self.state)) if noise else self.state

    def report(self) -> list[float]:
        """Return a measurement as its driver would publish it."""
        return self.measure().tolist()

    @property
    def output(self) -> np.ndarray:
        """The true state, as reports show it."""
        return self.state

    def advance(self, dt: float, command: np.ndarray | None) -> None:
        """Run for ``dt`` under a new command, or under the last until that times out."""
        if command is not None:
            self._given, self._age = command, 0.0
        elif self._age >= self.traits.timeout:
            self._given = self._rest()
        self._command = self._line.shift(dt, self._given)
        lag = self.traits.lag
        injection = self._injection
        push = injection.disturbance.rate(self.time, dt, injection.index, self.output, self._rng)
        self._move(dt, -math.expm1(-dt / lag) if lag else 1.0, push)
        if injection.disturbance.gain:
            # A protocol that loses to a proportional disturbance should end far away, not at infinity.
            self.state = np.clip(self.state, -LARGEST, LARGEST)
        self.time += dt
        self._age += dt

    def _follow(self, blend: float) -> np.ndarray:
        command, most = self._command, self.traits.max_rate
        if most < math.inf:
            command = np.clip(command, -most, most)
        self._motion = command if blend == 1 else self._motion + blend * (command - self._motion)
        return self._motion

    def _move(self, dt: float, blend: float, push: np.ndarray | float) -> None:
        self.state = self.state + dt * (self._follow(blend) + push)
