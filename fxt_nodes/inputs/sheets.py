"""Delimited text as spreadsheets and numerical programs save it: its cells, and the numbers in them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from fxt_nodes.errors import InputError
from fxt_nodes.files import UNREADABLE
from fxt_nodes.settings import Rule

MAX_CELLS = 1_000_000
_SPACES = re.compile("[\u00a0\u2009\u202f]")
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r'^[ \t]*"?(#(?![A-Z/]+[!?0]|N/A)|%|//).*$', re.MULTILINE)  # but not #N/A or #DIV/0!
_NUMERIC = re.compile(r"[+-]?(?=[.,]?\d)[\d.,' ]+([eEdD][+-]?\d+)?", re.ASCII)
_NO_NUMBER = re.compile(r"[+-]?(nan|inf(inity)?)|#.*|n/?a|true|false", re.IGNORECASE)
_WRITTEN = {  # by decimal mark; digits may be grouped in threes
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?([eEdD][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


class SheetRow(NamedTuple):
    line: int
    cells: list[str]


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_label(cell: str) -> bool:
    """Say whether a cell is a word, as opposed to a number, a spoilt number or a blank."""
    return bool(cell) and not re.match(r"[-+($€£'=]*[.,]?\d", cell) and not _NO_NUMBER.fullmatch(cell)


class Spreadsheet:
    """The rows that hold anything, all of one width, without the empty columns on either side."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        if "\0" in text:
            raise InputError(f"{source}: is not text, Matrix Market or .npy. Save it as one of those, such as CSV.")
        text = _SPACES.sub(" ", text).replace("\N{MINUS SIGN}", "-").replace("\u2019", "'")
        written = re.sub("[\u200b\ufeff]", "", text)
        text = _COMMENT.sub("", written)
        if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
            text = text[declared.end() :]
        self.delimiter = declared[1] if declared else _delimiter(text)
        rows = self._split(text)
        if not rows:
            raise InputError(f"{source}: is empty. Save the numbers in it.")
        width = max(len(row.cells) for row in rows)
        if width * len(rows) > MAX_CELLS:
            raise InputError(f"{source}: has more cells than the limit of {MAX_CELLS}. Use Matrix Market if sparse.")
        padded = [row.cells + [""] * (width - len(row.cells)) for row in rows]
        filled = [k for k, column in enumerate(zip(*padded, strict=True)) if any(column)]
        self.columns = range(filled[0], filled[-1] + 1)
        last = text.rstrip().rpartition("\n")[2]
        self.quoted_labels = bool(re.fullmatch(r'"\d+"[^"]+', last))  # as R numbers its rows
        self.rows = [SheetRow(row.line, [own[k] for k in self.columns]) for row, own in zip(rows, padded, strict=True)]
        self._mark = "."
        self._written = written

    @cached_property
    def comments(self) -> list[SheetRow]:
        """The comment lines that would make a row of this table, with a number or a word in a later column."""
        found = []
        for number, line in enumerate(self._written.split("\n"), 1):
            if _COMMENT.fullmatch(line):
                cells = self._split(line)[0].cells[self.columns.start :]
                if any(cells[1:]) and not any(cells[len(self.columns) :]):
                    found.append(SheetRow(number, (cells + [""] * len(self.columns))[: len(self.columns)]))
        return found

    def _split(self, text: str) -> list[SheetRow]:
        if self.delimiter == " ":
            text = re.sub(r"(?m)^ +| +$", "", re.sub(r"[ \t]+", " ", text))
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        try:
            rows = (SheetRow(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
            return [row for row in rows if any(row.cells)]
        except csv.Error as error:
            raise InputError(f"{self.source}:{reader.line_num}: {error}. Check the quotation marks.") from None

    def place(self, row: SheetRow, column: int) -> str:
        return f"{self.source}:{row.line}: column {self.columns[column] + 1}"

    def learn_decimal_mark(self, rows: list[SheetRow], columns: Iterable[int]) -> None:
        """Find from these cells whether 1,5 or 1.5 is one and a half. A file that does not show it is refused."""
        proof: dict[str, str] = {}
        ambiguous = ""
        for column in columns:
            for row in rows:
                cell = row.cells[column]
                if ("," in cell or "." in cell) and is_numeric(cell):
                    fits = [mark for mark, form in _WRITTEN.items() if form.fullmatch(cell)]
                    if len(fits) == 1 and fits[0] not in proof:
                        proof[fits[0]] = f"{cell!r} on line {row.line}"
                    elif len(fits) == 2 and not ambiguous and ("," in cell or self.delimiter == ";"):
                        ambiguous = f"{self.place(row, column)}: {cell!r}"
        if len(proof) == 2:
            raise InputError(
                f"{self.source}: has a decimal point in {proof['.']} and a decimal comma in {proof[',']}. Use one."
            )
        if ambiguous and not proof:
            raise InputError(
                f"{ambiguous} may have a decimal mark or a thousands separator, and no other number shows which. "
                "Save it without thousands separators, or with one more decimal."
            )
        self._mark = next(iter(proof), ".")

    def number(self, row: SheetRow, column: int, rule: Rule) -> float:
        cell = row.cells[column]
        if is_numeric(cell) and _WRITTEN[self._mark].fullmatch(cell):
            cell = re.sub(rf"[^\d{self._mark}eE+-]", "", cell.lower().replace("d", "e")).replace(",", ".")
        try:
            if not cell:
                raise ValueError("is empty. Give every row the same length, and write 0 for a zero.")
            if UNREADABLE in cell:
                raise ValueError(f"{cell[:40]!r} is not valid UTF-8 text. Write a plain number.")
            return rule.number(cell)
        except ValueError as error:
            raise InputError(f"{self.place(row, column)}: {error}") from None


def _delimiter(text: str) -> str:
    """Choose by the later lines, since a title may hold anything. Commas may be decimal, so they come late."""
    lines = [line for line in _QUOTED.sub("0", text).split("\n") if re.search(r"\d", line)][-50:]
    lines = lines[len(lines) // 2 :]
    for mark in ";\t|":
        # Tabs that only pad the commas, or the ends of lines, part nothing.
        parting = r"[^,\s] *\t\s*[^,\s]|^\t" if mark == "\t" else re.escape(mark)
        if lines and all(re.search(parting, line) for line in lines):
            return mark
    spaced = bool(lines) and all(re.search(r"[^,\s]\s+[^,\s]", line) for line in lines)
    if any("," in line for line in lines):
        decimal_commas = all(re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", x) for line in lines for x in line.split())
        return " " if spaced and decimal_commas else ","
    return " " if spaced else ","
