"""Gauss-Legendre rules sized to integrate a pattern of known extent to rounding error."""

import math

import numpy as np

_PANEL_NODES = 24
_CYCLES_PER_PANEL = 6


def unit_rule(cycles: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1] for an integrand that oscillates at most `cycles` times there."""
    panels = max(1, math.ceil(cycles / _CYCLES_PER_PANEL))
    nodes, weights = np.polynomial.legendre.leggauss(_PANEL_NODES)
    shifted = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return shifted.ravel(), np.tile(weights / (2 * panels), panels)


def sphere_rule(extent: tuple[float, float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors (circle, point, 3) and weights that sum to 1, on circles about the x axis.

    Each half space has its own nodes, since patterns often break at z = 0. A long line on x needs many
    circles but few points on each.
    """
    polar, polar_weights = unit_rule(math.pi * math.hypot(*extent) + 7)
    around, around_weights = unit_rule(math.pi * math.hypot(*extent[1:]) + 7)
    alpha, psi = np.pi * polar[:, None], np.pi * np.concatenate([around, around + 1])
    parts = np.broadcast_arrays(np.cos(alpha), np.sin(alpha) * np.cos(psi), np.sin(alpha) * np.sin(psi))
    weights = np.pi / 4 * np.sin(alpha) * polar_weights[:, None] * np.tile(around_weights, 2)
    return np.stack(parts, axis=-1), weights
