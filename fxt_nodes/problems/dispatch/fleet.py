"""A team's units together, and their optimum."""

from __future__ import annotations

import bisect
import math

import numpy as np

from fxt_nodes.problems.dispatch.curve import ROUNDING
from fxt_nodes.problems.dispatch.data import Prices, Site
from fxt_nodes.problems.model import Team

HEADROOM = 1000.0  # the price cap lets an unlimited unit serve this many times the scenario's size


class Fleet:
    """A team's units as arrays of segments. A unit's later segments count from zero, on top of its first.

    It shares no arithmetic with the agents' supply curves, so that it can judge them.
    """

    def __init__(self, team: Team[Site], total: float | None = None) -> None:
        """``total`` stands in place of the team's own demand."""
        rows = [
            (unit, data.cost.a, b, *((0.0, high - low) if k else (low, high)))
            for unit, data in enumerate(team.data)
            for k, (b, low, high) in enumerate(data.segments())
        ]
        units, self.a, self.b, self.low, self.high = np.array(rows).T
        self._units = units.astype(int)
        self.demand = np.array([data.demand for data in team.data])
        self.total = math.fsum(self.demand) if total is None else total
        self.shortfall = self.total - float(np.clip(self.total, math.fsum(self.low), math.fsum(self.high)))
        if abs(self.shortfall) <= ROUNDING * abs(self.total):
            self.shortfall = 0.0

    def outputs(self, price: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each unit's least and greatest best output at a price. They differ for a linear cost at that price."""
        linear = self.a == 0
        smooth = np.clip((price - self.b) / np.where(linear, 1.0, 2 * self.a), self.low, self.high)
        least = np.where(linear, np.where(price > self.b, self.high, self.low), smooth)
        most = np.where(linear & (price == self.b), self.high, least)
        return np.bincount(self._units, least), np.bincount(self._units, most)

    def optimum(self) -> tuple[np.ndarray, np.ndarray]:
        return self.outputs(self.price())

    def targets(self) -> np.ndarray:
        """Return the optimum at which units that tie all go the same share of their way."""
        least, most = self.optimum()
        room = (most - least).sum()
        return least + (most - least) * (np.clip((self.total - least.sum()) / room, 0, 1) if room else 0.0)

    def price(self) -> float:
        """Return the price at which supply meets demand, or comes nearest. Supply is linear between its kinks."""
        limits = np.array([self.low, self.high])
        kinks = np.unique(self.b + 2 * self.a * np.where(np.isfinite(limits), limits, 0.0))
        enough = self.total - ROUNDING * (1 + abs(self.total))  # or rounding could step past a kink that just suffices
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
        if tied.any():
            # Shift the tied units alike until they make their part. Their sum is linear between these shifts.
            shifts = np.hstack([least[tied] - outputs[:, tied], most[tied] - outputs[:, tied]])
            order = np.argsort(shifts, axis=1, kind="stable")
            shifts = np.take_along_axis(shifts, order, axis=1)
            free = np.cumsum(np.where(order < tied.sum(), 1, -1), axis=1)[:, :-1]
            widths = np.diff(shifts, axis=1)
            left = self.total - least.sum() - (np.cumsum(free * widths, axis=1) - free * widths)
            gone = np.where(free > 0, np.clip(left / np.maximum(free, 1), 0, widths), np.where(left > 0, widths, 0.0))
            nearest = np.clip(outputs + shifts[:, :1] + gone.sum(axis=1, keepdims=True), least, most)
        return outputs - nearest


def is_unlimited(team: Team[Site]) -> bool:
    return all(data.min == -math.inf and data.max == math.inf for data in team.data)


def price_range(team: Team[Site]) -> Prices:
    """Return prices just beyond every marginal cost."""
    if is_unlimited(team):
        return Prices()
    fleet = Fleet(team)
    limits = np.array([fleet.low, fleet.high])
    far = HEADROOM * (100 + np.abs(fleet.demand).sum() + np.abs(limits[np.isfinite(limits)]).sum())
    prices = fleet.b + 2 * fleet.a * np.clip(limits, -far, far)
    margin = 1 + 0.1 * np.ptp(prices)
    return Prices(float(prices.min() - margin), float(prices.max() + margin))
