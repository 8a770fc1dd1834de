"""What a run returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fxt_nodes.flows import checks
from fxt_nodes.flows.bounds import Bound
from fxt_nodes.flows.shaping import Shaping
from fxt_nodes.flows.status import Status


@dataclass(frozen=True, eq=False)
class Result:
    """The end of a flow and the way there. Times are the flow's own, in seconds, not the time spent computing."""

    x: np.ndarray
    status: Status
    settling_time: float | None  # when the residual last came within tol; None unless the run converged
    bound: Bound
    g: Shaping
    t: np.ndarray = field(repr=False)
    trajectory: np.ndarray = field(repr=False)  # a row for each time
    residuals: np.ndarray = field(repr=False)  # the norm of what the flow drives to zero, at each time
    values: np.ndarray = field(repr=False)  # the cost at each time; for a proximal flow, its envelope

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def message(self) -> str:
        return self.status.value

    @property
    def fun(self) -> float:
        """The cost at the end."""
        return float(self.values[-1])

    def regret(self, minimum: float | None = None) -> float:
        """Return the integral of cost - ``minimum`` over the run. A run that converged knows its own minimum."""
        if minimum is None and not self.success:
            raise ValueError("the run did not converge, so regret needs the minimum")
        gaps = self.values - (self.fun if minimum is None else checks.number("minimum", minimum))
        return float(np.diff(self.t) @ (gaps[1:] + gaps[:-1]) / 2)
