"""Goad's four measures of a shaped beam."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxarray.synthesis import checks
from jaxarray.synthesis.analysis import turning_points
from jaxarray.synthesis.line import line_pattern
from jaxarray.synthesis.targets import BESIDE, Polyline, Target, jumps, sample


class ShapedBeam(NamedTuple):
    """Goad's four measures. The levels are in dB against a field of 1, not against the peak."""

    squared_error: float
    """His "mean squared error": the sum of |target − field|² Δu over a grid from −1 to 1."""
    sidelobe_db: float
    """The largest field where the target is zero, past the skirts of the beam."""
    ripple_db: float
    """The largest error inside the beam, short of its skirts."""
    slope: float
    """The least steep skirt: a jump over the distance in u between the crossings of its two levels."""


def shaped_beam(positions: ArrayLike, currents: ArrayLike, target: Target, points: int = 401) -> ShapedBeam:
    """Measure a line against a target as Goad does. `points` is the grid of the squared error alone.

    A skirt runs from an edge of the target to the first minimum of the error on that side.
    """

    def error(u: np.ndarray) -> np.ndarray:
        return abs(sample(target, u) - line_pattern(positions, currents, u))

    density, steps = max(float(np.ptp(checks.line(positions))), 4.0), jumps(target)
    corners = target.corners_u if isinstance(target, Polyline) else np.zeros(0)
    beside = np.array([[-4 * BESIDE], [4 * BESIDE]])
    feet = corners[np.diff(sample(target, corners + beside) == 0, axis=0)[0] & (abs(corners) < 1)]
    edges = np.unique(np.r_[-1, steps, feet, 1].round(7))
    worst, reach = {True: 0.0, False: 0.0}, []
    for low, high in itertools.pairwise(edges):
        u, is_peak = turning_points(error, low + 1e-7, high - 1e-7, 2 * density * (high - low))
        first, last = int(is_peak[0] and low > -1), len(u) - 1 - int(is_peak[-1] and high < 1)
        outside = not sample(target, np.linspace(u[0], u[-1], 9)).any()
        worst[outside] = error(u[first : last + 1]).max(initial=worst[outside])
        reach.append((u[first], u[last]))
    heights = abs(np.diff(sample(target, edges[1:-1] + 50 * beside), axis=0)[0])
    widths = np.array([after[0] - before[1] for before, after in itertools.pairwise(reach)])
    slopes = (heights / widths)[heights > 1e-3]
    grid, step = np.linspace(-1, 1, checks.count(points, "points", 2, 1_000_001), retstep=True)
    with np.errstate(divide="ignore"):
        sidelobe_db, ripple_db = 20 * np.log10([worst[True], worst[False]])
    slope = slopes.min() if slopes.size else np.nan
    return ShapedBeam(*map(float, (step * (error(grid) ** 2).sum(), sidelobe_db, ripple_db, slope)))
