"""The scenario keys of dispatch."""

from __future__ import annotations

import math
from dataclasses import replace

from fxt_nodes.inputs.document import Entry
from fxt_nodes.problems.dispatch.data import Cost, Site
from fxt_nodes.problems.dispatch.design import DispatchDesigner
from fxt_nodes.problems.dispatch.forecast import DispatchForecaster
from fxt_nodes.problems.dispatch.judge import DispatchJudge
from fxt_nodes.problems.interfaces import Posed, Sheet


def read(sheet: Sheet) -> Posed:
    data = tuple(_read_unit(agent, own) for agent, own in zip(sheet.agents, sheet.keys, strict=True))
    return Posed(data, DispatchDesigner(), DispatchJudge(), DispatchForecaster(), {"duration": 60.0})


def _read_unit(agent: Entry, own: dict[str, Entry]) -> Site:
    data = agent.build(Site, {key: own[key] for key in ("demand", "min", "max") if key in own})
    if "cost" not in own:
        if "demand" not in own or any(key in own and getattr(data, key) for key in ("min", "max")):
            agent.fail("the key 'cost' is missing. Give a unit its cost, or a load its demand alone.")
        return replace(data, min=0.0, max=0.0)
    cost = own["cost"].section(Cost)
    if cost.a == 0 and not math.isfinite(data.max - data.min):
        if data.max == math.inf or data.max < 0:
            own["cost"].fail("a linear cost (a = 0) needs limits. Give min and max, or a > 0.")
        data = replace(data, min=0.0)
    if 0 < cost.a < 1e-12:
        own["cost"].fail(f"a = {cost.a:g} is too small to solve for. Use a = 0 with min and max.")
    return replace(data, cost=cost)
