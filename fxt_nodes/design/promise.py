"""Whether the sampled system will keep its deadline, and what would: the time to decide, plus the time to move."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

from fxt_nodes.agent.config import MAX_RATE
from fxt_nodes.design.crossings import decision_time
from fxt_nodes.design.design import Design, following_gains, longest_silence, make_design
from fxt_nodes.design.forecast import MAX_TICKS, Channel, forecast
from fxt_nodes.design.motion import motion
from fxt_nodes.problems.interfaces import Outlook, Promise
from fxt_nodes.problems.model import ScenarioModel, Team
from fxt_nodes.problems.timeline import World, with_expiries
from fxt_nodes.solvers.waves import DISTRUST, MEMORY
from fxt_nodes.world.conditions import Event

# Where a comment derives no value, it was chosen by trial. The benchmark ``deadlines`` shows what a change does.
RISK = 1e-4  # the chance, from loss or noise, that a promise is not kept
TIMER_MARGIN = 1.1  # on a forecast of the waves, for timers that do not fire together
ESTIMATE_MARGIN = 1.6  # on one that samples faults, or that events or unequal clocks put out of step
OUTSIDE_MARGIN, OUTSIDE_SLACK = 1.2, 0.1  # on the time to move, and in s, for real timers at both ends of a topic
_ROUNDING = 8 * sys.float_info.epsilon
_EVENT_SWING = 10.0  # after an event, what is left in the links can act like a start this much larger
_ROOM = 0.9  # of the tolerance, the most that lasting errors may take
_BRISK = 50  # ticks; under a deadline this short the first step of the flow is the whole way
_BRISK_SPARE = 7  # ticks; the promise adds a few to the decision, and must still be that short
_REOPENING_HOPS = 12  # after an event, for the waves' links to come up and their roughness to fade
_MOST_STAGES = 200  # of the events, whose groups are looked at


@dataclass
class RefusalError(Exception):
    reason: str
    rate_helps: bool = False
    least_tolerance: float | None = None


@dataclass(frozen=True)
class Course:
    """What a run will go through."""

    events: list[Event]
    teams: list[Team]  # every group along the way
    finals: list[Team]
    start_range: float
    period: float  # s; the longest tick


def promise(design: Design, estimate: Callable[[Design, Course], Promise] | None = None) -> Promise:
    """Work out the promise of a scenario that has a deadline. The paper's flow needs an ``estimate`` of its own."""
    if own := design.scenario.designer.promise(design.scenario, design.solver):
        return own
    try:
        if not estimate and design.solver not in ("exact", "waves"):
            excuse = design.scenario.designer.outside_the_paper(design.scenario)
            raise RefusalError(excuse or "no forecast covers this method")
        course = _course(design)
        _check_reach(design, course)
        made = (estimate or _promise)(design, course)
        if design.scenario.options.input_timeout and not _inputs_are_scripted(design.scenario):
            made.claims.append("It counts from when every input has come, and holds while none goes stale.")
        return made
    except RefusalError as refusal:
        return Promise(reasons=[refusal.reason], rate_helps=refusal.rate_helps, least_tolerance=refusal.least_tolerance)


def _course(design: Design) -> Course:
    scenario = design.scenario
    events = list(scenario.events)
    if _inputs_are_scripted(scenario):
        events = with_expiries(scenario, events)
    events = [event for event in events if event.at <= scenario.options.duration]
    largest = sorted(events, key=lambda event: -max(map(abs, event.values), default=math.inf))[:_MOST_STAGES]
    world, stages = World(scenario), set(largest + events[-1:])
    finals = [team for _, team in world.groups()]
    teams = list(finals)
    for event in events:
        world.apply(event)
        if event in stages:
            finals = [team for _, team in world.groups()]
            teams += finals
    start_range = max([design.start_range, *(abs(x) for event in events for x in event.values)])
    return Course(events, teams, finals, start_range, scenario.clocks.longest(1) / min(scenario.rates))


def _inputs_are_scripted(scenario: ScenarioModel) -> bool:
    """If they are not, they will come by topic, and a promise takes it that they keep coming."""
    return any(event.input == scenario.problem.timed_input for event in scenario.events if event.kind == "set")


