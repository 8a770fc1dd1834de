"""The accelerated protocols: relaxed Peaceman-Rachford splitting in wave variables.

Each link is a lossless transmission line and each agent a damped junction. News then travels
as a wave, where the plain flow diffuses it, which gives the square-root speed-up of Chebyshev
iteration with no shared tick count. No junction adds energy, whatever the graph or the
impedance, and a message is a level, never an increment.

The state follows the iteration's answer by the fixed-time flow, which rejects the disturbance.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fxt_nodes.protocols.config import AgentConfig
from fxt_nodes.protocols.law import Law, block, initial_state
from fxt_nodes.protocols.links import NeighborTable
from fxt_nodes.protocols.parts import Anchor, Contribution, Part, Subspace, Unit
from fxt_nodes.protocols.servo import Servo

_ALONE = 1e-3  # of the impedance; how weakly an agent with no link holds on to its last level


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


class WaveAverage(Waves):
    """Consensus on the mean of the agents' values."""

    input_name = "value"
    part: Anchor

    def __init__(self, config: AgentConfig) -> None:
        self.part = Anchor(initial_state(config))
        super().__init__(config, self.part.value)
        self.size = self.input_size = len(self.part.value)

    def set_input(self, values: np.ndarray) -> None:
        self.part.value = values


class WaveConsensus(WaveAverage):
    """Consensus on any value, so an agent keeps what a lost link gave it and the team does not move."""

    def begin(self, state: np.ndarray) -> None:
        self.part.value = state
        self._open_at(state)

    def link_changed(self, index: int, up: bool) -> None:
        if not up:
            self.part.value = self.part.value + self._incoming[index] - self._impedance * self._level
        super().link_changed(index, up)

    def set_input(self, values: np.ndarray) -> None:
        self.part.value = self.part.value + values - self._level


class WaveRows(Waves):
    """Ax = b by rows."""

    input_name = "b"
    part: Subspace

    def __init__(self, config: AgentConfig) -> None:
        a, b = block(config)
        self.input_size, self.size = a.shape
        self._inverse = np.linalg.pinv(a, 1e-12)
        self.part = Subspace(self._inverse @ a, self._inverse @ b)
        super().__init__(config, np.zeros(self.size))

    def begin(self, state: np.ndarray) -> None:
        self._open_at(state)

    def set_input(self, values: np.ndarray) -> None:
        self.part.target = self._inverse @ values


class WaveColumns(Waves):
    """Σ Aᵢxᵢ = Σ bᵢ."""

    input_name = "b"
    part: Contribution

    def __init__(self, config: AgentConfig) -> None:
        self._a, self._b = block(config)
        self.input_size, self.size = self._a.shape
        inverse = np.linalg.pinv(self._a, 1e-12)
        self.part = Contribution(Subspace(self._a @ inverse, self._b), inverse, np.zeros(self.size))
        super().__init__(config, np.zeros(self.input_size))

    def begin(self, state: np.ndarray) -> None:
        self.part.start = state
        self.set_input(self._b)

    def set_input(self, values: np.ndarray) -> None:
        self._b = values
        self.part.dual.target = values - self._a @ self.part.start


class WaveDispatch(Waves):
    """Economic dispatch, also with limits, linear costs and agents that only consume."""

    input_name = "demand"
    size = input_size = 1
    part: Unit

    def __init__(self, config: AgentConfig) -> None:
        data, tuning = config.data, config.tuning
        demand = np.array([data.demand])
        self.part = Unit(data.cost.a, data.cost.b, data.min, data.max, demand, tuning.price_floor, tuning.price_cap)
        super().__init__(config, self.part.opening_price())
        self._pull, self._stiffness, self._answer = np.zeros(1), 0.0, demand

    def set_input(self, values: np.ndarray) -> None:
        self.part.demand = values

    def outputs(self) -> dict[str, float]:
        price = float(self._level[0])
        unmet = self.part.demand + self._pull - self._answer - self._stiffness * price
        capped = not self.part.price_floor < price < self.part.price_cap
        return {"price": price, "shortfall": float(unmet[0]) if capped else 0.0}
