"""The paper's projected flow for dispatch."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.problems.dispatch.data import refuse_what_needs_a_plan
from fxt_nodes.problems.dispatch.exact import Supply
from fxt_nodes.settings import SettingError
from fxt_nodes.solvers.exact import Witnessed
from fxt_nodes.solvers.ledger import Share


class Dispatch(Witnessed, Share):
    """Economic dispatch of units with strictly convex costs and no limits."""

    part_class = Supply

    def __init__(self, config: AgentConfig) -> None:
        refuse_what_needs_a_plan(config)
        if config.data.cost.a <= 0:
            raise SettingError("data.cost.a", "must be above 0 for this method. Use wave_dispatch.")
        super().__init__(config, np.array([config.data.demand]), 2 * config.data.cost.a)

    def price(self, state: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return self._slope * (self._amount + inflow) + self.config.data.cost.b

    def outputs(self) -> dict[str, float]:
        return {"price": self._slope * float(self._share[0]) + self.config.data.cost.b, "shortfall": 0.0}
