"""What a problem must provide: a registration, and one small interface for each job.

An agent's process imports this, so scipy, which comes with the graphs, is imported for type checking only.
"""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D, Data
from fxt_nodes.agent.drives import Drive
from fxt_nodes.agent.follower import Follower
from fxt_nodes.agent.law import Law
from fxt_nodes.inputs.document import Entry
from fxt_nodes.settings import Numbers, SettingError
from fxt_nodes.solvers.waves import Subproblem
from fxt_nodes.world.plants import Integrator

if TYPE_CHECKING:
    from fxt_nodes.graphs.graph import Graph
    from fxt_nodes.graphs.lines import LineDesign
    from fxt_nodes.problems.model import ScenarioModel, Team

# The solvers, and what each puts before the name of a method.
SOLVERS = {"flow": "", "waves": "wave_", "exact": "exact_", "plugin": "plugin_"}


def method_name(solver: str, form: str) -> str:
    return SOLVERS[solver] + form


@dataclass(frozen=True)
class Trial(Data):
    initial: float

    def start(self) -> np.ndarray:
        return np.array([self.initial])

    @property
    def state_size(self) -> int:
        return 1

    def with_input(self, name: str, values: Numbers) -> Data:
        return self


@dataclass
class Promise:
    """``shortest`` is the earliest deadline that can be promised at this rate, or None if none can."""

    shortest: float | None = None
    ticks: int | None = None  # after which the states are within the tolerance
    computed: bool = False  # and not estimated
    reasons: list[str] = field(default_factory=list)  # why there is no promise
    rate_helps: bool = True
    claims: list[str] = field(default_factory=list)  # sentences that say what is promised, and on what basis
    probability: float | None = None  # with which it holds, where chance plays a part
    least_tolerance: float | None = None  # that would do, if the scenario's is too fine


@dataclass(frozen=True)
class Outlook:
    """What a promise needs to know of the way to the answer."""

    distance: float  # the farthest that a component may have to move
    scope: str = ""  # what that covers, if not "any start within ±start_range"
    amplification: float = 1.0  # of the largest distance from a target, in the team's error
    inaccuracy: float = 0.0  # the error of the targets themselves, beyond plain rounding
    pinned: float = 0.0  # the error that the disturbance leaves where a command is held at a limit
    remembers: bool = False  # a change of members costs a further crossing, to anchor
    crossings: int = 0  # of the tree, up and down, that pacing adds
    travel: float = 0.0  # s that pacing takes; ``distance`` is then what is left to settle
    work: int = 0  # operations that the root spreads over ticks when the members change
    refusal: str = ""  # why nothing can be promised


@dataclass(frozen=True)
class Record:
    """A whole run, as a judge may survey it."""

    times: np.ndarray
    states: dict[int, np.ndarray]  # time × component for each agent that left any row; the dead keep their last
    # For each span between events: its ticks, the groups, and everyone's data.
    spans: list[tuple[slice, list[tuple[list[int], Team[Any]]], tuple[Any, ...]]]
    details: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)  # each agent's last word on itself


@dataclass(frozen=True)
class Survey:
    """What a judge finds along the way."""

    figures: Mapping[str, Any] = field(default_factory=dict)  # keys of the report
    facts: Mapping[str, str] = field(default_factory=dict)  # lines of the summary, by a label of up to 9 letters
    series: Mapping[str, np.ndarray] = field(default_factory=dict)  # to plot against time, by axis label
    notes: Sequence[str] = ()
    error: np.ndarray | None = None  # at each time; the larger of this and the groups' error counts
    status: str = ""  # fails the run, whatever its error


@dataclass(frozen=True)
class Scene:
    """What there is to draw, where the states are the positions of bodies. Lengths are in metres."""

    frame: str
    radii: Numbers  # of each agent's body; 0 if it has none
    obstacles: Numbers  # x, y and radius of each in turn
    fence: Numbers  # the lowest corner, then the highest
    goal: Numbers


class PayloadSizes(NamedTuple):
    """The most numbers that the exact solver sends along a link."""

    summary: int
    update: int  # of the summary's, those that a live input can change
    answer: int


class Beacons(NamedTuple):
    """What an agent sends to the whole team."""

    numbers: int = 0  # in each beacon
    at_work: float = 0.0  # beacons a second
    at_rest: float = 0.0


