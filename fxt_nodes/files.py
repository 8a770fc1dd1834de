"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from fxt_nodes.errors import InputError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_LONE_NO_BREAK_SPACE = re.compile(rb"(?<![\x80-\x9f\xa1-\xff])\xa0(?![\x80-\x9f\xa1-\xff])")
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB. Use a smaller file.")
    return raw


def decode(raw: bytes) -> str:
    """Return UTF-8, UTF-16 or UTF-32 text with LF line ends.

    A legacy code page cannot be told from the next, so only its ASCII is kept and the rest becomes ``UNREADABLE``.
    That does no harm in a comment or a title, and readers refuse it anywhere else.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            # Not as UTF-8: two of a code page's letters can spell one of its line breaks.
            raw, encoding = _LONE_NO_BREAK_SPACE.sub(b" ", raw), "ascii"
        text = raw.decode(encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")  # DOS's end of file


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes))


def check_writable(path: Path) -> None:
    """Refuse an output path now, rather than after a long run."""
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a file name.")
    if _is_stream(path):
        return
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another path.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} is not writable. Choose another path.")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes ``path`` only if the block ends well."""
    # Renaming over a pipe or a device would destroy it, and over a link would leave its target stale.
    target = path if _is_stream(path) else path.resolve()
    scratch = target if _is_stream(path) else target.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield scratch
        if scratch != target:
            scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another path.") from None
    finally:
        if scratch != target:
            with contextlib.suppress(OSError):
                scratch.unlink()
