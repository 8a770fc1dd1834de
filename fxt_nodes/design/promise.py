"""Whether the sampled system will keep its deadline, and what would."""

from __future__ import annotations

import math
import sys
from dataclasses import replace

from fxt_nodes.agent.config import MAX_RATE
from fxt_nodes.design.design import TRACKING_SHARE, Design, design, longest_silence
from fxt_nodes.design.forecast import MAX_TICKS, Channel, forecast
from fxt_nodes.problems.interfaces import Promise, Team
from fxt_nodes.scenario.timeline import World

TIMER_MARGIN = 1.1  # on every forecast, for timers that do not fire together
ESTIMATE_MARGIN = 1.6  # on a forecast that samples faults, or that events or unequal clocks put out of step
_ROUNDING = 16 * sys.float_info.epsilon
_EVENT_SWING = 10.0  # after an event, what is left in the links can act like a start this much larger


def promise(plan: Design) -> Promise:
    """Work out the promise of a scenario that has a deadline."""
    scenario = plan.scenario
    options, disturbance = scenario.options, scenario.disturbance
    if own := scenario.designer.promise(scenario, plan.solver):
        return own
    events = [event for event in scenario.events if event.at <= options.duration]
    teams = [team for _, team in World(scenario, events).groups()]
    if reason := _beyond_forecast(plan, teams, bool(events)):
        return Promise(reasons=[reason], rate_helps=False)

    period = 1 / (1 - scenario.clocks.drift) / min(scenario.rates)
    start_range = max([plan.start_range, *(abs(x) for event in events for x in event.values)])
    size = start_range + max(scenario.designer.answer_size(team) for team in teams)
    # Waves add up the starts along a path, so the links' numbers, and their rounding, grow with the team.
    floor = _ROUNDING * size * (4 + scenario.graph.reach())
    if floor > options.tolerance / 2:
        reason = f"values of size {size:.3g} are rounded too coarsely. Use a tolerance above {2 * floor:.2g}"
        return Promise(reasons=[reason], rate_helps=False)
    linear = _linear(plan, teams)
    # Two agents can be pushed apart. A unit at its limit has no set-point left with which to push back.
    ripple = 2 * disturbance.unforeseen(period)
    if not linear:
        ripple += (abs(disturbance.amplitude) + abs(disturbance.gain) * size) * period
    if floor + ripple > 0.9 * options.tolerance:
        return Promise(reasons=[f"between ticks the disturbance leaves an error of up to {ripple:.2g}"])

    channel = Channel.of(scenario.network, 1 / period)
    tuning = (plan.tuning.impedance, plan.tuning.relaxation)
    # A proportional disturbance is estimated one tick late, which adds its share of each move to the error.
    budget = (options.tolerance - floor - ripple) / (1 + 4 * abs(disturbance.gain) * period)
    swing = start_range * (_EVENT_SWING if events else 1.0)
    rough = [forecast(scenario, team, tuning, channel.slipping(), swing, budget) for team in teams]
    in_step = scenario.clocks.aligned and not scenario.clocks.drift and len(set(scenario.rates)) == 1
    ideal = in_step and linear and not events and not scenario.network.jitter and channel == Channel()
    forecasts = [forecast(scenario, teams[0], tuning, channel, swing, budget)] if ideal else rough
    if any(result.ticks is None for result in forecasts + rough) or abs(disturbance.gain) * period > 0.1:
        return Promise(reasons=[f"it does not settle within the forecast's limit of at most {MAX_TICKS} ticks"])
    ticks, slowest = (max(result.ticks or 0 for result in results) for results in (forecasts, forecasts + rough))
    outage = channel.outage(2 * len(scenario.graph.edges) * slowest)
    settled = (slowest * (TIMER_MARGIN if ideal else ESTIMATE_MARGIN) + outage + 2) * period
    if events:
        notice = plan.neighbor_timeout if any(event.kind != "set" for event in events) else 0.0
        settled += events[-1].at + notice + 12 * channel.hop * period
    if disturbance.kind == "step" and 2 * abs(disturbance.amplitude) * period > budget:
        settled = max(settled, disturbance.at / (1 - scenario.clocks.drift) + 3 * period)
    exact = ideal and not disturbance.gain and all(result.exact for result in forecasts)
    return Promise(_round_up(settled / (1 - TRACKING_SHARE)), ticks, exact)


def _linear(plan: Design, teams: list[Team]) -> bool:
    assert plan.scenario.forecaster is not None
    return all(map(plan.scenario.forecaster.is_linear, teams))


def _beyond_forecast(plan: Design, teams: list[Team], events: bool) -> str:
    scenario = plan.scenario
    if plan.solver != "waves":
        return scenario.designer.outside_the_paper(scenario) or "no forecast covers robots"
    if not scenario.plant.prompt_and_exact:
        return "no forecast covers a plant with lag or noise"
    if scenario.network.loss == 1 or not teams:
        return "no message ever arrives" if teams else "no agent is left at the end"
    if plan.neighbor_timeout < (silence := longest_silence(scenario)):
        return f"the declared loss would drop healthy links. Use a neighbor_timeout above {silence:.3g}"
    if any(scenario.judge.obstacle(team) for team in teams):
        return "the problem has no solution"
    if events and not _linear(plan, teams):
        return "no forecast covers events together with output limits"
    return ""


def lowest_rate(plan: Design, now: Promise) -> float | None:
    """Return a rate, to about 10%, that is the lowest at which the deadline can be promised; None if none is."""
    scenario, deadline = plan.scenario, plan.scenario.options.deadline
    if not now.rate_helps:
        return None

    def shortest(rate: float) -> float:
        trial = replace(scenario, rates=tuple(max(rate, own) for own in scenario.rates))
        return promise(design(trial)).shortest or math.inf

    # Each trial is a whole forecast, so the search aims by the last one, and halves the bracket once it has one.
    low, high, last = min(scenario.rates), math.inf, now.shortest or math.inf
    while high > 1.1 * low:
        aimed = low * (min(max(1.02 * last / deadline, 1.1), 8.0) if last < math.inf else 4.0)
        trial = min(_round_up(aimed if high == math.inf else math.sqrt(low * high)), MAX_RATE)
        if not low < trial < high:
            break
        found = shortest(trial)
        if found <= deadline:
            high = trial
        elif high == math.inf and trial > 1.5 * low and 0.9 * last < found < math.inf:
            break  # a delay or an event, which no rate shortens, has taken over
        else:
            low, last = trial, found
    return high if high < math.inf else None


def _round_up(value: float) -> float:
    """Round up to three figures, so that the printed number can be pasted into the file."""
    scale = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / scale) * scale:.3g}")
