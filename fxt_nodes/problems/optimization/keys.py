"""The scenario keys of optimisation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from fxt_nodes import plugins
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.options import MAX_NUMBERS, option
from fxt_nodes.inputs.vectors import MAX_DIMENSION, common_length, matrix, vector
from fxt_nodes.problems.interfaces import ParsedProblem, ProblemKeys
from fxt_nodes.problems.optimization.costs import KINDS, common_scale, make_cost
from fxt_nodes.problems.optimization.data import PrivateCost
from fxt_nodes.problems.optimization.design import OptimizationDesigner
from fxt_nodes.problems.optimization.forecast import OptimizationForecaster
from fxt_nodes.problems.optimization.judge import OptimizationJudge
from fxt_nodes.settings import LARGEST, Numbers, Rule, normal

_KEYS = {  # those that are needed, and those that are not
    "quadratic": (("Q",), ("c",)),
    "least_squares": (("A", "b"), ()),
    "logistic": (("features", "labels"), ("regularization",)),
}


def read(written: ProblemKeys) -> ParsedProblem:
    costs = [_cost(own["cost"]) if "cost" in own else ("", "", 0) for own in written.keys]
    sizes = [size for _, _, size in costs if size]
    if not sizes and (given := [own[key] for key in ("initial", "linear") for own in written.keys if key in own]):
        sizes = [common_length(given)]
    if not sizes:
        written.agents[0].fail("nothing tells how many unknowns there are. Give 'initial'.")
    for own, (_, _, size) in zip(written.keys, costs, strict=True):
        if size not in (0, sizes[0]):
            own["cost"].fail(f"has {size} unknowns, but an earlier cost has {sizes[0]}. Every agent has all of x.")
    data = tuple(_share(own, *cost[:2], sizes[0]) for own, cost in zip(written.keys, costs, strict=True))
    scale = common_scale([share.cost() for share in data])
    data = tuple(replace(share, scale=scale) for share in data)
    return ParsedProblem(
        data, OptimizationDesigner(), OptimizationJudge(), OptimizationForecaster(), {"duration": 20.0}
    )


def _share(own: dict[str, Entry], kind: str, options: str, size: int) -> PrivateCost:
    lower, upper = (_bound(own[key], size) if key in own else () for key in ("min", "max"))
    if any(low > high for low, high in zip(lower, upper, strict=False)):
        own["max"].fail("is below min. Swap them.")
    return PrivateCost(
        initial=vector(own["initial"], size) if "initial" in own else (0.0,) * size,
        kind=kind,
        options=options,
        l1=own["l1"].read(Rule(low=0).number) if "l1" in own else 0.0,
        lower=lower,
        upper=upper,
        linear=vector(own["linear"], size) if "linear" in own else (0.0,) * size,
    )


def _bound(entry: Entry, size: int) -> Numbers:
    """One number bounds every component. A ROS array cannot hold infinity, so the largest number stands for it."""
    values = entry.read(Rule(low=-math.inf, high=math.inf).numbers)
    if len(values) not in (1, size):
        entry.fail(f"has length {len(values)}. Give one number, or {size}.")
    return tuple(min(max(value, -LARGEST), LARGEST) for value in values) * (size // len(values))


def _cost(entry: Entry) -> tuple[str, str, int]:
    """Return the kind, the options and the number of unknowns, which is 0 if the cost does not say."""
    keys = entry.pairs("") if entry.is_mapping else {"kind": entry}
    named = [key for key in keys if normal(key) == "kind"]
    if not named:
        entry.fail(f"the key 'kind' is missing. Give {', '.join(KINDS)} or a plug-in's name.")
    kind = normal(keys.pop(named[0]).read(Rule().text))
    if kind in KINDS:
        needed, optional = _KEYS[kind]
        options = plugins.encode(_built_in(entry.keys(["kind", *needed, *optional], needed)))
    else:
        options = plugins.encode({key: option(value) for key, value in keys.items()})
    size = entry.read(lambda _: make_cost(kind, options).size)
    if size > MAX_DIMENSION:
        entry.fail(f"has {size} unknowns, and the limit is {MAX_DIMENSION}. Use fewer.")
    return kind, options, size


def _built_in(keys: dict[str, Entry]) -> dict[str, Any]:
    name = next(key for key in ("Q", "A", "features") if key in keys)
    rows = matrix(keys[name], most_rows=MAX_NUMBERS)
    if rows.size > MAX_NUMBERS:
        keys[name].fail(f"has {rows.size} numbers, and the limit is {MAX_NUMBERS}. PrivateCost them among more agents.")
    options: dict[str, Any] = {name: rows.tolist()}
    if name == "Q" and len(rows) != len(rows[0]):
        keys[name].fail(f"has {len(rows)} rows of {len(rows[0])}. Make it square.")
    for key in sorted(keys.keys() & {"c", "b", "labels"}):
        options[key] = vector(keys[key], most=MAX_NUMBERS, fitting=lambda: len(rows))
        if len(options[key]) != len(rows):
            keys[key].fail(f"has {len(options[key])} numbers, but {name} has {len(rows)} rows. Give one for each row.")
    if any(abs(label) != 1 for label in options.get("labels", ())):
        keys["labels"].fail("must each be -1 or 1. Write -1 for a label of 0.")
    if "regularization" in keys:
        options["regularization"] = keys["regularization"].read(Rule(low=0).number)
    return options
