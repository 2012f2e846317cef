"""Pareto fronts: aiming a batch of designs along one, and picking out the designs on it."""

import numpy as np

BANDS = 24
"""The stretches of a front, each with a race of its own."""


def anchor_aims() -> tuple[np.ndarray, np.ndarray]:
    """Weights and offsets by band, with which the bands take turns to seek one objective alone."""
    return np.ones((BANDS, 2)), np.tile([[0.0, 1e3], [1e3, 0.0]], (BANDS // 2, 1))


def band_aims(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights and offsets that spread the bands evenly between the two ends of the front among `costs`."""
    front = costs[undominated(costs)]
    spans = np.maximum(np.ptp(front, axis=0), 1e-3)
    # An end that gives up much of one objective for a trifle of the other would stretch the front.
    first, last = (front[np.argmin(front / spans @ weights)] for weights in ([1, 0.01], [0.01, 1]))
    spans = np.maximum(np.abs(last - first), 1e-3)
    weights = np.tile(np.sqrt(spans.prod()) / spans, (BANDS, 1))
    return weights, np.linspace(first, last, BANDS)


def undominated(costs: np.ndarray) -> np.ndarray:
    """The rows of (design, 2) that no other beats in both columns, by rising first column."""
    order = np.lexsort((costs[:, 1], costs[:, 0]))
    second = costs[order, 1]
    return order[second < np.append(np.inf, np.minimum.accumulate(second)[:-1]) - 1e-9]
