"""Supply curves: the output at which units are most profitable, against the price.

A limit is a corner and a linear cost a step. A point of the sum names the same point of every curve in it, by two
prices and the share of the way between them, so the outputs add up to the demand even where costs tie.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.spanning_tree import BadPayload
from fxt_nodes.agent.store import Payload
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.settings import SettingError

ROUNDING = 1e-13  # of the demand; a smaller shortfall is none
HEAD, KNOT = 3, 3  # numbers in a curve's payload, and for each knot


class Point(NamedTuple):
    origin: float  # a knot's price
    toward: float  # the next price on either side; the same, on the knot's own step
    share: float

    @property
    def price(self) -> float:
        return self.origin + self.share * (self.toward - self.origin)


@dataclass(frozen=True)
class Curve:
    """Output is linear between the knots, and beyond them has the slopes ``below`` and ``above``, in MW per $/MWh."""

    fixed: float  # MW at any price, on top of the rest
    below: float
    above: float
    prices: np.ndarray  # rising
    least: np.ndarray
    most: np.ndarray

    @classmethod
    def of(cls, site: Site) -> Curve:
        a, low, high = site.cost.a, site.min, site.max
        if low == high:
            return cls.parse([low, 0.0, 0.0])
        if not a and not math.isfinite(high - low):
            raise SettingError("data.cost.a", "is 0, and a linear cost needs limits. Give min and max.")
        steps: dict[float, tuple[float, float]] = {}
        for b, first, last in site.segments():
            # The knot at zero keeps limits that are far away from costing precision.
            for output in filter(math.isfinite, (first, min(max(0.0, first), last), last)):
                price = b + 2 * a * output
                steps[price] = (steps.get(price, (output,))[0], output)
        ends = [0.5 / a if math.isinf(limit) else 0.0 for limit in (low, high)]
        return cls.parse([0.0, *ends, *(x for price, step in steps.items() for x in (price, *step))])

    @classmethod
    def parse(cls, payload: Payload) -> Curve:
        if len(payload) < HEAD or (len(payload) - HEAD) % KNOT:
            raise BadPayload("a supply curve of another layout")
        fixed, below, above = payload[:HEAD]
        return cls(fixed, below, above, *np.array(payload[HEAD:], dtype=float).reshape(-1, KNOT).T)

    def payload(self) -> Payload:
        knots = np.column_stack([self.prices, self.least, self.most])
        return [self.fixed, self.below, self.above, *knots.ravel().tolist()]

    @classmethod
    def total(cls, curves: Sequence[Curve]) -> Curve:
        prices = np.unique(np.concatenate([curve.prices for curve in curves]))
        least, most = sum((curve.outputs(prices) for curve in curves), np.zeros((2, len(prices))))
        fixed, below, above = map(math.fsum, zip(*((own.fixed, own.below, own.above) for own in curves), strict=True))
        return cls(fixed, below, above, prices, least, most)

    def outputs(self, prices: np.ndarray) -> np.ndarray:
        """Return the least and the most output at each price, without the fixed part."""
        knots = self.prices
        if not len(knots):
            return np.zeros((2, len(prices)))
        slopes = np.concatenate([[self.below], (self.least[1:] - self.most[:-1]) / np.diff(knots), [self.above]])
        stretch = np.searchsorted(knots, prices)
        left, right = np.maximum(stretch - 1, 0), np.minimum(stretch, len(knots) - 1)
        near = np.where(prices - knots[left] < knots[right] - prices, left, right)
        beyond = prices - knots[near]
        steps = np.where([beyond > 0, beyond >= 0], self.most[near], self.least[near])
        return steps + slopes[stretch] * beyond

    def meet(self, demand: float) -> tuple[Point, float]:
        """Return the cheapest point that meets the demand or comes nearest, and the shortfall that it leaves."""
        wanted, slack, last = demand - self.fixed, ROUNDING * abs(demand), len(self.prices) - 1
        point, gap = Point(0.0, 0.0, 0.0), wanted
        if last >= 0:
            k = min(int(np.searchsorted(self.most, wanted - slack)), last)
            if k and wanted - self.most[k - 1] < self.least[k] - wanted:
                k -= 1
            price, least, most = float(self.prices[k]), float(self.least[k]), float(self.most[k])
            gap = wanted - min(max(wanted, least), most)
            point = Point(price, price, (wanted - gap - least) / (most - least) if most > least else 0.0)
            side = 1 if gap > 0 else -1
            toward = float(self.prices[k + side]) if 0 <= k + side <= last else price + side * (1 + abs(price))
            start, end = self._ends(price, toward)
            if abs(gap) > slack and (end - start) * side > 0:
                return Point(price, toward, gap / (end - start)), 0.0
        return point, gap if abs(gap) > slack else 0.0

    def output(self, point: Point) -> float:
        start, end = self._ends(point.origin, point.toward)
        return self.fixed + start + point.share * (end - start)

    def _ends(self, origin: float, toward: float) -> tuple[float, float]:
        least, most = self.outputs(np.array([origin, toward])).tolist()
        return (most[0], least[1]) if toward > origin else (least[0], most[1])
