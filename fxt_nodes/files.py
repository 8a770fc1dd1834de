"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from fxt_nodes.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, *, errors: str = "strict") -> str:
    """Return a UTF-8, UTF-16 or UTF-32 file's text with LF line ends."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB. Use a smaller file.")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: not valid {encoding.upper()} text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