class Designer(ABC, Generic[D]):
    """What the agents' settings are derived from."""

    tracking_ticks = 10  # under a deadline, the longest that the flow to a target is given; 5 makes it a single step
    times_its_links = False  # its agents measure a link's delay by the state messages, so these never slow down
    notices_restarts = False  # each agent is told its seats, by which it learns that it has been restarted
    commands_rate = True  # a command is the state's rate, which nothing but ``plant.max_rate`` limits
    adapts_response = True  # an outside plant may be given a slower response where the deadline leaves time

    @property
    @abstractmethod
    def form(self) -> str:
        """A key of the problem's ``laws``."""

    def solver(self, scenario: ScenarioModel[D], wanted: str) -> str:
        """Return the solver that the agents run, or raise SettingError.

        ``wanted`` is the scenario's ``solver`` if it has one, else exact under a deadline, else flow.
        """
        return wanted

    def never_settles(self, scenario: ScenarioModel[D], solver: str) -> str:
        """Return why the agents cannot work out ``settled``, or an empty string."""
        return ""

    def certificate(self, team: Team[D]) -> tuple[float, float]:
        """Return the ``sum_gain`` and ``spread_gain`` with which the flows and the waves bound their error."""
        return 1 / len(team.data), 1.0

    def payload_sizes(self, scenario: ScenarioModel[D]) -> PayloadSizes:
        size = max(data.state_size for data in scenario.data)
        return PayloadSizes(size, size, size)

    def beacons(self, solver: str, rate: float) -> Beacons:
        return Beacons()

    def line_design(self, team: Team[D]) -> LineDesign | None:
        """Return the impedances of the line step, or None if the paper's flow for this problem has no such step."""
        return None

    def starting_at(self, data: Any, start: Numbers) -> Data:
        """Return an agent's data with another start."""
        return replace(data, initial=start)

    def outlook(self, scenario: ScenarioModel[D], teams: list[Team[D]], start_range: float) -> Outlook:
        """``teams`` are all the groups that there are along the way."""
        return Outlook(start_range + max(start_range, *map(self.answer_size, teams)))

    def trial_data(self, scenario: ScenarioModel[D], start: float) -> Data:
        """Return data for a plant of one component with no limits, which a promise simulates with its follower."""
        return Trial(start)

    def promise(self, scenario: ScenarioModel[D], solver: str) -> Promise | None:
        """Return a promise or a refusal of the problem's own, in place of the solver's."""
        return None

    def warnings(self, scenario: ScenarioModel[D]) -> list[str]:
        """Return what looks like a mistake. Every command that reads the scenario says it."""
        return []

    @abstractmethod
    def curvature(self, team: Team[D]) -> tuple[float, int]:
        """Return the Polyak-Łojasiewicz constant μ, and the dimension in which g acts."""

    def outside_the_paper(self, scenario: ScenarioModel[D]) -> str:
        """Return why the paper's bound does not apply, or an empty string."""
        return ""

    def theorem(self, team: Team[D]) -> str:
        """Return words to follow the bound's reason, where it takes more than the paper's own theorem."""
        return ""

    def notes(self, scenario: ScenarioModel[D]) -> list[str]:
        """Return what else ``fxt check`` should say."""
        return []

    def complete(self, scenario: ScenarioModel[D]) -> tuple[Data, ...]:
        """Return each agent's data with the team-wide constants filled in. They owe nothing to the events."""
        return scenario.data

    def links(self, team: Team[D]) -> list[dict[int, float]]:
        """Return the weight that each agent gives to each neighbour."""
        return team.graph.neighbors

    def start_range(self, team: Team[Any]) -> float:
        """Return the smallest ± range that holds the starts in the file."""
        return max((abs(x) for data in team.data for x in data.initial), default=0.0)

    def answer_size(self, team: Team[D]) -> float:
        """Return how large a component of the answer may be, apart from what it owes to the starts."""
        return 0.0


@dataclass(frozen=True)
class Ensemble:
    """Many runs of the accelerated iteration at once. Arrays are agent × component × run."""

    part: Subproblem
    level: np.ndarray  # v at the start
    deviation: Callable[[np.ndarray], np.ndarray]  # from states to signed errors


class Forecaster(ABC, Generic[D]):
    """The problem as the waves' tuning and forecast see it."""

    def is_linear(self, team: Team[D]) -> bool:
        """Say whether the iteration is linear in the starts."""
        return True

    @abstractmethod
    def impedance(self, team: Team[D]) -> float:
        """Return a first guess at the best impedance."""

    @abstractmethod
    def ensemble(self, team: Team[D], starts: np.ndarray, own: np.ndarray) -> Ensemble:
        """Return runs from these starts. ``own`` is 1 for a run with the problem's data, 0 for one with zeros."""

    def start_shape(self, team: Team[D]) -> tuple[int, int]:
        """Return the agents and components of one run's starts in :meth:`ensemble`."""
        return len(team.data), 1


