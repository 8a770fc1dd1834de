"""Vectors and matrices in a scenario, written out or named as files."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from fxt_nodes.errors import InputError
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.tables import read_table
from fxt_nodes.settings import Numbers, Rule

T = TypeVar("T")

MAX_DIMENSION = 200
_FILE_NAME = re.compile(r".*[^\s+-]\.[A-Za-z][A-Za-z0-9]{1,4}")  # and not .inf or 1.e3


def names_file(entry: Entry) -> bool:
    text = entry.node.value
    return isinstance(text, str) and bool(_FILE_NAME.fullmatch(text)) and not re.fullmatch(r"[\d_+-]+\.[eE]\d+", text)


def from_file(entry: Entry, reader: Callable[[Path], T]) -> T:
    """Read the file that an entry names, from the scenario's folder. A refusal gives the places in both."""
    if entry.folder is None:
        entry.fail("names a file, which only a scenario may. Write the numbers out.")
    name = entry.read(Rule().text)
    try:
        path = entry.folder / Path(name).expanduser()
        return reader(path if path.exists() else entry.folder / name.replace("\\", "/"))
    except InputError as error:
        entry.fail(str(error))
    except (OSError, RuntimeError, ValueError) as error:
        entry.fail(f"{name[:70]!r} cannot be read: {getattr(error, 'strerror', error)}. Check the path.")


def without_header(entry: Entry, column: np.ndarray, lengths: Sequence[int]) -> np.ndarray:
    """Return a column whose first cell is 0, without that cell if the lengths that would fit show it to be a header."""
    fitting = [values for values in (column, column[1:]) if len(values) in lengths]
    if len(fitting) != 1:
        entry.fail(
            f"{entry.plain()} starts with 0, which may be data or the header that pandas writes. "
            "Save it with header=False, and write a first number that is 0 as 0.0."
        )
    return fitting[0]


def common_length(entries: Sequence[Entry]) -> int:
    """Return the length of the first of these vectors whose length is beyond doubt."""
    plain = (own for own in entries if not (names_file(own) and from_file(own, read_table).may_have_header))
    return len(vector(next(plain, entries[0])))


def vector(entry: Entry, *sizes: int, most: int = MAX_DIMENSION, fitting: Callable[[], int] | None = None) -> Numbers:
    """Read a number, a list of numbers or a file of them, of one of these lengths if any are given.

    A caller that checks the length itself gives ``fitting``, which is asked for it only if a file leaves a doubt.
    """
    if names_file(entry):
        table, _, _, may_have_header = from_file(entry, read_table)
        if may_have_header:
            table = without_header(entry, table, [fitting()] if fitting else sizes)
        if table.size not in table.shape:
            entry.fail(
                f"{entry.plain()} has {len(table)} rows and {table.shape[1]} columns. Give one row or one column; "
                "a lone column needs decimal points, since a comma parts it in two."
            )
        values = tuple(table.ravel()[: most + 1].tolist())
        count = table.size
    else:
        values = entry.read(Rule().numbers)
        count = len(values)
    if not 1 <= count <= most:
        entry.fail(f"has {count} numbers, and the limit is {most}. Give from 1 to {most}.")
    if sizes and count not in sizes:
        entry.fail(f"has length {count}. Give it length {' or '.join(map(str, sizes))}.")
    return values


def matrix(
    entry: Entry, *, most_rows: int = MAX_DIMENSION, most_columns: int = MAX_DIMENSION, column: bool = False
) -> np.ndarray:
    """Read a list of rows, or a file. A flat list is one row, or with ``column`` one column."""
    items = entry.items("") if entry.is_list else []
    if names_file(entry):
        values = from_file(entry, read_table).values
    elif any(item.is_list for item in items):
        width = len(vector(items[0], most=most_columns))
        values = np.array([vector(item, width, most=most_columns) for item in items])
    else:
        values = np.array(vector(entry, most=most_rows if column else most_columns))
    if values.ndim == 1:
        values = values[:, None] if column else values[None]
    for count, most, what in zip(values.shape, (most_rows, most_columns), ("rows", "columns"), strict=True):
        if count > most:
            entry.fail(f"has more {what} than the limit of {most}. Use fewer, or share them among more agents.")
    return values
