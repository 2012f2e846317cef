"""Ma, chapter 1: tapers, end-fire phasing, nonuniform phases and monopulse."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose

from jaxarray import synthesis as s
from jaxarray.synthesis.z_transform import ENVELOPES

QUARTER_WAVE = s.equally_spaced(5, 0.25)


def from_axis_deg(u):
    return np.degrees(np.arccos(u))


def parabola(part):
    """1 + π²(i − 1.5)², by superposition."""
    terms = {"uniform": 1 + 2.25 * np.pi**2, "ramp": -3 * np.pi**2, "quadratic": np.pi**2}
    return sum(scale * part(s.array_function(4, name)) for name, scale in terms.items())


@pytest.mark.parametrize(
    ("currents", "peak", "nulls_deg", "sidelobe_deg", "level", "directivity", "endfire_deg"),
    [
        (s.array_function(6, "sine").currents, 3.07768, 73.74, 38.78, -18.458, 3.78885, 132.84),
        (np.ones(4), 4, 60, 42.92, -11.303, 4, 120),
        (parabola(lambda function: function.currents), 53.3480, 42.22, 47.48, -1.875, 2.58461, 100.44),
    ],
)
def test_tapers(currents, peak, nulls_deg, sidelobe_deg, level, directivity, endfire_deg):
    x = s.equally_spaced(len(currents), 0.5)
    found = s.lobes(x, currents)
    assert (found.beam_field, found.directivity) == pytest.approx((peak, directivity), abs=1e-4)
    assert found.sidelobe_db == pytest.approx(level, abs=1e-3)
    assert (found.null_beamwidth_deg, from_axis_deg(found.peaks_u[-1])) == pytest.approx(
        (nulls_deg, sidelobe_deg), abs=0.01
    )
    along = s.lobes(x, currents * s.endfire(len(x), 0.5))
    assert (along.beam_u, along.null_beamwidth_deg) == pytest.approx((1, endfire_deg), abs=0.01)


@pytest.mark.parametrize("envelope", ENVELOPES)
@pytest.mark.parametrize("elements", [7, 200])
def test_array_functions_are_short_and_exact(envelope, elements):
    function = s.array_function(elements, envelope, decay=0.02, step_deg=18.0, phase_deg=20.0, rise=2)
    u = np.r_[np.linspace(-1, 1, 41), 1e-7, 0.1 + 1e-9, 0.016]  # with the removable singularities
    expected = polyval(np.exp(1j * np.pi * u), function.currents)
    assert len(function.numerator) <= 5
    assert_allclose(function.at(u), expected, atol=1e-9 * abs(function.currents).sum())


def test_rows_of_the_table_of_array_functions():
    n, z = 10, np.exp(-0.3j * np.pi)
    rows = {
        "ramp": (z - n * z ** (2 - n) + (n - 1) * z ** (1 - n)) / (z - 1) ** 2,
        "falling": (z**2 + (n + 1) / (n - 1) * (z ** (2 - n) - z) - z ** (1 - n)) / (z - 1) ** 2,
        "triangle": z * (1 - z ** (-n / 2)) * (1 - z ** (1 - n / 2)) / (z - 1) ** 2,
        "trapezoid": z * (1 - z**-3) * (1 - z ** (4 - n)) / (z - 1) ** 2,
    }
    for envelope, expected in rows.items():
        assert s.array_function(n, envelope, rise=3).at(0.3) == pytest.approx(expected)
    assert parabola(lambda function: function.at(0.0)) == pytest.approx(4 + 5 * np.pi**2)


def test_collinear_dipoles():
    found = s.lobes([0, 0.5], [1, -1], element=lambda u: np.sqrt(1 - u**2))
    assert found.beam_field == pytest.approx(1.29818, abs=1e-5)
    assert from_axis_deg(found.beam_u) == pytest.approx(51.08, abs=0.01)


def test_ordinary_and_improved_endfire():
    ordinary, lagged = (s.lobes(QUARTER_WAVE, s.endfire(5, 0.25, lag)) for lag in (0, 35))
    assert (ordinary.directivity, ordinary.null_beamwidth_deg) == pytest.approx((5, 156.926), abs=1e-3)
    assert (lagged.directivity, lagged.sidelobe_db) == pytest.approx((8.7680, -8.491), abs=1e-3)
    assert lagged.null_beamwidth_deg == pytest.approx(107.84, abs=0.01)
    assert s.lobes(QUARTER_WAVE, s.hansen_woodyard(5, 0.25)).directivity == pytest.approx(8.0012, abs=1e-4)
    assert s.improved_endfire_lag_deg(5, 0.25) == pytest.approx(33.66, abs=0.01)
    assert s.lobes(QUARTER_WAVE, s.improved_endfire(5, 0.25)).directivity == pytest.approx(8.7844, abs=1e-4)


@pytest.mark.parametrize(("elements", "ratio"), [(10, 1.7564), (100, 1.8029), (1000, 1.8035)])
def test_long_hansen_woodyard_lines(elements, ratio):
    x, index = s.equally_spaced(elements, 0.25), np.arange(elements)
    matrix = np.sinc((index[:, None] - index) / 2)
    classical, best = (
        abs(s.line_pattern(x, currents, 1.0)) ** 2 / np.vdot(currents, matrix @ currents).real / elements
        for currents in (s.hansen_woodyard(elements, 0.25), s.improved_endfire(elements, 0.25))
    )
    assert classical == pytest.approx(ratio, abs=1e-4)
    assert classical <= best < (1.01 + 0.2 / elements) * classical


def nonuniform(lag_deg, offsets_deg):
    return s.lobes(QUARTER_WAVE, s.endfire(5, 0.25, lag_deg) * np.exp(1j * np.radians([0, 0, *offsets_deg])))


@pytest.mark.parametrize(
    ("lag", "offsets", "directivity", "power", "sidelobes_db", "sidelobes_deg", "back_db", "half_power_deg"),
    [
        (0, [-30, -55, -95], 7.4225, 16.5997, [-11.026, -9.345], [138.32, 83.13], -15.207, 33.63),
        (55, [30, 60, 60.5], 9.8096, 10.0394, [-9.278, -12.674], [120.20, 73.95], -16.824, 28.18),
    ],
)
def test_nonuniform_phases(
    lag, offsets, directivity, power, sidelobes_db, sidelobes_deg, back_db, half_power_deg
):
    found = nonuniform(lag, offsets)
    assert (found.directivity, found.beam_field**2) == pytest.approx((directivity, power), abs=1e-4)
    assert_allclose(found.peaks_db[-3:-1], sidelobes_db, atol=1e-3)
    assert_allclose(from_axis_deg(found.peaks_u[-3:-1]), sidelobes_deg, atol=0.01)
    back = found.peaks_db[0] if found.peaks_u[0] == -1 else found.nulls_db[0]
    assert back == pytest.approx(back_db, abs=1e-3)
    assert found.beamwidth_deg / 2 == pytest.approx(half_power_deg, abs=0.01)


def test_the_best_phases():
    assert nonuniform(0, [0, -40, -80]).directivity == pytest.approx(6.7993, abs=1e-4)
    currents = s.max_directivity_phases(QUARTER_WAVE, [1, 0, 0])
    assert s.lobes(QUARTER_WAVE, currents).directivity == pytest.approx(9.8156, abs=1e-4)
    expected = s.endfire(5, 0.25, 54.03) * np.exp(1j * np.radians([0, 0, 28.08, 56.16, 56.16]))
    assert_allclose(currents / currents[0], expected / expected[0], atol=1e-3)


@pytest.mark.parametrize(
    ("inner", "squint_deg", "figures", "first_sidelobe_db"),
    [
        (0.4731, 7, (4.8746, 3.0718, 3.4429, 8.6239), -17.71),
        (0.4731, 1, (5.0149, 3.0345, 0.5359, 9.9706), -13.55),
        (0.5, 7, (4.9103, 3.0276, 3.5194, 8.5939), -15.28),
        (0.5, 1, (5.0000, 2.9946, 0.5474, 9.9700), -12.09),
        (0.6309, 7, (4.7022, 2.6197, 3.9445, 8.4258), -9.28),
        (0.6309, 1, (4.5573, 2.6073, 0.6122, 9.9664), -7.63),
    ],
)
def test_monopulse(inner, squint_deg, figures, first_sidelobe_db):
    pair = s.monopulse([-1, -inner, 0, inner, 1], np.ones(5), squint_deg)
    total, difference = pair.sum_lobes, pair.difference_lobes
    slope = pair.difference_slope / (2 * np.pi)  # Ma's u is 2π times ours here
    assert (total.directivity, difference.directivity, slope, pair.sum_field) == pytest.approx(
        figures, abs=1e-4
    )
    assert total.peaks_db[total.peaks_u > 0.1][0] == pytest.approx(first_sidelobe_db, abs=0.01)
    assert difference.sidelobe_db < -1


def test_logarithmic_spacings():
    assert_allclose(s.logarithmic_spacing(5, 2.0), [-1, -0.4722, 0, 0.4722, 1], atol=1e-4)
    assert s.logarithmic_spacing(5, 2.0, reverse=True)[3] == pytest.approx(0.6309, abs=1e-4)
    assert np.all(np.diff(s.logarithmic_spacing(200, 120.0)[100:], 2) > 0)


def test_every_null_and_lobe_of_a_long_line():
    found = s.lobes(s.equally_spaced(200, 0.5), np.ones(200))
    assert_allclose(found.nulls_u, np.r_[-100:0, 1:101] / 100, atol=1e-9)
    assert len(found.peaks_u) == 199
    assert found.directivity == pytest.approx(200, rel=1e-10)


def test_patterns_without_lobes():
    single = s.lobes([0.0], [1.0])
    assert single.directivity == pytest.approx(1)
    assert np.isnan(single.beamwidth_deg)
    smooth = s.lobes(s.equally_spaced(40, 0.5), s.binomial(40))
    assert smooth.sidelobe_db == -np.inf
