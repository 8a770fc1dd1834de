"""Settings that are defined once, as dataclass fields.

A field's type, range and description serve scenario files, parameter files, ROS parameter
descriptors and the reference tables in the docs alike.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from fxt_nodes.errors import InputError

T = TypeVar("T")
Numbers = tuple[float, ...]
Names = tuple[str, ...]

LARGEST = 1e30  # leaves room for the powers and products that a step takes
_DECIMAL = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?")
_INFINITY = re.compile(r"([+-]?)\.?inf(inity)?", re.IGNORECASE)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class SettingError(InputError):
    """One setting is wrong. ``key`` lets the caller add the file and the line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


@dataclasses.dataclass(frozen=True)
class Rule:
    """What a setting means and which values it may take."""

    description: str = ""
    low: float = -LARGEST
    high: float = LARGEST
    above: float | None = None
    choices: Names = ()

    def constraint(self) -> str:
        """Return the allowed values in words, or an empty string if any will do."""
        if self.choices:
            return ", ".join(self.choices)
        limits = [f"above {self.above:g}"] if self.above is not None else []
        if self.low > -LARGEST:
            limits.append(f"at least {self.low:g}")
        if self.high < LARGEST:
            limits.append(f"at most {self.high:g}")
        return ", ".join(limits)

    def number(self, value: Any) -> float:
        """Accept 2, 2.0 and "2e0" alike."""
        if isinstance(value, str):
            text = value.strip().replace("\N{MINUS SIGN}", "-")
            if endless := _INFINITY.fullmatch(text):
                value = float(endless[1] + "inf")
            elif _DECIMAL.fullmatch(text):
                value = float(text)
        if isinstance(value, bool) or not isinstance(value, (int, float)) or value != value:
            raise ValueError(f"{_show(value)} is not a number. Write one such as 2, 0.5 or 1e-3, without a unit.")
        if self.above is not None and value <= self.above:
            raise ValueError(f"{value:g} is too small. Use a value above {self.above:g}.")
        if value < self.low:
            raise ValueError(f"{value:g} is too small. Use {self.low:g} or more.")
        if value > self.high:
            raise ValueError(f"{value:g} is too large. Use {self.high:g} or less.")
        return float(value)

    def whole(self, value: Any) -> int:
        number = self.number(value)
        if not number.is_integer():
            raise ValueError(f"{number:g} is not a whole number. Round it.")
        return int(number)

    def flag(self, value: Any) -> bool:
        truth = _TRUTH.get(str(value).strip().lower())
        if truth is None:
            raise ValueError(f"{_show(value)} is not a truth value. Write true or false.")
        return truth

    def text(self, value: Any) -> str:
        if not isinstance(value, (str, int)):
            raise ValueError(f"{_show(value)} is not a word. Write a single word.")
        word = str(value).strip()
        if not self.choices:
            return word
        if (choice := normal(word)) not in self.choices:
            raise ValueError(f"{_show(word)} is not known. {suggest(choice, self.choices)}")
        return choice

    def numbers(self, value: Any) -> Numbers:
        return tuple(self.number(item) for item in _listed(value))

    def names(self, value: Any) -> Names:
        return tuple(self.text(item) for item in _listed(value))


_READERS = {
    "float": Rule.number,
    "int": Rule.whole,
    "bool": Rule.flag,
    "str": Rule.text,
    "Numbers": Rule.numbers,
    "Names": Rule.names,
}


def _listed(value: Any) -> Iterable[Any]:
    if value is None:
        return ()
    return value if hasattr(value, "__iter__") and not isinstance(value, (str, Mapping)) else (value,)


def _show(value: Any) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, (list, dict)):
        return "a list" if isinstance(value, list) else "a mapping"
    return repr(value if not isinstance(value, str) or len(value) <= 40 else value[:40] + "...")


def normal(key: str) -> str:
    """Return the spelling under which keys and fixed words are compared."""
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def suggest(word: str, known: Sequence[str]) -> str:
    """Return the remedy for a word that is not among ``known``."""
    close = difflib.get_close_matches(word, known, n=1)
    listing = ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
    return (f"Did you mean '{close[0]}'? " if close else "") + f"Use one of: {listing}."


def setting(default: Any, description: str, **limits: Any) -> Any:
    """Declare a dataclass field as a setting."""
    return dataclasses.field(default=default, metadata={"rule": Rule(description, **limits)})


def group(cls: type[T], *, prefix: str | None = None) -> T:
    """Declare a dataclass field as a group of settings, whose names take its own as a prefix, or the one given."""
    return dataclasses.field(default_factory=cls, metadata={"group": cls, "prefix": prefix})


def _inner(field: dataclasses.Field[Any], prefix: str) -> str:
    return field.metadata["prefix"] or f"{prefix}{field.name}."


def fields(cls: Any, prefix: str = "") -> Iterator[tuple[str, dataclasses.Field[Any]]]:
    """Yield every setting of a class under its dotted name."""
    for field in dataclasses.fields(cls):
        if "group" in field.metadata:
            yield from fields(field.metadata["group"], _inner(field, prefix))
        elif "rule" in field.metadata:
            yield prefix + field.name, field


def build(cls: type[T], values: Mapping[str, Any], prefix: str = "") -> T:
    """Make a checked instance from dotted names. Absent settings take their defaults."""
    given: dict[str, Any] = {}
    for field in dataclasses.fields(cls):  # type: ignore[arg-type]
        key = prefix + field.name
        if "group" in field.metadata:
            given[field.name] = build(field.metadata["group"], values, _inner(field, prefix))
        elif "rule" in field.metadata and key in values:
            try:
                given[field.name] = _READERS[str(field.type)](field.metadata["rule"], values[key])
            except ValueError as error:
                raise SettingError(key, str(error)) from None
    try:
        return cls(**given)
    except SettingError as error:
        raise SettingError(prefix + error.key, error.problem) from None


def items(instance: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every setting's dotted name and value."""
    for field in dataclasses.fields(instance):
        if "group" in field.metadata:
            yield from items(getattr(instance, field.name), _inner(field, prefix))
        elif "rule" in field.metadata:
            yield prefix + field.name, getattr(instance, field.name)


def flatten(instance: Any, prefix: str = "") -> dict[str, Any]:
    """Return the settings that differ from their defaults, as ROS parameters can hold them."""
    defaults = {key: field.default for key, field in fields(instance, prefix)}
    changed = ((key, value) for key, value in items(instance, prefix) if value != defaults[key])
    return {key: list(value) if isinstance(value, tuple) else value for key, value in changed}


UNBOUNDED = {"low": -math.inf, "high": math.inf}
