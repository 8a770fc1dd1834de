"""Dispatch as the waves' forecast sees it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from fxt_nodes.graphs.spectra import matched_impedance
from fxt_nodes.problems.dispatch.data import Site
from fxt_nodes.problems.dispatch.fleet import Fleet, is_unlimited, price_range
from fxt_nodes.problems.dispatch.waves import PriceResponse
from fxt_nodes.problems.interfaces import Ensemble, Forecaster
from fxt_nodes.problems.model import Team


@dataclass(frozen=True)
class DispatchForecaster(Forecaster[Site]):
    def is_linear(self, team: Team[Site]) -> bool:
        return is_unlimited(team)

    def impedance(self, team: Team[Site]) -> float:
        """The junctions' slope is how many MW a unit adds for each $/MWh."""
        fleet = Fleet(team)
        if self.is_linear(team):
            return float(np.mean(0.5 / fleet.a)) * matched_impedance(team.graph)
        span = np.minimum(fleet.high - fleet.low, 1 + np.abs(fleet.demand).sum())
        slope = span.sum() / len(team.data) / (np.ptp(np.concatenate([fleet.b, fleet.b + 2 * fleet.a * span])) or 1.0)
        return float(slope or 1.0) * matched_impedance(team.graph)

    def ensemble(self, team: Team[Site], starts: np.ndarray, own: np.ndarray) -> Ensemble:
        """A start is a pattern of demands. With limits, only the patterns with the file's total are covered."""
        fleet = Fleet(team)
        a = np.array([data.cost.a for data in team.data])[:, None, None]
        layers = zip_longest(*(data.segments() for data in team.data), fillvalue=(0.0, 0.0, 0.0))
        (b, low, high), *further = (tuple(np.array(layer).T[:, :, None, None]) for layer in layers)
        if self.is_linear(team):
            unit = PriceResponse(a, b * own, low, high, starts)
            price = (starts + unit.b / (2 * a)).sum(axis=0) / np.sum(0.5 / a)
            answer = (price - unit.b) / (2 * a)
            return Ensemble(unit, unit.opening_price(), lambda states: states - answer)
        demands = starts - starts.mean(axis=0) + fleet.demand[:, None, None]
        unit, optimum = (
            PriceResponse(a, b, low, high, demands, **vars(price_range(team)), further=further),
            fleet.optimum(),
        )
        return Ensemble(unit, unit.opening_price(), lambda states: fleet.deviation(states[:, 0].T, optimum).T)
