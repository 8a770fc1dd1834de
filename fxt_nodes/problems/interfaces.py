"""What a problem must provide: a registration, and one small interface for each job.

An agent's process imports this, so scipy, which comes with the graphs, is imported for type checking only.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fxt_nodes.agent.config import PlantTraits
from fxt_nodes.agent.data import Data
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.gains import Gains
from fxt_nodes.agent.law import Law
from fxt_nodes.inputs.document import Entry
from fxt_nodes.solvers.waves import Part
from fxt_nodes.world.conditions import Clocks, Event, Options
from fxt_nodes.world.disturbances import Disturbance
from fxt_nodes.world.network import Network
from fxt_nodes.world.plants import Integrator

if TYPE_CHECKING:
    from fxt_nodes.graphs.graph import Graph

SOLVERS = {"flow": "", "waves": "wave_"}  # and what each puts before the name of a method


def method_name(solver: str, form: str) -> str:
    return SOLVERS[solver] + form


@dataclass(frozen=True)
class Team:
    """Agents that can reach each other."""

    data: tuple[Any, ...]  # of the problem's own kind of Data
    graph: Graph


@dataclass(frozen=True)
class Situation:
    """All of a scenario but its problem's tools."""

    source: str
    options: Options
    names: tuple[str, ...]
    data: tuple[Any, ...]
    rates: tuple[float, ...]
    graph: Graph
    protocol: Gains
    disturbance: Disturbance
    network: Network
    plant: PlantTraits
    clocks: Clocks
    events: tuple[Event, ...]  # in time order

    @property
    def team(self) -> Team:
        return Team(self.data, self.graph)

    @property
    def late(self) -> frozenset[int]:
        """The agents that are absent at first: those that are started before any kill."""
        first = {event.agents[0]: event.kind for event in reversed(self.events) if event.kind in ("kill", "start")}
        return frozenset(agent for agent, kind in first.items() if kind == "start")


class Designer(ABC):
    """What the agents' settings are derived from."""

    @property
    @abstractmethod
    def form(self) -> str:
        """A key of the problem's ``laws``."""

    def solver(self, team: Team, wanted: str) -> str:
        """Return the solver that the agents run when the scenario asks for this one."""
        return wanted

    @abstractmethod
    def curvature(self, team: Team) -> tuple[float, int]:
        """Return the Polyak-Łojasiewicz constant μ, and the dimension in which g acts."""

    def outside_the_paper(self, situation: Situation) -> str:
        """Return why the paper's bound does not apply, or an empty string."""
        return ""

    def notes(self, situation: Situation) -> list[str]:
        """Return what else ``fxt check`` should say."""
        return []

    def complete(self, situation: Situation, peak: Team) -> tuple[Data, ...]:
        """Return each agent's data with the team-wide constants filled in. ``peak`` has the largest live inputs."""
        return situation.data

    def links(self, team: Team) -> list[dict[int, float]]:
        """Return the weight that each agent gives to each neighbour."""
        return team.graph.neighbors

    def start_range(self, team: Team) -> float:
        """Return the smallest ± range that holds the starts in the file."""
        return max((abs(x) for data in team.data for x in data.initial), default=0.0)

    def answer_size(self, team: Team) -> float:
        """Return how large a component of the answer may be, apart from what it owes to the starts."""
        return 0.0


@dataclass(frozen=True)
class Ensemble:
    """Many runs of the accelerated iteration at once. Arrays are agent × component × run."""

    part: Part
    level: np.ndarray  # v at the start
    deviation: Callable[[np.ndarray], np.ndarray]  # from states to signed errors


class Forecaster(ABC):
    """The problem as the waves' tuning and forecast see it."""

    def is_linear(self, team: Team) -> bool:
        """Say whether the iteration is linear in the starts."""
        return True

    @abstractmethod
    def impedance(self, team: Team) -> float:
        """Return a first guess at the best impedance."""

    @abstractmethod
    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        """Return runs from these starts. ``own`` is 1 for a run with the problem's data, 0 for one with zeros."""

    def start_shape(self, team: Team) -> tuple[int, int]:
        """Return the agents and components of one run's starts in :meth:`ensemble`."""
        return len(team.data), 1


class Judge(ABC):
    """Knows the answer. No agent ever has one."""

    @abstractmethod
    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        """Return the error at each time, given each agent's states as time × component."""

    def obstacle(self, team: Team) -> tuple[str, str] | None:
        """Return a status and an explanation if the problem has no solution."""
        return None

    def figures(self, team: Team, states: Sequence[np.ndarray]) -> dict[str, Any]:
        """Return what else to report of the final states. Partitions' figures are added up."""
        return {}

    def command_label(self, team: Team) -> str:
        return "Command (1/s)"


@dataclass(frozen=True)
class Sheet:
    """The parts of a scenario file that a problem reads."""

    root: Entry
    top: dict[str, Entry]
    agents: list[Entry]
    keys: list[dict[str, Entry]]  # of each agent
    find: Callable[[Entry], int]  # the agent that an entry names


@dataclass(frozen=True)
class Posed:
    """What a problem makes of them."""

    data: tuple[Data, ...]
    designer: Designer
    judge: Judge
    forecaster: Forecaster | None = None
    defaults: Mapping[str, float] = field(default_factory=dict)  # of top-level keys
    traits: Mapping[str, Entry] = field(default_factory=dict)  # keys of ``plant`` that stand in the problem's section


@dataclass(frozen=True)
class Input:
    """A live input, which comes by topic or by event."""

    name: str
    kind: str = "vector"  # says which message carries it: vector, scalar or pose
    team_wide: bool = False  # one goes to every agent


@dataclass(frozen=True)
class Problem:
    """A problem's registration. Only ``read`` may import scipy."""

    name: str
    data: type[Data]
    laws: Mapping[str, Mapping[str, type[Law]]]  # by form, then by solver
    inputs: tuple[Input, ...]
    read: Callable[[Sheet], Posed]
    agent_keys: tuple[str, ...]
    required: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()  # top-level scenario keys of its own
    drive: type[Drive] = Drive
    plant: type[Integrator] = Integrator
    unit: str = ""
    planar: bool = False  # states are positions

    def methods(self) -> dict[str, type[Law]]:
        return {method_name(solver, form): law for form, own in self.laws.items() for solver, law in own.items()}
