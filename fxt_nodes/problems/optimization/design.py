"""What the settings of an optimising team are derived from."""

from __future__ import annotations

import numpy as np

from fxt_nodes.problems.interfaces import Designer, Promise
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.problems.optimization.central import whole
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.settings import LARGEST, SettingError


def _uncertified(data: tuple[PrivateCost, ...]) -> str:
    total = whole(data)
    if not all(cost.smooth and cost.ceiling is not None for cost in total.costs):
        return "a cost gives no gradient, or no lipschitz"
    return "" if total.strongly_convex else "the sum of the costs is not known to be strongly convex"


class OptimizationDesigner(Designer[PrivateCost]):
    @property
    def form(self) -> str:
        return "optimization"

    def solver(self, scenario: ScenarioModel[PrivateCost], wanted: str) -> str:
        if scenario.options.solver == "exact":
            raise SettingError("solver", "a general cost has no finite summary to solve exactly. Use waves.")
        if wanted != "plugin":
            return "waves"
        for name, data, cost in zip(scenario.names, scenario.data, whole(scenario.data).costs, strict=True):
            if data.penalized or not cost.smooth:
                raise SettingError(
                    "protocol.law",
                    f"a law is given gradients alone, and {name} has l1, a box or a proximal operator. Remove one.",
                )
        return wanted

    def never_settles(self, scenario: ScenarioModel[PrivateCost], solver: str) -> str:
        required = tuple(data for i, data in enumerate(scenario.data) if i not in scenario.optional)
        if reason := _uncertified(scenario.data):
            return reason
        parts = [required] if required else [(data,) for data in scenario.data]
        return next((f"without the optional agents, {reason}" for part in parts if (reason := _uncertified(part))), "")

    def certificate(self, team: Team[PrivateCost]) -> tuple[float, float]:
        """Some point among the levels has the sum of the agents' subgradients of l1 and the boxes as its own.

        The smooth gradients differ there by at most ΣL times the spread, and strong convexity turns the whole
        subgradient into a distance.
        """
        if _uncertified(team.data):
            return 0.0, 0.0
        scale = team.data[0].factors()  # from 1 up, so the states are no further apart than the levels
        mu = float(np.linalg.eigvalsh(whole(team.data).floor / np.outer(scale, scale))[0])
        mu = max(mu, 1 / LARGEST)
        return 1 / mu, min(1 + sum(data.scaled_cost().curvatures()[1] for data in team.data) / mu, LARGEST)

    def promise(self, scenario: ScenarioModel[PrivateCost], solver: str) -> Promise | None:
        total = whole(scenario.data)
        if not total.quadratic:
            reason = "the curvature of a cost that is not quadratic changes along the way, which no forecast covers"
        elif not total.strongly_convex:
            reason = "the sum of the costs is flat in some direction, so its rate of convergence is not known"
        else:
            return None
        return Promise(reasons=[reason], rate_helps=False)

    def curvature(self, team: Team[PrivateCost]) -> tuple[float, int]:
        return max(float(np.linalg.eigvalsh(whole(team.data).floor)[0]), 0.0), team.data[0].state_size

    def answer_size(self, team: Team[PrivateCost]) -> float:
        return float(np.abs(whole(team.data).solution.x).max())
