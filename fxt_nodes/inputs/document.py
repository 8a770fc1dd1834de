"""YAML read as text with line numbers, so that the schema decides the types and errors have a place.

Leaving scalars as text is what makes ``1e-3`` a number and an agent called ``no`` or ``007`` a name.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import yaml

from fxt_nodes import settings
from fxt_nodes.errors import InputError
from fxt_nodes.files import UNREADABLE

T = TypeVar("T")

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 12
MAX_VALUES = 500_000  # with aliases expanded
MAX_ALIASES = 10_000
_TOO_DEEP = f"nesting is deeper than the limit of {MAX_DEPTH} levels. Flatten it."
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass
class _Node:
    value: Any  # text, None, a list of nodes, or a dict from text to node
    line: int
    size: int = 1
    depth: int = 0


@dataclass(frozen=True)
class Entry:
    """A value, with the file, line and key that an error should name."""

    source: str
    path: str
    node: _Node
    folder: Path | None = None  # where the files that it names are; None if it may name none

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.source}:{self.node.line}: {self.path + ': ' if self.path else ''}{problem}")

    @property
    def is_list(self) -> bool:
        return isinstance(self.node.value, list)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node.value, dict)

    def holding(self, value: Any) -> Entry:
        """Return an entry in this one's place, of nested lists, dicts, text and numbers."""
        return replace(self, node=_from_plain(value, self.node.line))

    def plain(self) -> Any:
        """Return the value as nested lists, dicts and text."""
        return _plain(self.node)

    def read(self, reader: Callable[[Any], T]) -> T:
        """Convert the value, giving a refusal its place."""
        try:
            return reader(self.plain())
        except ValueError as error:
            self.fail(str(error))

    def items(self, example: str) -> list[Entry]:
        if not self.is_list:
            self.fail(f"must be a list, such as {example}.")
        return [Entry(self.source, f"{self.path}[{i}]", node, self.folder) for i, node in enumerate(self.node.value)]

    def pairs(self, example: str) -> dict[str, Entry]:
        """Return a mapping's entries under their keys as written."""
        if self.node.value is None:
            return {}
        if not self.is_mapping:
            self.fail(f"must be a mapping, such as {example}.")
        prefix = self.path + "." if self.path else ""
        return {key: Entry(self.source, prefix + key[:70], node, self.folder) for key, node in self.node.value.items()}

    def keys(self, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, Entry]:
        """Return a mapping's entries under the spelling in ``known``, refusing any other key."""
        spelling = {settings.normal(key): key for key in known}
        found: dict[str, Entry] = {}
        for written, entry in self.pairs(f"{{{known[0]}: ...}}").items():
            key = spelling.get(settings.normal(written))
            if key is None:
                hint = " Put a space after the colon." if ":" in written else ""
                entry.fail(f"unknown key.{hint} {settings.suggest(settings.normal(written), known)}")
            if key in found:
                entry.fail(f"repeats the key on line {found[key].node.line}. Keep one.")
            found[key] = entry
        for key in required:
            if key not in found:
                self.fail(f"the key '{key}' is missing. Add it.")
        return found

    def build(self, cls: type[T], entries: dict[str, Entry], **fixed: Any) -> T:
        """Make a settings object from some of this mapping's entries."""
        try:
            return settings.build(cls, {**fixed, **{key: entry.plain() for key, entry in entries.items()}})
        except settings.SettingError as error:
            if error.key in entries:
                entries[error.key].fail(error.problem)
            self.fail(str(error))

    def section(self, cls: type[T], *, without: Sequence[str] = ()) -> T:
        """Make a settings object from this whole mapping."""
        return self.build(cls, self.keys([key for key, _ in settings.fields(cls) if key not in without]))


def _plain(node: _Node) -> Any:
    if isinstance(node.value, list):
        return [_plain(item) for item in node.value]
    if isinstance(node.value, dict):
        return {key: _plain(item) for key, item in node.value.items()}
    return node.value


