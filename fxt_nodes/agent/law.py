"""What every protocol provides."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.agent.spanning_tree import SpanningTree

# The local curvature is over-estimated as this many times the degree. Any value above 1 makes a
# consensus step a convex combination, which converges under every pattern of loss and delay;
# 1.5 is quicker than the Gershgorin bound of 2 and still damps the alternating mode.
CURVATURE = 1.5


class Evidence(NamedTuple):
    """An agent's part of a bound on the team's error: the largest ``own``, plus the ``error_bound`` of the rest."""

    own: float = 0.0
    spread: Sequence[float] = ()  # the team finds the width of each
    terms: Sequence[float] = ()  # and the sum of each


class Law(ABC, Generic[D]):
    """One agent's rule for moving its state."""

    shared_size = 0  # numbers told to every neighbour
    direct_size = 0  # numbers told to each neighbour alone
    beacons = False  # it speaks to the whole team, and not only to its neighbours
    settled_count = 0  # for a law that counts for itself the agents that have settled
    aims = False  # it finds a target, for the problem's follower to go to
    awaits_input = True  # under ``input_timeout`` its input is stale until the first one comes

    def __init__(self, config: AgentConfig[D]) -> None:
        self.config = config
        self.size: int = config.data.state_size
        self.gradient = np.zeros(1)  # what the last step tried to bring to zero

    def join(self, tree: SpanningTree) -> None:
        """Open the all-reduces that this law needs. An agent that is not told its place in the team has no tree."""

    def begin(self, state: np.ndarray) -> None:
        """Take note of the state from which the first step will start."""

    def resume(self, state: np.ndarray) -> None:
        """Take note of the state after a stop, an outage of measurements or a pause."""

    def link_changed(self, index: int, up: bool) -> None:
        """React to a link that came up or went down."""

    def serve_tree(self, dt: float, state: np.ndarray) -> None:
        """Serve the all-reduces. It is called before each step, and also while the team assembles."""

    @abstractmethod
    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        """Return the plant's command, as the drive makes it."""

    def set_input(self, name: str, values: np.ndarray) -> None:
        """Take a new live input of the right size. Raise InputError to refuse it."""

    def set_stale(self, stale: bool) -> None:
        """Leave the input out of the answer while it is stale. A law that does nothing here holds the last value."""

    @property
    def complete(self) -> bool:
        """For a law that counts for itself, whether those that have settled include every agent that is required."""
        return self.settled_count == self.config.tree.size

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        """Return None if this agent alone can tell that the team has not settled."""
        return None

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        """Bound the team's error, from how far its agents' values differ and from what their terms add up to."""
        tuning = self.config.tuning
        return tuning.spread_gain * math.hypot(*widths) + tuning.sum_gain * math.hypot(*sums)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return []

    def direct(self) -> list[list[float]]:
        return [[]] * len(self.config.neighbors)

    def beacon(self, dt: float, state: np.ndarray | None, steering: bool) -> list[float] | None:
        """Return what to tell the whole team. It is asked at every tick; ``state`` is None without a measurement."""
        return None

    def heard_beacon(self, values: Sequence[float]) -> None:
        """Take the finite numbers of another agent's beacon. Raise ValueError or IndexError if they make no sense."""

    def heard_other_team(self, team: float, sender: float, values: Sequence[float]) -> None:
        """Take a beacon of another team that shares the topic. Raise ValueError or IndexError if it makes no sense."""

    def removable(self) -> list[str]:
        """Return the silent agents that an operator may declare to have been taken away."""
        return []

    def remove(self, name: str) -> None:
        """Go on without one of those."""

    def outputs(self) -> dict[str, float]:
        """Return the figures, besides the state, that users want published."""
        return {}

    def troubles(self) -> list[str]:
        """Return what keeps this agent from its goal, in words."""
        return self.config.data.caveats()


class Flow(Law[D]):
    """A law that gives the state's rate, as the paper's do."""

    @abstractmethod
    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray: ...

    def step(self, dt: float, state: np.ndarray, table: NeighborTable, drive: Drive) -> np.ndarray:
        return drive.command(dt, state, self.rate(dt, state, table, drive.servo))
