"""Optimisation as the waves' tuning and forecast see it: each cost is its quadratic model at the minimiser."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.errors import PluginError
from fxt_nodes.graphs.spectra import matched_impedance
from fxt_nodes.problems.interfaces import Ensemble, Forecaster
from fxt_nodes.problems.model import Team
from fxt_nodes.problems.optimization.central import hessian_of, is_definite, whole
from fxt_nodes.problems.optimization.costs import Penalty
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.problems.optimization.junction import Junction
from fxt_nodes.solvers.waves import Bowl


def _models(team: Team[PrivateCost]) -> tuple[np.ndarray, np.ndarray]:
    """Return each agent's Hessian and gradient at the minimiser, scaled. A proximal operator counts as a unit bowl."""
    total = whole(team.data)
    x, hessians, gradients = total.solution.x, [], []
    for cost, data in zip(total.costs, team.data, strict=True):
        hessian, gradient = max(cost.curvatures()[0], 1.0) * np.eye(len(x)), np.zeros(len(x))
        try:
            if cost.smooth:
                hessian, gradient = hessian_of(cost, x), cost.gradient(x)
        except PluginError:
            pass  # its own agent and the judge both say so
        hessians.append(hessian)
        gradients.append(gradient + data.tilt())
    scale = team.data[0].factors()
    return np.array(hessians) / np.outer(scale, scale), np.array(gradients) / scale


class OptimizationForecaster(Forecaster[PrivateCost]):
    def is_linear(self, team: Team[PrivateCost]) -> bool:
        return not (any(data.penalized for data in team.data) and all(cost.smooth for cost in whole(team.data).costs))

    def start_shape(self, team: Team[PrivateCost]) -> tuple[int, int]:
        return len(team.data), team.data[0].state_size

    def impedance(self, team: Team[PrivateCost]) -> float:
        curvatures = np.linalg.eigvalsh(_models(team)[0].mean(axis=0))
        curved = curvatures[curvatures > 1e-9 * curvatures[-1]] if curvatures[-1] > 0 else np.ones(1)
        return matched_impedance(team.graph) * math.sqrt(curved[0] * curved[-1])

    def ensemble(self, team: Team[PrivateCost], starts: np.ndarray, own: np.ndarray) -> Ensemble:
        total, (hessians, gradients) = whole(team.data), _models(team)
        scale, linear = team.data[0].factors()[:, None], self.is_linear(team)
        least, present = total.solution.x * scale[:, 0], own if linear else np.ones_like(own)
        curvatures, axes = np.linalg.eigh(hessians)
        curvatures = np.maximum(curvatures, 0.0)[:, :, None]
        bowl = Bowl(axes, curvatures, (hessians @ least - gradients)[:, :, None] * present)
        penalty = None if linear else _stacked([data.penalty() for data in team.data]).scaled(scale)
        part = Junction(bowl, 0.0, penalty, (curvatures[:, :1], curvatures[:, -1:]), scale, starts * scale)
        answer, hessian = np.outer(least, present), hessians.sum(axis=0)
        step, unique = 1 / (float(np.linalg.norm(hessian, 2)) or 1.0), is_definite(hessian)
        slope = np.zeros((gradients.shape[1], 1)) if linear else gradients.sum(axis=0)[:, None]
        everyone = _stacked([total.penalty]).scaled(scale)

        def deviation(states: np.ndarray) -> np.ndarray:
            nearest = answer
            if not unique:
                mean = part.level.mean(axis=0)
                nearest = mean - step * (slope + hessian @ (mean - answer))
                nearest = nearest if linear else everyone.prox(nearest, step)
            if linear:
                return states - nearest / scale
            # A state may rest at 0 or at a bound, by chance the right one, while the forces on it are still moving.
            unbalanced = slope + (hessians @ (part.level - answer) + part.subgradient).sum(axis=0)
            return np.maximum(np.abs(states - nearest / scale), step * np.abs(unbalanced) / scale)

        return Ensemble(part, part.level, deviation)


def _stacked(each: list[Penalty]) -> Penalty:
    return Penalty(
        *(np.reshape([getattr(p, key) for p in each], (len(each), -1, 1)) for key in ("l1", "lower", "upper"))
    )
