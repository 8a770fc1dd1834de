"""What a problem must say of itself: its keys, its curvature, its answer and its error."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fxt_nodes.protocols.config import Data
from fxt_nodes.protocols.parts import Part
from fxt_nodes.scenario.document import Entry
from fxt_nodes.scenario.graphs import Graph
from fxt_nodes.settings import Numbers, Rule

if TYPE_CHECKING:
    from fxt_nodes.scenario.model import Scenario

MAX_DIMENSION = 200


@dataclass(frozen=True)
class Team:
    """Agents that can reach each other."""

    data: tuple[Data, ...]
    graph: Graph


@dataclass(frozen=True)
class Ensemble:
    """Many runs of the accelerated iteration at once. Arrays are agent × component × run."""

    part: Part
    level: np.ndarray  # v at the start
    deviation: Callable[[np.ndarray], np.ndarray]  # from states to signed errors


class Problem(ABC):
    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()  # top-level scenario keys of its own
    agent_keys: ClassVar[tuple[str, ...]]
    required: ClassVar[tuple[str, ...]] = ()
    input_name: ClassVar[str]
    team_input: ClassVar[bool] = False  # one input goes to every agent
    unit: ClassVar[str] = ""
    planar: ClassVar[bool] = False  # states are positions
    defaults: ClassVar[dict[str, float]] = {}

    @classmethod
    def from_entries(cls, top: dict[str, Entry]) -> Problem:
        """Make the problem from the scenario's top-level keys."""
        return cls()

    @abstractmethod
    def read_agents(
        self, agents: list[Entry], keys: list[dict[str, Entry]], top: dict[str, Entry], find: Callable[[Entry], int]
    ) -> tuple[Data, ...]:
        """Read each agent's keys, and check them against the others'."""

    @abstractmethod
    def method(self, team: Team, deadline: bool) -> str:
        """Return the protocol that the agents run."""

    @abstractmethod
    def state_size(self, data: Data) -> int: ...

    def input_size(self, data: Data) -> int:
        return self.state_size(data)

    @abstractmethod
    def with_input(self, data: Data, values: Numbers) -> Data:
        """Return an agent's data after a live input."""

    @abstractmethod
    def curvature(self, team: Team) -> tuple[float, int]:
        """Return the Polyak-Łojasiewicz constant μ, and the dimension in which g acts."""

    def outside_the_paper(self, scenario: Scenario) -> str:
        """Return why the paper's bound does not apply, or an empty string."""
        return ""

    def command_label(self, scenario: Scenario) -> str:
        return "Command (1/s)"

    def notes(self, scenario: Scenario) -> list[str]:
        """Return what else ``fxt check`` should say."""
        return []

    @abstractmethod
    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        """Return the error at each time, given each agent's states as time × component."""

    def obstacle(self, team: Team) -> tuple[str, str] | None:
        """Return a status and an explanation if the problem has no solution."""
        return None

    def figures(self, team: Team, states: Sequence[np.ndarray]) -> dict[str, Any]:
        """Return what else to report of the final states. Partitions' figures are added up."""
        return {}

    def tuning(self, team: Team) -> dict[str, float]:
        """Return team-wide constants that follow from the data alone."""
        return {}

    def links(self, team: Team) -> list[dict[int, float]]:
        """Return the weight that each agent gives to each neighbour."""
        return team.graph.neighbors

    def start_range(self, team: Team) -> float:
        """Return the smallest ± range that holds the starts in the file."""
        return max((abs(x) for data in team.data for x in data.initial), default=0.0)

    def answer_size(self, team: Team) -> float:
        """Return how large a component of the answer may be, apart from what it owes to the starts."""
        return 0.0

    def is_linear(self, team: Team) -> bool:
        """Say whether the accelerated iteration is linear in the starts."""
        return True

    def impedance(self, team: Team) -> float:
        """Return a first guess at the best impedance."""
        raise NotImplementedError

    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        """Return runs from these starts. ``own`` is 1 for a run with the problem's data, 0 for one with zeros."""
        raise NotImplementedError

    def start_shape(self, team: Team) -> tuple[int, int]:
        """Return the agents and components of one run's starts in :meth:`ensemble`."""
        return len(team.data), 1


def vector(entry: Entry, *sizes: int) -> Numbers:
    """Read a number or a list of numbers, of one of these lengths if any are given."""
    values = entry.read(Rule().numbers)
    if not 1 <= len(values) <= MAX_DIMENSION:
        entry.fail(f"has {len(values)} numbers, and the limit is {MAX_DIMENSION}. Give from 1 to {MAX_DIMENSION}.")
    if sizes and len(values) not in sizes:
        entry.fail(f"has length {len(values)}. Give it length {' or '.join(map(str, sizes))}.")
    return values
