"""What every protocol provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from fxt_nodes.protocols.config import AgentConfig
from fxt_nodes.protocols.links import NeighborTable
from fxt_nodes.protocols.servo import Servo
from fxt_nodes.settings import SettingError

# The local curvature is over-estimated as this many times the degree. Any value above 1 makes a
# consensus step a convex combination, which converges under every pattern of loss and delay;
# 1.5 is quicker than the Gershgorin bound of 2 and still damps the alternating mode.
CURVATURE = 1.5


class Law(ABC):
    """One agent's rule for moving its state."""

    input_name: ClassVar[str] = ""  # the live input that it takes
    size: int  # of the state
    input_size: int
    shared_size = 0  # numbers told to every neighbour
    direct_size = 0  # numbers told to each neighbour alone

    def __init__(self, config: AgentConfig) -> None:
        self.config = config
        self.gradient = np.zeros(1)  # what the last step tried to bring to zero

    def begin(self, state: np.ndarray) -> None:  # noqa: B027
        """Take note of the state from which the first step will start."""

    def link_changed(self, index: int, up: bool) -> None:  # noqa: B027
        """React to a link that came up or went down."""

    @abstractmethod
    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        """Return the rate at which the state should change."""

    @abstractmethod
    def set_input(self, values: np.ndarray) -> None:
        """Take a new live input, already checked."""

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return []

    def direct(self) -> list[list[float]]:
        return [[]] * len(self.config.neighbors)

    def outputs(self) -> dict[str, float]:
        """Return the figures, besides the state, that users want published."""
        return {}


def initial_state(config: AgentConfig) -> np.ndarray:
    """Return the starting state of a problem that cannot do without one."""
    if not config.data.initial:
        raise SettingError("data.initial", "is missing. Give the agent's starting state.")
    return np.array(config.data.initial)


def block(config: AgentConfig) -> tuple[np.ndarray, np.ndarray]:
    """Return the agent's A and b."""
    data = config.data
    if not data.b or not data.A or len(data.A) % len(data.b):
        raise SettingError("data.A", f"its {len(data.A)} numbers do not fill {len(data.b)} rows, one for each of b.")
    return np.reshape(data.A, (len(data.b), -1)), np.array(data.b)
