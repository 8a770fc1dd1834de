"""From Python's own objects to the plain content of a scenario file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fxt_nodes.agent.config import check_name
from fxt_nodes.errors import InputError
from fxt_nodes.inputs.document import MAX_DEPTH
from fxt_nodes.plugins import Loan

_FACTORY_KEYS = ("kind", "shaping", "law")


class _Gradient:
    def __init__(self, function: Any) -> None:
        self.gradient = function


class Translation:
    """``content`` has only lists, dicts, numbers and text. Code in it has become the names of ``loans``."""

    def __init__(self, given: Mapping[str, Any], folder: Path) -> None:
        self.loans: list[Loan] = []
        self._folder = folder
        given = dict(given)
        graph, agents = given.get("graph"), given.get("agents")
        nodes = list(graph.nodes) if graph is not None and hasattr(graph, "is_directed") else None
        names = {node: str(node) for node in nodes or ()}
        if isinstance(agents, (list, tuple)):
            if nodes is not None and len(nodes) != len(agents):
                raise InputError(f"agents: there are {len(agents)}, but the graph has {len(nodes)} nodes.")
            if not all(map(is_name, names.values())):
                names = {node: str(i) for i, node in enumerate(names)}
            given["agents"] = dict(zip(names.values() or range(len(agents)), agents, strict=True))
        if nodes is not None:
            assert graph is not None
            given["graph"] = [[names[a], names[b], own.get("weight", 1)] for a, b, own in graph.edges(data=True)]
            if graph.is_directed():
                given.setdefault("directed", True)
        elif getattr(graph, "ndim", 0):
            given["graph"] = {"adjacency": graph}
        self.content: dict[str, Any] = self._plain(given, ())

    def _plain(self, value: Any, path: tuple[str, ...]) -> Any:
        where = ".".join(path)
        if len(path) > MAX_DEPTH:
            raise InputError(f"{where}: nesting is deeper than the limit of {MAX_DEPTH} levels. Flatten it.")
        if isinstance(value, Mapping):
            if len(set(map(str, value))) < len(value):
                raise InputError(f"{where}: two keys are the same as text. Rename one.")
            return {str(key): self._plain(item, (*path, str(key))) for key, item in value.items()}
        if hasattr(value, "toarray"):
            value = value.toarray()
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            value = (array.astype(int) if array.ndim and array.dtype == bool else array).tolist()
        if isinstance(value, (list, tuple, range)):
            return [item if type(item) is float else self._plain(item, (*path, str(i))) for i, item in enumerate(value)]
        if isinstance(value, (str, os.PathLike)):
            # A real run reads the content from another folder.
            file = os.path.join(self._folder, os.path.expanduser(value))
            return os.path.abspath(file) if os.path.splitext(file)[1] and os.path.isfile(file) else str(value)
        if value is None or isinstance(value, (bool, int, float)):
            return value
        return self._lend(value, path[-1], where)

    def _lend(self, value: Any, key: str, where: str) -> str:
        label = getattr(value, "__name__", type(value).__name__)
        if key in _FACTORY_KEYS and callable(value):
            self.loans.append(Loan(value, label))
        elif key == "cost" and (hasattr(value, "gradient") or hasattr(value, "prox")):
            self.loans.append(Loan(lambda: value, label))
        elif key == "cost" and callable(value):
            self.loans.append(Loan(lambda: _Gradient(value), label))
        else:
            raise InputError(f"{where}: a {type(value).__name__} cannot stand here. Give real numbers, text or arrays.")
        return self.loans[-1].name


def is_name(text: str) -> bool:
    try:
        check_name(text)
    except ValueError:
        return False
    return True
