"""A scenario as the rest of the package sees it, and a group of its agents."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic

from fxt_nodes.agent.config import PlantTraits, Topics
from fxt_nodes.agent.data import D
from fxt_nodes.agent.gains import Gains
from fxt_nodes.graphs.graph import Graph
from fxt_nodes.world.conditions import Clocks, Event, Options
from fxt_nodes.world.disturbances import DisturbanceModel
from fxt_nodes.world.network import Network

if TYPE_CHECKING:
    from fxt_nodes.problems.interfaces import Designer, Forecaster, Judge, Problem, Scene


@dataclass(frozen=True)
class Team(Generic[D]):
    """Agents that can reach each other."""

    data: tuple[D, ...]
    graph: Graph
    tolerance: float = 1e-6
    whole: bool = True  # nobody is dead or cut off


@dataclass(frozen=True)
class ScenarioModel(Generic[D]):
    """A scenario once it has been read and checked."""

    source: str
    options: Options
    names: tuple[str, ...]
    data: tuple[D, ...]
    rates: tuple[float, ...]
    graph: Graph
    protocol: Gains
    disturbance: DisturbanceModel
    network: Network
    plant: PlantTraits
    clocks: Clocks
    events: tuple[Event, ...]  # in time order
    topics: tuple[Topics, ...]
    has_protocol: bool  # the file names its g
    optional: frozenset[int]  # the agents that nobody waits for
    problem: Problem
    designer: Designer[Any]
    judge: Judge[Any]
    forecaster: Forecaster[Any] | None
    notes: tuple[str, ...] = ()  # on what the reader made of the files that the scenario names

    @property
    def scene(self) -> Scene | None:
        return self.judge.scene(self.data)

    @property
    def team(self) -> Team[D]:
        return Team(self.data, self.graph, self.options.tolerance)

    @property
    def late(self) -> frozenset[int]:
        """The agents that are absent at first: those that are started before any kill."""
        first = {event.agents[0]: event.kind for event in reversed(self.events) if event.kind in ("kill", "start")}
        return frozenset(agent for agent, kind in first.items() if kind == "start")
