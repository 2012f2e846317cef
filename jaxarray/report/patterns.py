"""Pattern plots, at the middle frequency and the first scan angle unless told otherwise."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from jaxarray.antennas.base import Survey
from jaxarray.compiling import evaluated
from jaxarray.errors import InputError
from jaxarray.metrics.aim import aim
from jaxarray.metrics.beam import beam_peak, peak_power
from jaxarray.metrics.charts import drawn
from jaxarray.metrics.fits import MaxError, RmsError
from jaxarray.metrics.masks import MaskExcess, NullDepth
from jaxarray.metrics.sidelobes import PeakSidelobe
from jaxarray.metrics.views import LineView
from jaxarray.report.canvas import ACCENT, FAINT, INK, LIMIT, axes, legend
from jaxarray.search.design import Design
from jaxarray.search.problem import Problem


class Sight(NamedTuple):
    """A design's response, with where its beam is and how high."""

    response: Any
    survey: Survey
    beam: np.ndarray
    peak: float
    normal: np.ndarray
    """With the line's axis, it spans the cut of a line."""
    goals: dict[str, Any]
    caption: str

    def decibels(self, directions: np.ndarray, against: float | None = None) -> np.ndarray:
        power = np.asarray(evaluated(lambda at: self.response.power(at), directions))
        return 10 * np.log10(power / (against or self.peak) + 1e-30)


@functools.lru_cache(maxsize=4)
def sight(design: Design, frequency_mhz: float | None = None) -> Sight:
    problem, frequencies = Problem(design.experiment), design.experiment.frequencies()
    response, survey = design.response(frequency_mhz), problem.survey("exact")

    def look() -> Any:
        beam = aim(response, survey) if survey.geometry == "space" else beam_peak(response, survey)
        return beam, peak_power(response, survey), LineView(response, survey).normal

    beam, peak, normal = map(np.asarray, evaluated(look))
    mhz = frequency_mhz or frequencies[len(frequencies) // 2]
    return Sight(
        response, survey, beam, float(peak), normal, problem.metrics(), f" at {mhz:g} MHz" if mhz else ""
    )


def _floor(design: Design) -> float:
    """A level below everything that the design is judged on."""
    levels = [
        np.min(value) for name, value in design.metrics.items() if name.startswith(("peak_side", "null_"))
    ]
    for goal in sight(design).goals.values():
        levels += [min(region.max_db or [0]) for region in getattr(goal, "mask", [])]
    lowest = min([level for level in levels if level > -200], default=-20.0)
    return max(10 * math.floor(min(lowest - 15, -40) / 10), -120)


def _cuts(seen: Sight) -> tuple[np.ndarray, str, dict[str, np.ndarray]]:
    """A coordinate, its name, and the directions of each cut through the beam."""
    survey, beam = seen.survey, seen.beam
    x, y, z = np.array(survey.axes)
    along = np.linspace(-1, 1, 2 * min(math.ceil(12 * math.hypot(*survey.extent)) + 500, 40_000) + 1)[:, None]
    if survey.geometry == "line":
        return along[:, 0], "u", {"pattern": along * x + np.sqrt(1 - along**2) * seen.normal}
    if survey.geometry == "plane":
        cuts = {}
        for name, moving, held in (("along u", x, y), ("along v", y, x)):
            with np.errstate(invalid="ignore"):
                cuts[name] = (
                    along * moving + (beam @ held) * held + np.sqrt(1 - along**2 - (beam @ held) ** 2) * z
                )
        return along[:, 0], "u or v", cuts
    side = np.cross(z, beam) if abs(beam[2]) < 1 - 1e-9 else y
    side, turn = side / np.linalg.norm(side), np.pi * along
    ways = {"elevation cut": np.cross(beam, side), "azimuth cut": side}
    return (
        180 * along[:, 0],
        "degrees from the beam",
        {k: np.cos(turn) * beam + np.sin(turn) * w for k, w in ways.items()},
    )


def plot_pattern(design: Design, ax: Axes | None = None, *, frequency_mhz: float | None = None) -> Axes:
    """Cuts through the beam, with the masks, targets, nulls and sidelobe level of the goals."""
    seen, floor = sight(design, frequency_mhz), _floor(design)
    places, name, cuts = _cuts(seen)
    ax = axes(ax, f"Pattern{seen.caption}", name, "dB")
    for (label, directions), colour in zip(cuts.items(), (INK, FAINT), strict=False):
        ax.plot(places, seen.decibels(directions), color=colour, lw=1, label=label if len(cuts) > 1 else None)
    _mark_goals(ax, design, seen, places, next(iter(cuts.values())), floor)
    ax.set(xlim=(places[0], places[-1]), ylim=(floor, 3))
    legend(ax, loc="upper right")
    return ax


def _mark_goals(
    ax: Axes, design: Design, seen: Sight, places: np.ndarray, cut: np.ndarray, floor: float
) -> None:
    survey, labelled = seen.survey, set()

    def once(label: str) -> str | None:
        return None if label in labelled else labelled.add(label) or label  # type: ignore[func-returns-value]

    def along(region: Any, levels: Any) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return drawn(
                region,
                levels,
                cut,
                survey,
                None if seen.response.beam is None else np.asarray(seen.response.beam),
            )

    def computed(function: Any) -> float:
        return float(evaluated(lambda: function(seen.response, survey)))

    for name, goal in seen.goals.items():
        if isinstance(goal, MaskExcess):
            shift = (
                0.0 if goal.relative_to == "peak" else 10 * math.log10(computed(goal.reference) / seen.peak)
            )
            for region in (each.following(survey.scanned) for each in goal.mask):
                for bound, beyond in ((region.max_db, 10), (region.min_db, floor)):
                    if bound is not None:
                        levels = shift + along(region, functools.partial(region.profile, bound, xp=np))
                        ax.plot(places, levels, color=LIMIT, lw=1.2, label=once("mask"))
                        ax.fill_between(places, levels, beyond, color=LIMIT, alpha=0.07, lw=0)
        elif isinstance(goal, RmsError | MaxError):
            scale = computed(lambda *at, goal=goal: goal.least_squares(*at)[0])
            shift = (10 if goal.quantity == "power" else 20) * math.log10(scale) + 10 * math.log10(seen.peak)
            for part in goal.regions(survey.scanned):
                levels = 20 * np.log10(along(part, functools.partial(part.field, xp=np)) + 1e-15) - shift
                ax.plot(places, levels, color=ACCENT, lw=1.2, ls="--", label=once("target"))
        elif isinstance(goal, NullDepth):
            for null in goal.nulls:
                wide = null if len(null.get(null.along())) > 1 else _widened(null)
                ax.fill_between(
                    places, floor + along(wide, np.zeros_like), 10, color=LIMIT, alpha=0.2, label=once("null")
                )
        elif isinstance(goal, PeakSidelobe) and not labelled & {"sidelobe", "mask", "target"}:
            level = float(np.max(design.metrics[name]))
            if floor < level < -1:  # higher, it is a ripple of a shaped beam or a twin of the beam
                labelled.add("sidelobe")
                ax.axhline(level, color=ACCENT, lw=1, ls="--", label=f"peak sidelobe {level:.2f} dB")


def _widened(region: Any) -> Any:
    """A point as a sliver that a plot can show."""
    key = region.along()
    half = 0.2 if key.endswith("_deg") else 0.003
    return region.replace({key: [region.get(key)[0] - half, region.get(key)[0] + half]})


def _polar(
    design: Design, ax: Axes | None, title: str, angles: np.ndarray, directions: np.ndarray, seen: Sight
) -> Any:
    if ax is not None and ax.name != "polar":
        raise InputError('this plot needs polar axes: add_subplot(projection="polar")')
    ax, is_gain = axes(ax, title + seen.caption, projection="polar"), "ports" in design.antenna.features
    levels = seen.decibels(directions, 1.0 if is_gain else None)
    top = 5 * math.ceil(10 * math.log10(seen.peak) / 5) if is_gain else 0
    ax.plot(angles, np.maximum(levels, top - 40), color=INK, lw=1.2)
    ax.set_rlim(top - 40, top)
    ticks = np.arange(top - 30, top + 1, 10)
    ax.set_rticks(ticks, [*map(str, ticks[:-1]), f"{top} {'dBi' if is_gain else 'dB'}"], fontsize="small")
    return ax


def _bearing(seen: Sight) -> tuple[float, float]:
    """The beam's azimuth and elevation in radians."""
    x, y, z = seen.beam
    return math.atan2(y, x) if math.hypot(x, y) > 1e-6 else 0.0, math.asin(np.clip(z, -1, 1))


def _unit(azimuth: Any, elevation: Any) -> np.ndarray:
    parts = np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)
    return np.stack(np.broadcast_arrays(*parts), -1)


