"""Consensus as the waves' forecast sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fxt_nodes.graphs.spectra import matched_impedance
from fxt_nodes.problems.consensus.waves import Anchor
from fxt_nodes.problems.interfaces import Ensemble, Forecaster, Team


@dataclass(frozen=True)
class ConsensusForecaster(Forecaster):
    average: bool

    def impedance(self, team: Team) -> float:
        return matched_impedance(team.graph)

    def ensemble(self, team: Team, starts: np.ndarray, own: np.ndarray) -> Ensemble:
        mean = starts.mean(axis=0)
        spread = 1 if self.average else 2
        return Ensemble(Anchor(starts), starts, lambda states: spread * (states - mean))
