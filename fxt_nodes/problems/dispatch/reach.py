"""The output that a unit can really reach, after a trip or a derating, and the probe for its return."""

from __future__ import annotations

import math

from fxt_nodes.agent.check import NOISE_BAND
from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.observer import kept
from fxt_nodes.agent.pauses import LONGEST_DEAD_TIME
from fxt_nodes.problems.dispatch.data import Site

# Where a comment derives no value, it was chosen by trial. The benchmark ``live_grids`` shows what a change does.
# These are shares of the unit's size, which is the largest set-point that it has had.
_SMALLEST = 1e-4  # a smaller gap is let be, whatever the tolerance
_GROSS = 0.1  # a gap that no ordinary disturbance explains; also the first step back after a limit
_PROBE = 0.01  # by which the set-point stays beyond the limit, and so the most that a return overshoots
_CLOSING = 0.03  # of a gap, what counts as closing it; a lag of five times the declared one closes three times more
_PERIOD = 0.4  # s between changes of the limit, each of which makes the team plan again
_SMOOTHING = 0.1  # s over which a noisy output is averaged
_SLIGHT = 10.0  # s for which a gap smaller than the probe is let be, since a slow disturbance leaves such gaps
_TRIAL = 5.0  # s for which the first step back is watched, if the team does not ask for all of it


class Reach:
    """All is worked out for a unit that gives too little. For one that gives too much, ``_side`` turns it over."""

    def __init__(self, config: AgentConfig[Site], filter_time: float) -> None:
        plant = config.plant
        self.limits = (-math.inf, math.inf)
        self.trouble = ""
        self.probe: float | None = None  # the set-point to give in place of the reference, until the unit answers
        self._lag, self._noise, self._tolerance = plant.lag, NOISE_BAND * plant.noise, config.tolerance
        self._late = LONGEST_DEAD_TIME + plant.delay
        self._correcting = (plant.lag + filter_time) / 2  # s for which a disturbance's gap stays at its widest
        self._side, self._size, self._limit, self._lowest = 1.0, 0.0, math.inf, math.inf
        self._output = self._sample = math.nan  # MW, now and a period ago
        self._best = self._worst = math.nan  # MW, since the gap last closed a little
        self._waited = self._sided = self._age = 0.0  # s since then, since the gap changed sides, and since a new limit
        self._lowered, self._least = False, 0.0

    def update(self, dt: float, output: float, reference: float, target: float) -> None:
        if self._noise and not math.isnan(self._output):
            output += kept(dt, _SMOOTHING) * (self._output - output)
        self._output = output
        self._size, self._age = max(self._size, abs(reference)), self._age + dt
        floor = max(self._tolerance, 2 * self._noise, _SMALLEST * self._size)
        self._size = max(self._size, floor / _GROSS)
        if self.probe is not None:
            self._wait_for_return(self._side * output, self._side * target, self._side * self.probe, floor)
        elif self._falls_short(dt, output, reference, floor):
            self.probe, self._sample, self._lowered, self._lowest = reference, self._side * output, False, math.inf
            # A limit beyond zero would send a unit whose meter has the wrong sign ever further the other way.
            self._worst, self._least = self._side * output, 0.0 if self._side * reference >= 0 else -math.inf
            self._set_limit(max(self._worst, self._least))
        elif self.trouble:
            (low, high), half = self.limits, _GROSS / 2 * self._size
            gap = abs(reference - output)
            if (gap < 2 * half and not low + half < output < high - half) or (self._age > _TRIAL and gap <= floor):
                self.limits, self.trouble = (-math.inf, math.inf), ""

    def _falls_short(self, dt: float, output: float, reference: float, floor: float) -> bool:
        """Whether the output falls away from the reference, or has not come nearer for too long."""
        if self._side * (reference - output) < -floor:
            self._side, self._sided, self._best = -self._side, 0.0, math.nan
        output, gap = self._side * output, self._side * (reference - output)
        self._sided, self._waited = self._sided + dt, self._waited + dt
        step, gross = max(_CLOSING * gap, self._noise), _GROSS * self._size
        if gap <= floor or output > self._worst + step or math.isnan(self._best):
            self._best, self._worst, self._waited = output, output, 0.0
        elif output < self._worst - step:
            self._worst, self._waited = output, self._waited if gap > gross else 0.0
        if self._best - output > gross and self._sided > self._late:
            return True
        patience = self._late + max(self._lag / 2 - LONGEST_DEAD_TIME, 0.0)
        if gap <= gross and not self.trouble:
            patience = max(patience, self._correcting, _SLIGHT if gap < _PROBE * self._size else 0.0)
        return self._waited > patience

    def _wait_for_return(self, output: float, target: float, probe: float, floor: float) -> None:
        margin = max(_PROBE * self._size, 2 * self._noise)
        self._worst = min(self._worst, output)
        if output > self._worst + margin / 2 or target < self._lowest - floor:
            self.probe, self._best = None, math.nan
            self._set_limit(max(output, self._least) + _GROSS * self._size)
        elif self._age >= _PERIOD:
            # A first-order lag is heading for this output, so the others need not wait for it to get there.
            left, fall = kept(self._age, self._lag), self._sample - output
            ahead = fall * left / (1 - left) if fall > self._noise else 0.0
            heading, self._sample, self._age = max(output - ahead, min(output, 0.0), self._least), output, 0.0
            if abs(heading - self._limit) > max(floor, ahead / 10):
                self._set_limit(heading)
            # Only once, and only toward zero: a unit with a wrong gain or sign would follow it ever further.
            if not self._lowered and max(ahead, fall) < margin / 2 and 0 <= output + margin < probe:
                self.probe, self._lowered = self._side * (output + margin), True

    def _set_limit(self, limit: float) -> None:
        self._limit, self._lowest, self._age = limit, min(self._lowest, limit), 0.0
        self.limits = (-math.inf, limit) if self._side > 0 else (-limit, math.inf)
        if self.probe is not None:
            shown = round(self._side * limit, 6) + 0.0  # with no minus before a zero
            self.trouble = (
                f"the unit gives no {'more' if self._side > 0 else 'less'} than {shown:.4g} MW, "
                "whatever its set-point: it has tripped, is derated or under local control, or its meter is wrong"
            )
