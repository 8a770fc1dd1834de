"""Arrays in the files that people have: delimited text, Matrix Market and .npy, told apart by their content."""

from __future__ import annotations

import gzip
import io
import math
import re
import tokenize
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fxt_nodes.errors import InputError
from fxt_nodes.files import decode, read_bytes
from fxt_nodes.inputs.market import BANNER, read_market
from fxt_nodes.inputs.sheets import SheetRow, Spreadsheet, is_label
from fxt_nodes.settings import LARGEST, Names, Rule

MAX_BYTES = 16 * 2**20  # also after unpacking
_NPY = b"\x93NUMPY"
_FOREIGN = {
    b"PK\x03\x04": "a workbook or a .npz archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB ": "a MATLAB .mat file",
    b"\x89HDF": "an HDF5 file",
}


class Table(NamedTuple):
    values: np.ndarray  # with two axes, or with one where the file does not say whether it is a row or a column
    row_labels: Names = ()
    column_labels: Names = ()
    may_have_header: bool = False  # it is one column under a 0, which is also how pandas heads a column


def read_table(path: Path, *, square: bool = False) -> Table:
    """``square`` says that the matrix should be, which shows whether a first row of numbers is a header."""
    raw = _content(path)
    if raw.startswith(_NPY):
        return Table(_read_npy(raw, path))
    text = decode(raw)
    if _is_market(text):
        return Table(read_market(text, str(path)))
    if kinds := re.findall(r"(?m)^[#%] type: (?:global )?(.*\S)", text):
        return _read_octave(text, str(path), kinds, square)
    if ".mtx" in path.name.lower():
        raise InputError(f"{path}:1: does not start with %%MatrixMarket. Restore that line.")
    return _read_grid(Spreadsheet(text, str(path)), square)


def read_sheet(path: Path) -> Spreadsheet:
    """Read a table whose columns have names."""
    raw = _content(path)
    if raw.startswith(_NPY) or _is_market(text := decode(raw)):
        raise InputError(f"{path}: holds bare numbers, and the columns need names. Save it as CSV with a header.")
    return Spreadsheet(text, str(path))


def _is_market(text: str) -> bool:
    return BANNER in text.lstrip()[: len(BANNER) + 1].lower()


def _content(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file. Name one.")
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: is a damaged gzip file. Copy it again.") from None
        if len(raw) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES >> 20} MiB. Use a smaller file.")
    for mark, what in _FOREIGN.items():
        if raw.startswith(mark) and b"\0" in raw:
            raise InputError(f"{path}: is {what}. Save the one table as CSV, Matrix Market or .npy.")
    return raw


def _read_npy(raw: bytes, path: Path) -> np.ndarray:
    """Nothing is unpickled, and nothing is allocated on the header's word."""
    stream, formats = io.BytesIO(raw), np.lib.format
    try:
        header = formats.read_array_header_1_0 if formats.read_magic(stream)[0] == 1 else formats.read_array_header_2_0
        shape, by_columns, dtype = header(stream)
    except (ValueError, SyntaxError, tokenize.TokenError):
        raise InputError(f"{path}: has a damaged .npy header. Save it again with numpy.save.") from None
    if dtype.kind not in "biuf":
        what = {"c": "complex numbers", "O": "Python objects, such as a sparse matrix"}.get(dtype.kind, f"{dtype}")
        raise InputError(f"{path}: holds {what}. Save a dense array of real numbers.")
    if len(shape) > 2 or min(shape, default=1) < 1:
        raise InputError(f"{path}: has the shape {shape}. Save a vector or a matrix that is not empty.")
    if len(raw) - stream.tell() != math.prod(shape) * dtype.itemsize:
        raise InputError(f"{path}: is cut short, or holds more than one array. Save it again with numpy.save.")
    values = np.frombuffer(raw, dtype, offset=stream.tell()).astype(float)
    values = values.reshape(shape or (1,), order="F" if by_columns else "C")
    if not (usable := np.abs(values) <= LARGEST).all():
        place = np.unravel_index(usable.argmin(), values.shape)
        raise InputError(f"{path}: has {values[place]} at {list(map(int, place))}. Use numbers within ±{LARGEST:g}.")
    return values


def _read_octave(text: str, source: str, kinds: list[str], square: bool) -> Table:
    """Octave's own text says in comments how its numbers are laid out, so they cannot always be taken as a grid."""
    sizes = [re.search(rf"(?m)^[#%] {key}: (\d+)", text) for key in ("rows", "columns", "nnz")]
    if kinds == ["sparse matrix"] and all(sizes):
        # Its entries are those of Matrix Market, whose two lines of header take the place of two comments.
        head = ["%%MatrixMarket matrix coordinate real general", " ".join(size[1] for size in sizes if size)]
        return Table(read_market("\n".join(head + text.split("\n")[2:]), source))
    if len(kinds) == 1 and re.fullmatch(r"(float |bool )?(matrix|scalar)", kinds[0]) and "ndims:" not in text:
        return _read_grid(Spreadsheet(text, source), square, bare=True)
    what = f"{len(kinds)} variables" if len(kinds) > 1 else f"a {kinds[0]}"
    raise InputError(f"{source}: holds {what} in Octave's own layout. Save one full matrix, with save -ascii.")


