"""The accelerated protocols: relaxed Peaceman-Rachford splitting in wave variables.

Each link is a lossless transmission line and each agent a damped junction. News then travels
as a wave, where the plain flow diffuses it, which gives the square-root speed-up of Chebyshev
iteration with no shared tick count. No junction adds energy, whatever the graph or the
impedance, and a message is a level, never an increment.

The state follows the iteration's answer by the fixed-time flow, which rejects the disturbance.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo

_ALONE = 1e-3  # of the impedance; how weakly an agent with no link holds on to its last level


class Part(Protocol):
    """One agent's part of "agree on the v that minimises Σ fᵢ(v)". It minimises fᵢ(v) + ½·stiffness·‖v‖² − pullᵀv.

    Its formulas broadcast. An agent passes vectors; the deadline forecast passes stacks with an
    agent on the first axis and a run on the last, and so follows the very same arithmetic.
    """

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return v and the state that goes with it."""


def uptake(relaxation: Any, roughness: np.ndarray, arrivals: np.ndarray, hops: Any) -> np.ndarray:
    """Return the share of each link's new wave to take, and update ``roughness`` in place.

    This is the fall-back. Roughness is how often a tick has brought anything but one new message.
    Irregular links can pump energy into lightly damped waves, so they move toward a share of 1/2,
    which is plain ADMM. A link that takes several ticks to cross rings at a lower pitch, so its
    smoothing is stretched by as much.
    """
    roughness += 0.1 * ((arrivals != 1) - roughness)
    smoothing = np.maximum((1 / relaxation - 1) * hops, roughness**2)
    return (arrivals > 0) / (1 + smoothing)


class Waves(Law):
    """The iteration around one :class:`Part`."""

    part: Part

    def __init__(self, config: AgentConfig, level: np.ndarray) -> None:
        super().__init__(config)
        self.direct_size = len(level)
        self._impedance = config.tuning.impedance
        self._level = level  # the agent's v
        self._incoming = np.tile(self._impedance * level, (len(config.neighbors), 1))
        self._roughness = np.zeros(len(config.neighbors))

    def _open_at(self, level: np.ndarray) -> None:
        self._level = level
        self._incoming[:] = self._impedance * level

    def link_changed(self, index: int, up: bool) -> None:
        self._incoming[index] = self._impedance * self._level  # no flow either way
        self._roughness[index] = 0.0

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        share = uptake(self.config.tuning.relaxation, self._roughness, table.arrivals, table.hops())
        self.gradient = (table.direct - self._incoming) * table.active[:, None]
        self._incoming += share[:, None] * self.gradient
        # An agent that is alone pulls on its own last level, which is a proximal step.
        self._stiffness = self._impedance * (table.count or _ALONE)
        self._pull = table.active @ self._incoming if table.count else self._stiffness * self._level
        self._level, self._answer = self.part.solve(self._pull, self._stiffness)
        if table.count < len(table.active):
            self._incoming[table.active == 0] = self._impedance * self._level
        move = self._answer - state
        return servo.rate(dt, move, self.config.tuning.tracking * move)

    def direct(self) -> list[list[float]]:
        return (2 * self._impedance * self._level - self._incoming).tolist()
