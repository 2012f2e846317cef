"""Ma 2.9, 2.10 and chapter 3: maximum directivity, and rectangular, ring and elliptical arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import j0, j1

from jaxarray import arrays
from jaxarray import synthesis as s

UP, FORWARD = np.array([0, 0, 1.0]), np.array([1.0, 0, 0])


def field(positions, currents, directions):
    return np.exp(2j * np.pi * np.asarray(directions) @ positions.T) @ currents


def cophasal_directivity(positions, beam):
    return float(arrays.directivity(positions, arrays.steering(positions, beam), beam))


def test_three_elements_at_broadside():
    best = [s.max_directivity(s.equally_spaced(3, spacing)) for spacing in np.arange(2, 11) / 10]
    expected = [2.33939, 2.46575, 2.67366, 3, 3.48003, 4.03961, 4.25131, 3.72546, 3]
    assert_allclose([optimum.directivity for optimum in best], expected, atol=1e-5)
    currents = [best[index].currents[:2] for index in (0, 2, 6)]
    assert_allclose(currents, [[2.75398, -3.16857], [1.09228, 0.48909], [1.36701, 1.51729]], atol=1e-5)


def test_five_elements_at_endfire():
    best = s.max_directivity(s.equally_spaced(5, 0.25), FORWARD)
    relative = best.currents / best.currents[0]
    assert best.directivity == pytest.approx(19.83587, abs=1e-5)
    assert_allclose(abs(relative[:3]), [1, 2.51054, 3.26665], atol=1e-5)
    assert_allclose(np.angle(relative, deg=True), [0, -169.63, 19.28, -151.80, 38.57], atol=0.01)


def test_close_endfire_elements_approach_uzkovs_limit():
    assert s.max_directivity(
        s.equally_spaced(3, 0.02), FORWARD, regularization=1e-15
    ).directivity == pytest.approx(9, abs=0.02)


DIFFERENCE_TABLE = zip(
    range(2, 11),
    [3.1250, 4.3156, 5.5196, 6.7288, 7.9406, 9.1539, 10.3682, 11.5831, 12.7985],
    [52.24, 37.04, 28.73, 23.47, 19.84, 17.19, 15.16, 13.56, 12.27],
    strict=True,
)


@pytest.mark.parametrize(("pairs", "directivity", "peak_deg"), list(DIFFERENCE_TABLE))
def test_difference_directivity(pairs, directivity, peak_deg):
    x = s.equally_spaced(2 * pairs + 1, 0.5)
    best = s.max_difference_directivity(x)
    found = s.lobes(x, best.currents)
    assert (best.directivity, found.directivity) == pytest.approx((directivity,) * 2, abs=1e-4)
    assert (180 * best.beam[0], 180 * found.beam_u) == pytest.approx((peak_deg,) * 2, abs=0.01)


@pytest.mark.parametrize(
    ("radius", "aspect", "beam", "uniform", "optimum", "efficiency", "amplitudes", "phases_deg"),
    [
        (2, 0.7, UP, 6.79546, 6.79747, 0.99976, (1.12048, 1.15777), (0, 0)),
        (0.6, 0.3, UP, 3.85779, 4.59588, 0.88277, (0.56860, 1.16074), (0, 0)),
        (0.5, 1, FORWARD, 6.60341, 6.93743, 0.95617, (1.22292, 1.09701), (-97.80, -162.38)),
        (1, 0.3, FORWARD, 7.14033, 8.48645, 0.83762, (1.66295, 1.27841), (-73.97, 38.78)),
    ],
)
def test_rings_and_ellipses(radius, aspect, beam, uniform, optimum, efficiency, amplitudes, phases_deg):
    positions = s.ellipse(6, radius, aspect)
    best = s.max_directivity(positions, beam)
    assert (cophasal_directivity(positions, beam), best.directivity) == pytest.approx(
        (uniform, optimum), abs=1e-5
    )
    assert s.beam_efficiency(positions, best.currents, beam) == pytest.approx(efficiency, abs=1e-5)
    assert_allclose(abs(best.currents[[1, 3]]), amplitudes, atol=1e-5)
    assert_allclose(np.angle(best.currents[[1, 3]], deg=True), phases_deg, atol=0.01)


@pytest.mark.parametrize(
    ("beam", "best"),
    [(UP, {7: 9.5036}), (FORWARD, {4: 6.6034, 14: 6.5830}), (np.array([0.75**0.5, 0.5, 0]), {6: 6.5931})],
)
def test_the_best_radius_of_a_uniform_ring(beam, best):
    by_eighths = {eighths: cophasal_directivity(s.ellipse(6, eighths / 8), beam) for eighths in range(1, 17)}
    ranked = sorted(by_eighths, key=by_eighths.get, reverse=True)[: len(best)]
    assert {eighths: by_eighths[eighths] for eighths in ranked} == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("elements", "radius"), [(6, 0.8), (7, 1.3), (200, 30.0)])
def test_the_bessel_series_is_the_array_factor(elements, radius):
    directions = np.random.default_rng(5).normal(size=(20, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    expected = field(s.ellipse(elements, radius), np.ones(elements) / elements, directions - directions[0])
    assert_allclose(s.ring_series(elements, radius, directions, directions[0]), expected, atol=1e-12)


def test_a_continuous_ring():
    def pattern(u):
        return s.ring_series(6, 2.0, np.stack([u, 0 * u, np.sqrt(1 - u**2)], axis=-1), terms=0)

    found = s.pattern_lobes(pattern, 4.0)
    near = found.peaks_u > 0.1
    assert_allclose(found.peaks_db[near][:2], [-7.899, -10.454], atol=1e-3)
    assert_allclose(4 * np.pi * found.peaks_u[near][:2], [3.8317, 7.0156], atol=1e-4)


def test_the_equivalent_line():
    positions = np.vstack([s.ellipse(12, 1.0), np.zeros(3)])
    line = s.equivalent_line(positions, np.ones(13))
    assert_allclose(line, [[-1, -(0.75**0.5), -0.5, 0, 0.5, 0.75**0.5, 1], [1, 2, 2, 3, 2, 2, 1]], atol=1e-12)
    currents, u, phi = np.arange(13) + 1j, np.linspace(-1, 1, 7), np.radians(20)
    expected = field(positions, currents, np.outer(u, [np.cos(phi), np.sin(phi), 0]))
    assert_allclose(s.line_pattern(*s.equivalent_line(positions, currents, 20.0), u), expected, atol=1e-11)


@pytest.mark.parametrize(("p", "n"), [(0, 0), (1, 0), (2, 0), (1, 1.5)])
def test_the_power_matrix_of_directive_elements(p, n):
    def integrand(theta, distance):
        return (
            np.sin(theta) ** (2 * p + 1) * np.cos(theta) ** (2 * n) * j0(2 * np.pi * distance * np.sin(theta))
        )

    x = np.array([0, 0.3, 7.7])
    expected = [quad(integrand, 0, np.pi / 2, args=(distance,), limit=200)[0] for distance in x]
    assert_allclose(s.planar_power_matrix(x, p, n)[0], expected, atol=1e-10)


def test_a_wide_ring_of_dipoles_has_the_directivity_of_six():
    positions = s.ellipse(6, 300.0)
    best = s.max_directivity(positions, FORWARD, power_matrix=s.planar_power_matrix(positions, 1))
    assert best.directivity == pytest.approx(9, abs=0.02)


@pytest.mark.parametrize(
    ("sizes", "rate", "currents", "error", "beamwidth_deg", "level"),
    [
        ((0, 1.5, 7.5), 1.5, (-0.7532, 1.0912, 0.5848), 0.07719, 21.32, -21.55),
        ((0, 4.5, 8.1, 12), 3, (0.0477, 0.2426, 0.2708, 0.3752), 0.06373, 14.58, -23.34),
    ],
)
def test_concentric_rings(sizes, rate, currents, error, beamwidth_deg, level):
    rings = s.concentric_rings(np.array(sizes) / (2 * np.pi), lambda u: np.exp(-rate * (np.pi * u) ** 2))
    assert_allclose(rings.ring_currents, currents, atol=1e-4)
    assert rings.error == pytest.approx(error, abs=1e-5)
    assert 20 * np.log10(rings.error / rings.currents.sum()) == pytest.approx(level, abs=0.01)
    u = np.linspace(0, 1, 101)
    for phi_deg in (0.0, 11.0, 90.0):
        line = s.equivalent_line(rings.positions, rings.currents, phi_deg)
        assert_allclose(s.line_pattern(*line, u), j0(np.outer(u, sizes)) @ currents, atol=1e-3 * len(sizes))
    assert s.lobes(*line).beamwidth_deg == pytest.approx(beamwidth_deg, abs=0.02)
    fewer = s.ring_series(int(rings.counts[-1]) - 1, sizes[-1] / (2 * np.pi), FORWARD)
    assert abs(currents[-1] * (fewer - j0(sizes[-1]))) > 1e-3


def test_a_separable_rectangle_multiplies_two_patterns():
    along_x = s.Line(s.equally_spaced(5, 0.5), s.dolph(5, -20))
    along_y = s.Line(s.logarithmic_spacing(4, 2.0), np.array([1, 2j, 3, 1]))
    expected = s.line_pattern(*along_x, 0.3) * s.line_pattern(*along_y, -0.2)
    assert field(*s.separable(along_x, along_y), [0.3, -0.2, 0]) == pytest.approx(expected)


def test_double_fourier():
    first, second = s.gaussian(20.0), s.gaussian(30.0, difference=True)
    currents = s.double_fourier((9, 6), (0.5, 0.4), lambda u, v: first(u) * second(v))
    assert_allclose(currents, np.outer(s.fourier(9, 0.5, first), s.fourier(6, 0.4, second)), atol=1e-12)
    x = s.equally_spaced(8, 0.5)
    distances = np.hypot(x[:, None], x)
    disc = s.double_fourier((8, 8), (0.5, 0.5), lambda u, v: u**2 + v**2 < 0.16)
    assert_allclose(disc, 0.25 * 0.4 * j1(0.8 * np.pi * distances) / distances, atol=1e-4)