def _read_grid(sheet: Spreadsheet, square: bool, *, bare: bool = False) -> Table:
    """Numbers, perhaps beside a column of labels, and under titles and a header unless they are known to be bare."""
    rows, header = list(sheet.rows), None
    while rows and _is_heading(rows[0], sheet):
        header = rows.pop(0)
    if not rows:
        raise InputError(f"{sheet.source}: holds no row of numbers. Save the numbers alone, or under one header.")
    used = _filled(sheet, header, rows)
    corner = used[0]
    # An empty corner is how pandas, R and people mark labels, which may then be numbers.
    marked = not rows[0].cells[corner] or (square and is_label(rows[0].cells[corner]) and len(rows) == len(used))
    if len(rows) > 1 < len(used) and marked and all(rows[0].cells[k] for k in used[1:]):
        names = [rows[0].cells[k] for k in used[1:]]
        index = [row.cells[corner] for row in rows[1:]]
        if sorted(names) == sorted(index) or (
            not rows[0].cells[corner] and (_counts(names) or all(map(is_label, index)))
        ):
            header = rows.pop(0)
    titles = header.cells if header and sum(map(bool, header.cells)) >= len(used) - 1 else []
    first = [row.cells[corner] for row in rows]
    labelled = len(used) > 1 and (
        sheet.quoted_labels
        or all(map(is_label, first))
        or (bool(titles) and not titles[corner] and all(titles[k] for k in used[1:]))
        or (bool(titles) and square and len(used) == len(rows) + 1)
    )
    used = used[1:] if labelled else used
    headless = header is None and not bare
    if headless and _looks_like_pandas(rows, used) and not (square and len(rows) == len(used)):
        if not square:
            raise InputError(
                f"{sheet.source}:{rows[0].line}: counts 0, 1, ..., so it may be data or the header that pandas writes. "
                "Save it with header=False, or write the first number as 0.0."
            )
        rows.pop(0)
    sheet.learn_decimal_mark(rows, used)
    rule = Rule()
    values = np.array([[sheet.number(row, k, rule) for k in used] for row in rows])
    labels = tuple(titles[k] for k in used) if titles else ()
    may_have_header = headless and _is_pandas_column([row.cells for row in rows])
    return Table(values, tuple(first) if labelled else (), labels if all(labels) else (), may_have_header)


def _filled(sheet: Spreadsheet, header: SheetRow | None, rows: list[SheetRow]) -> list[int]:
    """Return the columns from the first that holds anything to the last that is more than remarks."""
    used = [k for k in range(len(sheet.columns)) if any(row.cells[k] for row in rows)]
    headed = header and sheet.delimiter != " " and len(used) > 1 and all(header.cells[used[0] :])
    if header and headed and used[-1] + 1 < len(header.cells):
        raise InputError(f"{sheet.place(header, used[-1] + 1)}: has a heading and no numbers. Fill it, or remove it.")
    while header and len(used) > 1 and all(is_label(cell) for row in rows if (cell := row.cells[used[-1]])):
        used.pop()
    return list(range(used[0], used[-1] + 1))


def _is_heading(row: SheetRow, sheet: Spreadsheet) -> bool:
    """Words alone, or a sentence that has been split at its spaces or commas."""
    cells = [cell for cell in row.cells if cell]
    words = sum(map(is_label, cells))
    if words == len(cells):
        return True
    short = len(cells) < len(row.cells)
    labelled = is_label(sheet.rows[-1].cells[0])
    sentence = words > 1 or (" " in cells[0] and not labelled)
    return is_label(cells[0]) and sentence and (sheet.delimiter == " " or short)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _looks_like_pandas(rows: list[SheetRow], used: list[int]) -> bool:
    if len(rows) < 2 or len(used) < 2 or [rows[0].cells[k] for k in used] != [str(k) for k in range(len(used))]:
        return False
    return len(used) > 2 or all(re.search(r"[.,eE]", row.cells[k]) for row in rows[1:] for k in used)


def _is_pandas_column(rows: list[list[str]]) -> bool:
    """pandas writes a decimal point in every number of a column, or in none."""
    return rows[0] == ["0"] and len({bool(re.search(r"[.,eE]", cells[0])) for cells in rows[1:]}) == 1
