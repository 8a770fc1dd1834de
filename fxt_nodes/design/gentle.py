"""Driving an outside plant no harder than its deadline needs, which leaves a margin for what was not declared."""

from __future__ import annotations

import math
from dataclasses import replace

from fxt_nodes.design.design import Design, make_design
from fxt_nodes.design.motion import delay_margin
from fxt_nodes.design.promise import promise

# Where a comment derives no value, it was chosen by trial. The benchmark ``plants`` shows what a change does.
_SPARE = 0.8  # of the time to spare, what may be spent; the rest is for a plant that is weaker than declared
_SLOWEST = 5.0  # s; a loop with this response bears 3 s of dead time, and a slower one rejects too little drift
_MARGIN = 1.4  # promised over linear time to move: the promise's own 20%, and the coarser rate of its runs
_CUT = 1.2  # a trial response that was too slow is cut by this, and by as much as it was late
_LEAST_TICKS = 8  # a shorter response gains nothing on the one that the follower chooses
_TRIALS = 4


def gentlest(design: Design) -> Design:
    """Return the design with the slowest ``plant.response`` that keeps its promise, unless the scenario gives one."""
    scenario, plant, options = design.scenario, design.scenario.plant, design.scenario.options
    if plant.response or not scenario.designer.adapts_response or design.solver not in ("exact", "waves"):
        return design
    allowed = min(options.deadline, options.duration)
    if (shortest := promise(design).shortest or math.inf) >= allowed:
        return design
    spare = _SPARE * (allowed - shortest)
    least = max(
        _LEAST_TICKS / min(scenario.rates) + plant.lag + plant.delay, design.tuning.smoothing if plant.noise else 0
    )
    # Each response takes an error down by about e, so this many of them take it to the tolerance.
    responses = max(math.log(2 * max(design.start_range, options.tolerance) / options.tolerance), 2.0)
    response = min(spare / responses / _MARGIN, max(_SLOWEST, 2 * least))
    for _ in range(_TRIALS):
        if response <= least:
            break
        slower = replace(scenario, plant=replace(plant, response=float(f"{response:.2g}")))
        trial = make_design(slower, design.solver)
        extra = (promise(trial).shortest or math.inf) - shortest
        if extra <= spare:
            return replace(trial, shortest=shortest)
        response /= _CUT * min(extra / spare, 3.0)
    return design


def plant_notes(design: Design) -> list[str]:
    """Say how hard an outside plant is driven, and what that leaves for the unexpected."""
    scenario, plant = design.scenario, design.scenario.plant
    if not plant.external or not scenario.designer.adapts_response or design.solver == "plugin":
        return []
    notes = [f"Each plant's loop bears at least {delay_margin(design):.2g} s of dead time beyond plant.delay."]
    if design.shortest:
        notes.append(f"The deadline leaves time for a plant.response of {plant.response:g} s. Give one to overrule it.")
    if plant.max_rate == math.inf and scenario.designer.commands_rate:
        notes.append("Warning: nothing limits the commands to these outside plants. Give plant.max_rate.")
    return notes
