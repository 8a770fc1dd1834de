"""The scenario keys of dispatch."""

from __future__ import annotations

import math
from dataclasses import replace

from fxt_nodes.inputs import unmodelled
from fxt_nodes.inputs.document import Entry
from fxt_nodes.problems.dispatch.data import Cost, Site
from fxt_nodes.problems.dispatch.design import DispatchDesigner
from fxt_nodes.problems.dispatch.forecast import DispatchForecaster
from fxt_nodes.problems.dispatch.judge import DispatchJudge
from fxt_nodes.problems.interfaces import ParsedProblem, ProblemKeys
from fxt_nodes.settings import Rule


def read(written: ProblemKeys) -> ParsedProblem:
    silence = _only(written.top, "on_silence")
    data = tuple(_read_unit(agent, {**own, **silence}) for agent, own in zip(written.agents, written.keys, strict=True))
    if "demand" in written.top:
        data = _share_demand(written, data)
    return ParsedProblem(data, DispatchDesigner(), DispatchJudge(), DispatchForecaster(), {"duration": 60.0})


def _share_demand(written: ProblemKeys, data: tuple[Site, ...]) -> tuple[Site, ...]:
    """Share out the team's demand. An optional agent gets none, since it would take its share away with it."""
    total = written.top["demand"].read(Rule().number)
    for site, own in zip(data, written.keys, strict=True):
        if site.demand:
            own["demand"].fail("the top-level demand is already the whole team's. Keep one of the two.")
    sharing = [not _flag(own, "optional", default=False) for own in written.keys]
    if not any(sharing):
        written.top["demand"].fail("is shared among the agents that are not optional, and there is none. Keep one.")
    share = total / sum(sharing)
    return tuple(replace(site, demand=share) if shares else site for site, shares in zip(data, sharing, strict=True))


def _only(entries: dict[str, Entry], *keys: str) -> dict[str, Entry]:
    return {key: entries[key] for key in keys if key in entries}


def _flag(own: dict[str, Entry], key: str, *, default: bool) -> bool:
    return own[key].read(Rule().flag) if key in own else default


def _read_unit(agent: Entry, own: dict[str, Entry]) -> Site:
    if not _flag(own, "in_service", default=True):
        # Its agent still relays, and its local demand still counts.
        return agent.build(Site, _only(own, "demand", "in_service", "on_silence"), min=0.0, max=0.0)
    given = _only(own, "demand", "min", "max", "ramp", "initial", "on_silence")
    if "ramp" in given and given["ramp"].is_mapping:
        given.update({f"ramp_{way}": entry for way, entry in given.pop("ramp").keys(("up", "down")).items()})
    data = agent.build(Site, given)
    if "cost" not in own:
        limited = any(key in own and getattr(data, key) for key in ("min", "max")) or "ramp" in own
        if "demand" not in own or limited or any(data.initial):
            agent.fail("the key 'cost' is missing. Give a unit its cost, or a load its demand alone.")
        return replace(data, min=0.0, max=0.0)
    cost, low, high = _read_cost(own["cost"]), data.min, data.max
    if cost.points:
        low, high = low if low > -math.inf else cost.points[0], high if high < math.inf else cost.points[-2]
    elif cost.a == 0 and not math.isfinite(high - low):
        if high == math.inf or high < 0:
            own["cost"].fail("a linear cost (a = 0) needs limits. Give min and max, or a > 0.")
        low = 0.0
    if 0 < cost.a < 1e-12:
        own["cost"].fail(f"a = {cost.a:g} is too small to solve for. Use a = 0 with min and max.")
    given = {key: entry for key, entry in given.items() if key not in ("min", "max")}
    return replace(agent.build(Site, given, min=low, max=high), cost=cost)


def _read_cost(entry: Entry) -> Cost:
    unmodelled.refuse(entry)
    keys = entry.keys(("a", "b", "c", "points"))
    if "points" not in keys:
        return entry.build(Cost, keys)
    listed = keys.pop("points")
    points: list[float] = []
    for point in listed.items("[[0, 0], [60, 600], [100, 1800]]") or [listed]:
        points += point.read(Rule().numbers)
        if len(point.items("[60, 600]")) != 2:
            point.fail("a point is two numbers, MW and $/h. Write one such as [60, 600].")
    return entry.build(Cost, keys, points=points)
