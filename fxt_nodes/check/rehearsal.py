"""How long the paper's flow takes on the sampled agents, found by running them on the virtual clock.

The flow is not linear, and the paper's bound knows nothing of ticks, networks or plants. No formula is close enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fxt_nodes.agent.config import MAX_RATE
from fxt_nodes.design.design import FLOW_SHARE, Design, make_design
from fxt_nodes.design.forecast import TIMER_LOSS, Channel
from fxt_nodes.design.promise import (
    ESTIMATE_MARGIN,
    OUTSIDE_MARGIN,
    OUTSIDE_SLACK,
    Course,
    RefusalError,
    promise,
    round_up,
)
from fxt_nodes.problems import make_agent
from fxt_nodes.problems.interfaces import Promise
from fxt_nodes.problems.model import ScenarioModel
from fxt_nodes.sim.simulator import Simulator

# Where a comment derives no value, it was chosen by trial. The benchmark ``flow_deadlines`` shows what a change does.
MOST_TICKS = 150_000  # of all the agents in one rehearsal, which keeps it to seconds
_LOOKS = 50  # at the error while the time grows by a factor of e, so a time is found to 2%
_DWELL, _DWELL_HOPS = 0.15, 15  # of the time taken, and in hops; the error must stay within the tolerance for both
_PATIENT_HOPS, _PROGRESS = 300, 0.999  # from then on, the error must fall to this share whenever the time doubles
_ROOM = 0.8  # of the bound or the tolerance, that a rehearsal may use; the rest is for other timers and losses
_TRIALS = 4  # of higher rates
_BRISK_TICKS = 5  # a deadline this short gives gains that never hold the step back


class Rehearsal(NamedTuple):
    time: float  # s after which the error stayed within the tolerance, or else for which the agents were run
    settled: bool


def rehearse(design: Design, tolerance: float, longest: float = math.inf) -> Rehearsal:
    """Run the agents with another seed than the scenario's, until they have settled, stalled or cost too much."""
    scenario = design.scenario
    period = 1 / min(scenario.rates)
    hop = period + scenario.network.delay + scenario.network.jitter
    begin = _last_change(scenario)
    duration = min(MOST_TICKS / sum(scenario.rates), longest)
    if duration < begin + (_DWELL_HOPS + 3 * design.tree.diameter) * hop and duration < longest:
        return Rehearsal(0.0, False)
    options = replace(scenario.options, duration=duration, seed=scenario.options.seed ^ 1)
    simulator = Simulator(replace(design, scenario=replace(scenario, options=options)))
    watch = _Watch(simulator, tolerance, begin, hop)
    end = simulator.run(watch.goes_on).end
    return Rehearsal(end, False) if watch.since is None else Rehearsal(watch.since + period, True)


def _last_change(scenario: ScenarioModel) -> float:
    onset = scenario.clocks.longest(scenario.disturbance.at) if scenario.disturbance.kind == "step" else 0.0
    return max([onset, *(event.at for event in scenario.events)])


class _Watch:
    """Judges a rehearsal as it runs, from its last event on."""

    def __init__(self, simulator: Simulator, tolerance: float, begin: float, hop: float) -> None:
        self.since: float | None = None  # when the error last came within the tolerance
        self._simulator, self._tolerance, self._begin, self._hop = simulator, tolerance, begin, hop
        self._next_look = begin
        self._checkpoint = (_PATIENT_HOPS * hop / 2, math.inf)  # a time since the last event, and the error before it
        self._worst = 0.0  # error since the last checkpoint
        self._groups: list = []

    def goes_on(self, now: float) -> bool:
        if now < self._next_look:
            return True
        elapsed = now - self._begin
        self._next_look = now + elapsed / _LOOKS
        if (error := self._error()) <= self._tolerance:
            self.since = now if self.since is None else self.since
            silence = self._simulator.design.neighbor_timeout if self._begin else 0.0
            return now < self.since + _DWELL * elapsed + _DWELL_HOPS * self._hop + silence
        self.since, self._worst = None, max(self._worst, error)
        due, earlier = self._checkpoint
        if elapsed < due:
            return True
        self._checkpoint, self._worst = (2 * due, self._worst), 0.0
        return self._checkpoint[1] < _PROGRESS * earlier

    def _error(self) -> float:
        simulator = self._simulator
        self._groups = self._groups or simulator.world.groups()
        judge, states = simulator.design.scenario.judge, simulator.states()
        errors = (judge.error(team, [states[i][None] for i in group])[0] for group, team in self._groups)
        return float(max(errors, default=math.inf))


def _on_built_in_plants(design: Design) -> Design:
    """Stand in for outside plants by built-in ones that are steered as gently."""
    scenario = design.scenario
    if not scenario.plant.external:
        return design
    response = make_agent(design.config(0), 1).drive.servo.response
    plant = replace(scenario.plant, external=False, response=response or scenario.plant.response)
    return replace(design, scenario=replace(scenario, plant=plant))


