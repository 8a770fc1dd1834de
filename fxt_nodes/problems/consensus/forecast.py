"""Consensus as the waves' forecast sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fxt_nodes.graphs.spectra import matched_impedance
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.waves import Anchor
from fxt_nodes.problems.interfaces import Ensemble, Forecaster
from fxt_nodes.problems.model import Team


@dataclass(frozen=True)
class ConsensusForecaster(Forecaster[Value]):
    average: bool

    def impedance(self, team: Team[Value]) -> float:
        return matched_impedance(team.graph) * float(np.mean([data.weight for data in team.data]))

    def ensemble(self, team: Team[Value], starts: np.ndarray, own: np.ndarray) -> Ensemble:
        weights = np.array([data.weight for data in team.data])
        mean = np.average(starts, axis=0, weights=weights)
        spread = 1 if self.average else 2
        return Ensemble(Anchor(starts, weights[:, None, None]), starts, lambda states: spread * (states - mean))
