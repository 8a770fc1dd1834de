"""The scenario keys of consensus."""

from __future__ import annotations

from fxt_nodes.graphs.graph import Graph
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.design import ConsensusDesigner
from fxt_nodes.problems.consensus.forecast import ConsensusForecaster
from fxt_nodes.problems.consensus.influenced import InfluencedDesigner, InfluencedJudge
from fxt_nodes.problems.consensus.judge import ConsensusJudge
from fxt_nodes.problems.interfaces import Posed, Sheet
from fxt_nodes.settings import Rule


def read(sheet: Sheet) -> Posed:
    graph = sheet.graph
    assert graph is not None
    average = "average" in sheet.top and sheet.top["average"].read(Rule().flag)
    size, leaders = len(vector(sheet.keys[0]["initial"])), _leaders(sheet, graph)
    data = tuple(Value(vector(own["initial"], size), i in leaders) for i, own in enumerate(sheet.keys))
    if not (graph.directed or graph.signed or leaders):
        return Posed(data, ConsensusDesigner(average), ConsensusJudge(average), ConsensusForecaster(average))
    if average:
        sheet.top["average"].fail(
            "needs two-way, positive links and no leaders: the mean is kept only if one end of a link gains what the "
            "other loses. Remove this key."
        )
    return Posed(data, InfluencedDesigner(), InfluencedJudge())


def _leaders(sheet: Sheet, graph: Graph) -> set[int]:
    """Those that are named, and in a directed graph those that hear nobody."""
    entry = sheet.top.get("leaders")
    named = [] if entry is None or entry.plain() is None else entry.items("") if entry.is_list else [entry]
    return {*map(sheet.find, named), *(i for i, heard in enumerate(graph.neighbors) if graph.directed and not heard)}
