"""The scenario keys of consensus."""

from __future__ import annotations

from fxt_nodes.inputs.vectors import vector
from fxt_nodes.problems.consensus.data import Value
from fxt_nodes.problems.consensus.design import ConsensusDesigner
from fxt_nodes.problems.consensus.forecast import ConsensusForecaster
from fxt_nodes.problems.consensus.judge import ConsensusJudge
from fxt_nodes.problems.interfaces import Posed, Sheet
from fxt_nodes.settings import Rule


def read(sheet: Sheet) -> Posed:
    average = "average" in sheet.top and sheet.top["average"].read(Rule().flag)
    size = len(vector(sheet.keys[0]["initial"]))
    data = tuple(Value(vector(own["initial"], size)) for own in sheet.keys)
    return Posed(data, ConsensusDesigner(average), ConsensusJudge(average), ConsensusForecaster(average))
