"""Checks of the arguments that several methods share. A traced value cannot be checked, and passes."""

from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from jaxarray.errors import InputError

MAX_ELEMENTS = 4096
LOWEST_SIDELOBE_DB = -200.0

T = TypeVar("T")


def known(value: Any) -> np.ndarray | None:
    """The numbers in `value`, or None while it is traced."""
    try:
        return np.asarray(value)
    except TypeError:  # JAX's error for a tracer; naming its class would import JAX
        return None


def check_count(count: Any, name: str = "elements", least: int = 1, most: int = MAX_ELEMENTS) -> int:
    if isinstance(count, bool) or not isinstance(count, Integral) or not least <= int(count) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {count!r}")
    return int(count)


def check_sidelobe_level(sidelobe_db: T) -> T:
    level = known(sidelobe_db)
    if level is None:
        return sidelobe_db
    if np.any(level > 0):
        raise InputError(
            f"a sidelobe level is negative, in dB against the beam: write {-level.max():g}, not {level.max():g}"
        )
    if not np.all((level < 0) & (level >= LOWEST_SIDELOBE_DB)):
        raise InputError(
            f"a sidelobe level must be below 0 and at least {LOWEST_SIDELOBE_DB:g} dB, not {level}"
        )
    return sidelobe_db
