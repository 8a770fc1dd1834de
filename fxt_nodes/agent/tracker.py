"""Follow the minimiser of a quadratic cost that arrives as a stream of samples. No ROS, clock or I/O.

A sample is a flat list of doubles:  1 (the format) | the sender's time, s | n | a matrix, row after row | a vector
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxt_nodes.agent.config import MAX_RATE, MIN_RATE
from fxt_nodes.flows import linalg
from fxt_nodes.flows.bounds import gains_for_deadline, settling_bound
from fxt_nodes.flows.normed import NormPower
from fxt_nodes.flows.sampled import newton_step
from fxt_nodes.flows.shaping import norm
from fxt_nodes.flows.status import FlowError
from fxt_nodes.settings import LARGEST, Numbers, SettingError, setting

FORMAT = 1.0
HEADER = 3
MAX_SIZE = 1000  # bounds the memory and time that one message can cost
LONGEST_TICK = 5  # periods; after a longer pause x moves on as if this many had passed, so it does not leap


@dataclass(frozen=True)
class TrackerConfig:
    """The tracker's settings."""

    objective: str = setting(
        "least_squares",
        "What a sample holds: A and b of ½‖Ax - b‖², or Q and c of ½xᵀQx + cᵀx",
        choices=("least_squares", "quadratic"),
    )
    regularization: float = setting(0.0, "Adds (regularization/2)‖x‖² to the cost", low=0)
    initial: Numbers = setting((), "Starting x; if absent, zeros of the first sample's size")
    rate: float = setting(100.0, "Tick rate, Hz", low=MIN_RATE, high=MAX_RATE)
    timeout: float = setting(0.5, "Age at which the latest sample is stale, s", above=0)
    tolerance: float = setting(1e-2, "Distance from the minimiser that diagnostics report as tracking", above=0)
    deadline: float = setting(0.0, "Settling bound to choose the gains for, s; 0 uses gain_p and gain_q", low=0)
    p: float = setting(0.0, "Exponent of the term that acts near the minimiser", low=0, high=0.999)
    q: float = setting(1.5, "Exponent of the term that acts far from the minimiser", above=1, high=100)
    gain_p: float = setting(3.0, "Gain of the p term", above=0)
    gain_q: float = setting(3.0, "Gain of the q term", above=0)

    def __post_init__(self) -> None:
        if self.timeout * self.rate <= 1:
            raise SettingError("timeout", f"a sample would be stale by the next tick. Use over {1 / self.rate:g} s.")
        if 0 < self.deadline * self.rate < 1:
            raise SettingError("deadline", f"is shorter than one tick. Use {1 / self.rate:g} s or more.")
        if len(self.initial) > MAX_SIZE:
            raise SettingError("initial", f"has {len(self.initial)} numbers. Give at most {MAX_SIZE}.")

    def shaping(self) -> NormPower:
        """Return g. A radial one takes x straight toward the minimiser, whatever the Hessian does on the way."""
        if not self.deadline:
            return NormPower(self.p, self.q, self.gain_p, self.gain_q)
        gains = gains_for_deadline(self.deadline, 1.0, 1, p=self.p, q=self.q)
        return NormPower(self.p, self.q, gains.gain_p, gains.gain_q)


class _BadSample(Exception):
    """The sender's mistake, which is counted and never raised to the caller."""


@dataclass(frozen=True)
class _Sample:
    sent: float  # s, on the sender's clock; only ever compared with the sender's other times
    received: float  # s, on our clock
    hessian: np.ndarray
    minimizer: np.ndarray
    slope: np.ndarray  # of the minimiser since the sample before, per second
    drift: np.ndarray  # the slope that is trusted enough to extrapolate with

    def minimizer_at(self, now: float) -> np.ndarray:
        return self.minimizer + (now - self.received) * self.drift


