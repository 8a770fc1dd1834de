"""Disturbances, which act on a simulated plant where no protocol can read them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fxt_nodes.settings import setting

KEYS_USED = {
    "none": (),
    "sine": ("amplitude", "omega", "phase_step"),
    "constant": ("amplitude", "phase_step"),
    "step": ("amplitude", "at", "phase_step"),
    "noise": ("amplitude",),
    "proportional": ("gain",),
}


@dataclass(frozen=True)
class DisturbanceModel:
    """A term added to the rate of every component of agent i's state."""

    kind: str = setting("none", "The form of the disturbance", choices=tuple(KEYS_USED))
    amplitude: float = setting(0.0, "Its largest size, in state units a second")
    omega: float = setting(1.0, "Angular frequency of a sine, rad/s", low=0)
    phase_step: float = setting(0.0, "Phase from one agent to the next, rad")
    at: float = setting(0.0, "When a step comes, s", low=0)
    gain: float = setting(0.0, "Rate for each unit of state, 1/s", low=-1e3, high=1e3)

    def rate(
        self, time: float, dt: float, index: int, state: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray | float:
        """Return the mean rate from ``time`` to ``time + dt``."""
        phase = index * self.phase_step
        if self.kind == "sine":
            half = self.omega * dt / 2
            return self.amplitude * math.sin(self.omega * time + half + phase) * (math.sin(half) / half if half else 1)
        if self.kind == "constant":
            return self.amplitude * math.cos(phase)
        if self.kind == "step":
            return self.amplitude * math.cos(phase) * min(max((time + dt - self.at) / dt, 0.0), 1.0)
        if self.kind == "noise":
            return self.amplitude * rng.uniform(-1, 1, len(state))
        return self.gain * state if self.kind == "proportional" else 0.0

    def unforeseen(self, dt: float) -> float:
        """Return the most by which it can keep moving a state in one tick, beyond the last tick's estimate."""
        change = {"sine": min(self.omega * dt, 2.0), "noise": 2.0}.get(self.kind, 0.0)
        return abs(self.amplitude) * change * dt