def _check_reach(design: Design, course: Course) -> None:
    scenario = design.scenario
    if scenario.network.loss == 1 or not course.finals:
        raise RefusalError("no message ever arrives" if course.finals else "no agent is left at the end")
    if design.neighbor_timeout < (silence := longest_silence(replace(scenario, network=design.state_network))):
        raise RefusalError(f"the declared loss would drop healthy links. Use a neighbor_timeout above {silence:.3g}")
    if any(scenario.judge.infeasibility(team) for team in course.finals):
        raise RefusalError("the problem has no solution")


def _promise(design: Design, course: Course) -> Promise:
    scenario, period = design.scenario, course.period
    designer, disturbance, plant, tolerance = (
        scenario.designer,
        scenario.disturbance,
        scenario.plant,
        scenario.options.tolerance,
    )
    outlook = designer.outlook(scenario, course.teams, course.start_range)
    if outlook.refusal:
        raise RefusalError(outlook.refusal)
    size = max(course.start_range, *map(designer.answer_size, course.teams))
    push = abs(disturbance.amplitude) + abs(disturbance.gain) * size
    if push >= plant.max_rate:
        raise RefusalError(f"the disturbance, {push:.3g}, is more than max_rate lets an agent cancel")
    # The gains follow from the deadline. The gentlest that any deadline gives make the promise hold for all.
    gentle = replace(design, gains=following_gains(scenario, math.inf, design.start_range))
    if push > gentle.gains.gain_p or abs(disturbance.gain) * period > 0.1:
        raise RefusalError("the disturbance outgrows the gains. Give a start_range that covers the live inputs")
    move = motion(gentle, period, outlook.distance, size, RISK / 2)

    # Waves add up the starts along a path, so the links' numbers, and their rounding, grow with the team.
    rounding = _ROUNDING * size * (1 if design.solver == "exact" else 8 + 4 * design.tree.height)
    lasting = {
        f"values of size {size:.3g} are rounded too coarsely": rounding + outlook.inaccuracy / outlook.amplification,
        "the disturbance cannot be cancelled closely enough": move.ripple + outlook.pinned,
        "noise leaves too large an error": move.scatter,
    }
    floor = outlook.amplification * sum(lasting.values())
    if floor > _ROOM * tolerance:
        cause, least = max(lasting, key=lasting.__getitem__), round_up(1.02 * floor / _ROOM)
        by_the_tick = "disturbance" in cause and not (plant.lag or plant.noise or plant.response)
        raise RefusalError(f"{cause}. Use a tolerance of {least:g} or more", by_the_tick, least)
    budget = (tolerance - floor) / outlook.amplification

    if design.solver == "exact":
        decided = decision_time(design, outlook, course.events, course.finals, period, RISK / 2)
    else:
        budget /= 2
        decided = _waves_time(design, course, budget)
    moving, jolt, averaging = (ticks * period for ticks in move.ticks(budget))
    if math.inf in (moving, jolt, averaging):
        raise RefusalError("the plant does not come to rest within the forecast's limit")
    reborn = max((event.at for event in course.events if event.kind == "start"), default=0.0)
    onset = max(reborn, scenario.clocks.longest(disturbance.at) if disturbance.kind == "step" and jolt else 0.0)
    margin, slack = (OUTSIDE_MARGIN, OUTSIDE_SLACK) if plant.external else (1.0, 0.0)
    travel = scenario.clocks.longest(outlook.travel)
    if not scenario.clocks.aligned:
        slack += period  # an agent's first tick may come that late
    rested = max(onset + margin * jolt, reborn + margin * averaging)
    arrived = soonest = max(decided + travel + margin * moving, rested)
    if not plant.external and plant.prompt_and_exact and max(decided, rested) < (_BRISK - _BRISK_SPARE) * period:
        soonest = max(decided + travel + min(moving, period), rested)
        arrived = soonest if scenario.options.deadline <= _BRISK * period else arrived
    made = Promise(design.shortest or round_up(soonest + period + slack), math.ceil(arrived / period - 1e-6))
    made.computed = design.solver == "exact" and not plant.external and not plant.noise and disturbance.kind == "none"
    if scenario.network.loss or scenario.network.reorder or move.scatter:
        made.probability = 1 - RISK if design.solver == "exact" else None
    made.claims = _claims(design, course, outlook, made, decided)
    return made


