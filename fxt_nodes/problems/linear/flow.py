"""The paper's flows for linear equations."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import CURVATURE, Evidence, Flow
from fxt_nodes.agent.links import NeighborTable
from fxt_nodes.agent.servo import Servo
from fxt_nodes.problems.linear.data import Equations
from fxt_nodes.problems.linear.evidence import column_evidence, row_error, row_gain, row_lengths
from fxt_nodes.settings import SettingError
from fxt_nodes.solvers.lines import LineCoupling, PlainCoupling, aim_of
from fxt_nodes.solvers.link_flows import Holding, LineFlows
from fxt_nodes.solvers.plain_flows import PlainFlows
from fxt_nodes.solvers.share import OnLinks


class Rows(Flow[Equations]):
    """ẋ = −g(Lx + δAᵀ(Ax − b)), with each agent holding some rows of the system. It is the paper's Case 3.

    solvers/lines.py has the step.
    """

    def __init__(self, config: AgentConfig[Equations]) -> None:
        if config.data.least_squares:
            raise SettingError(
                "data.least_squares", "the flow by rows does not find the fit. Split the scenario again."
            )
        super().__init__(config)
        self._coupling = (LineCoupling if config.sampling == "line" else PlainCoupling)(config, self.size)
        self.shared_size, self.direct_size = self.size, self._coupling.direct_size
        self._a, self._b = config.data.block()
        self._lengths = row_lengths(self._a)
        self.set_stale(False)

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._b = values

    def set_stale(self, stale: bool) -> None:
        self._stale = stale
        self._weighted = (0.0 if stale else self.config.data.delta) * self._a.T
        self._stiffness = 0.0  # for which the metric was made

    def link_changed(self, index: int, up: bool) -> None:
        self._coupling.reset(index)

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        if (stiffness := self._coupling.stiffness(table)) != self._stiffness:
            self._stiffness, hessian = stiffness, self._weighted @ self._a
            # The floor keeps the block invertible when the equations dwarf the link weights.
            self._metric = hessian + max(stiffness, 1e-12 * float(np.trace(hessian))) * np.eye(self.size)
            self._descent = -np.linalg.inv(self._metric)
        disagreement, own = table.weights @ (state - table.shared), self._weighted @ (self._a @ state - self._b)
        self.gradient = disagreement + own
        move = self._descent @ (self._coupling.pull(state, disagreement, table.direct, table) + own)
        rate = servo.rate(dt, move, self.gradient, self._metric)
        self._coupling.stepped(dt, state, rate, servo)
        return rate

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        config, position = self.config, self._coupling.position(state)
        own = row_gain(config, self.size) * (max(map(abs, (position - state).tolist())) + config.tuning.blur)
        if own <= config.tolerance and not self._stale:
            own += row_error(config, self._a, position, self._b, self._lengths)
        return Evidence(own, position.tolist()) if own <= config.tolerance else None

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        return self._coupling.position(state).tolist()

    def direct(self) -> list[list[float]]:
        return self._coupling.direct()


class Columns(OnLinks[Equations]):
    """Σ Aᵢxᵢ = Σ bᵢ, as the paper's flow on ½ Σ ‖pᵢ‖², where the price pᵢ is Aᵢxᵢ − bᵢ + inflowᵢ.

    So ẋᵢ = −g(Aᵢᵀpᵢ), and the flows on the links follow the equation of solvers/link_flows.py.
    """

    def __init__(self, config: AgentConfig[Equations]) -> None:
        self._a, self._b = config.data.block()
        super().__init__(config, Holding(-self._b), -self._b)
        hessian = self._a.T @ self._a
        self._floor = 1e-9 * (float(np.trace(hessian)) or 1.0) * np.eye(self.size)  # for dependent columns
        self._metric = CURVATURE * hessian + self._floor
        self._descent = -np.linalg.inv(self._metric)
        self._free = np.zeros(0)  # the admittances for which a line step's metric was made
        self._aim: np.ndarray | None = None

    def set_input(self, name: str, values: np.ndarray) -> None:
        self._b = values

    def _hold(self, position: np.ndarray) -> Holding:
        self.holding.amount = self._a @ position - self._b
        return self.holding

    def _position(self, state: np.ndarray) -> np.ndarray:
        return state if self._aim is None else self._aim

    def rate(self, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo) -> np.ndarray:
        if isinstance(self.flows, LineFlows):
            return self._line_rate(self.flows, dt, state, table, servo)
        assert isinstance(self.flows, PlainFlows)
        price = self.gradient = self.flows.view(self._hold(state), table)[0]
        self.flows.exchange(dt, price, 1.0, table, servo)
        y = self._a.T @ price
        return servo.rate(dt, self._descent @ y, y, self._metric)

    def _line_rate(
        self, flows: LineFlows, dt: float, state: np.ndarray, table: NeighborTable, servo: Servo
    ) -> np.ndarray:
        """Step the unknowns and the flows together: a Newton step on the cost that the flows leave."""
        last = self._position(state)
        flows.listen(dt, self._hold(last), table, servo)
        self.gradient = flows.view(self.holding, table)[0] + self._a @ (state - last)
        y, before = self._a.T @ self.gradient, flows.balance(self.holding)
        if not np.array_equal(before.admittance, self._free):
            self._free = before.admittance
            self._metric = (self._a.T / (1 + self._free)) @ self._a + self._floor / (1 + self._free.max())
            self._descent = -np.linalg.inv(self._metric)
        rate = servo.rate(dt, last - state + self._descent @ (self._a.T @ before.price), y, self._metric)
        aim = aim_of(dt, state, rate, servo)
        after = flows.balance(self._hold(aim))
        if not np.array_equal(after.admittance, self._free):
            # A link has met its box on the way, so the cost curves more than was thought. Go back if it has turned up.
            way = self._a @ (aim - last)
            first, second = float(before.price @ way), float(after.price @ way)
            if first < 0 < second:
                rate = servo.rate(dt, last + first / (first - second) * (aim - last) - state, y)
                aim = aim_of(dt, state, rate, servo)
                after = flows.balance(self._hold(aim))
        flows.settle(after)
        self._aim = aim
        return rate

    def evidence(self, state: np.ndarray, table: NeighborTable) -> Evidence | None:
        """Parts that are still moving could cancel by chance, so they wait."""
        config, position = self.config, self._position(state)
        own = config.tuning.spread_gain * (max(map(abs, (position - state).tolist())) + config.tuning.blur)
        if max(own, config.tuning.sum_gain * np.abs(self.flows.gaps).max(initial=0.0)) > config.tolerance:
            return None
        return column_evidence(config, own, self._a, position, self._b)

    def shared(self, state: np.ndarray, table: NeighborTable) -> list[float]:
        self._hold(self._position(state))
        return super().shared(state, table)
