"""Schelkunoff, Fourier, Woodward-Lawson, grating lobes and the standard line sources."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.signal import windows

from jaxarray import arrays
from jaxarray import synthesis as s

SECTOR = s.sector(-np.sqrt(0.5), np.sqrt(0.5))


def from_axis_deg(u):
    return np.degrees(np.arccos(u))


def test_line_pattern_is_the_array_factor():
    rng = np.random.default_rng(0)
    x, currents, u = (
        rng.uniform(-3, 3, 5),
        rng.normal(size=5) + 1j * rng.normal(size=5),
        np.linspace(-1, 1, 9),
    )
    expected = arrays.array_factor(np.outer(x, [1, 0, 0]), currents, arrays.direction_uv(u))
    assert_allclose(s.line_pattern(x, currents, u), expected, atol=1e-12)


def test_schelkunoff_example():
    currents = s.schelkunoff(4, 0.25, [1, 0, -1])
    assert_allclose(currents, [-1, 1, -1, 1], atol=1e-12)
    found = s.lobes(s.equally_spaced(4, 0.25), currents)
    assert found.beam_field == pytest.approx(1.08866, abs=1e-5)
    assert_allclose(from_axis_deg(found.peaks_u), [122.37, 57.63], atol=0.02)
    assert_allclose(found.nulls_u, [-1, 0, 1], atol=1e-8)
    assert_allclose(s.array_zeros(currents), [-1j, 1, 1j], atol=1e-12)


@pytest.mark.parametrize("elements", [12, 200])
def test_a_few_nulls_leave_the_beam_in_place(elements):
    nulls, x = [-0.63, 0.71, 0.71], s.equally_spaced(elements, 0.5)
    currents = s.schelkunoff(elements, 0.5, nulls, beam_u=0.2)
    found = s.lobes(x, currents)
    assert abs(s.line_pattern(x, currents, [*nulls, 0.71 + 1e-6])).max() < 1e-8 * found.beam_field
    assert found.beam_u == pytest.approx(0.2, abs=0.2 / elements)
    assert found.directivity > 0.9 * elements


def test_two_hundred_zeros_round_trip():
    currents = np.random.default_rng(1).normal(size=201)
    again = s.currents_from_zeros(s.array_zeros(currents))
    assert_allclose(again / again[-1], currents / currents[-1], atol=1e-9)


def test_visible_region():
    assert s.visible_region_deg(0.125) == (-45, 45)
    assert s.visible_region_deg(0.75, 45) == (-225, 315)


def test_grating_lobe_quiz():
    x, beam_u = s.equally_spaced(5, 1.0), 0.5
    currents = np.asarray(arrays.steering(np.outer(x, [1, 0, 0]), arrays.direction(30.0)))
    assert currents[1] / currents[0] == pytest.approx(-1)
    assert_allclose(from_axis_deg(s.grating_lobes(1.0, beam_u)), [120])
    assert s.grating_free_spacing(beam_u) == pytest.approx(2 / 3)
    assert s.grating_lobes(0.66, beam_u).size == 0
    found = s.lobes(x, currents)
    assert (found.directivity, found.sidelobe_db) == pytest.approx((5, 0), abs=1e-6)
    safe = s.equally_spaced(5, s.grating_free_spacing(beam_u, elements=5))
    assert abs(s.line_pattern(safe, np.ones(5), -1 - beam_u)) < 1e-12


@pytest.mark.parametrize("target", [SECTOR, lambda u: 1.0 * (abs(u) < np.sqrt(0.5))])
def test_fourier_series_example(target):
    currents = s.fourier(21, 0.5, target)
    ratios = [0.35819, -0.21695, 0.05582, 0.05777, -0.08947, 0.05181, 0.01011, -0.04958, 0.04552, -0.00997]
    assert currents[10] == pytest.approx(0.70711, abs=1e-5)
    assert_allclose(currents[11:] / currents[10], ratios, atol=1e-5)


@pytest.mark.parametrize(("elements", "spacing"), [(10, 0.5), (200, 0.5), (33, 0.3), (8, 0.6)])
def test_fourier_series_of_an_offset_sector(elements, spacing):
    x = s.equally_spaced(elements, spacing)
    expected = spacing * 0.5 * np.sinc(0.5 * x) * np.exp(-2j * np.pi * x * 0.35)
    assert_allclose(s.fourier(elements, spacing, s.sector(0.1, 0.6)), expected, atol=1e-12)


def test_fourier_source_is_the_cut_transform():
    from scipy.special import sici

    source, edge = s.fourier_source(5.0, SECTOR), np.sqrt(0.5)
    x, u = np.array([-2.4, 0, 1.1, 2.6]), np.linspace(-1, 1, 11)
    assert_allclose(source.current(x), 2 * edge * np.sinc(2 * edge * x) * (abs(x) < 2.5), atol=1e-12)
    expected = (sici(5 * np.pi * (u + edge))[0] - sici(5 * np.pi * (u - edge))[0]) / np.pi
    assert_allclose(source.space_factor(u), expected, atol=1e-12)


def test_woodward_lawson_example():
    source = s.woodward_lawson_source(5.0, SECTOR)
    assert_allclose(from_axis_deg(source.beams_u[5:]), [90, 78.46, 66.42, 53.13, 36.87, 0], atol=0.01)
    assert_allclose(source.space_factor(source.beams_u[5:]), [1, 1, 1, 1, 0, 0], atol=1e-12)
    side = s.woodward_lawson(10, 0.5, SECTOR)[5:]
    assert_allclose(side, [0.56957, -0.03446, -0.1, 0.11085, -0.04596], atol=1e-5)
    assert side.sum() == pytest.approx(0.5)


@pytest.mark.parametrize("elements", [9, 10, 200])
@pytest.mark.parametrize("even", [False, True])
def test_woodward_lawson_meets_its_samples(elements, even):
    target, length = s.polyline([-0.8, 0.1, 0.9], [0.2, 1, 0.4]), elements * 0.45
    u = (np.arange(-int(0.9 * length), int(0.9 * length)) + even / 2) / length
    currents = s.woodward_lawson(elements, 0.45, target, even=even)
    assert_allclose(s.line_pattern(s.equally_spaced(elements, 0.45), currents, u), target(u), atol=1e-12)
    assert_allclose(
        s.woodward_lawson_source(length, target, even=even).space_factor(u), target(u), atol=1e-12
    )


def test_the_ends_of_a_period_count_once():
    currents = s.woodward_lawson(5, 0.5, lambda u: 1.0, even=True)
    assert_allclose(currents, [0, 0, 1, 0, 0], atol=1e-15)


@pytest.mark.parametrize(
    ("shape", "half_power", "nulls", "sidelobe_db", "efficiency"),
    [
        ("uniform", 50.76, 114.59, -13.26, 1),
        ("triangular", 73.09, 229.18, -26.52, 0.75),
        ("cosine", 68.12, 171.89, -23.00, 0.8106),
        ("cosine_squared", 82.54, 229.18, -31.47, 0.6667),
    ],
)
def test_line_source_table(shape, half_power, nulls, sidelobe_db, efficiency):
    found = s.pattern_lobes(s.line_source(200.0, shape).space_factor, 200.0)
    assert 200 * found.beamwidth_deg == pytest.approx(half_power, abs=0.02)
    assert 200 * found.null_beamwidth_deg == pytest.approx(nulls, abs=0.02)
    assert found.sidelobe_db == pytest.approx(sidelobe_db, abs=0.01)
    assert found.directivity / 400 == pytest.approx(efficiency, abs=1e-3)


@pytest.mark.parametrize(
    "source",
    [
        *(s.line_source(3.0, shape) for shape in ("uniform", "triangular", "cosine", "cosine_squared")),
        s.taylor_source(3.0, -30),
        s.bayliss_source(3.0, -30),
    ],
)
def test_a_space_factor_is_the_transform_of_its_current(source):
    def integrand(x):
        return source.current(x) * np.exp(2j * np.pi * 0.41 * x)

    expected, _ = quad(integrand, -1.5, 1.5, points=[0], complex_func=True)
    assert source.space_factor(0.41) == pytest.approx(expected, abs=1e-10)


def test_tapers_agree_with_scipy():
    for ours, theirs in [
        (s.taylor(200, -35, 6), windows.taylor(200, 6, 35)),
        (s.taylor(7, -25, 3), windows.taylor(7, 3, 25)),
        (s.taper(9, "cosine"), windows.cosine(9)),
        (s.taper(10, "triangular"), windows.triang(10)),
    ]:
        assert_allclose(ours, theirs / theirs.max(), atol=1e-12)


@pytest.mark.parametrize("level", [-15, -20, -30, -40, -45])
def test_taylor_and_bayliss_reach_their_levels(level):
    x = s.equally_spaced(200, 0.5)
    assert level - 1.5 < s.lobes(x, s.taylor(200, level)).sidelobe_db < level + 0.1
    currents = s.bayliss(200, level, nbar=12)
    assert_allclose(currents, -currents[::-1], atol=1e-14)
    found = s.lobes(x, currents)
    assert_allclose(found.peaks_db[found.peaks_u > found.beam_u][:4], level, atol=1.0)
    assert np.sort(s.lobes(x, s.bayliss(200, level)).peaks_db)[-3] < level + 0.5
