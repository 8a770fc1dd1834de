"""A table of generating units and loads, with a row for each."""

from __future__ import annotations

import math
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

from fxt_nodes.agent.config import namespace_of
from fxt_nodes.errors import InputError
from fxt_nodes.files import UNREADABLE
from fxt_nodes.inputs.document import Entry, placed
from fxt_nodes.inputs.sheets import SheetRow, Spreadsheet, is_numeric
from fxt_nodes.inputs.tables import read_sheet
from fxt_nodes.scenario.headings import is_blank, is_header, read_columns
from fxt_nodes.scenario.native import is_name
from fxt_nodes.settings import Rule

_ANY = Rule(low=-math.inf, high=math.inf)
_IN_SERVICE = re.compile(r"1([.,]0*)?|t(rue)?|y(es)?|on(.?line)?|in(.?service)?|active|available|operating|running")
_OUT_OF_SERVICE = re.compile(
    r"0([.,]0*)?|f(alse)?|no?|off(.?line)?|out(.?of.?service|age)?|inactive|unavailable|retired|maintenance"
)
# The Latin letters that Unicode does not take apart into a plain letter and an accent.
_LETTERS = str.maketrans({"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", **dict(zip("øØłŁđĐı", "oOlLdDi", strict=True))})
_LONGEST_STEM = 54  # of ROS's 60 characters; the rest is for a number that tells two names apart


class UnitTable(NamedTuple):
    units: dict[str, Entry]  # each as if it stood under ``agents``
    names: dict[str, str]  # the agent's name for each label of the table
    notes: tuple[str, ...]


def read_units(path: Path) -> UnitTable:
    sheet = read_sheet(path)
    header, rows, remarks = _layout(sheet)
    columns = read_columns(sheet, header, rows)
    unused = [k for k in range(len(header.cells)) if k not in columns.values()]
    labelled = _by_label(sheet, rows, columns.pop("name", None))
    sheet.learn_decimal_mark(rows, [k for key, k in columns.items() if key != "in_service"])
    names = _ros_names(list(labelled))
    units = {
        names[label]: placed(_keys(sheet, row, columns), str(path), row.line, names[label])
        for label, row in labelled.items()
    }
    findings = {
        "these columns are passed over": [
            repr(header.cells[k]) if header.cells[k] else f"column {sheet.columns[k] + 1}"
            for k in unused
            if any(row.cells[k] for row in [header, *rows])
        ],
        "these rows are passed over as comments": [repr(next(filter(None, row.cells))[:70]) for row in remarks],
        "these names are not UTF-8, so some of their letters are lost": [repr(x) for x in names if UNREADABLE in x],
        "these names are changed to suit ROS": [f"{old!r} is {new}" for old, new in names.items() if old != new],
    }
    notes = tuple(f"In {path.name}, {what}: {', '.join(found)}." for what, found in findings.items() if found)
    return UnitTable(units, names, notes)


def _layout(sheet: Spreadsheet) -> tuple[SheetRow, list[SheetRow], list[SheetRow]]:
    """Return the header, the units' rows, and the rows below the header that are comments or footnotes."""
    header = next((row for row in sheet.rows + sheet.comments if is_header(row)), None)
    if header is None:
        raise InputError(
            f"{sheet.source}: no row names the columns. Put a header such as name,a,b,c,min,max,demand on top."
        )
    rows = [row for row in sheet.rows if row.line > header.line and row.cells != header.cells]
    remarks = [row for row in sheet.comments if row.line > header.line]
    if not any(row.cells[0].isdigit() for row in rows):
        # "#2 Coal" is then a unit's label, and not the row of unit 2 turned into a comment.
        rows += [row for row in remarks if re.match(r"#\d", row.cells[0]) and any(map(is_numeric, row.cells))]
    footnotes = [row for row in rows if not (any(row.cells[1:]) or is_name(row.cells[0]) or is_numeric(row.cells[0]))]
    remarks = [row for row in remarks if row not in rows] + footnotes
    if header in sheet.comments:
        header = SheetRow(header.line, [header.cells[0].lstrip("#%/ "), *header.cells[1:]])
    return header, sorted(row for row in rows if row not in footnotes), sorted(remarks)