class Judge(ABC, Generic[D]):
    """Knows the answer. No agent ever has one."""

    relayed = False  # everyone hears everyone, so only cuts split the team, and deaths do not
    diagnostics: tuple[str, ...] = ()  # the figures that it needs from an agent's diagnostics

    @abstractmethod
    def error(self, team: Team[D], states: Sequence[np.ndarray]) -> np.ndarray:
        """Return the error at each time, given each agent's states as time × component."""

    def infeasibility(self, team: Team[D]) -> tuple[str, str] | None:
        """Return a status and an explanation if the problem has no solution."""
        return None

    def remarks(self, team: Team[D]) -> list[str]:
        """Return what a reader of the verdict should know."""
        return []

    def landmarks(self, team: Team[D], states: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return the group's inputs and answers as states, given its last states. An excursion leaves their range."""
        return []

    def without_input(self, data: Any) -> Any:
        """Return an agent's data while its live input is stale."""
        return data

    def answer(self, team: Team[D], states: Sequence[np.ndarray]) -> Sequence[np.ndarray] | None:
        """Return where each agent should be, given the last states; None if that is not one place."""
        return None

    def survey(self, scenario: ScenarioModel[D], record: Record) -> Survey:
        return Survey()

    def figures(self, team: Team[D], states: Sequence[np.ndarray]) -> dict[str, Any]:
        """Return what else to report of the final states. Partitions' figures are added up."""
        return {}

    def describe_figures(self, report: Mapping[str, Any]) -> dict[str, str]:
        """Return the summary's lines on those figures, by a label of up to 9 letters."""
        return {}

    def describe_agent(self, details: Mapping[str, Any]) -> str:
        """Return what follows an agent's state in the summary."""
        return ""

    def scene(self, data: Sequence[D]) -> Scene | None:
        """Return None unless the states are positions."""
        return None

    def command_label(self, team: Team[D]) -> str | tuple[str, ...]:
        """Return the label of the commands' axis, or one for each component if they need axes of their own."""
        return "Command (1/s)"


@dataclass(frozen=True)
class ProblemKeys:
    """The parts of a scenario file that a problem reads."""

    root: Entry
    top: dict[str, Entry]
    agents: list[Entry]
    keys: list[dict[str, Entry]]  # of each agent
    find: Callable[[Entry], int]  # the agent that an entry names
    graph: Graph | None = None


@dataclass(frozen=True)
class ParsedProblem:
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
    kind: str = "vector"  # says which message carries it: vector, scalar, pose or text
    team_wide: bool = False  # one goes to every agent
    parse: Callable[[Entry, Any], Numbers] | None = None  # from YAML and an agent's data, if it is no plain list


class PlantTopics(NamedTuple):
    """The usual names of the topics to a plant, and which messages they carry: vector, scalar or pose."""

    measurement: str = "measurement"
    command: str = "command"
    kind: str = "vector"


@dataclass(frozen=True)
class Problem:
    """A problem's registration."""

    name: str
    data: type[Data]
    laws: Mapping[str, Mapping[str, type[Law]]]  # by form, then by solver
    inputs: tuple[Input, ...]
    reader: str  # the module with its ``read``. It may import scipy, so it is loaded only to read a scenario.
    agent_keys: tuple[str, ...]
    required: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()  # top-level scenario keys of its own
    drive: type[Drive] = Drive
    follower: type[Drive] = Follower  # for the laws that aim
    plant: type[Integrator] = Integrator
    unit: str = ""
    topics: PlantTopics = field(default_factory=PlantTopics)
    outputs: Mapping[str, str] = field(default_factory=dict)  # topics, each with any warning for a value other than 0
    live_parameters: tuple[str, ...] = ()  # how the names begin of its own that may change at any time
    signed_forms: tuple[str, ...] = ()  # those that take links of negative weight

    @property
    def timed_input(self) -> str:
        """The live input that ``input_timeout`` applies to, if any."""
        return "" if self.inputs[0].team_wide else self.inputs[0].name

    def read(self, written: ProblemKeys) -> ParsedProblem:
        return importlib.import_module(self.reader).read(written)

    def check_weights(self, config: AgentConfig) -> None:
        signed = any(config.method == method_name(solver, form) for solver in SOLVERS for form in self.signed_forms)
        if 0 in config.weights or (min(config.weights, default=1) < 0 and not signed):
            raise SettingError("weights", "must be above 0. Only plain consensus takes a negative one.")

    def methods(self) -> dict[str, type[Law]]:
        return {method_name(solver, form): law for form, own in self.laws.items() for solver, law in own.items()}
