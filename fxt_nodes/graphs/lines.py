"""The impedances of the line step, from the slowest mode of a team's problem.

With λ the least non-zero eigenvalue of the Hessian over its diagonal blocks, a wave needs about 1/√(λ(2 − λ)) hops to
cross the team. Each impedance here damps that mode critically.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.graphs.spectra import stacked_curvature

# Both were tuned on rings, stars, cliques and the paper's Case 3. With more relaxation, lines ring under loss. Lines
# that carry a resource are also damped by the agents' own stores, and with less they are slow.
_MOST_RELAXATION, _LEAST_FOR_FLOWS = 0.9, 0.78
_LEAST_LEAD = 0.1  # a smaller one gains nothing on the plain step
_SLOWEST = 1e-6  # of λ; the lines of a problem that is worse conditioned would take thousands of ticks to settle


class LineDesign(NamedTuple):
    """The fields of an agent's tuning that the line step reads."""

    lead: float
    relaxation: float
    impedance: float = 1.0
    opening: float = 0.0


def _crossing(graph: Graph, blocks: Sequence[np.ndarray] | None) -> float:
    if graph.size == 1:
        return 1.0
    slowest = stacked_curvature(graph, blocks or [np.zeros((1, 1))] * graph.size, relative=True)
    slowest = min(max(slowest, _SLOWEST), 1.0)
    return 1 / math.sqrt(slowest * (2 - slowest))


def _relaxation(lead: float) -> float:
    """Damp the mode that alternates at every tick just as quickly as the slowest mode decays."""
    return min(2 / (3 - math.sqrt(lead / (1 + lead))), _MOST_RELAXATION)


def for_states(graph: Graph, blocks: Sequence[np.ndarray] | None = None) -> LineDesign:
    """Design the lines for the Hessian L ⊗ I + blockdiag(BᵢᵀBᵢ), or for L alone."""
    lead = (_crossing(graph, blocks) - 1) / 2
    return LineDesign(lead if lead >= _LEAST_LEAD else 0.0, _relaxation(lead))


def for_flows(graph: Graph, capacities: Sequence[float], blocks: Sequence[np.ndarray] | None = None) -> LineDesign:
    """Design lines that carry a resource. A capacity is the inflow that raises an agent's price by 1.

    ``blocks`` hold each agent's price in the directions in which it can absorb any inflow.
    """
    graph, held = graph.unweighted(), np.array(capacities)
    degrees = np.maximum([len(heard) for heard in graph.neighbors], 1)
    crossing = _crossing(graph, blocks)
    impedance = degrees.mean() / held.mean() / crossing
    # A new link must not draw more than its stiffest end can give, though a wave doubles where it is reflected.
    opening = 2 * max((degrees[held > 0] / held[held > 0]).max() - impedance, 0.0)
    lead = (crossing - 1) / 2
    relaxation = max(_relaxation(lead), _LEAST_FOR_FLOWS)
    return LineDesign(lead, relaxation, float(impedance), float(opening))