class Tracker:
    """The time-varying Newton flow at a fixed rate. Pass both methods the time on one clock."""

    def __init__(self, config: TrackerConfig) -> None:
        self.config = config
        self._g = config.shaping()
        self.bound = settling_bound(self._g, 1.0, 1)
        self.state = np.array(config.initial)  # empty until the size is known
        self.velocity = np.zeros_like(self.state)
        self.error = math.inf  # the distance from the minimiser as extrapolated from the samples
        self.accepted = 0
        self.ignored: Counter[str] = Counter()  # by reason
        self._sample: _Sample | None = None
        self._time: float | None = None

    @property
    def active(self) -> bool:
        """Whether there is a fresh sample to follow."""
        return self._sample is not None

    def heard(self, values: Sequence[float], now: float) -> str | None:
        """Take a sample. If it cannot be used, count it and return why."""
        self._expire(now)
        try:
            with np.errstate(all="ignore"):
                self._sample = self._read(np.array(values, dtype=float), now)
        except _BadSample as problem:
            self.ignored[str(problem)] += 1
            return str(problem)
        self.accepted += 1
        if not self.state.size:
            self.state = np.zeros_like(self._sample.minimizer)
        return None

    def step(self, now: float) -> None:
        """Move ``state`` on to the time ``now``. Without a fresh sample, or if time has not advanced, it holds."""
        self._expire(now)
        elapsed = 0.0 if self._time is None else now - self._time
        self._time = now
        self.velocity = np.zeros_like(self.state)
        sample = self._sample
        if sample is None:
            return
        if elapsed > 0:
            dt = min(elapsed, LONGEST_TICK / self.config.rate)
            gradient = sample.hessian @ (self.state - sample.minimizer_at(now - dt))
            rate = -sample.hessian @ sample.drift
            moved = newton_step(self.state, gradient, sample.hessian, dt, gradient_rate=rate, g=self._g)
            self.state, self.velocity = moved, (moved - self.state) / elapsed
        self.error = norm(self.state - sample.minimizer_at(now))

    def _expire(self, now: float) -> None:
        # A negative age means that the clock was set back, as when a simulation restarts.
        if self._sample is not None and not 0 <= now - self._sample.received <= self.config.timeout:
            self._sample, self.error = None, math.inf

    def _read(self, values: np.ndarray, now: float) -> _Sample:
        if values.size < HEADER or values[0] != FORMAT:
            raise _BadSample("it does not start with the format 1, the time and n")
        if not (np.abs(values) <= LARGEST).all():
            raise _BadSample(f"a number is not finite, or is beyond {LARGEST:g}")
        sent, size = float(values[1]), float(values[2])
        if not size.is_integer() or not 1 <= size <= MAX_SIZE:
            raise _BadSample(f"n is not a whole number from 1 to {MAX_SIZE}")
        if self.state.size not in (0, size):
            raise _BadSample(f"n is not {self.state.size}, the size of x")
        last = self._sample
        if last is not None and sent <= last.sent:
            raise _BadSample("its time is not later than the last sample's")
        hessian, linear = self._cost(values[HEADER:], int(size))
        try:
            minimizer = linalg.solve_definite(hessian, -linear)
        except FlowError:
            raise _BadSample("the cost has no single minimiser; send more rows, or set regularization") from None
        slope = drift = np.zeros_like(minimizer)
        if last is not None:
            slope = (minimizer - last.minimizer) / (sent - last.sent)
            # Trust only as much of a slope as two intervals agree on. A jump then goes to the flow, which closes it
            # without overshoot, instead of being extrapolated to twice its height.
            drift = np.clip(slope, np.minimum(last.slope, 0), np.maximum(last.slope, 0))
        if not max(norm(minimizer), norm(slope)) <= LARGEST:
            raise _BadSample(f"the minimiser or its speed is beyond {LARGEST:g}")
        return _Sample(sent, now, hessian, minimizer, slope, drift)

    def _cost(self, body: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Return Q and c."""
        rows, spare = divmod(body.size, size + 1)
        quadratic = self.config.objective == "quadratic"
        if spare or not rows or (quadratic and rows != size):
            shape = "an n by n Q and a c of n" if quadratic else "rows of A with n numbers each, and one b for each"
            raise _BadSample(f"its length does not fit {shape}")
        matrix, vector = body[:-rows].reshape(rows, size), body[-rows:]
        hessian, linear = ((matrix + matrix.T) / 2, vector) if quadratic else (matrix.T @ matrix, -matrix.T @ vector)
        return hessian + self.config.regularization * np.eye(size), linear
