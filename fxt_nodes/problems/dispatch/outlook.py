"""How far and for how long a dispatch may have to move, for the promise."""

from __future__ import annotations

import numpy as np

from fxt_nodes.problems.interfaces import Outlook, Situation, Team


def ramps(situation: Situation) -> np.ndarray:
    return np.array([min(data.ramp, situation.plant.max_rate) for data in situation.data])


def outlook(situation: Situation, teams: list[Team], start_range: float) -> Outlook:
    return Outlook(2 * start_range * len(situation.data))