def from_the_starts(design: Design, longest: float = math.inf) -> Rehearsal:
    """Rehearse from the file's starts, on its network and without its events."""
    scenario = design.scenario
    if scenario.judge.infeasibility(scenario.team) or design.limits_to_accuracy(design.start_range):
        return Rehearsal(0.0, False)
    uneventful = replace(scenario, events=(), options=replace(scenario.options, input_timeout=0.0))
    return rehearse(_on_built_in_plants(replace(design, scenario=uneventful)), scenario.options.tolerance, longest)


def rate_for_bound(design: Design, found: Rehearsal) -> float | None:
    """Return a rate at which the sampled agents keep the paper's bound: their own if it does, and None if none does."""
    scenario, bound, rate = design.scenario, design.bound.time, min(design.scenario.rates)
    if bound is None or (found.time <= bound and not found.settled):
        return None
    if found.time <= bound:
        return rate
    for _ in range(_TRIALS):
        if rate >= MAX_RATE:
            break
        rate = min(round_up(1.1 * rate * found.time / (_ROOM * bound)), MAX_RATE)
        trial = make_design(replace(scenario, rates=tuple(max(rate, own) for own in scenario.rates)))
        before, found = found, from_the_starts(trial, 2 * found.time)
        if found.settled and found.time <= (1 + _ROOM) / 2 * bound:
            return rate
        if not found.settled or found.time > _ROOM * before.time:
            break  # a delay, which no rate shortens, has taken over
    return None


def promise_for(design: Design) -> Promise:
    """Work out the promise of a scenario that has a deadline, by whichever method it runs."""
    return promise(design, _flow_promise if design.scenario.options.solver == "flow" else None)


def _flow_promise(design: Design, course: Course) -> Promise:
    """The gains hold the flow back for at most their share of the deadline. The rest is rehearsed without them."""
    scenario, period = design.scenario, course.period
    if limits := design.limits_to_accuracy(max(course.start_range, *map(scenario.designer.answer_size, course.teams))):
        raise RefusalError(limits[0][0].lower() + limits[0][1:-1], rate_helps="rate" in limits[0])
    slipping = replace(scenario.network, loss=max(scenario.network.loss, TIMER_LOSS))
    brisk = replace(scenario.options, deadline=_BRISK_TICKS * period)
    scripted = tuple(event for event in course.events if event.kind != "stale")
    trial = _on_built_in_plants(make_design(replace(scenario, options=brisk, network=slipping, events=scripted)))
    last, longest = _last_change(trial.scenario), 0.0
    for run in _hard_runs(trial, course.start_range):
        found = rehearse(replace(trial, scenario=run, data=run.data), _ROOM * brisk.tolerance)
        if not found.settled:
            raise RefusalError(f"the flow does not settle in a rehearsal of {found.time:.3g} s. Use solver: exact")
        longest = max(longest, found.time - _last_change(run))
    outage = Channel.of(design.state_network, 1 / period).outage(2 * len(scenario.graph.edges) * longest / period)
    margin, slack = (OUTSIDE_MARGIN, OUTSIDE_SLACK) if scenario.plant.external else (1.0, 0.0)
    time = last + (ESTIMATE_MARGIN * margin * longest + (outage + 2) * period + slack) / (1 - FLOW_SHARE)
    claim = (
        f"Estimated, not proved: from any start within ±{course.start_range:.3g}, the states are within "
        f"{brisk.tolerance:g} by then. The slowest rehearsal took {longest:.3g} s"
        f"{' after the last event' if last else ''}, and the gains put the paper's bound at a fifth of the deadline."
    )
    return Promise(round_up(time), math.ceil(time / period), claims=[claim])


def _hard_runs(design: Design, reach: float) -> Iterator[ScenarioModel]:
    """Yield a run from each hard start, and two more with the events. Timers that fire together are often slowest."""
    scenario = design.scenario
    uneventful = replace(scenario, events=(), options=replace(scenario.options, input_timeout=0.0))
    together, apart = (replace(scenario.clocks, aligned=aligned) for aligned in (True, False))
    starts = list(_hard_starts(design, reach))
    for data in starts:
        yield replace(uneventful, data=data, clocks=together)
    yield replace(uneventful, data=starts[-1], clocks=apart)
    if scenario.events:
        yield replace(scenario, data=starts[0])
        yield replace(scenario, data=starts[1], clocks=together)


def _hard_starts(design: Design, reach: float) -> Iterator[tuple]:
    """Yield the file's data, then starts at the ends of the range: in two camps, one against all, and at random."""
    scenario, rng = design.scenario, np.random.default_rng(0)
    yield design.data
    hops = scenario.graph.hops_from(int(scenario.graph.hops_from(0).argmax()))
    for sides in (np.where(hops < max(np.median(hops), 1), 1.0, -1.0), np.where(hops == 0, -1.0, 1.0), None):
        signs = [
            rng.choice([-1.0, 1.0], data.state_size) if sides is None else np.full(data.state_size, sides[i])
            for i, data in enumerate(design.data)
        ]
        yield tuple(
            scenario.designer.starting_at(data, tuple((reach * own).tolist()))
            for data, own in zip(design.data, signs, strict=True)
        )
