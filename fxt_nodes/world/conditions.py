"""What a run is asked for, and what happens in it."""

from __future__ import annotations

from dataclasses import dataclass

from fxt_nodes.agent.config import MAX_RATE, MIN_RATE
from fxt_nodes.settings import Numbers, setting


@dataclass(frozen=True)
class Options:
    """The scenario's plain top-level keys."""

    version: int = setting(1, "Version of the file format", low=1)
    rate: float = setting(100.0, "Tick rate, Hz", low=MIN_RATE, high=MAX_RATE)
    duration: float = setting(10.0, "Length of a run, s, from when the agents have found each other", above=0)
    tolerance: float = setting(1e-6, "Error that counts as converged", above=0)
    seed: int = setting(0, "Seed of everything random", low=0, high=2**53)
    deadline: float = setting(0.0, "Time by which to converge, s, in place of protocol", low=1e-6, high=1e9)
    start_range: float = setting(0.0, "The deadline must hold for all starts within ± this", above=0)
    neighbor_timeout: float = setting(0.0, "Silence after which a neighbour is dropped, s", above=0)
    dwell: float = setting(-1.0, "Time within the tolerance that counts as converged, s; a twentieth of the run", low=0)
    solver: str = setting(
        "", "How a deadline is kept; exact where it fits, if absent", choices=("exact", "waves", "admm", "flow")
    )
    sampling: str = setting("line", "How the paper's flow is stepped at each tick", choices=("line", "plain"))
    input_timeout: float = setting(0.0, "Age at which a live input is stale, s", above=0)
    team: str = setting("", "Name that tells this team's traffic from another's")


@dataclass(frozen=True)
class Clocks:
    """How the agents' timers differ in ``fxt sim``. Real timers differ by themselves."""

    aligned: bool = setting(True, "Timers fire together; false gives each a random phase")
    drift: float = setting(0.0, "Largest relative error of an agent's clock", low=0, high=0.5)

    def longest(self, seconds: float) -> float:
        """Return how long this time may last on the slowest agent's clock."""
        return seconds / (1 - self.drift)


@dataclass(frozen=True)
class Event:
    at: float  # s
    kind: str  # kill, start, cut, heal or set
    agents: tuple[int, ...]  # one agent, or the two ends of a link in rising order
    values: Numbers = ()
    input: str = ""  # the name of the live input that is set
