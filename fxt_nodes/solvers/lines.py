"""The sampled step of the paper's flows, with each link as a short transmission line.

The plain step stops where an agent's gradient would vanish if its neighbours stood still. News then diffuses, and the
ticks that are needed grow with the condition number. Here each end of a link publishes a potential and a current, and
steps against the wave that comes in, potential + impedance · current. News crosses the graph as a wave, so the ticks
grow with the root of the condition number. At rest the two currents cancel and the impedance drops out. A line settles
in a few ticks, so as the tick shrinks the flow is the paper's. Every step stays within the box dt·|g|.

This file has what all lines share, and the lines between states. link_flows.py has those that carry a resource.
"""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import CURVATURE
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo


class IncomingWaves:
    """The wave that each link brings, smoothed so that a line loses a little energy at every crossing."""

    def __init__(self, config: AgentConfig, size: int) -> None:
        self.values = np.zeros((len(config.neighbors), size))
        self.new = set(range(len(config.neighbors)))  # links that are down, or have carried nothing yet
        self._smoothing = 1 / config.tuning.relaxation - 1

    def take(self, told: np.ndarray, own: np.ndarray, table: NeighborTable) -> np.ndarray:
        """Move toward what the neighbours have told. A new link starts at ``own``, so with no current."""
        if self.new:
            self.values[list(self.new)] = own
            self.new = {index for index in self.new if not table.active[index]}
        # A link that takes several ticks to cross rings at a lower pitch, so its smoothing is stretched by as much.
        self.values += (told - self.values) / (1 + self._smoothing * max(table.least_hop_ticks(), 1.0))
        return self.values


class PlainCoupling:
    """How an agent feels the term Lx of its gradient under the plain step: as if its neighbours stood still."""

    direct_size = 0

    def __init__(self, config: AgentConfig, size: int) -> None:
        self._silence: list[list[float]] = [[]] * len(config.neighbors)

    def stiffness(self, table: NeighborTable) -> float:
        """Return how fast :meth:`pull` grows with the agent's own state."""
        return CURVATURE * (table.degree or 1.0)

    def pull(self, state: np.ndarray, disagreement: np.ndarray, told: np.ndarray, table: NeighborTable) -> np.ndarray:
        """Return what the step takes for ``disagreement``, which is Lx. ``told`` is what came for this agent alone."""
        return disagreement

    def stepped(self, dt: float, state: np.ndarray, rate: np.ndarray, servo: Servo) -> None:
        """Take note of the rate that the agent has chosen."""

    def reset(self, index: int) -> None:
        """Forget what a link has carried."""

    def position(self, state: np.ndarray) -> np.ndarray:
        """Return where the neighbours are told that this agent is."""
        return state

    def direct(self) -> list[list[float]]:
        return self._silence


class LineCoupling(PlainCoupling):
    """The same through lines of impedance ℓ, the ``lead``.

    The current on a link is (aim − incoming wave)/(1 + ℓ), which at rest is the difference of the two states. An agent
    tells everyone where its last step aimed, and each neighbour the wave aim + ℓ · current. The aim differs from the
    state by one tick's unforeseen disturbance, or by what a lagging plant has yet to do. While the box does not bind,
    neither of those can stir the lines.
    """

    def __init__(self, config: AgentConfig, size: int) -> None:
        super().__init__(config, size)
        self.direct_size = size
        self._lead = config.tuning.lead
        self._waves = IncomingWaves(config, size)
        self._aim = np.zeros(size)
        self._stepped = False

    def stiffness(self, table: NeighborTable) -> float:
        return (table.degree or 1.0) / (1 + self._lead)

    def pull(self, state: np.ndarray, disagreement: np.ndarray, told: np.ndarray, table: NeighborTable) -> np.ndarray:
        return table.weights @ (state - self._waves.take(told, state, table)) / (1 + self._lead)

    def stepped(self, dt: float, state: np.ndarray, rate: np.ndarray, servo: Servo) -> None:
        self._aim, self._stepped = aim_of(dt, state, rate, servo), True

    def reset(self, index: int) -> None:
        self._waves.new.add(index)

    def position(self, state: np.ndarray) -> np.ndarray:
        if not self._stepped:
            self._aim = state
        return self._aim

    def direct(self) -> list[list[float]]:
        """Call it after :meth:`position`."""
        waves = self._aim + self._lead / (1 + self._lead) * (self._aim - self._waves.values)
        if self._waves.new:
            waves[list(self._waves.new)] = self._aim
        return waves.tolist()


def aim_of(dt: float, state: np.ndarray, rate: np.ndarray, servo: Servo) -> np.ndarray:
    """Return where a rate takes the state, if the disturbance is as estimated."""
    return state + servo.horizon(dt) * (rate + servo.disturbance)
