"""A generator or a load."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from fxt_nodes.agent.config import AgentConfig, sized
from fxt_nodes.agent.data import Data
from fxt_nodes.settings import UNBOUNDED, Numbers, SettingError, group, setting

_ROUNDED = 1e-4  # published tables are rounded, so a slope may dip by this share and still count as level


def slopes(points: Numbers) -> list[float]:
    """Return the slopes between points given as MW, $/h, MW, $/h, ..., or raise ValueError if they are not convex."""
    if len(points) < 4 or len(points) % 2:
        raise ValueError("needs at least two points. Give each as MW and $/h.")
    found: list[float] = []
    for (x0, y0), (x1, y1) in pairwise(zip(points[::2], points[1::2], strict=True)):
        if not x1 > x0 or not math.isfinite(slope := (y1 - y0) / (x1 - x0)):
            raise ValueError(f"goes from {x0:g} to {x1:g} MW. List the points by rising output.")
        if found and slope < max(found) - _ROUNDED * abs(slope):
            raise ValueError(
                f"is not convex: its slope falls from {max(found):g} to {slope:g} $/MWh at {x0:g} MW. "
                "Remove points until the slopes rise."
            )
        found.append(float(f"{slope:.12g}"))  # or the division's rounding would tell equal costs apart
    return list(accumulate(found, max))


@dataclass(frozen=True)
class Cost:
    """A unit's cost: a·P² + b·P + c, or else straight lines between points, the outer two of which run on."""

    a: float = setting(0.0, "Quadratic cost, $/MW²h", low=0)
    b: float = setting(0.0, "Linear cost, $/MWh")
    c: float = setting(0.0, "Fixed cost, $/h")
    points: Numbers = setting((), "A convex piecewise-linear cost, as MW, $/h, MW, $/h, ...")

    def __post_init__(self) -> None:
        if self.points:
            if self.a or self.b or self.c:
                raise SettingError("points", "stands in place of a, b and c. Keep one kind of cost.")
            try:
                slopes(self.points)
            except ValueError as error:
                raise SettingError("points", str(error)) from None

    def at(self, output: float) -> float:
        if not self.points:
            return self.a * output**2 + self.b * output + self.c
        k = 2 * bisect.bisect(self.points[2:-2:2], output)
        x0, y0, x1, y1 = self.points[k : k + 4]
        return y0 + (y1 - y0) * (output - x0) / (x1 - x0)


@dataclass(frozen=True)
class Prices:
    """Team-wide limits on the price."""

    price_floor: float = setting(-math.inf, "Price at which surplus is declared, $/MWh", **UNBOUNDED)
    price_cap: float = setting(math.inf, "Price at which a shortfall is declared, $/MWh", **UNBOUNDED)


@dataclass(frozen=True)
class Teamwork:
    """What all agents of a team must do alike, since it changes their messages."""

    paced: bool = setting(False, "Some unit of the team has a ramp, so all plan their travel together")
    slip: float = setting(0.0, "Time by which neighbours may differ on a ramp plan, s; with 0 it is not checked", low=0)
    shares_exports: bool = setting(False, "Under hold, the agents pass on each one's set-point less its demand")


@dataclass(frozen=True)
class Site(Data):
    cost: Cost = group(Cost)
    demand: float = setting(0.0, "Local demand, MW")
    min: float = setting(-math.inf, "Lowest set-point, MW", **UNBOUNDED)
    max: float = setting(math.inf, "Highest set-point, MW", **UNBOUNDED)
    ramp: float = setting(math.inf, "Fastest change of the set-point, MW/s", above=0, high=math.inf)
    ramp_up: float = setting(math.inf, "Fastest rise of the set-point, MW/s", above=0, high=math.inf)
    ramp_down: float = setting(math.inf, "Fastest fall of the set-point, MW/s", above=0, high=math.inf)
    initial: Numbers = setting((), "Output at which a simulated unit starts, MW; if absent, the local demand")
    in_service: bool = setting(True, "False for a unit that stays at 0 MW, which its min and max then say")
    on_silence: str = setting("island", "What a silent agent means for the grid", choices=("island", "hold"))
    prices: Prices = group(Prices, prefix="tuning.")
    teamwork: Teamwork = group(Teamwork, prefix="tuning.")
    asked: Numbers = ()  # min and max as last given, once either has come as a live input; it is no setting

    def __post_init__(self) -> None:
        if self.min > self.max or self.min == math.inf or self.max == -math.inf:
            raise SettingError("min", f"no output lies between min {self.min:g} and max {self.max:g}. Correct one.")
        if any(not self.min <= output <= self.max for output in sized("initial", self.initial, 0, 1)):
            raise SettingError("initial", f"lies outside the limits. Give {self.min:g} to {self.max:g} MW.")

    def start(self) -> np.ndarray:
        return np.clip(self.initial or [self.demand], self.min, self.max)

    @property
    def state_size(self) -> int:
        return 1

    @property
    def holds(self) -> bool:
        return self.on_silence == "hold"

    @property
    def needs_plant(self) -> bool:
        return bool(self.asked) or not self.min == self.max == 0

    @property
    def awaits_demand(self) -> bool:
        """Whether a live demand is due from the start. A unit with none in its file may well never get one."""
        return bool(self.demand) or (self.in_service and not self.needs_plant)

    @property
    def outlives(self) -> bool:
        return self.holds or self.teamwork.paced or self.is_ramped

    @property
    def is_ramped(self) -> bool:
        return min(self.ramps()) < math.inf

    def ramps(self, max_rate: float = math.inf) -> tuple[float, float]:
        """Return how fast the set-point may fall and how fast it may rise, in MW/s."""
        return min(self.ramp, self.ramp_down, max_rate), min(self.ramp, self.ramp_up, max_rate)

    def segments(self) -> list[tuple[float, float, float]]:
        """Return b, the lowest output and the highest for each stretch on which the marginal cost is 2a·P + b."""
        if not self.cost.points:
            return [(self.cost.b, self.min, self.max)]
        edges = [self.min, *(min(max(x, self.min), self.max) for x in self.cost.points[2:-2:2]), self.max]
        found = [(b, low, high) for b, (low, high) in zip(slopes(self.cost.points), pairwise(edges), strict=True)]
        return [segment for segment in found if segment[1] < segment[2]] or found[:1]

    def with_input(self, name: str, values: Numbers) -> Site:
        """Limits come one at a time, so they may cross for a moment. The max then holds."""
        if name == "demand":
            return replace(self, demand=values[0])
        if not self.needs_plant:
            raise SettingError(
                name, "cannot change at a load, or at a unit that is out of service or rated 0 MW. Set it at another."
            )
        low, high = self.asked or (self.min, self.max)
        low, high = (values[0], high) if name == "min" else (low, values[0])
        return replace(self.within(min(low, high), high), asked=(low, high))

    def within(self, low: float, high: float) -> Site:
        """Return the site with these limits, as the same object if it has them already."""
        return self if (low, high) == (self.min, self.max) else replace(self, min=low, max=high, initial=())


def refuse_what_needs_a_plan(config: AgentConfig[Site]) -> None:
    """Only the exact solver keeps the balance within ramps, and holds flows."""
    for key, given in (("data.on_silence", config.data.holds), ("data.ramp", config.data.is_ramped)):
        if given:
            raise SettingError(key, "needs the method exact_dispatch. Put it in the scenario, and split that again.")


def ramps_of(config: AgentConfig[Site]) -> tuple[float, float]:
    """Return the unit's ramps, down and up, within the plant's ``max_rate``."""
    return config.data.ramps(config.plant.max_rate)
