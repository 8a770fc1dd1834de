"""Everything one agent is told. It holds no other agent's data, no solution and no injected fault."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Generic

from fxt_nodes.agent.data import D
from fxt_nodes.agent.gains import Gains
from fxt_nodes.settings import Names, Numbers, SettingError, fields, group, setting

MAX_RATE = 10_000.0  # Hz
MIN_RATE = 0.01  # Hz
_NAME = re.compile(r"[0-9]{1,60}|(?!.*__)[A-Za-z_][A-Za-z0-9_]{0,59}")
_TOPIC = re.compile(r"(?!.*__)/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def namespace_of(name: str) -> str:
    """Return an agent's ROS namespace. ROS forbids a leading digit, so agent 7 lives in ``agent_7``."""
    return f"agent_{name}" if name.isdigit() else name


def check_name(name: str) -> None:
    """Refuse a name that cannot become a ROS namespace."""
    if not _NAME.fullmatch(name):
        raise ValueError(
            f"ROS forbids the name {name[:70]!r}. Use a plain number, or up to 60 ASCII letters, digits and "
            "single underscores that start with a letter."
        )


@dataclass(frozen=True)
class Tuning:
    """Team-wide constants that are derived from the scenario."""

    impedance: float = setting(1.0, "Link impedance of the waves, or of the lines that carry flows", above=0)
    relaxation: float = setting(0.8, "Share of an incoming wave that is taken at each tick", above=0, high=0.999)
    lead: float = setting(0.0, "Impedance of the lines between states, in the line step", low=0)
    opening: float = setting(0.0, "Impedance that a new link has in addition at first, in the line step", low=0)
    tracking: float = setting(1.0, "Scale on the tracking error before g is applied", above=0)
    smoothing: float = setting(0.2, "Time over which a follower averages a noisy measurement, s", low=0)
    blur: float = setting(0.0, "How far the true state may be from the agent's estimate", low=0)
    sum_gain: float = setting(0.0, "Error for each unit of the team's summed gradient", low=0)
    spread_gain: float = setting(0.0, "Error for each unit of the team's disagreement", low=0)


@dataclass(frozen=True)
class Place:
    """The agent's place in the team, and in the tree with which the team starts."""

    size: int = setting(0, "Number of agents in the team; 0 if it is not known", low=0, high=100_000)
    rank: int = setting(0, "The agent's place in the scenario, from 0", low=0)
    parent: str = setting("", "The neighbour that it first reports to; none for the first root")
    optional: Numbers = setting((), "The ranks of the agents that nobody waits for", low=0)

    def __post_init__(self) -> None:
        if self.rank >= max(self.size, 1):
            raise SettingError("rank", f"must be below the team's size, {self.size}.")


@dataclass(frozen=True)
class Transport:
    """How the agent's messages are fitted to the network."""

    packets_per_tick: int = setting(
        0, "Most packets in a tick on the topic sweep; with 0 no message is cut up", low=0, high=64
    )
    rest_ticks: int = setting(1, "Ticks between state messages while the team is settled", low=1, high=100)


@dataclass(frozen=True)
class Topics:
    """Topics that are not where the agent expects them. {name} stands for the agent's namespace within the team's."""

    measurement: str = setting("", "In place of odom, pose, power or measurement")
    command: str = setting("", "In place of cmd_vel, setpoint or command")
    localization: str = setting("", "In place of initialpose, for poses in the shared frame that correct the odometry")
    emergency_stop: str = setting("", "In place of the team's emergency_stop")
    goal: str = setting("", "In place of the team's goal_pose")

    def __post_init__(self) -> None:
        for key, topic in vars(self).items():
            if topic and not _TOPIC.fullmatch(topic.replace("{name}", "name")):
                raise SettingError(
                    key, f"ROS forbids the topic {topic!r}. Write one such as base/odom or /vicon/{{name}}."
                )


