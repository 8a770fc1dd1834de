"""Everything one agent is told. It holds no other agent's data, no solution and no injected fault."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from fxt_nodes.flows.shaping import Exponential, FiniteTime, Linear, Power, Shaping
from fxt_nodes.settings import UNBOUNDED, Names, Numbers, SettingError, group, setting

MAX_RATE = 10_000.0  # Hz
MIN_RATE = 0.01  # Hz
COUPLED_KINDS = ("norm", "normalized", "norm_power", "norm_exponential")
_NAME = re.compile(r"[0-9]{1,60}|(?!.*__)[A-Za-z_][A-Za-z0-9_]{0,59}")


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
class Gains:
    """The shaping function g. Its settings are one value, checked together."""

    kind: str = setting(
        "power", "The form of g", choices=("power", "exponential", "finite_time", "linear", *COUPLED_KINDS)
    )
    p: float = setting(0.0, "Exponent of the term that acts near the answer; 0 is the sign term", low=0)
    q: float = setting(1.5, "Exponent of the term that acts far from the answer", high=100)
    gain_p: float = setting(3.0, "Gain of the p term, for power and finite_time", above=0)
    gain_q: float = setting(3.0, "Gain of the q term, for power", above=0)
    gain: float = setting(3.0, "Gain for exponential and linear", above=0)

    def __post_init__(self) -> None:
        if self.kind in COUPLED_KINDS:
            raise SettingError(
                "kind",
                f"'{self.kind}' takes the norm of the whole team's gradient, which no agent knows. "
                "Use a component-wise kind: power, exponential, finite_time or linear.",
            )
        if self.p >= 1:
            raise SettingError("p", f"{self.p:g} cannot settle in finite time. Use 0 <= p < 1.")
        if self.q <= 1:
            raise SettingError("q", f"{self.q:g} gives no start-independent bound. Use q > 1.")

    def used(self) -> dict[str, Any]:
        """Return the settings that this kind reads."""
        return {key: getattr(self, key) for key in ("kind", *GAINS_USED[self.kind])}

    def shaping(self) -> Shaping:
        if self.kind == "power":
            return Power(self.p, self.q, self.gain_p, self.gain_q)
        if self.kind == "finite_time":
            return FiniteTime(self.p, self.gain_p)
        return Exponential(self.gain) if self.kind == "exponential" else Linear(self.gain)


GAINS_USED = {
    "power": ("p", "q", "gain_p", "gain_q"),
    "finite_time": ("p", "gain_p"),
    "exponential": ("gain",),
    "linear": ("gain",),
}


@dataclass(frozen=True)
class Cost:
    """A unit's cost a·P² + b·P + c."""

    a: float = setting(0.0, "Quadratic cost, $/MW²h", low=0)
    b: float = setting(0.0, "Linear cost, $/MWh")
    c: float = setting(0.0, "Fixed cost, $/h")


@dataclass(frozen=True)
class Data:
    """An agent's private share of the problem."""

    initial: Numbers = setting((), "Starting state; for a robot x, y in m and heading in rad")
    A: Numbers = setting((), "The agent's block of A, row after row")
    b: Numbers = setting((), "The agent's share of b")
    delta: float = setting(1.0, "Weight of the agent's equations against agreement", above=0)
    cost: Cost = group(Cost)
    demand: float = setting(0.0, "Local demand, MW")
    min: float = setting(-math.inf, "Lowest set-point, MW", **UNBOUNDED)
    max: float = setting(math.inf, "Highest set-point, MW", **UNBOUNDED)
    offset: Numbers = setting((), "The robot's place in the formation, m")
    origin: Numbers = setting((), "Pose of the robot's odometry frame in the shared frame: x, y, heading")
    goal: Numbers = setting((), "Where the formation's origin should go, m")
    role: str = setting("peer", "The robot's part in moving the formation", choices=("peer", "leader", "follower"))

    def __post_init__(self) -> None:
        if self.min > self.max or self.min == math.inf or self.max == -math.inf:
            raise SettingError("min", f"no output lies between min {self.min:g} and max {self.max:g}. Correct one.")


