"""Beamwidths, measured along great circles through the top of the beam."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

import numpy as np

from jaxarray.antennas.base import Response, Survey
from jaxarray.lazy import jax, jnp
from jaxarray.metrics.base import Metric
from jaxarray.metrics.beam import beam_peak
from jaxarray.metrics.views import LineView, frozen, tangents

if TYPE_CHECKING:
    from jax import Array

    Cut = Callable[[Array], Array]

_BLOCK = 16


def first_crossing(still: Cut, live: Cut, step: float, zooms: int) -> Array:
    """The first angle at which `live` turns negative, with its gradient; 2π if it never does.

    `still` is the same function without a gradient. It is scanned a block at a time, and the step that
    holds the crossing is then scanned again, `zooms` times.
    """

    def scan(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        start, width, depth = state
        crossed = still(start + width * np.arange(1, _BLOCK + 1)) < 0
        found = crossed.any() | (depth > 0)
        passed = jnp.where(crossed.any(), jnp.argmax(crossed), _BLOCK - (depth > 0))
        return start + width * passed, jnp.where(found, width / _BLOCK, width), depth + found

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        return (state[2] <= zooms) & (state[0] < 2 * math.pi)

    start, width, depth = jax.lax.while_loop(
        unfinished, scan, (jnp.zeros(()), step + jnp.zeros(()), jnp.array(0))
    )
    width = width * _BLOCK
    before, after = live(start + width * np.arange(2))
    drop = jax.lax.stop_gradient(before - after)
    fraction = jnp.where(drop > 0, before / jnp.where(drop > 0, drop, 1.0), 0.5)
    return jnp.where(depth > 0, start + width * jnp.clip(fraction, -1, 2), 2 * math.pi)


class _Width(Metric):
    plane: Literal["elevation", "azimuth"] | None = None
    """The cut through the beam and the z axis (xz for a beam on z), or the one across it. By default the
    wider of the two. A line has only the cut that holds it."""

    unit = "deg"
    uses_beam = True
    scale = 0.02
    relative = True

    @abc.abstractmethod
    def edge(self, level: Cut) -> Cut:
        """From the level against the beam, a function of angle that turns negative at the beam's edge."""

    def terms(self, response: Response, survey: Survey) -> Array:
        top = beam_peak(response, survey)
        if survey.geometry == "line":
            cuts = LineView(frozen(response), survey).tangent(top)[None]
        else:
            wanted = {"elevation": [0], "azimuth": [1], None: [0, 1]}[self.plane]
            cuts = jnp.stack(tangents(top, survey))[np.array(wanted)]

        def half_width(tangent: Array) -> Array:
            def edge(source: Response) -> Cut:
                def power(angles: Array) -> Array:
                    return source.power(jnp.cos(angles)[:, None] * top + jnp.sin(angles)[:, None] * tangent)

                peak = source.power(top)
                return self.edge(lambda angles: power(angles) / peak)

            step = 1 / (8 * max(math.hypot(*survey.extent), 2.0))
            return first_crossing(
                edge(frozen(response)), edge(response), step, 1 + (survey.accuracy == "exact")
            )

        sides = cuts if survey.even else jnp.concatenate([cuts, -cuts])
        return jnp.minimum(2 * jnp.rad2deg(jax.vmap(half_width)(sides)).reshape(-1, len(cuts)).mean(0), 360.0)


class Beamwidth(_Width):
    """The full width between the half-power points; 360 if the pattern never falls that far."""

    metric: Literal["beamwidth_deg"] = "beamwidth_deg"

    def edge(self, level: Cut) -> Cut:
        return lambda angles: level(angles) - 0.5


class FirstNullBeamwidth(_Width):
    """The full width between the first minima; 360 if there are none."""

    metric: Literal["first_null_beamwidth_deg"] = "first_null_beamwidth_deg"

    def edge(self, level: Cut) -> Cut:
        def falling(angles: Array) -> Array:
            value, slope = jax.jvp(level, (angles,), (jnp.ones_like(angles),))
            rounding = 1e3 * jnp.finfo(value.dtype).eps
            return jnp.where(value > 1e-28, rounding * value - slope, -1e-28)

        return falling
