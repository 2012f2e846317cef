"""Where the power goes: into the main lobe, into the sidelobes, or into stored energy."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from jaxarray.antennas.base import Antenna, Response, Survey
from jaxarray.antennas.setting import Setting
from jaxarray.arrays.quadrature import unit_rule
from jaxarray.lazy import jax, jnp
from jaxarray.metrics.base import Metric
from jaxarray.metrics.beam import beam_direction, beam_peak
from jaxarray.metrics.peaks import interval_count
from jaxarray.metrics.sidelobes import MainLobe, check_main_lobe, first_minima, first_minimum
from jaxarray.metrics.views import DiscView, LineView, bound, decibels, frozen

if TYPE_CHECKING:
    from jax import Array


def _line_share(view: LineView, beam: Array, main_lobe_u: Any) -> Array:
    """Integrated over u in the cut, which for isotropic elements is by solid angle."""
    centre, accuracy = view.u(beam), view.survey.accuracy
    fractions, weights = unit_rule(view.extent * (1 + view.survey.off_axis))

    def one_side(end: Array) -> Array:
        if main_lobe_u is None:
            count = interval_count(view.extent * (1 + view.survey.off_axis), accuracy, 4)
            step = (end - centre) / (count - 1)
            power = LineView(frozen(view.response), view.survey).grid(centre, end, count)
            edge = centre + step * first_minimum(power, jnp.abs(step) * view.extent + 1e-12, accuracy)
        else:
            edge = centre + end * main_lobe_u
        edge = jnp.clip(edge, -1.0, 1.0)
        first, last = jnp.stack([centre, edge])[:, None], jnp.stack([edge, end])[:, None]
        return (view.power(first + (last - first) * fractions) * weights * jnp.abs(last - first)).sum(1)

    main, side = jax.vmap(one_side)(jnp.array([-1.0, 1.0])).sum(0)
    return side / (main + side)


def _disc_share(view: DiscView, beam: Array, main_lobe_u: Any) -> Array:
    """The main lobe by solid angle along rays from the beam, and the rest from the mean power."""
    response, is_plane = view.response, view.is_plane
    centre = view.point(beam) if is_plane else jnp.zeros(2)
    lobes = 6.0 if main_lobe_u is None else 2 * bound(main_lobe_u, 1.0) * view.extent.max()
    count = 8 * math.ceil(lobes + (6 if view.survey.accuracy == "exact" else 1))
    angles = 2 * math.pi * (np.arange(count) + 0.5) / count
    rays = np.stack([np.cos(angles), np.sin(angles)], -1)
    if main_lobe_u is None:
        stretched = rays * view.extent
        reach = first_minima(view, centre, np.arctan2(*stretched.T[::-1])) / np.hypot(*stretched.T)
    else:
        reach = jnp.full(count, main_lobe_u if is_plane else jnp.arcsin(jnp.minimum(main_lobe_u, 1.0)))
    fractions, weights = unit_rule(2 * lobes)
    if is_plane:
        # With the radius as horizon × (1 − s²), the solid angle has no singularity at the horizon.
        along = (rays * centre).sum(-1, keepdims=True)
        half_chord = jnp.sqrt(along**2 + jnp.maximum(1 - (centre**2).sum(), 1e-12))
        horizon = half_chord - along
        least = jnp.sqrt(jnp.maximum(1 - reach[:, None] / horizon, 1e-20))
        radii = horizon * (1 - (least + (1 - least) * fractions) ** 2)
        areas = 2 * (1 - least) * weights * radii * jnp.sqrt(horizon / (radii + half_chord + along))
    else:
        radii = jnp.minimum(reach, math.pi)[:, None] * fractions
        areas = jnp.minimum(reach, math.pi)[:, None] * weights * jnp.sin(radii)
    directions = view.direction(centre + radii[..., None] * rays[:, None])
    if is_plane:  # a flat array has the same beam on its other side
        behind = directions - 2 * (directions * view.axes[2]).sum(-1, keepdims=True) * view.axes[2]
        directions = jnp.stack([directions, behind])
    return 1 - (response.power(directions) * areas).sum() / (2 * count * response.mean_power())


class _Share(Metric):
    main_lobe_u: MainLobe | None = None
    """The radius of the main lobe, as for `peak_sidelobe_db`. Without it, to the first minimum."""

    uses_beam = True

    def check(self, antenna: Antenna, setting: Setting) -> None:
        check_main_lobe(self.main_lobe_u, antenna, setting)

    def outside(self, response: Response, survey: Survey) -> Array:
        """The share of the radiated power that misses the main lobe."""
        from_top = self.main_lobe_u is None and survey.accuracy == "exact"
        beam = (beam_peak if from_top else beam_direction)(response, survey)
        if survey.geometry == "line":
            return _line_share(LineView(response, survey), beam, self.main_lobe_u)
        return jnp.clip(_disc_share(DiscView(response, survey, beam), beam, self.main_lobe_u), 1e-12, 1.0)


class IntegratedSidelobe(_Share):
    """The power outside the main lobe over that inside it."""

    metric: Literal["integrated_sidelobe_db"] = "integrated_sidelobe_db"

    unit = "dB"

    def terms(self, response: Response, survey: Survey) -> Array:
        outside = self.outside(response, survey)
        return decibels(outside) - decibels(1 - outside)


class BeamEfficiency(_Share):
    """The share of the radiated power that is in the main lobe."""

    metric: Literal["beam_efficiency"] = "beam_efficiency"

    worse = "lower"
    scale = 0.01

    def terms(self, response: Response, survey: Survey) -> Array:
        return 1 - self.outside(response, survey)


class Supergain(Metric):
    """Σ|w|² over the mean of |AF|²: 1 for a line at half-wave spacing, and large when currents cancel."""

    metric: Literal["supergain_ratio"] = "supergain_ratio"

    needs = "elements"
    relative = True
    scale = 0.23

    def terms(self, response: Any, survey: Survey) -> Array:
        from jaxarray.arrays.factor import mean_square

        currents = response.steered_currents()
        return (currents.real**2 + currents.imag**2).sum() / mean_square(response.positions, currents)
