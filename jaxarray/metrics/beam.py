"""Finding the beam."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from jaxarray.antennas.base import Response, Survey
from jaxarray.lazy import jax, jnp
from jaxarray.metrics.peaks import area_peaks, climb, interval_count
from jaxarray.metrics.views import DiscView, LineView, frozen, tangents

if TYPE_CHECKING:
    from jax import Array

_RIVALS = {"coarse": 1, "fine": 3, "exact": 12}


def nearest_peaks(response: Response, survey: Survey, starts: Array) -> Array:
    """The top of the lobe that holds each of the directions `starts` (K, 3). A line stays in its cut."""
    response, starts = frozen(response), jax.lax.stop_gradient(starts)
    if survey.geometry == "line":
        first, second = jax.vmap(LineView(response, survey).tangent)(starts), jnp.zeros_like(starts)
    else:
        first, second = jax.vmap(lambda start: tangents(start, survey))(starts)

    def direction(points: Array) -> Array:
        vectors = starts + points[..., :1] * first + points[..., 1:] * second
        vectors = vectors.at[..., 2].max(0.0) if survey.grounded else vectors
        return vectors / jnp.sqrt(jnp.sum(vectors**2, -1, keepdims=True))

    step = np.full(2, 0.25 / max(math.hypot(*survey.extent), 1.0))
    iterations = 14 if survey.accuracy == "exact" else 4
    origin = jnp.zeros((starts.shape[0], 2))
    return direction(
        climb(lambda at: jnp.log(response.power(direction(at)) + 1e-30), origin, step, iterations)
    )


def highest_peak(response: Response, survey: Survey) -> Array:
    """The direction of the most power in the survey's view; of equal peaks, the nearest to broadside."""
    response = frozen(response)
    per_lobe = 6 if survey.accuracy == "exact" else 3
    if survey.geometry == "line":
        cut = LineView(response, survey)
        u = jnp.linspace(-1.0, 1.0, 2 * math.ceil(per_lobe * cut.extent) + 1)
        directions, power = cut.direction(u)[None], cut.grid(-1.0, 1.0, len(u))[None]
    else:
        disc = DiscView(response, survey)
        grid, power = disc.grid(per_lobe)
        points = jnp.asarray(grid)
        directions, power = disc.direction(points), jnp.where(disc.visible(points), power, 0.0)
    around = jax.lax.reduce_window(power, -jnp.inf, jax.lax.max, (3, 3), (1, 1), "SAME")
    tops = jax.lax.top_k(jnp.where(power >= around, power, 0.0).ravel(), _RIVALS[survey.accuracy])[1]
    x, _, z = (jnp.asarray(axis) for axis in survey.axes)
    peaks = nearest_peaks(response, survey, jnp.concatenate([z[None], directions.reshape(-1, 3)[tops]]))
    preference = 1 + 1e-7 * jnp.sum(peaks * (z + 0.01 * x), -1)
    return peaks[jnp.argmax(response.power(peaks) * preference)]


def peak_direction(response: Response, survey: Survey) -> Array:
    """The direction of the most power anywhere on the sphere, whatever the survey's view."""
    return highest_peak(response, dataclasses.replace(survey, geometry="space", even=False))


def beam_direction(response: Response, survey: Survey) -> Array:
    """Where the beam is meant to be, or else the highest peak."""
    return highest_peak(response, survey) if response.beam is None else jnp.asarray(response.beam)


def beam_peak(response: Response, survey: Survey) -> Array:
    """The top of the beam, which an element pattern or a phase error pulls away from where it is meant."""
    if response.beam is None or survey.even:
        return beam_direction(response, survey)
    return nearest_peaks(response, survey, jnp.asarray(response.beam)[None])[0]


def peak_power(response: Response, survey: Survey) -> Array:
    """The highest power in the survey's view. Descent reads it off a grid."""
    if survey.accuracy == "exact":
        return response.power(highest_peak(response, survey))
    if survey.geometry == "line":
        cut = LineView(response, survey)
        highest = cut.grid(-1.0, 1.0, interval_count(2 * cut.extent, survey.accuracy)).max()
    else:
        power, counts = area_peaks(
            DiscView(response, survey), lambda points: jnp.ones(points.shape[:-1], bool)
        )
        highest = jnp.where(counts, power, 0.0).max()
    beam = survey.axes[2] if response.beam is None else response.beam
    return jnp.maximum(highest, response.power(jnp.asarray(beam)))


def beam_power(response: Response, survey: Survey) -> Array:
    """The power that levels are measured against: at the top of the beam, or in descent at its aim."""
    return response.power((beam_peak if survey.accuracy == "exact" else beam_direction)(response, survey))
