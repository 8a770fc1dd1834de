"""A team's units together, and their optimum."""

from __future__ import annotations

import bisect
import math

import numpy as np

from fxt_nodes.problems.dispatch.data import Prices
from fxt_nodes.problems.interfaces import Team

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


def is_unlimited(team: Team) -> bool:
    return all(data.min == -math.inf and data.max == math.inf for data in team.data)


def price_range(team: Team) -> Prices:
    """Return prices just beyond every marginal cost."""
    if is_unlimited(team):
        return Prices()
    fleet = Fleet(team)
    limits = np.array([fleet.low, fleet.high])
    far = HEADROOM * (100 + np.abs(fleet.demand).sum() + np.abs(limits[np.isfinite(limits)]).sum())
    prices = fleet.b + 2 * fleet.a * np.clip(limits, -far, far)
    margin = 1 + 0.1 * np.ptp(prices)
    return Prices(float(prices.min() - margin), float(prices.max() + margin))