def plot_elevation(design: Design, ax: Axes | None = None, *, frequency_mhz: float | None = None) -> Axes:
    """The upright cut through the beam, on polar axes."""
    seen = sight(design, frequency_mhz)
    angles, azimuth = np.linspace(0, np.pi if seen.survey.grounded else 2 * np.pi, 1441), _bearing(seen)[0]
    title = f"Elevation, φ = {round(math.degrees(azimuth))}°"
    polar = _polar(design, ax, title, angles, _unit(azimuth, angles), seen)
    polar.set_thetalim(0, angles[-1])
    return polar


def plot_azimuth(design: Design, ax: Axes | None = None, *, frequency_mhz: float | None = None) -> Axes:
    """The level cut, over ground at the beam's elevation, on polar axes."""
    seen = sight(design, frequency_mhz)
    angles, elevation = np.linspace(0, 2 * np.pi, 1441), _bearing(seen)[1] * seen.survey.grounded
    elevation = elevation if elevation < math.radians(80) else math.pi / 4
    return _polar(
        design, ax, f"Azimuth, {math.degrees(elevation):z.0f}° up", angles, _unit(angles, elevation), seen
    )


def plot_map(design: Design, ax: Axes | None = None, *, frequency_mhz: float | None = None) -> Axes:
    """The level over (u, v) for a flat array, and otherwise over azimuth and elevation."""
    seen = sight(design, frequency_mhz)
    survey, count = seen.survey, int(np.clip(16 * max(seen.survey.extent), 241, 801))
    if survey.geometry == "space":
        lowest = 0 if survey.grounded else -90
        azimuth, elevation = np.meshgrid(np.linspace(-180, 180, count), np.linspace(lowest, 90, count // 2))
        directions, extent = _unit(np.radians(azimuth), np.radians(elevation)), (-180, 180, lowest, 90)
        ax = axes(ax, f"Sky map{seen.caption}", "azimuth φ (deg)", "elevation (deg)")
    else:
        u, v = np.meshgrid(*[np.linspace(-1, 1, count)] * 2)
        with np.errstate(invalid="ignore"):
            directions = np.stack([u, v, np.sqrt(1 - u**2 - v**2)], -1) @ np.array(survey.axes)
        ax, extent = axes(ax, f"Map{seen.caption}", "u", "v"), (-1, 1, -1, 1)
    shape = "auto" if survey.geometry == "space" else "equal"
    image = ax.imshow(
        seen.decibels(directions), origin="lower", extent=extent, vmin=_floor(design), vmax=0, aspect=shape
    )
    ax.grid(False)
    ax.figure.colorbar(image, ax=ax, label="dB")
    return ax
