"""Formation: consensus on position less offset."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import CURVATURE, Evidence, Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.problems.formation.data import Member
from fxt_nodes.problems.formation.drive import FLOW_RESPONSE
from fxt_nodes.problems.formation.margins import BLUR, position_noise


class Formation(Flow[Member]):
    """Each robot's view of the formation's origin agrees with its neighbours', and with the goal if it has one.

    A leader follows the goal alone, and stays put without one. A follower ignores the goal.
    """

    shared_size = 2

    def __init__(self, config: AgentConfig[Member]) -> None:
        super().__init__(config)
        data = config.data
        self._offset = np.array(data.offset or (0.0, 0.0))
        self._goal: np.ndarray | None = None
        self._blur = BLUR * position_noise(config.plant, config.rate, config.plant.response or FLOW_RESPONSE)
        if data.goal:
            self.set_input("goal", np.array(data.goal))

    def set_input(self, name: str, values: np.ndarray) -> None:
        if name == "goal" and self.config.data.role != "follower":
            self._goal = values

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        origin = state - self._offset
        y, degree = np.zeros(2), 0.0
        if self.config.data.role != "leader":
            y, degree = table.weights @ (origin - table.shared), table.degree
        if self._goal is not None:
            pin = degree / 2 or 1.0
            y, degree = y + pin * (origin - self._goal), degree + pin
        self.gradient = y
        return servo.rate(dt, y / (-CURVATURE * (degree or 1.0)), y)

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        # In a team that has settled every link, and the goal, pulls by less than the tolerance.
        if math.hypot(*self.gradient.tolist()) > (1.5 * table.degree + 1) * self.config.tolerance:
            return None
        origin = (state - self._offset).tolist()
        own = 2 * self._blur + (0.0 if self._goal is None else math.dist(origin, self._goal))
        return Evidence(own, origin) if self.config.tolerance > own else None

    def error_bound(self, widths: Sequence[float], sums: Sequence[float]) -> float:
        return math.hypot(*widths)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return (state - self._offset).tolist()
