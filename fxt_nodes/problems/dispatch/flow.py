"""The paper's projected flow for dispatch."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.errors import InputError
from fxt_nodes.problems.dispatch.data import Site, refuse_what_needs_a_plan
from fxt_nodes.settings import SettingError
from fxt_nodes.solvers.link_flows import Holding
from fxt_nodes.solvers.share import Share


class Dispatch(Share[Site]):
    """ẋ = −P·g(Pᵀ(2ax + b)) from x = demand, the paper's Proposition 5 and its Case 4.

    P is the weighted incidence matrix, so load is handed along each link to the unit with the lower marginal cost. The
    costs must be strictly convex, and the units have no limits. solvers/link_flows.py has the step.
    """

    def __init__(self, config: AgentConfig[Site]) -> None:
        refuse_what_needs_a_plan(config)
        cost, demand = config.data.cost, np.array([config.data.demand])
        if cost.a <= 0:
            raise SettingError("data.cost.a", "must be above 0 for this method. Use wave_dispatch.")
        holding = Holding(demand, 2 * cost.a, cost.b)
        super().__init__(config, holding, holding.price(np.zeros(1)), demand)
        self.awaits_input = bool(config.data.demand)

    def set_input(self, name: str, values: np.ndarray) -> None:
        if name != "demand":
            raise InputError("the paper's flow has no output limits. Give the unit a min or max in the scenario.")
        self.holding.amount = values

    def outputs(self) -> dict[str, float]:
        return {"price": self.holding.slope * float(self.target[0]) + self.holding.offset, "shortfall": 0.0}
