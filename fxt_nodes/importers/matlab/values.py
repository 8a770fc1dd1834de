"""What a MATLAB file can hold and call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Array:
    values: np.ndarray  # always two-dimensional
    lines: Sequence[int]  # where each row was written


@dataclass(frozen=True)
class Unknown:
    """A value that was not worked out, with the first place at which it was lost."""

    line: int
    cause: str


Value = Array | Unknown | str | dict[str, Any]  # a dict is a struct of values


@dataclass(frozen=True)
class Function:
    name: str
    outputs: tuple[Value | None, ...]  # None where an output is never set


@dataclass(frozen=True)
class Library:
    """What the file may call besides MATLAB's own functions."""

    functions: Mapping[str, Sequence[float]]  # each takes no argument and returns these constants
    scripts: Mapping[str, Mapping[str, float]]  # each defines these variables
    remedy: str  # what a user can do about code that is not understood


@dataclass
class MatlabError(Exception):
    line: int
    cause: str
    remedy: str = ""
