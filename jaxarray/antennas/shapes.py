"""Recognizing lines, planes and grids among the designs of a search. Points are (design, element, xyz)."""

from typing import Literal

import numpy as np

from jaxarray.antennas.element import ElementTable

_LEAST_FILLED = 0.25


def shape_of(
    points: np.ndarray, grounded: bool, element: ElementTable
) -> tuple[Literal["line", "plane", "space"], np.ndarray]:
    """Whether every design lies on a line or in a plane, and axes that put it on x or in xy."""
    offsets = (points - points[:, :1]).reshape(-1, 3)
    tolerance = 1e-9 * max(np.abs(offsets).max(), 1.0)
    spread = np.abs(offsets).max(axis=0) > tolerance
    upward = element.looks_up()
    if not spread[1:].any() and upward:
        return "line", np.eye(3)
    _, sizes, axes = np.linalg.svd(np.pad(offsets, ((0, 3), (0, 0))), full_matrices=False)
    rank = int(np.sum(sizes > tolerance * np.sqrt(len(offsets))))
    isotropic = element.pattern == "isotropic"
    if (
        rank <= 1
        and (not spread[2] or (isotropic and not grounded))
        and (upward or "dipole" in element.pattern)
    ):
        along = axes[0] * np.sign(axes[0][np.abs(axes[0]).argmax()]) if rank else np.eye(3)[0]
        # The cut holds the line and the direction beside it in which the elements are strongest.
        wanted = np.eye(3)[2 if abs(along[2]) < 0.9 else 0]
        if not upward and np.linalg.norm(beside := np.cross(element.wire_axis(), along)) > 1e-9:
            wanted = beside * (1 if beside[2] >= 0 else -1)
        normal = wanted - (wanted @ along) * along
        normal /= np.linalg.norm(normal)
        if not grounded or upward:
            return "line", np.stack([along, np.cross(normal, along), normal]).round(15)
    if not spread[2]:
        return "plane", np.eye(3)
    if rank == 2 and isotropic and not grounded:
        return "plane", axes.round(15)
    return "space", np.eye(3)


def grid_places(points: np.ndarray) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """Each element's column and row, if every design fills a fair part of one and the same grid."""
    columns, rows = (
        np.unique(points[..., axis].T.round(10) + 0.0, axis=0, return_inverse=True)[1].ravel()
        for axis in range(2)
    )
    if len(columns) < max(_LEAST_FILLED * (columns.max() + 1) * (rows.max() + 1), 16):
        return None
    return tuple(columns.tolist()), tuple(rows.tolist())
