"""A state that is an agent's share of a resource: its own amount, plus what flows in along its links."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.data import D
from fxt_nodes.agent.law import Evidence, Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.solvers.link_flows import Holding, LineFlows, LinkFlows
from fxt_nodes.solvers.plain_flows import PlainFlows


class OnLinks(Flow[D]):
    """A flow that moves a resource along the links. link_flows.py has its equation."""

    def __init__(self, config: AgentConfig[D], holding: Holding, price: np.ndarray) -> None:
        super().__init__(config)
        self.holding = holding
        self.flows: LinkFlows = (
            LineFlows(config, price) if config.sampling == "line" else PlainFlows(config, len(price))
        )
        self.shared_size, self.direct_size = self.flows.shared_size, self.flows.direct_size

    def link_changed(self, index: int, up: bool) -> None:
        self.flows.link_changed(index, up)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return self.flows.shared(self.holding, table)

    def direct(self) -> list[list[float]]:
        return self.flows.direct()


class Share(OnLinks[D]):
    """The flows run on the shares. The plant follows its share, and meets the disturbance alone."""

    def __init__(self, config: AgentConfig[D], holding: Holding, price: np.ndarray, target: np.ndarray) -> None:
        super().__init__(config, holding, price)
        self.target = target

    def target_for(self, inflow: np.ndarray, state: np.ndarray, table: NeighborTable) -> np.ndarray:
        """Return the state that goes with an inflow."""
        return self.holding.amount + inflow

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        inflow = self.flows.advance(dt, self.holding, table, servo)
        before, self.target = self.target, self.target_for(inflow, state, table)
        self.gradient = self.flows.gaps
        if servo.response:
            return servo.rate(dt, self.target - state, self.target - state)
        return (self.target - before) / dt + servo.rate(dt, before - state, before - state)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        """Shares whose prices agree, and whose inflows add up to zero, are the answer."""
        config = self.config
        if config.tuning.spread_gain * np.abs(self.gradient).max(initial=0.0) > config.tolerance:
            return None
        price, inflow = self.flows.view(self.holding, table)
        own = max(map(abs, (self.target_for(inflow, state, table) - state).tolist())) + config.tuning.blur
        return Evidence(own, price.tolist(), inflow.tolist()) if own <= config.tolerance else None
