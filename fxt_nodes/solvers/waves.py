"""The accelerated protocols: relaxed Peaceman-Rachford splitting in wave variables.

Each link is a lossless transmission line and each agent a damped junction. News then travels
as a wave, where the plain flow diffuses it, which gives the square-root speed-up of Chebyshev
iteration with no shared tick count. No junction adds energy, whatever the graph or the
impedance, and a message is a level, never an increment.

The state follows the iteration's answer by the fixed-time flow, which rejects the disturbance.
Waves overshoot, so a target leaves the range of the earlier ones only as the answer comes to rest or persists there.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.law import Evidence, Law
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.observer import within

_ALONE = 1e-3  # of the impedance; how weakly an agent with no link holds on to its last level
# These three were chosen by trial. The benchmark ``transients`` shows what a change lets through to the plant.
DISTRUST = 40.0  # an answer may still move by this many times what it has lately moved in a hop
MEMORY = 10.0  # hops after which a movement is forgotten; it is kept for at least half of them
_LEEWAY = 0.1  # of the range of the answers that were trusted, by which a target may leave it
# Hops for which an answer that never comes to rest must stay beyond that range to widen it. Fewer let overshoot through
# to the plant, and more add to the lag. They were tuned on the benchmarks ``transients`` and ``following``, and on
# paths where a healed link lets in a price that has wound up. That surge is far higher and longer than any other.
_PERSISTENCE = 5
_PERSISTENCE_OF_PRICES = 10
_HISTORY = 4096  # ticks


class Subproblem(Protocol):
    """One agent's part of "agree on the v that minimises Σ fᵢ(v)". It minimises fᵢ(v) + ½·stiffness·‖v‖² − pullᵀv.

    Its formulas broadcast. An agent passes vectors; the deadline forecast passes stacks with an
    agent on the first axis and a run on the last, and so follows the very same arithmetic.
    """

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return v and the state that goes with it."""


@dataclass
class Bowl:
    """f(v) = ½ vᵀHv − targetᵀv, with H as its eigenvectors and eigenvalues."""

    axes: np.ndarray
    curvatures: np.ndarray  # shaped as v is
    target: np.ndarray

    def solve(self, pull: np.ndarray, stiffness: Any) -> tuple[np.ndarray, np.ndarray]:
        v = self.axes @ (np.swapaxes(self.axes, -1, -2) @ (self.target + pull) / (self.curvatures + stiffness))
        return v, v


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


class Waves(Law[D]):
    """The iteration around one :class:`Subproblem`."""

    aims = True
    dual = False  # v is a price, which rises for ever at an agent that cannot serve itself
    part: Subproblem

    def __init__(self, config: AgentConfig[D], level: np.ndarray) -> None:
        super().__init__(config)
        self.direct_size = len(level)
        self._impedance = config.tuning.impedance
        self._level = level  # the agent's v
        self._offered = level  # the v at which it meets its neighbours
        self._incoming = np.tile(self._impedance * level, (len(config.neighbors), 1))
        self._roughness = np.zeros(len(config.neighbors))
        self._pull, self._stiffness = np.zeros(len(level)), 0.0
        self._unrest = 0.0  # the largest movement that is remembered
        self._recent = self._age = 0.0  # the largest of the last few hops, and how many those are
        self._lately: deque[np.ndarray] = deque(maxlen=_HISTORY)  # the answers of the last few hops

    def begin(self, state: np.ndarray) -> None:
        self._answer = self._low = self._high = state

    def _open_at(self, level: np.ndarray) -> None:
        self._level = self._offered = level
        self._incoming[:] = self._impedance * level

    def link_changed(self, index: int, up: bool) -> None:
        self._incoming[index] = self._impedance * self._offered  # no flow either way
        self._roughness[index] = 0.0

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        hops = table.hop_ticks()
        share = uptake(self.config.tuning.relaxation, self._roughness, table.arrivals, hops)
        self.gradient = (table.direct - self._incoming) * table.active[:, None]
        self._incoming += share[:, None] * self.gradient
        # An agent that is alone pulls on its own last level, which is a proximal step.
        self._stiffness = self._impedance * (table.count or _ALONE)
        self._pull = table.active @ self._incoming if table.count else self._stiffness * self._level
        before = self._answer
        self._level, self._answer = self.part.solve(self._pull, self._stiffness)
        if table.count or not self.dual:
            self._offered = self._level
        if table.count < len(table.active):
            self._incoming[table.active == 0] = self._impedance * self._offered
        hop = max((hops * table.active).tolist(), default=0.0) or 1.0
        self._recent, self._age = max(self._recent, self._movement(before, hop)), self._age + 1 / hop
        self._unrest = max(self._unrest, self._recent)
        if self._age >= MEMORY / 2:
            self._unrest, self._recent, self._age = self._recent, 0.0, 0.0
        self._lately.append(before)
        while len(self._lately) > (_PERSISTENCE_OF_PRICES if self.dual else _PERSISTENCE) * hop:
            self._lately.popleft()
        return drive.follow(dt, state, self._trusted())

    def _movement(self, before: np.ndarray, hop: float) -> float:
        """Return how far the answer is moving in a hop."""
        return hop * max(map(abs, (self._answer - before).tolist()))

    def _trusted(self) -> np.ndarray:
        """Widen the range as far as the answer is sure to lie beyond it, and return the answer as far as it reaches."""
        answer, uncertainty = self._answer, DISTRUST * self._unrest
        if not ((answer < self._low) | (answer > self._high)).any():
            return answer
        lately = np.array([*self._lately, answer])
        rising = answer > lately.mean(axis=0)  # the tail of a surge is on its way back, and widens nothing
        self._low = np.minimum(
            self._low, np.minimum(answer + uncertainty, np.where(rising, np.inf, lately.max(axis=0)))
        )
        self._high = np.maximum(
            self._high, np.maximum(answer - uncertainty, np.where(rising, lately.min(axis=0), -np.inf))
        )
        leeway = _LEEWAY * (self._high - self._low)
        return within(self._answer, self._low - leeway, self._high + leeway)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        """Each level is exact for its own gradient, so levels that agree, whose gradients cancel, are right."""
        if self._unrest > self.config.tolerance or (own := self._own_error(state)) > self.config.tolerance:
            return None
        return Evidence(own, self._level.tolist(), self._slope().tolist())

    def _own_error(self, state: np.ndarray) -> float:
        return max(map(abs, (self._answer - state).tolist())) + self.config.tuning.blur

    def _slope(self) -> np.ndarray:
        return self._pull - self._stiffness * self._level

    def direct(self) -> list[list[float]]:
        return (2 * self._impedance * self._offered - self._incoming).tolist()
