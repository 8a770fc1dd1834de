"""What to do about a run that did not converge. Advice is given only where it would work."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fxt_nodes.design.design import Design, make_design
from fxt_nodes.design.promise import promise
from fxt_nodes.errors import InputError

_WINDOWS = 4  # over the second half of the time since the last event
_PATIENCE = 100  # times the duration so far, beyond which a fall is a crawl


def time_to_settle(times: np.ndarray, errors: np.ndarray, tolerance: float) -> float | None:
    """Return about how much longer a falling error needs, or None if it swings, levels off or crawls."""
    half = len(errors) // 2
    if len(errors) < 4 * _WINDOWS or not np.isfinite(errors[half:]).all():
        return None
    size = (len(errors) - half) // _WINDOWS
    windows = errors[-size * _WINDOWS :].reshape(_WINDOWS, size)
    peaks = windows.max(axis=1)
    drops = -np.diff(peaks)
    # Half a swing of a slow oscillation falls too, so the error must never have been much lower than it is now.
    if drops.min() <= 0 or errors[:half].min() < peaks[-1] or errors[-1] > 2 * windows[-1].min() + peaks[-1] / 2:
        return None
    shrink, window = drops[-1] / drops[-2], size * float(times[1] - times[0])
    if shrink < 1 and peaks[-1] - drops[-1] * shrink / (1 - shrink) > max(tolerance, 0.3 * peaks[-1]):
        return None
    needed = window * math.log(max(peaks[-1] / tolerance, 1.0)) / math.log(peaks[-2] / max(peaks[-1], 1e-300))
    return needed if needed <= _PATIENCE * (times[-1] - times[0]) else None


def deadline_that_works(design: Design) -> float | None:
    """Return a deadline that would be promised in place of the scenario's protocol, by the exact solver."""
    scenario = design.scenario
    if (
        scenario.options.deadline
        or design.solver == "exact"
        or "exact" not in scenario.problem.laws[scenario.designer.form]
    ):
        return None
    trial = replace(scenario, has_protocol=False, options=replace(scenario.options, deadline=scenario.options.duration))
    try:
        exact = scenario.designer.solver(trial, "exact") == "exact"
        return promise(make_design(trial)).shortest if exact else None
    except InputError:
        return None


def advise(design: Design, times: np.ndarray, errors: np.ndarray, size: float) -> list[str]:
    """``times`` and ``errors`` run from the last event on, and ``size`` is that of the final states."""
    if limits := design.limits_to_accuracy(size):
        return limits
    notes = []
    if time_to_settle(times, errors, design.scenario.options.tolerance) is not None:
        notes.append("The error was still falling. Raise the duration.")
    if shortest := deadline_that_works(design):
        instead = " in place of protocol:" if design.scenario.has_protocol else ""
        notes.append(f"Write deadline:{instead} to use the exact solver, for which {shortest:g} s is promised.")
    return notes
