"""Economic dispatch: meet the total demand at least cost."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fxt_nodes.problems.base import Ensemble, Problem, Team
from fxt_nodes.problems.consensus import matched_impedance
from fxt_nodes.protocols.config import Cost, Data
from fxt_nodes.protocols.parts import Unit
from fxt_nodes.scenario.document import Entry
from fxt_nodes.scenario.spectra import connectivity
from fxt_nodes.settings import Numbers

if TYPE_CHECKING:
    from fxt_nodes.scenario.model import Scenario

HEADROOM = 100.0  # the price cap lets an unlimited unit serve this many times the scenario's size


class Fleet:
    """A team's units as arrays, and their optimum."""

    def __init__(self, team: Team) -> None:
        rows = [(data.cost.a, data.cost.b, data.cost.c, data.min, data.max, data.demand) for data in team.data]
        self.a, self.b, self.c, self.low, self.high, self.demand = np.array(rows).T
        self.total = math.fsum(self.demand)
        self.shortfall = self.total - float(np.clip(self.total, math.fsum(self.low), math.fsum(self.high)))
        if abs(self.shortfall) <= 1e-12 * abs(self.total):
            self.shortfall = 0.0

    def outputs(self, price: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each unit's least and greatest best output at a price. They differ for a linear cost at that price."""
        linear = self.a == 0
        smooth = np.clip((price - self.b) / np.where(linear, 1.0, 2 * self.a), self.low, self.high)
        least = np.where(linear, np.where(price > self.b, self.high, self.low), smooth)
        return least, np.where(linear & (price == self.b), self.high, least)

    def price(self) -> float:
        """Return the price at which supply meets demand, or comes nearest. Supply is linear between its kinks."""
        limits = np.array([self.low, self.high])
        kinks = np.unique(self.b + 2 * self.a * np.where(np.isfinite(limits), limits, 0.0))
        enough = self.total - 1e-12 * (1 + abs(self.total))  # or rounding could step past a kink that just suffices
        k = bisect.bisect_left(kinks, enough, key=lambda price: self.outputs(price)[1].sum())
        kink = float(kinks[min(k, len(kinks) - 1)])
        least, most = self.outputs(kink)
        gap = self.total - float(np.clip(self.total, least.sum(), most.sum()))
        # The units that move when the price leaves this kink in the direction of the gap.
        low, high = self.b + 2 * self.a * np.where(self.a > 0, limits, 0.0)
        moving = (self.a > 0) & ((low <= kink) & (kink < high) if gap > 0 else (low < kink) & (kink <= high))
        return kink + gap / float(np.sum(0.5 / self.a[moving])) if moving.any() else kink

    def deviation(self, outputs: np.ndarray, optimum: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Return outputs (case × unit) less the nearest optimum. Equal linear costs can share their part freely."""
        least, most = optimum
        tied = most > least
        nearest = np.clip(outputs, least, most)
        for _ in range(int(tied.sum())):
            gap = self.total - self.shortfall - nearest.sum(axis=1, keepdims=True)
            room = tied & np.where(gap > 0, nearest < most, nearest > least)
            nearest = np.clip(nearest + room * gap / np.maximum(room.sum(axis=1, keepdims=True), 1), least, most)
        return outputs - nearest


@dataclass(frozen=True)
class Dispatch(Problem):
    name = "dispatch"
    agent_keys = ("cost", "demand", "min", "max")
    input_name = "demand"
    unit = "MW"
    defaults: ClassVar = {"duration": 60.0}

    def read_agents(
        self, agents: list[Entry], keys: list[dict[str, Entry]], top: dict[str, Entry], find: Callable[[Entry], int]
    ) -> tuple[Data, ...]:
        return tuple(self._read_unit(agent, own) for agent, own in zip(agents, keys, strict=True))

    def _read_unit(self, agent: Entry, own: dict[str, Entry]) -> Data:
        data = agent.build(Data, {key: own[key] for key in ("demand", "min", "max") if key in own})
        if "cost" not in own:
            if "demand" not in own or any(key in own and getattr(data, key) for key in ("min", "max")):
                agent.fail("the key 'cost' is missing. Give a unit its cost, or a load its demand alone.")
            return replace(data, min=0.0, max=0.0)
        cost = own["cost"].section(Cost)
        if cost.a == 0 and not math.isfinite(data.max - data.min):
            if data.max == math.inf or data.max < 0:
                own["cost"].fail("a linear cost (a = 0) needs limits. Give min and max, or a > 0.")
            data = replace(data, min=0.0)
        if 0 < cost.a < 1e-12:
            own["cost"].fail(f"a = {cost.a:g} is too small to solve for. Use a = 0 with min and max.")
        return replace(data, cost=cost)

    def is_linear(self, team: Team) -> bool:
        return all(data.min == -math.inf and data.max == math.inf for data in team.data)

    def method(self, team: Team, deadline: bool) -> str:
        return "dispatch" if self.is_linear(team) and not deadline else "wave_dispatch"

    def state_size(self, data: Data) -> int:
        return 1

    def with_input(self, data: Data, values: Numbers) -> Data:
        return replace(data, demand=values[0])

    def curvature(self, team: Team) -> tuple[float, int]:
        if not self.is_linear(team):
            return 1.0, 1  # g then only shapes how each set-point follows its target
        return 2 * float(Fleet(team).a.min()) * connectivity(team.graph), max(len(team.graph.edges), 1)

    def command_label(self, scenario: Scenario) -> str:
        return "Set-point (MW)"

    def outside_the_paper(self, scenario: Scenario) -> str:
        return "" if self.is_linear(Team(scenario.data, scenario.graph)) else "the paper does not cover output limits"

    def error(self, team: Team, states: Sequence[np.ndarray]) -> np.ndarray:
        fleet = Fleet(team)
        return np.abs(fleet.deviation(np.hstack(states), fleet.outputs(fleet.price()))).max(axis=1)

    def obstacle(self, team: Team) -> tuple[str, str] | None:
        shortfall = Fleet(team).shortfall
        if shortfall > 0:
            return "shortfall", f"Demand cannot be met: with every unit at its max the shortfall is {shortfall:.6g} MW."
        if shortfall < 0:
            return "surplus", f"Demand is too low: with every unit at its min the surplus is {-shortfall:.6g} MW."
        return None

    def figures(self, team: Team, states: Sequence[np.ndarray]) -> dict[str, Any]:
        fleet, outputs = Fleet(team), np.concatenate(states)
        cost = math.fsum(fleet.a * outputs**2 + fleet.b * outputs + fleet.c)
        return {"cost": cost, "imbalance": math.fsum(outputs) - fleet.total, "shortfall": fleet.shortfall}

    def tuning(self, team: Team) -> dict[str, float]:
        if self.is_linear(team):
            return {}
        fleet = Fleet(team)
        limits = np.array([fleet.low, fleet.high])
        far = HEADROOM * (100 + np.abs(fleet.demand).sum() + np.abs(limits[np.isfinite(limits)]).sum())
        prices = fleet.b + 2 * fleet.a * np.clip(limits, -far, far)
        margin = 1 + 0.1 * np.ptp(prices)
        return {"price_floor": float(prices.min() - margin), "price_cap": float(prices.max() + margin)}

    def start_range(self, team: Team) -> float:
        return max(abs(data.demand) for data in team.data)

    def answer_size(self, team: Team) -> float:
        fleet = Fleet(team)
        return float(np.abs(fleet.outputs(fleet.price())).max())

    def impedance(self, team: Team) -> float:
        """The junctions' slope is how many MW a unit adds for each $/MWh."""
        fleet = Fleet(team)
        if self.is_linear(team):
            return float(np.mean(0.5 / fleet.a)) * matched_impedance(team)
        span = np.minimum(fleet.high - fleet.low, 1 + np.abs(fleet.demand).sum())
        slope = span.mean() / (np.ptp(np.concatenate([fleet.b, fleet.b + 2 * fleet.a * span])) or 1.0)
        return float(slope or 1.0) * matched_impedance(team)

    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        """A start is a pattern of demands. With limits, only the patterns with the file's total are covered."""
        fleet = Fleet(team)
        a, b, low, high = (column[:, None, None] for column in (fleet.a, fleet.b, fleet.low, fleet.high))
        if self.is_linear(team):
            unit = Unit(a, b * own, low, high, starts)
            price = (starts + unit.b / (2 * a)).sum(axis=0) / np.sum(0.5 / a)
            answer = (price - unit.b) / (2 * a)
            return Ensemble(unit, unit.opening_price(), lambda states: states - answer)
        demands = starts - starts.mean(axis=0) + fleet.demand[:, None, None]
        unit, optimum = Unit(a, b, low, high, demands, **self.tuning(team)), fleet.outputs(fleet.price())
        return Ensemble(unit, unit.opening_price(), lambda states: fleet.deviation(states[:, 0].T, optimum).T)