def _waves_time(design: Design, course: Course, budget: float) -> float:
    """Return when the waves' targets are within the budget."""
    scenario, events, period = design.scenario, course.events, course.period
    assert scenario.forecaster is not None
    linear = all(map(scenario.forecaster.is_linear, course.finals))
    if events and not linear:
        raise RefusalError("no forecast of the waves covers events together with limits")
    channel, tuning = Channel.of(design.state_network, 1 / period), (design.tuning.impedance, design.tuning.relaxation)
    swing = course.start_range * (_EVENT_SWING if events else 1.0)
    if any(scenario.judge.infeasibility(team) for team in course.teams if len(team.data) > 1):
        swing *= 1 + events[-1].at / period  # the prices of a group with no solution rise at every tick
    budget /= DISTRUST  # a target is sure to be followed only once it moves this much less
    rough = [forecast(scenario, team, tuning, channel.slipping(), swing, budget) for team in course.finals]
    in_step = scenario.clocks.aligned and not scenario.clocks.drift and len(set(scenario.rates)) == 1
    ideal = in_step and linear and not events and not scenario.network.jitter and channel == Channel()
    results = rough + ([forecast(scenario, course.finals[0], tuning, channel, swing, budget)] if ideal else [])
    if None in results:
        raise RefusalError(f"the waves do not settle within the forecast's limit of at most {MAX_TICKS} ticks", True)
    slowest = max(ticks or 0 for ticks in results) + MEMORY * channel.felt_hop
    outage = channel.outage(2 * len(scenario.graph.edges) * slowest)
    time = (slowest * (TIMER_MARGIN if ideal else ESTIMATE_MARGIN) + outage + 2) * period
    if events:
        notice = (
            scenario.clocks.longest(design.neighbor_timeout) if any(event.kind != "set" for event in events) else 0.0
        )
        time += events[-1].at + notice + _REOPENING_HOPS * channel.hop * period
    return time


def _claims(design: Design, course: Course, outlook: Outlook, made: Promise, decided: float) -> list[str]:
    scenario = design.scenario
    scope = outlook.scope or f"from any start within ±{course.start_range:.3g}"
    basis = "Computed" if made.computed else "Estimated, not proved"
    deciding = math.ceil(decided / course.period - 1e-6)
    claims = [
        f"{basis}: {scope}, the states are within {scenario.options.tolerance:g} after {made.ticks} ticks. "
        f"The agents have decided after {deciding}, and the rest is the plants' moving."
    ]
    if made.probability:
        claims.append(f"It holds with a probability of {made.probability:g}, for the declared loss and noise.")
    if not scenario.plant.external:
        claims.append("It is for the built-in plant; --plant external gives the time for one behind topics.")
    if any(event.kind == "start" for event in course.events):
        claims.append("A start counts from the agent's first tick; a real process needs seconds to get there.")
    return claims


def lowest_rate(design: Design, now: Promise, promised: Callable[[Design], Promise] = promise) -> float | None:
    """Return a rate, to about 10%, that is the lowest at which the deadline can be promised; None if none is."""
    scenario, deadline = design.scenario, design.scenario.options.deadline
    if not now.rate_helps:
        return None

    def shortest(rate: float) -> float:
        trial = replace(scenario, rates=tuple(max(rate, own) for own in scenario.rates))
        return promised(make_design(trial)).shortest or math.inf

    # Each trial is a whole forecast, so the search aims by the last one, and halves the bracket once it has one.
    low, high, last = min(scenario.rates), math.inf, now.shortest or math.inf
    while high > 1.1 * low:
        aimed = low * (min(max(1.02 * last / deadline, 1.1), 8.0) if last < math.inf else 4.0)
        trial = min(round_up(aimed if high == math.inf else math.sqrt(low * high)), MAX_RATE)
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


def round_up(value: float) -> float:
    """Round up to three figures, so that the printed number can be pasted into the file."""
    scale = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / scale - 1e-9) * scale:.3g}")
