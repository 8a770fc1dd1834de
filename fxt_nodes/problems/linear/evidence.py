"""What one agent's equations show of the team's error, for the flows and the waves alike."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.agent.config import AgentConfig
from fxt_nodes.agent.law import Evidence
from fxt_nodes.problems.linear.data import EPS
from fxt_nodes.settings import LARGEST


def rounding(a: np.ndarray, x: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return what rounding may hide of each component of Ax − b."""
    return EPS * (np.abs(a) @ np.abs(x) + np.abs(b))


def row_gain(config: AgentConfig, size: int) -> float:
    """Return the team's error for each unit of one state's. Of many solutions, the nearest moves with the states."""
    return min(config.tuning.spread_gain, (3 + math.sqrt(size)) / 2)


def row_lengths(a: np.ndarray) -> np.ndarray:
    """Return each row's length. A row of zeros gets a tiny one, so that only a b of 0 satisfies it."""
    lengths = np.linalg.norm(a, axis=1)
    return np.where(lengths > 0, lengths, np.where(a.any(axis=1), 1.0, 1 / LARGEST))


def row_error(config: AgentConfig, a: np.ndarray, x: np.ndarray, b: np.ndarray, lengths: np.ndarray) -> float:
    """Points that agree, each close to its own equations, are close to a solution: by ‖A⁺‖ times as much."""
    misses = (np.abs(a @ x - b) + rounding(a, x, b)) / lengths
    return config.tuning.sum_gain * max(misses.tolist())


def column_evidence(config: AgentConfig, own: float, a: np.ndarray, x: np.ndarray, b: np.ndarray) -> Evidence:
    """The team adds up Ax − b itself, so the prices need not agree."""
    unseen = config.tuning.sum_gain * config.tree.size * float(np.linalg.norm(rounding(a, x, b)))
    return Evidence(own + unseen, (), (a @ x - b).tolist())
