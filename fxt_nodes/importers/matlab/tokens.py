"""From MATLAB text to tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fxt_nodes.importers.matlab.values import MatlabError


class Token(NamedTuple):
    kind: str  # a group of _TOKEN, "text", "numbers" or "eof"; for a keyword or a symbol, itself
    value: Any
    line: int


_TOKEN = re.compile(
    r"""(?P<gap>(?:[ \t]+|%.*|\.\.\..*\n)*)
    (?: (?P<number>(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      | (?P<name>[A-Za-z]\w*)
      | (?P<field>\.[A-Za-z]\w*)
      | (?P<symbol>\.[*/\\^']|[=~<>]=|&&|\|\||\n|.)
      | \Z )""",
    re.VERBOSE | re.ASCII,
)
_TEXT = re.compile(r"'(?:[^'\n]|'')*'" + r'|"(?:[^"\n]|"")*"')
_PLAIN_ROW = re.compile(r"([-+0-9.eE \t]+)(?:;[ \t]*)?(?:%.*)?(?=\n)")
_KEYWORDS = {"function", "if", "elseif", "else", "for", "end", "return"}
_STARTS_VALUE = {"number", "name", "text", "(", "[", "{", "@", "~"}
_ENDS_VALUE = {"number", "name", "field", "text", ")", "]", "}", "'", ".'"}
SEPARATORS = ("\n", ";", ",")


def _without_block_comments(text: str) -> str:
    if "%{" not in text:
        return text
    lines = text.split("\n")
    opened: list[int] = []
    for index, line in enumerate(lines):
        if line.strip() == "%{":
            opened.append(index + 1)
        if opened:
            lines[index] = ""
            if line.strip() == "%}":
                opened.pop()
    if opened:
        raise MatlabError(opened[0], "this block comment is never closed", "Add a line that holds only %}.")
    return "\n".join(lines)


def _plain_rows(text: str, start: int) -> tuple[list[list[float]], int]:
    """Read a run of lines with equally many bare numbers in one step: the largest files have millions of them."""
    rows: list[list[float]] = []
    end = start
    while match := _PLAIN_ROW.match(text, start):
        try:
            row = list(map(float, match[1].split()))
        except ValueError:  # arithmetic such as `1 - 2`, or a continuation
            break
        if not row or (rows and len(row) != len(rows[0])):
            break
        rows.append(row)
        end, start = match.end(), match.end() + 1
    return rows, end


def tokenize(text: str) -> Iterator[Token]:
    """Split the text, and spell out the commas that blanks stand for inside brackets."""
    text = _without_block_comments(text) + "\n"
    position, line, previous = 0, 1, "\n"
    opened: list[Token] = []
    while True:
        in_list = bool(opened) and opened[-1].kind != "("
        if in_list and previous == "\n":
            rows, position = _plain_rows(text, position)
            if rows:
                yield Token("numbers", np.array(rows), line)
                line += len(rows) - 1
        match = _TOKEN.match(text, position)
        assert match is not None
        kind, gap, position = match.lastgroup, match["gap"], match.end()
        if kind is None or kind == "gap":
            break
        value = match[kind]
        line += gap.count("\n")
        after_value = previous in _ENDS_VALUE
        after_element = after_value and in_list and bool(gap)
        if value == '"' or (value == "'" and (after_element or not after_value)):
            quoted = _TEXT.match(text, position - 1)
            if quoted is None:
                raise MatlabError(line, "this text has no closing quote", "Add the quote.")
            kind, value, position = "text", quoted[0][1:-1].replace(2 * value, value), quoted.end()
        elif kind == "symbol" or (value in _KEYWORDS and not opened):
            kind = value
        # [1 -2] has two elements, while [1 - 2] and [1-2] have one.
        if after_element and (kind in _STARTS_VALUE or (kind in ("+", "-") and not text[position].isspace())):
            yield Token(",", ",", line)
        token = Token(kind, value, line)
        yield token
        if kind in ("(", "[", "{"):
            opened.append(token)
        elif kind in (")", "]", "}") and opened:
            opened.pop()
        line += kind == "\n"
        previous = kind
    if opened:
        cause = f"this {opened[-1].kind} is never closed"
        raise MatlabError(opened[-1].line, cause, "Check that the file is complete.")
    yield Token("eof", "", line - 1)