def _by_label(sheet: Spreadsheet, rows: list[SheetRow], column: int | None) -> dict[str, SheetRow]:
    if column is None:
        return {f"unit{count}": row for count, row in enumerate(rows, 1)}
    labelled: dict[str, SheetRow] = {}
    for row in rows:
        label, place = row.cells[column], sheet.place(row, column)
        if not label:
            raise InputError(f"{place}: has no name. Give it one, or remove the row.")
        if label.lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
            raise InputError(f"{place}: {label!r} looks like a row of sums. Remove it.")
        if label in labelled:
            raise InputError(f"{place}: repeats the name {label[:70]!r} of line {labelled[label].line}. Rename one.")
        labelled[label] = row
    return labelled


def _ros_names(labels: list[str]) -> dict[str, str]:
    """Return a name of its own for each label. Labels that ROS allows have the first choice."""
    names, taken = dict.fromkeys(labels, ""), set()
    for count, label in sorted(enumerate(labels, 1), key=lambda numbered: not is_name(numbered[1])):
        name = label if is_name(label) else ros_spelling(label) or f"unit{count}"
        stem, copies = ros_spelling(namespace_of(name)), 1
        while namespace_of(name).lower() in taken:
            copies += 1
            name = f"{stem}_{copies}"
        taken.add(namespace_of(name).lower())
        names[label] = name
    return names


def ros_spelling(label: str) -> str:
    """Return the label in ASCII letters, digits and single underscores, such as Gas_old for "Gas (old)"."""
    letters = unicodedata.normalize("NFKD", label.translate(_LETTERS))
    words = re.findall(r"[A-Za-z0-9]+", "".join(x for x in letters if not unicodedata.combining(x)))
    if words and words[0][0].isdigit():
        words.insert(0, "unit")
    return "_".join(words)[:_LONGEST_STEM].rstrip("_")


def _keys(sheet: Spreadsheet, row: SheetRow, columns: dict[str, int]) -> dict[str, Any]:
    """Return a row as the keys of an agent. An empty cell is an absent key."""
    filled = {key: k for key, k in columns.items() if not is_blank(row.cells[k])}
    keys: dict[str, Any] = {
        key: _is_in_service(sheet, row, k) if key == "in_service" else sheet.number(row, k, _ANY)
        for key, k in filled.items()
    }
    if shares := [key for key in ("p_nom", "p_min_pu", "p_max_pu") if key in keys]:
        place = sheet.place(row, filled[shares[0]])
        if "p_nom" not in keys:
            raise InputError(f"{place}: is a share of p_nom, which this unit lacks. Give it, or use min and max.")
        nominal = keys.pop("p_nom")
        for limit, share, default in (("min", "p_min_pu", 0.0), ("max", "p_max_pu", 1.0)):
            if limit in keys and share in keys:
                raise InputError(f"{place}: this unit has both {limit} and {share}. Keep one.")
            fraction = keys.pop(share, default)
            keys.setdefault(limit, nominal * fraction if fraction else 0.0)  # p_nom may be infinite
    if cost := {key: keys.pop(key) for key in ("a", "b", "c") if key in keys}:
        keys["cost"] = cost
    if ramp := {way: keys.pop(f"ramp_{way}") for way in ("up", "down") if f"ramp_{way}" in keys}:
        keys["ramp"] = {"up": keys["ramp"], "down": keys["ramp"], **ramp} if "ramp" in keys else ramp
    return keys


def _is_in_service(sheet: Spreadsheet, row: SheetRow, column: int) -> bool:
    word = row.cells[column].lower()
    if _IN_SERVICE.fullmatch(word):
        return True
    if _OUT_OF_SERVICE.fullmatch(word):
        return False
    raise InputError(
        f"{sheet.place(row, column)}: {row.cells[column][:70]!r} does not say whether the unit is in service. "
        "Write true or false, or put # before the heading to pass the column over."
    )
