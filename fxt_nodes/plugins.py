"""Other packages' costs, shaping functions and laws: finding them by name, and guarding every call.

A name is only ever looked up among the entry points that are installed, so a file cannot make us run code.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import math
import re
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fxt_nodes.errors import PluginError
from fxt_nodes.settings import LARGEST, Rule, normal, suggest

GROUPS = {"cost": "fxt_nodes.costs", "shaping": "fxt_nodes.shapings", "law": "fxt_nodes.laws"}
_NUMBERS = itertools.count(1)
_LOANS: weakref.WeakValueDictionary[str, Loan] = weakref.WeakValueDictionary()


class Loan:
    """Gives a factory of this process a name, for as long as the loan is kept."""

    def __init__(self, factory: Callable[..., Any], label: str) -> None:
        self.factory = factory
        self.name = re.sub(r"\W", "", label.lower()) + f"#{next(_NUMBERS)}"
        _LOANS[self.name] = self


def _installed(role: str) -> dict[str, list[Any]]:
    from importlib.metadata import entry_points

    found: dict[str, dict[str, Any]] = {}
    for point in entry_points(group=GROUPS[role]):
        found.setdefault(normal(point.name), {})[point.value] = point
    return {name: list(points.values()) for name, points in found.items()}


@functools.cache
def _entry_point(role: str, name: str, built_in: tuple[str, ...]) -> Any:
    installed = _installed(role)
    if name not in installed:
        known = [*built_in, *sorted(installed)]
        raise PluginError(
            f"no {role} called {name[:70]!r} is installed. Install the package that provides it, on every machine."
            + (f" {suggest(name, known)}" if known else "")
        )
    if len(installed[name]) > 1:
        rivals = " and ".join(point.value for point in installed[name])
        raise PluginError(f"the {role} plug-in {name!r} is installed twice, as {rivals}. Uninstall one.")
    return installed[name][0]


def encode(options: Any) -> str:
    """Return a scenario's options as JSON, which one ROS parameter can hold. Text that is a number becomes one."""

    def typed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: typed(item) for key, item in value.items()}
        if isinstance(value, (list, tuple)):
            return [typed(item) for item in value]
        if not isinstance(value, str):
            return value
        if re.fullmatch(r"[+-]?\d{1,15}", value):
            return int(value)
        with contextlib.suppress(ValueError):
            return Rule(low=-math.inf, high=math.inf).number(value)
        return {"true": True, "false": False}.get(value.lower(), value)

    return json.dumps(typed(options), separators=(",", ":")) if options else ""


def decode(text: str) -> dict[str, Any]:
    """Return the options, with lists of numbers as arrays. Raise ValueError if the text is no JSON object."""

    def array(value: Any) -> Any:
        cells = np.array(value, dtype=object) if isinstance(value, list) else None
        numeric = cells is not None and all(type(cell) in (int, float) for cell in cells.flat)
        return np.array(value, dtype=float) if numeric else value

    options = json.loads(text or "{}")
    if not isinstance(options, dict):
        raise ValueError("the options are not a JSON object")
    return {key: array(value) for key, value in options.items()}


class Plugin:
    """What a plug-in's factory has made. Whatever goes wrong in it becomes a PluginError that names it."""

    def __init__(self, role: str, name: str, options: str, built_in: Sequence[str] = ()) -> None:
        self.label = f"the {role} plug-in {name!r}"
        loan = _LOANS.get(name)
        point = None if loan else _entry_point(role, name, tuple(built_in))
        with self._guard("on loading"):
            factory = loan.factory if loan else point.load()  # type: ignore[union-attr]
        with self._guard("on being given its options"):
            self._made = factory(**decode(options))

    @contextlib.contextmanager
    def _guard(self, where: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self.label} raised {type(error).__name__} {where}: {str(error)[:300]}") from error

    def has(self, method: str) -> bool:
        with self._guard(f"in {method}"):
            return callable(getattr(self._made, method, None))

    def require(self, *methods: str) -> None:
        if not any(map(self.has, methods)):
            raise PluginError(f"{self.label} has no method {' or '.join(methods)}. Give it one.")

    def constant(self, name: str) -> float | None:
        """Return an attribute that is a number from 0 up, or None if it is absent."""
        with self._guard(f"in {name}"):
            value = getattr(self._made, name, None)
            value = None if value is None else float(value)
        if value is not None and not 0 <= value <= LARGEST:
            raise PluginError(f"{self.label} has {name} = {value:g}. Use a finite number, 0 or more.")
        return value

    def call(self, method: str, shape: tuple[int, ...], *arguments: Any) -> np.ndarray:
        """Return what a method returns, which must be finite and of this shape. It gets copies, so may change them."""
        with self._guard(f"in {method}"):
            value = getattr(self._made, method)(*(x.copy() if isinstance(x, np.ndarray) else x for x in arguments))
            result = np.array(value.toarray() if hasattr(value, "toarray") else value)
        if result.dtype.kind not in "fiu":
            raise PluginError(f"{self.label} returned {repr(value)[:60]} from {method}, where real numbers are needed.")
        if result.shape != shape and not result.size == math.prod(shape) == 1:
            raise PluginError(f"{self.label} returned the shape {result.shape} from {method}, where {shape} is needed.")
        if not np.isfinite(result).all():
            raise PluginError(f"{self.label} returned NaN or infinity from {method}.")
        if np.abs(result).max(initial=0) > LARGEST**2:
            raise PluginError(f"{self.label} returned a number beyond {LARGEST**2:g} from {method}.")
        return result.astype(float).reshape(shape)