@dataclass(frozen=True)
class Tuning:
    """Team-wide constants that are derived from the scenario."""

    impedance: float = setting(1.0, "Link impedance of the accelerated iteration", above=0)
    relaxation: float = setting(0.8, "Relaxation of the accelerated iteration", above=0, high=0.999)
    tracking: float = setting(1.0, "Scale on the tracking error before g is applied", above=0)
    price_floor: float = setting(-math.inf, "Price at which surplus is declared, $/MWh", **UNBOUNDED)
    price_cap: float = setting(math.inf, "Price at which a shortfall is declared, $/MWh", **UNBOUNDED)


@dataclass(frozen=True)
class PlantTraits:
    """What is known of the thing that the agent drives."""

    external: bool = setting(False, "The plant is behind topics instead of built in")
    lag: float = setting(0.0, "Time constant of the actuator, s", low=0, high=1e3)
    noise: float = setting(0.0, "Standard deviation of each measured component", low=0)
    timeout: float = setting(0.5, "Age at which a measurement or a command is stale, s", above=0)
    response: float = setting(0.0, "Time in which the agent closes an error, s; 0 chooses it", low=0)


@dataclass(frozen=True)
class Robot:
    """A mobile base and its topics."""

    model: str = setting("holonomic", "Kind of base", choices=("holonomic", "unicycle"))
    max_speed: float = setting(math.inf, "Speed limit, m/s", above=0, high=math.inf)
    max_turn_rate: float = setting(math.inf, "Turn-rate limit, rad/s", above=0, high=math.inf)
    max_acceleration: float = setting(math.inf, "Acceleration limit, m/s²", above=0, high=math.inf)
    max_turn_acceleration: float = setting(math.inf, "Turn acceleration limit, rad/s²", above=0, high=math.inf)
    deadband: float = setting(0.0, "Local error at which a robot parks, m; 0 derives it from the tolerance", low=0)
    pose_type: str = setting("odometry", "Odometry on odom, or PoseStamped on pose", choices=("odometry", "pose"))
    stamped: bool = setting(False, "Publish cmd_vel as TwistStamped instead of Twist")
    frame: str = setting("map", "Name of the frame that all robots share")


@dataclass(frozen=True)
class AgentConfig:
    """One agent's settings."""

    name: str = setting("", "The agent's name")
    team: str = setting("", "Messages from any other team are ignored")
    method: str = setting("consensus", "The protocol that the agent runs")
    rate: float = setting(100.0, "Tick rate, Hz", low=MIN_RATE, high=MAX_RATE)
    neighbors: Names = setting((), "The only agents that this one hears")
    weights: Numbers = setting((), "Weight of the link to each neighbour; all 1 if absent", above=0)
    neighbor_timeout: float = setting(0.5, "Silence after which a neighbour is dropped, s", above=0)
    start_with: Names = setting((), "Neighbours to wait for before the first step")
    start_hops: int = setting(0, "Also wait for everyone within this many hops", low=0)
    start_timeout: float = setting(60.0, "Longest wait before the first step, s", low=0)
    protocol: Gains = group(Gains)
    data: Data = group(Data)
    tuning: Tuning = group(Tuning)
    plant: PlantTraits = group(PlantTraits)
    robot: Robot = group(Robot)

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
        if not set(self.start_with) <= set(self.neighbors):
            raise SettingError("start_with", "names an agent that is not a neighbour. Remove it.")


def sized(key: str, values: Numbers, *sizes: int) -> Numbers:
    """Return ``values`` if there are as many as one of ``sizes``."""
    if len(values) not in sizes:
        raise SettingError(key, f"has {len(values)} numbers. Give {' or '.join(str(size) for size in sizes if size)}.")
    return values
