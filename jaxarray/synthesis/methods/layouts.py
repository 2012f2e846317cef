"""Recognize the layouts that the classical methods assume."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jaxarray.errors import InputError

TOLERANCE = 1e-6  # wavelengths


def line(positions: np.ndarray, method: str) -> np.ndarray:
    """The coordinates of a line along x, measured from its middle."""
    x = positions[:, 0]
    if len(x) < 2 or np.ptp(positions[:, 1:], axis=0).max() > TOLERANCE or np.any(np.diff(x) <= 0):
        raise InputError(
            f"the {method} method needs a line of at least 2 elements in order along x; "
            "'max_directivity' and 'orthogonal' take any layout"
        )
    return x - (x[0] + x[-1]) / 2


def symmetric_line(positions: np.ndarray, method: str) -> np.ndarray:
    """The coordinates of a line whose elements come in opposite pairs."""
    x = line(positions, method)
    if np.abs(x + x[::-1]).max() > TOLERANCE:
        raise InputError(f"the {method} method needs positions that are symmetric about the middle")
    return x


def line_spacing(positions: np.ndarray, method: str) -> float:
    """The spacing of an equally spaced line."""
    return _spacing(line(positions, method), method)


def lattice(positions: np.ndarray, method: str) -> list[tuple[np.ndarray, float]]:
    """For x and then y of a full rectangular lattice or a line: each element's index, and the spacing."""
    axes = [_rows(coordinates, method) for coordinates in positions.T]
    counts = [index.max() + 1 for index, _ in axes]
    filled = len(set(zip(axes[0][0], axes[1][0], strict=True))) == len(positions) == np.prod(counts)
    if counts[2] > 1 or not filled:
        raise InputError(
            f"the {method} method needs a line or a full rectangular lattice in the xy plane; "
            "'max_directivity' and 'orthogonal' take any layout"
        )
    return axes[:2]


def separably(positions: np.ndarray, method: str, taper: Callable[[int, float], ArrayLike]) -> np.ndarray:
    """The product of `taper(elements, spacing)` along x and along y."""
    currents = np.ones(len(positions))
    for index, spacing in lattice(positions, method):
        if index.any():
            currents = currents * np.asarray(taper(int(index.max()) + 1, spacing))[index]
    return currents


def _rows(coordinates: np.ndarray, method: str) -> tuple[np.ndarray, float]:
    ordered = np.sort(coordinates)
    rows = ordered[np.diff(ordered, prepend=-np.inf) > TOLERANCE]
    spacing = _spacing(rows, method) if len(rows) > 1 else 0.0
    return np.searchsorted(rows, coordinates, side="right") - 1, spacing


def _spacing(coordinates: np.ndarray, method: str) -> float:
    gaps = np.diff(coordinates)
    # Tables round their positions, so allow a thousandth of the spacing.
    if np.ptp(gaps) > 1e-3 * gaps.mean():
        raise InputError(
            f"the {method} method needs equal spacing along a line or a rectangular lattice, but the gaps "
            f"run from {gaps.min():.4g} to {gaps.max():.4g} wavelengths; 'minimax' takes unequal spacing"
        )
    return float(gaps.mean())
