"""What the columns of a table of units stand for, in our own words and in those of MATPOWER, PyPSA and pandapower."""

from __future__ import annotations

import re

from fxt_nodes import settings
from fxt_nodes.errors import InputError
from fxt_nodes.inputs import unmodelled
from fxt_nodes.inputs.sheets import SheetRow, Spreadsheet, is_numeric

_COLUMNS = {  # the key, the other headings that stand for it, and the units that a heading may give
    "name": ("unitname generatorname unit generator gen agent id", ".*"),
    "a": ("costa c2 marginalcostquadratic cp2eurpermw2", r"[^/]*/.*mw.*[2²\ufffd].*"),
    "b": ("costb c1 marginalcost cp1eurper", r"[^/]*/mw\W?h"),
    "c": ("costc c0 cp0eur", r"[^/]*(/h(r|our)?)?"),
    "min": ("pmin minimum minp", "mw"),
    "max": ("pmax maximum capacity maxp", "mw"),
    "demand": ("load pd", "mw"),
    "ramp": ("ramprate", "mw/s(ec)?"),
    "ramp_up": ("", "mw/s(ec)?"),
    "ramp_down": ("", "mw/s(ec)?"),
    "initial": ("p0", "mw"),
    "in_service": ("status genstatus active online available enabled", ".*"),
    "p_nom": ("", "mw"),
    "p_min_pu": ("", "pu"),
    "p_max_pu": ("", "pu"),
}
_KEYS = {word: key for key, (others, _) in _COLUMNS.items() for word in (key.replace("_", ""), *others.split())}
# Numbers that have no bearing on the cheapest outputs of the units that are running.
_BESIDE_THE_POINT = re.compile(
    r"(gen)?bus(id)?|node|area|zone|index|unnamed:\d+|element|lat(itude)?|lon(gitude)?|(build)?year|lifetime|efficiency"
    r"|weight|(capital|startup|shutdown|standby)cost|min(up|down)time|(up|down)timebefore|ramplimit(startup|shutdown)"
    r"|pnom(min|max|mod|opt)|pg?|q(g|set|min|max)|(min|max)?qmvar|cq\deur.*|vg|(min|max)?vmpu|mbase|snmva|scaling"
    r"|slackweight"
)
_ONLY = {  # columns that change the problem if they hold anything else, and the remedy
    "controllable": (r"true|1([.,]0*)?", "To hold a unit at one output, give that as its min and its max."),
    "pset": (r"0([.,]0*)?", "Give a load's power as demand, and a fixed output as the unit's min and max."),
    "sign": (r"1([.,]0*)?", "Give what is consumed as demand, or as a negative output."),
    "ramplimitup": ("", "It counts in snapshots, whose length is not known. Give ramp_up in MW/s."),
    "ramplimitdown": ("", "It counts in snapshots, whose length is not known. Give ramp_down in MW/s."),
}


def is_blank(cell: str) -> bool:
    """Say whether a cell is empty, or holds what R writes for an empty one."""
    return cell in ("", "NA")


def is_header(row: SheetRow) -> bool:
    return len({_KEYS.get(_split(cell)[0]) for cell in row.cells} - {None}) > 1


def _split(heading: str) -> tuple[str, str]:
    """Return the word and the unit of a heading such as P_max (MW)."""
    word, _, unit = re.sub(r"[\s_.-]", "", heading.lower()).replace("[", "(").partition("(")
    return word.removesuffix("mw"), unit.rstrip(")]")


def read_columns(sheet: Spreadsheet, header: SheetRow, rows: list[SheetRow]) -> dict[str, int]:
    """Return the column of each key, after making sure that the others can be passed over."""
    columns: dict[str, int] = {}
    naming: dict[str, int] = {}
    for k, heading in enumerate(header.cells):
        word, unit = _split(heading)
        key = _KEYS.get(word)
        filled = [row for row in rows if not is_blank(row.cells[k])]
        if key is None:
            _check_unused(sheet, header, k, filled)
        elif key == "name":
            if filled:
                naming.setdefault(word, k)
        elif key in columns:
            raise InputError(f"{sheet.place(header, k)}: {heading!r} is a second column for {key}. Keep one.")
        elif unit and not re.fullmatch(_COLUMNS[key][1], unit):
            raise InputError(
                f"{sheet.place(header, k)}: {heading!r} is in another unit. Convert it to MW, MW/s, and cost an hour."
            )
        else:
            columns[key] = k
    if naming:
        columns["name"] = next(naming[word] for word in _KEYS if word in naming)
    elif not header.cells[0] and any(not is_numeric(row.cells[0]) for row in rows):
        columns["name"] = 0
    return columns


def _check_unused(sheet: Spreadsheet, header: SheetRow, column: int, filled: list[SheetRow]) -> None:
    """Remarks are passed over. Numbers under an unknown heading are not, since that may be a misspelt limit."""
    heading, place = header.cells[column], sheet.place(header, column)
    word = _split(heading)[0]
    if heading.startswith("#") or _BESIDE_THE_POINT.fullmatch(word) or not (column or heading):
        return
    if word in _ONLY:
        allowed, remedy = _ONLY[word]
        for row in filled:
            if not re.fullmatch(allowed, row.cells[column].lower()):
                raise InputError(f"{sheet.place(row, column)}: {heading!r} cannot be {row.cells[column]}. {remedy}")
    elif reason := unmodelled.reason(word):
        if any(re.search(r"[1-9]|^(true|yes)$", row.cells[column].lower()) for row in filled):
            raise InputError(f"{place}: {heading!r}: {reason}")
    elif numbers := [row for row in filled if is_numeric(row.cells[column])]:
        if not heading:
            raise InputError(f"{sheet.place(numbers[0], column)}: has no heading. Quote a number that holds a comma.")
        hint = settings.suggest(word, list(_COLUMNS))
        raise InputError(f"{place}: unknown column {heading[:70]!r}. {hint} Or put # before it, to pass it over.")