def placed(value: Any, source: str, line: int, path: str) -> Entry:
    """Return an entry of nested lists, dicts, text and numbers that came from this line of another kind of file."""
    return Entry(source, path, _from_plain(value, line))


def _from_plain(value: Any, line: int) -> _Node:
    if isinstance(value, list):
        return _Node([_from_plain(item, line) for item in value], line)
    if isinstance(value, dict):
        return _Node({key: _from_plain(item, line) for key, item in value.items()}, line)
    return _Node(None if value is None else str(value), line)


def parse(text: str, source: str, folder: Path | None = None) -> Entry:
    """Parse one YAML document, within the limits on nesting, aliases and size."""
    # Text pasted from a web page or a word processor has these for spaces.
    text = re.sub("[\u00a0\u202f]", " ", text)
    try:
        return Entry(source, "", _Builder(yaml.parse(text, Loader=_LOADER), source).document(), folder)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # newer parsers look ahead, and have a limit of their own
            raise InputError(f"{source}:{line}: {_TOO_DEEP}") from None
        tabbed = "\t" in "".join(text.split("\n")[line - 1 : line])
        remedy = "Indent with spaces, not tabs." if tabbed else "Check the indentation, colons and brackets."
        raise InputError(f"{source}:{line}: not valid YAML: {error.problem}. {remedy}") from None
    except yaml.YAMLError:
        raise InputError(f"{source}: holds control characters, so it is not YAML text. Save it as UTF-8.") from None


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, _Node] = {}
        self._values = self._aliases = 0

    def _fail(self, line: int, problem: str) -> NoReturn:
        raise InputError(f"{self._source}:{line}: {problem}")

    def document(self) -> _Node:
        root = _Node(None, 1)
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                if node.value is not None and root.value is not None:
                    self._fail(node.line, "a second YAML document starts here. Keep one in each file.")
                root = root if node.value is None else node
        return root

    def _node(self, event: Any, depth: int) -> _Node:
        line, before = event.start_mark.line + 1, self._values
        alias = isinstance(event, yaml.AliasEvent)
        if alias and event.anchor not in self._anchors:
            self._fail(line, f"the alias *{event.anchor} has no finished anchor before it. Define &{event.anchor}.")
        node = self._anchors[event.anchor] if alias else _Node(None, line)
        self._values += node.size
        self._aliases += alias
        if depth + node.depth > MAX_DEPTH:
            self._fail(line, _TOO_DEEP)
        if self._values > MAX_VALUES or self._aliases > MAX_ALIASES:
            self._fail(line, f"beyond the limit of {MAX_VALUES} values or {MAX_ALIASES} aliases. Use fewer.")
        if alias:
            return node
        if event.tag and not re.fullmatch(r"tag:yaml\.org,2002:(str|int|float|bool|seq|map)", event.tag):
            self._fail(line, f"the tag {event.tag} is not supported. Write a plain value.")
        if isinstance(event, yaml.ScalarEvent):
            if UNREADABLE in event.value:
                self._fail(line, "not valid UTF-8 text, and not in a comment. Save the file as UTF-8.")
            node.value = None if not event.style and event.value in _NULLS else event.value
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(child, depth + 1))
            node.value = children if isinstance(event, yaml.SequenceStartEvent) else self._mapping(children)
            node.size, node.depth = self._values - before, 1 + max((item.depth for item in children), default=0)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _mapping(self, children: list[_Node]) -> dict[str, _Node]:
        own: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                self._fail(key.line, "a key must be a word. Write one, in quotes if it is 'null'.")
            if key.value == "<<":
                for part in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(part.value, dict):
                        self._fail(key.line, "<<: can only merge mappings. Point it at one.")
                    merged = {**part.value, **merged}
            elif key.value in own:
                self._fail(key.line, f"{key.value[:70]}: repeats the key on line {own[key.value].line}. Keep one.")
            else:
                own[key.value] = _Node(value.value, key.line, value.size, value.depth)
        return {**merged, **own}
