"""The sampled step: the paper's flow, stopped where the local gradient would vanish."""

from __future__ import annotations

import numpy as np

from fxt_nodes.agent.boxstep import nearest_in_box
from fxt_nodes.flows.shaping import Shaping


class Servo:
    """Turns "move this far" into a rate no faster than |g(y)|, and cancels the disturbance within it.

    As the tick shrinks, the limit binds everywhere except at the answer, which gives the paper's
    flow. The disturbance estimate plays the sign term's equivalent control, so it never exceeds
    that term's gain, and is zero for a g that has none.
    """

    def __init__(self, shaping: Shaping, size: int, response: float) -> None:
        self.shaping = shaping
        self.response = response  # s; 0 for a plant that obeys within the tick
        self.disturbance = np.zeros(size)
        self._previous: tuple[np.ndarray, np.ndarray, float] | None = None

    def horizon(self, dt: float) -> float:
        """Return the time in which a wanted move is made."""
        return max(dt, self.response)

    def rate(self, dt: float, move: np.ndarray, gradient: np.ndarray, metric: np.ndarray | None = None) -> np.ndarray:
        """Return the rate nearest to making ``move``, within |g(gradient)|."""
        wanted = move / self.horizon(dt) - self.disturbance
        limit = self.shaping.magnitude(gradient)
        if metric is not None:
            return nearest_in_box(wanted, limit, metric)
        return np.minimum(np.maximum(wanted, -limit), limit)

    def observe(self, dt: float, state: np.ndarray, external: bool) -> None:
        """Estimate the disturbance as the measured change less the commanded one."""
        height = self.shaping.sign_gain
        if self._previous is None or not height:
            self.disturbance = np.zeros(len(state))
            return
        before, rate, span = self._previous
        # A built-in plant runs for the span of the step; an outside one until it is next measured.
        sample = (state - before) / (dt if external else span) - rate
        if self.response:
            sample = self.disturbance + (sample - self.disturbance) * dt / (dt + 2 * self.response)
        self.disturbance = np.minimum(np.maximum(sample, -height), height)

    def applied(self, dt: float, state: np.ndarray, rate: np.ndarray) -> None:
        """Note the rate that was really asked of the plant, after its limits, so that nothing winds up."""
        self._previous = (state, rate, dt)

    def reset(self) -> None:
        """Forget the last step, after a pause in which the plant may have been moved."""
        self._previous = None
