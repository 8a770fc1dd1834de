"""The sampled step: the paper's flow, stopped where the local gradient would vanish."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.boxstep import nearest_in_box
from fxt_nodes.agent.observer import within
from fxt_nodes.flows.shaping import Shaping


class Servo:
    """Turns "move this far" into a rate no faster than |g(y)|, and cancels the disturbance within it.

    As the tick shrinks, the limit binds everywhere except at the answer, which gives the paper's
    flow. The drive's estimate of the disturbance plays the sign term's equivalent control, so it
    never exceeds that term's gain, and is zero for a g that has none.
    """

    def __init__(self, shaping: Shaping, size: int, response: float) -> None:
        self.shaping = shaping
        self.response = response  # s; 0 for a plant that obeys within the tick
        self.disturbance = np.zeros(size)
        self.move: np.ndarray | None = None  # the one asked for in this tick

    def horizon(self, dt: float) -> float:
        """Return the time in which a wanted move is made."""
        return max(dt, self.response)

    def rate(self, dt: float, move: np.ndarray, gradient: np.ndarray, metric: np.ndarray | None = None) -> np.ndarray:
        """Return the rate nearest to making ``move``, within |g(gradient)|."""
        self.move = move
        wanted = move / self.horizon(dt) - self.disturbance
        limit = self.shaping.magnitude(gradient)
        if metric is not None:
            return nearest_in_box(wanted, limit, metric)
        return within(wanted, -limit, limit)
