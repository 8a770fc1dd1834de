"""A table of generating units and loads, with a row for each."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from fxt_nodes import settings
from fxt_nodes.errors import InputError
from fxt_nodes.files import UNREADABLE
from fxt_nodes.inputs.document import Entry, placed
from fxt_nodes.inputs.sheets import Row, Sheet, is_numeric
from fxt_nodes.inputs.tables import read_sheet
from fxt_nodes.settings import Rule

_COLUMNS = {  # the key, the other headings that stand for it, and the units that a heading may give
    "name": ("unit id agent generator gen unitname", ".*"),
    "a": ("costa c2", r"[^/]*/.*mw.*[2²\ufffd].*"),
    "b": ("costb c1", r"[^/]*/mw\W?h"),
    "c": ("costc c0", r"[^/]*(/h(r|our)?)?"),
    "min": ("pmin minimum", "mw"),
    "max": ("pmax maximum capacity", "mw"),
    "demand": ("load pd", "mw"),
    "ramp": ("ramprate", "mw/s(ec)?"),
    "initial": ("p0", "mw"),
}
_KEYS = {heading: key for key, (others, _) in _COLUMNS.items() for heading in (key, *others.split())}
_ANY = Rule(low=-math.inf, high=math.inf)
_COST = ("a", "b", "c")


def read_units(path: Path) -> dict[str, Entry]:
    """Return each unit as if it stood under ``agents``. An empty cell is an absent key."""
    sheet = read_sheet(path)
    start = next((k for k, row in enumerate(sheet.rows) if _is_header(row)), None)
    if start is None:
        raise InputError(f"{path}: no row names the columns. Put a header such as name,a,b,c,min,max,demand on top.")
    header = sheet.rows[start]
    rows = [row for row in sheet.rows[start + 1 :] if row.cells != header.cells]
    columns = _columns(sheet, header, rows)
    label = columns.pop("name", None)
    sheet.learn_decimal_mark(rows, columns.values())
    units: dict[str, Entry] = {}
    for count, row in enumerate(rows, 1):
        name = f"unit{count}" if label is None else row.cells[label]
        if UNREADABLE in name or not name or name in units or name.lower() in ("total", "totals", "sum"):
            raise InputError(f"{sheet.place(row, label or 0)}: {_fault(name, units)}")
        keys: dict[str, Any] = {key: sheet.number(row, k, _ANY) for key, k in columns.items() if row.cells[k]}
        cost = {key: keys.pop(key) for key in _COST if key in keys}
        units[name] = placed({**keys, "cost": cost} if cost else keys, str(path), row.line, name[:70])
    return units


def _fault(name: str, units: dict[str, Entry]) -> str:
    if name in units:
        return f"repeats the name {name[:70]!r} of line {units[name].node.line}. Rename one."
    if UNREADABLE in name:
        return "the name is not valid UTF-8 text. Use ASCII letters, digits and underscores."
    return f"{name!r} looks like a row of sums. Remove it." if name else "has no name. Give it one, or remove the row."


def _split(heading: str) -> tuple[str, str]:
    """Return the word and the unit of a heading such as P_max (MW)."""
    word, _, unit = re.sub(r"[\s_.-]", "", heading.lower()).replace("[", "(").partition("(")
    return word.removesuffix("mw"), unit.rstrip(")]")


def _is_header(row: Row) -> bool:
    return len({_KEYS.get(_split(cell)[0]) for cell in row.cells} - {None}) > 1


def _columns(sheet: Sheet, header: Row, rows: list[Row]) -> dict[str, int]:
    """Remarks are passed over. Numbers under an unknown heading are not, since that may be a misspelt limit."""
    columns: dict[str, int] = {}
    for k, heading in enumerate(header.cells):
        (word, unit), place = _split(heading), sheet.place(header, k)
        if key := _KEYS.get(word):
            if key in columns:
                raise InputError(f"{place}: {heading!r} is a second column for {key}. Keep one.")
            if unit and not re.fullmatch(_COLUMNS[key][1], unit):
                raise InputError(f"{place}: {heading!r} is in another unit. Convert it to MW, MW/s, and cost an hour.")
            columns[key] = k
        elif (k or heading) and heading[:1] != "#" and (filled := [row for row in rows if is_numeric(row.cells[k])]):
            if not heading:
                raise InputError(f"{sheet.place(filled[0], k)}: has no heading. Quote a number that holds a comma.")
            hint = settings.suggest(word, list(_COLUMNS))
            raise InputError(f"{place}: unknown column {heading[:70]!r}. {hint} Or put # before it, to pass it over.")
    if "name" not in columns and not header.cells[0] and any(not is_numeric(row.cells[0]) for row in rows):
        columns["name"] = 0
    return columns
