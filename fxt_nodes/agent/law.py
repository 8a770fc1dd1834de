"""What every protocol provides."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo

# The local curvature is over-estimated as this many times the degree. Any value above 1 makes a
# consensus step a convex combination, which converges under every pattern of loss and delay;
# 1.5 is quicker than the Gershgorin bound of 2 and still damps the alternating mode.
CURVATURE = 1.5


class Law(ABC):
    """One agent's rule for moving its state."""

    shared_size = 0  # numbers told to every neighbour
    direct_size = 0  # numbers told to each neighbour alone

    def __init__(self, config: AgentConfig) -> None:
        self.config = config
        self.size: int = config.data.state_size
        self.gradient = np.zeros(1)  # what the last step tried to bring to zero

    def begin(self, state: np.ndarray) -> None:  # noqa: B027
        """Take note of the state from which the first step will start."""

    def link_changed(self, index: int, up: bool) -> None:  # noqa: B027
        """React to a link that came up or went down."""

    @abstractmethod
    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        """Return the rate at which the state should change."""

    @abstractmethod
    def set_input(self, name: str, values: np.ndarray) -> None:
        """Take a new live input, already checked."""

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return []

    def direct(self) -> list[list[float]]:
        return [[]] * len(self.config.neighbors)

    def outputs(self) -> dict[str, float]:
        """Return the figures, besides the state, that users want published."""
        return {}
