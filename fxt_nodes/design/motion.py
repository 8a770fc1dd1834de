"""How long a plant takes to reach its target, and how near it stays, from runs of the real follower and plant."""

from __future__ import annotations

import bisect
import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fxt_nodes.design.design import Design
from fxt_nodes.world.disturbances import DisturbanceModel
from fxt_nodes.world.plants import Injection

_MOST_TICKS = 20_000
_SPAN = 45  # of the loop's time constants together, in which it takes an error down to rounding
_TICKS_IN_RESPONSE = 8  # a slow outside loop is run at this coarser rate, which makes it a little slower still
_TRANSPORT = (0, 1, 2)  # ticks by which an outside plant's measurement may be late
_SMALL_STEP = 1e-3  # too small to meet a limit, which would hide an unstable loop
_CRUISE = 20.0  # time constants at the rate limit, beyond which more distance only adds cruising


@dataclass(frozen=True)
class Motion:
    """Each series is the size of an error after 0, 1, 2, ... ticks."""

    moving: np.ndarray  # after a new target
    cruise: float  # ticks at the rate limit, besides
    jolted: np.ndarray  # after the disturbance sets in
    ripple: float  # that the disturbance keeps up
    scatter: float  # that noise stays within, at the promised probability
    averaging: np.ndarray  # the same, from the first measurement on

    def ticks(self, budget: float) -> tuple[float, float, float]:
        """Return the ticks to move, to get over a disturbance and to average the first measurements.

        ``budget`` is what the tolerance leaves beside the ripple and the scatter. The three errors share it.
        """
        extras = (self.jolted - self.ripple, self.averaging - self.scatter)
        share = budget / (1 + sum(bool(extra.max() > 0) for extra in extras))
        move, jolt, average = (_last_above(series, share) for series in (self.moving, *extras))
        return self.cruise + move, jolt, average


def _last_above(series: np.ndarray, level: float) -> float:
    above = np.flatnonzero(~(series <= level))
    return 0.0 if not above.size else math.inf if above[-1] > 0.9 * len(series) else float(above[-1] + 1)


