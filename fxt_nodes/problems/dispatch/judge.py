"""How far a dispatch is from the optimum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxt_nodes.problems.dispatch.fleet import Fleet
from fxt_nodes.problems.interfaces import Judge, Team


@dataclass(frozen=True)
class DispatchJudge(Judge):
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

    def command_label(self, team: Team) -> str:
        return "Set-point (MW)"