@dataclass(frozen=True)
class PlantTraits:
    """What is known of the thing that the agent drives."""

    external: bool = setting(False, "The plant is behind topics instead of built in")
    lag: float = setting(0.0, "Time constant of the actuator, s", low=0, high=1e3)
    delay: float = setting(0.0, "Dead time of the actuator, s", low=0, high=60)
    noise: float = setting(0.0, "Standard deviation of each measured component", low=0)
    timeout: float = setting(0.5, "Age at which a measurement or a command is stale, s", above=0)
    response: float = setting(0.0, "Time in which the agent closes an error, s; 0 chooses it", low=0)
    max_rate: float = setting(math.inf, "Limit on each component of the command", above=0, high=math.inf)
    heartbeat: float = setting(0.0, "Stop unless false has come on the stop topic this recently, s; 0 is off", low=0)
    listen: float = setting(4.0, "Time to listen for a stop before first moving an outside plant, s", low=0)

    @property
    def prompt_and_exact(self) -> bool:
        """Whether it obeys within a tick and is measured without noise, as the paper's plant is."""
        return not (self.lag or self.delay or self.noise or self.response or self.max_rate < math.inf)


TRAIT_KEYS = tuple(key for key, _ in fields(PlantTraits) if key != "external")  # those that a scenario may give


@dataclass(frozen=True)
class AgentConfig(Generic[D]):
    """One agent's settings."""

    name: str = setting("", "The agent's name")
    team: str = setting("", "Messages from any other team are ignored")
    method: str = setting("consensus", "The protocol that the agent runs")
    sampling: str = setting("plain", "How the paper's flow is stepped at each tick", choices=("plain", "line"))
    private: bool = setting(False, "The paper's flow works out settled without publishing a summary of its data")
    rate: float = setting(100.0, "Tick rate, Hz", low=MIN_RATE, high=MAX_RATE)
    neighbors: Names = setting((), "The only agents that this one hears")
    optional_neighbors: Names = setting((), "The neighbours that nobody waits for")
    weights: Numbers = setting((), "Weight of the link to each neighbour; all 1 if absent")
    seats: Numbers = setting((), "The agent's index among each neighbour's neighbours, by which it learns of a restart")
    one_way: bool = setting(False, "A link needs no reply, as in a directed graph")
    tolerance: float = setting(0.0, "Error within which the team has settled; with 0 that is not worked out", low=0)
    neighbor_timeout: float = setting(0.5, "Silence after which a neighbour is dropped, s", above=0)
    input_timeout: float = setting(0.0, "Age at which a live input is stale, s; with 0 none ever is", low=0)
    start_with: Names = setting((), "Neighbours to wait for before the first step")
    start_hops: int = setting(0, "Also wait for everyone within this many hops", low=0)
    start_timeout: float = setting(60.0, "Longest wait before the first step, s", low=0)
    protocol: Gains = group(Gains)
    data: D = None  # type: ignore[assignment]  # its kind depends on the method, so it is built last
    tuning: Tuning = group(Tuning)
    plant: PlantTraits = group(PlantTraits)
    tree: Place = group(Place)
    topics: Topics = group(Topics)
    transport: Transport = group(Transport)

    @property
    def optional(self) -> bool:
        """Whether the team can do without this agent."""
        return self.tree.rank in self.tree.optional

    def __post_init__(self) -> None:
        for key, names in (("name", (self.name,) if self.name else ()), ("neighbors", self.neighbors)):
            for name in names:
                try:
                    check_name(name)
                except ValueError as error:
                    raise SettingError(key, str(error)) from None
        if len({self.name, *self.neighbors}) != len(self.neighbors) + 1:
            raise SettingError("neighbors", "a name is repeated, or is the agent's own. List each neighbour once.")
        if self.weights and len(self.weights) != len(self.neighbors):
            raise SettingError("weights", f"give one for each of the {len(self.neighbors)} neighbours.")
        if self.seats and (len(self.seats) != len(self.neighbors) or any(k < 0 or k % 1 for k in self.seats)):
            raise SettingError("seats", "give a whole number for each neighbour, or split the scenario again.")
        if self.tree.parent not in ("", *self.neighbors):
            raise SettingError("tree.parent", "is not a neighbour. Split the scenario again.")
        if not set(self.start_with) <= set(self.neighbors):
            raise SettingError("start_with", "names an agent that is not a neighbour. Remove it.")


def sized(key: str, values: Numbers, *sizes: int) -> Numbers:
    """Return ``values`` if there are as many as one of ``sizes``."""
    if len(values) not in sizes:
        raise SettingError(key, f"has {len(values)} numbers. Give {' or '.join(str(size) for size in sizes if size)}.")
    return values