class _Bench:
    """One slowest agent's follower and plant, without the noise that they expect."""

    def __init__(self, design: Design, period: float) -> None:
        plant = design.scenario.plant
        self.stride = max(int(plant.response / _TICKS_IN_RESPONSE / period), 1) if plant.external else 1
        self._design, self.period = design, self.stride * period
        self._config = replace(design.config(0), rate=min(design.scenario.rates) / self.stride)
        smoothing = design.tuning.smoothing if plant.noise else 0.0
        self.slowness = plant.lag + plant.delay + plant.response + smoothing + (9 if plant.external else 1) * period
        self.length = int(min(_SPAN * (1 + self.slowness / self.period), _MOST_TICKS))

    def run(self, start: float, target: float, disturbance: DisturbanceModel, glitch: float = 0.0) -> np.ndarray:
        """Return the worst error at each tick. A ``glitch`` is one wrong measurement, after a time at rest."""
        delays = _TRANSPORT if self._config.plant.external else (0,)
        return np.max([np.abs(self._errors(start, target, disturbance, glitch, late)) for late in delays], axis=0)

    def _errors(
        self, start: float, target: float, disturbance: DisturbanceModel, glitch: float, late: int
    ) -> list[float]:
        scenario, period = self._design.scenario, self.period
        config = replace(self._config, data=scenario.designer.trial_data(scenario, start))
        aims = scenario.problem.laws[scenario.designer.form][self._design.solver].aims
        drive, aim = (scenario.problem.follower if aims else scenario.problem.drive)(config, 1), np.array([target])
        drive.check.enabled = False
        plant = scenario.problem.plant(config.data, replace(config.plant, noise=0.0), Injection(0, 0, disturbance))
        measurements, errors = deque([plant.measure()] * (late + 1), late + 1), []
        for tick in range(-self.length // 8 if glitch else 0, self.length):
            errors.append(float(plant.output[0] - target))
            state = drive.observe(period, measurements[0] + (glitch if tick == 0 else 0.0))
            # Under a flow the neighbours may swing the other way, which at worst doubles the loop's gain.
            plant.advance(period, drive.follow(period, state, aim if aims else 2 * aim - state))
            measurements.append(plant.measure())
        return errors

    def bears(self, late: int) -> bool:
        """Whether a small step dies down when each measurement is this many ticks late."""
        errors = np.abs(self._errors(_SMALL_STEP, 0.0, DisturbanceModel(), 0.0, late))
        return bool(errors[-self.length // 4 :].max() < _SMALL_STEP / 100)


def delay_margin(design: Design) -> float:
    """Return the dead time, beyond the declared one, that an agent's loop bears. The topics take the first tick."""
    bench = _Bench(design, 1 / min(design.scenario.rates))
    lateness = range(2, 3 + int(bench.slowness / bench.period))
    return bench.period * bisect.bisect(lateness, False, key=lambda late: not bench.bears(late))


def motion(design: Design, period: float, distance: float, size: float, risk: float) -> Motion:
    """``size`` bounds the states, and ``risk`` is the chance that noise may have of passing the scatter in a run."""
    scenario, bench, undisturbed = design.scenario, _Bench(design, period), DisturbanceModel()
    plant, disturbance, stride = scenario.plant, scenario.disturbance, bench.stride
    push = abs(disturbance.amplitude) + abs(disturbance.gain) * size
    near = min(distance, _CRUISE * bench.slowness * plant.max_rate / 4)
    # The flow is slowest, for its size, from middling distances.
    moving = np.max([bench.run(start, 0.0, undisturbed) for start in {near, min(near, 1.0), min(near, 4.0)}], axis=0)
    cruise = max(distance / (plant.max_rate - push) - near / plant.max_rate, 0.0) / period

    jolted, ripple, variance = np.zeros(1), 0.0, 0.0
    if disturbance.kind == "sine":
        # The loop is linear, so a sine and its onset are bounded by those of the same size at a constant push.
        steady = bench.run(0.0, 0.0, DisturbanceModel("constant", push))
        ripple = float(min(disturbance.omega * bench.period, 2.0) * steady.sum())
        jolted = steady + ripple
    elif disturbance.kind == "noise":
        steady = bench.run(0.0, 0.0, DisturbanceModel("constant", push))
        kicks = np.abs(np.diff(steady))
        ripple, variance = float(kicks.sum()), float(kicks @ kicks) / 3 / stride
    elif disturbance.kind == "proportional":
        jolted = bench.run(size, size, disturbance)
        moving = np.maximum(moving, bench.run(size - near, size, disturbance))
    elif push:
        jolted = bench.run(0.0, 0.0, DisturbanceModel("constant", push))

    samples = sum(data.state_size for data in scenario.data) * max(scenario.options.duration, 60.0) / period
    sigmas = -float(special.ndtri(risk / samples / 2))
    if variance and sigmas * math.sqrt(variance) < ripple:
        ripple = 0.0
    else:
        variance = 0.0
    averaging = np.zeros(1)
    if plant.noise:
        echo = bench.run(0.0, 0.0, undisturbed, plant.noise)
        variance += float(echo @ echo) / stride
        # At first the estimate is the mean of the few measurements so far. It is then followed with the plant's lag.
        settling = np.maximum(stride * np.arange(bench.length) - (2 * plant.lag + plant.delay) / period, 1.0)
        fading = np.exp(-settling * period / bench.slowness / 2)
        averaging = sigmas * np.sqrt(variance + plant.noise**2 * fading / settling)
    moving, jolted, averaging = (np.repeat(series, stride) for series in (moving, jolted, averaging))
    return Motion(moving, cruise, jolted, ripple, sigmas * math.sqrt(variance), averaging)
