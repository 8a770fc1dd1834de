"""Checks on the numbers a caller passes. Each error names the parameter."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np


def number(name: str, value: Any, *, infinite: bool = False) -> float:
    """Return ``value`` as a float. Booleans, strings and NaN are mistakes, and so is infinity unless allowed."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        result = -math.inf if value < 0 else math.inf
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise ValueError(f"{name} must be finite, not {result}")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {result:g}")
    return result


def non_negative(name: str, value: Any) -> float:
    result = number(name, value)
    if result < 0:
        raise ValueError(f"{name} must not be negative, not {result:g}")
    return result


def count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def real_array(name: str, value: Any) -> np.ndarray:
    """Return a float copy of ``value``, refusing the complex numbers that a cast would truncate."""
    try:
        if not np.iscomplexobj(value):
            return np.array(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be an array of real numbers")


def vector(name: str, value: Any, size: int | None = None) -> np.ndarray:
    """Return a finite one-dimensional copy of ``value``. A bare number is a vector of one component."""
    result = np.atleast_1d(real_array(name, value))
    if result.ndim != 1 or result.size == 0:
        raise ValueError(f"{name} must be a non-empty vector, not an array of shape {result.shape}")
    if size is not None and result.size != size:
        raise ValueError(f"{name} must have {size} components, not {result.size}")
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must be finite")
    return result
