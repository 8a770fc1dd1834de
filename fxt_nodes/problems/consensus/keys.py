"""The scenario keys of consensus."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.inputs.vectors import common_length, vector
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.design import ConsensusDesigner
from fxt_nodes.problems.consensus.forecast import ConsensusForecaster
from fxt_nodes.problems.consensus.influenced import InfluencedDesigner, InfluencedJudge
from fxt_nodes.problems.consensus.judge import AngleJudge, AverageJudge, ConsensusJudge
from fxt_nodes.problems.interfaces import ParsedProblem, ProblemKeys
from fxt_nodes.settings import Numbers, Rule


def read(written: ProblemKeys) -> ParsedProblem:
    graph = written.graph
    assert graph is not None
    average = "average" in written.top and written.top["average"].read(Rule().flag)
    size, leaders = common_length([own["initial"] for own in written.keys]), _leaders(written, graph)
    weights, angles = _weights(written, average), _angles(written, size)
    # A stale input has a weight of 0.
    weighted = average and ("input_timeout" in written.top or any(weight != 1 for weight in weights))
    data = tuple(
        Value(vector(own["initial"], size), i in leaders, weight=weights[i], weighted=weighted, angles=angles)
        for i, own in enumerate(written.keys)
    )
    if angles and graph.signed:
        written.top["angles"].fail(
            "does not go with negative links, which ask for values of opposite sign. Remove one."
        )
    if not (graph.directed or graph.signed or leaders):
        judge = AverageJudge() if average else AngleJudge() if angles else ConsensusJudge()
        return ParsedProblem(data, ConsensusDesigner(average), judge, ConsensusForecaster(average))
    if average:
        written.top["average"].fail(
            "needs two-way, positive links and no leaders: the mean is kept only if one end of a link gains what the "
            "other loses. Remove this key."
        )
    return ParsedProblem(data, InfluencedDesigner(), AngleJudge() if angles else InfluencedJudge())


def _leaders(written: ProblemKeys, graph: Graph) -> set[int]:
    """Those that are named, and in a directed graph those that hear nobody."""
    entry = written.top.get("leaders")
    named = [] if entry is None or entry.plain() is None else entry.items("") if entry.is_list else [entry]
    return {*map(written.find, named), *(i for i, heard in enumerate(graph.neighbors) if graph.directed and not heard)}


def _weights(written: ProblemKeys, average: bool) -> list[float]:
    """Return the weights scaled to a mean of 1, so that their unit does not change how fast the team moves."""
    given = [own["weight"] for own in written.keys if "weight" in own]
    if given and not average:
        given[0].fail("is a weight in an average, and plain consensus takes none. Add average: true at the top.")
    weights = [own["weight"].read(Rule(low=0).number) if "weight" in own else 1.0 for own in written.keys]
    if not any(weights):
        given[0].fail("every weight is 0, so there is nothing to average. Make at least one positive.")
    mean = math.fsum(weights) / len(weights)
    return [weight / mean for weight in weights]


def _angles(written: ProblemKeys, size: int) -> Numbers:
    """Return the components that are angles."""
    entry = written.top.get("angles")
    if entry is None:
        return ()
    try:
        components: Sequence[float] = range(size) if Rule().flag(entry.plain()) else ()
    except ValueError:
        try:
            components = Rule().numbers(entry.plain())
        except ValueError:
            entry.fail("must be true, or the components that are angles, such as [2]. Angles are in radians.")
    if not set(components) <= set(range(size)):
        entry.fail(f"counts the state's components from 0, so the last is {size - 1}. List those that are angles.")
    return tuple(sorted({float(k) for k in components}))
