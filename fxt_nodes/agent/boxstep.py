"""The step nearest to a wanted one, in a matrix norm, within a box."""

from __future__ import annotations

import numpy as np


def nearest_in_box(wanted: np.ndarray, limit: np.ndarray, metric: np.ndarray) -> np.ndarray:
    """Minimise (s − wanted)ᵀ·metric·(s − wanted) over |s| ≤ limit.

    A primal active-set method, written out because importing scipy would double an agent's
    memory. Every pass lowers the cost from that of s = 0, so the cap on passes, which bounds a
    tick's work, still leaves a descent step.
    """
    if (np.abs(wanted) <= limit).all():
        return wanted
    step = np.zeros_like(wanted)
    held = limit <= 0
    pull = metric @ wanted
    for _ in range(4 * len(wanted) + 4):
        free = np.flatnonzero(~held)
        move = np.linalg.solve(metric[np.ix_(free, free)], (pull - metric @ step)[free])
        room = np.copysign(limit[free], move) - step[free]
        blocked = np.flatnonzero(np.abs(move) > np.abs(room))
        if blocked.size:
            shares = room[blocked] / move[blocked]
            first = blocked[shares.argmin()]
            step[free] += shares.min() * move
            step[free[first]] = np.copysign(limit[free[first]], move[first])
            held[free[first]] = True
            continue
        step[free] += move
        inward = (metric @ step - pull) * np.sign(step) * held
        if inward.max() <= 0:
            break
        held[inward.argmax()] = False
    return np.clip(step, -limit, limit)
