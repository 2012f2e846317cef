"""Ma 2.1 and 2.4 to 2.6: approximation of a power pattern, and its factorization."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose
from scipy.special import j1

from jaxarray import synthesis as s

U = np.linspace(-1, 1, 2001)


def airy(v):
    return (j1(v + 1e-30) / (v + 1e-30)) ** 2


def g1(u):
    return airy(3 * (1 - np.cos(np.pi * u)))


def g2(u):
    return np.exp(-((np.cos(np.pi * u) - 1) ** 2))


def in_powers(pattern, domain=(-1, 1)):
    return Chebyshev(pattern.cosines, domain).convert(kind=Polynomial).coef[::-1]


def worst(pattern, power):
    return abs(pattern.at(U) - power(U)).max()


def power_of(currents, spacing=0.5):
    return abs(s.line_pattern(s.equally_spaced(len(currents), spacing), currents, U)) ** 2


@pytest.mark.parametrize(
    ("nodes", "coefficients", "lowest"),
    [
        ("chebyshev", [-0.15617, -0.01916, 0.26607, 0.14664, 0.01277], -0.00802),
        ("legendre", [-0.16429, -0.00819, 0.27052, 0.14021, 0.01277], -0.01302),
    ],
)
def test_lagrange_on_the_aperture_pattern(nodes, coefficients, lowest):
    pattern = s.lagrange(5, 0.5, g1, nodes)
    assert_allclose(in_powers(pattern), coefficients, atol=1e-5)
    assert pattern.lowest()[0] == pytest.approx(lowest, abs=1e-5)
    assert_allclose(power_of(s.spectral_factor(pattern, lift=True)), pattern.at(U) - lowest, atol=1e-5)


@pytest.mark.parametrize(
    ("nodes", "coefficients", "error", "bound"),
    [
        ("chebyshev", [-0.24708, 0.13292, 0.73560, 0.39600], 0.02812, 0.0625),
        ("legendre", [-0.24885, 0.15921, 0.73590, 0.38805], 0.04189, 0.1143),
    ],
)
def test_lagrange_on_the_gaussian(nodes, coefficients, error, bound):
    pattern, bounds = s.lagrange(4, 0.5, g2, nodes), s.lagrange_bound(4, 12.0, nodes)
    assert_allclose(in_powers(pattern), coefficients, atol=1e-5)
    assert worst(pattern, g2) == pytest.approx(error, abs=1e-5)
    assert bounds.largest == pytest.approx(bound, abs=1e-4)
    u = np.arccos(U) / np.pi
    assert np.mean((pattern.at(u) - g2(u)) ** 2) < bounds.mean_square < bound**2


def test_trigonometric_examples():
    first, second = s.trigonometric(5, 0.5, lambda u: airy(6 * u)), s.trigonometric(4, 0.5, g2)
    assert_allclose(
        first.cosines * [2, 1, 1, 1, 2], [0.13991, 0.10995, 0.05664, 0.01399, -0.00108], atol=1e-5
    )
    assert_allclose(second.cosines * [2, 1, 1, 2], [0.92891, 0.55170, 0.04471, -0.12171], atol=1e-5)
    assert worst(second, g2) == pytest.approx(0.05187, abs=1e-5)


def test_bernstein_examples():
    pattern = s.bernstein(5, 0.5, g1)
    assert_allclose(in_powers(pattern, (0, 1)), [-0.23519, 0.42326, 0.05776, 0.00204, 0.00213], atol=1e-5)
    assert worst(pattern, g1) == pytest.approx(0.0435, abs=1e-4)
    assert 0.0435 < s.bernstein_bound(5, 0.5, g1) < 1.25 * g1(U).max()
    assert_allclose(
        [s.bernstein(n, 0.5, g1).at(0.5) for n in (5, 6, 7)], [0.05580, 0.05032, 0.04604], atol=1e-5
    )
    assert_allclose(
        [s.bernstein(n, 0.5, g2).at(0.5) for n in (4, 5, 6)], [0.43111, 0.42265, 0.41587], atol=1e-5
    )


def test_a_long_bernstein_array_is_realizable_and_within_its_bound():
    pattern = s.bernstein(200, 0.5, g1)
    assert_allclose(power_of(s.spectral_factor(pattern)), pattern.at(U), atol=1e-11)
    assert worst(pattern, g1) < s.bernstein_bound(200, 0.5, g1) < 0.02


@pytest.mark.parametrize(("elements", "spacing"), [(200, 0.5), (6, 1 / 3), (9, 0.7)])
@pytest.mark.parametrize("nodes", ["chebyshev", "legendre"])
def test_lagrange_recovers_any_array(elements, spacing, nodes):
    rng, x = np.random.default_rng(4), s.equally_spaced(elements, spacing)
    currents = rng.normal(size=elements) + 1j * rng.normal(size=elements)
    pattern = s.lagrange(elements, spacing, lambda u: abs(s.line_pattern(x, currents, u)) ** 2, nodes)
    assert_allclose(pattern, s.power_pattern(currents), atol=1e-7)
    expected = power_of(currents, spacing)
    assert_allclose(power_of(s.spectral_factor(pattern), spacing), expected, atol=1e-9 * expected.max())


@pytest.mark.parametrize("currents", [np.ones(5), s.dolph(7, -20), s.dolph(200, -40), np.ones(200)])
def test_nulls_on_the_unit_circle_give_one_solution(currents):
    factor = s.spectral_factor(s.power_pattern(currents))
    assert_allclose(factor, currents, atol=1e-4 if len(currents) > 7 else 1e-5)
    assert len(s.equivalent_currents(factor)) == 1


def test_a_multiple_null_still_gives_the_right_power():
    expected = power_of(s.binomial(30))
    assert_allclose(
        power_of(s.spectral_factor(s.power_pattern(s.binomial(30)))), expected, atol=1e-11 * expected.max()
    )


def test_the_four_factorizations():
    printed = -0.00972 * Polynomial.fromroots([-0.578, -0.578, 2.97432, -2.08568])(Polynomial([0, 2]))
    rows = s.equivalent_currents(s.spectral_factor(printed.convert(kind=Chebyshev).coef))
    expected = [
        [1, -0.67125, -3.18644, -3.25166, -3.46437],
        [1, -1.26291, -1.99725, -2.95830, -1.93320],
        [1, 1.53027, 1.03315, 0.65329, -0.51726],
        [1, 0.93861, 0.91979, 0.19377, -0.28864],
    ]
    rows = rows[np.argsort(rows[:, 0])]
    assert_allclose(rows / rows[:, :1], expected, atol=2e-4)
    assert_allclose(rows[:, 0], [0.05297, 0.07091, 0.13708, 0.18351], atol=1e-4)


def test_all_equivalents_share_one_power_pattern():
    currents = np.array([1.0, 0.4, 0.7, -0.2])  # one real zero and a conjugate pair
    for real, count in ((None, 4), (False, 8)):
        rows = s.equivalent_currents(currents, real=real)
        assert len(np.unique(rows.round(6), axis=0)) == count
        assert_allclose(rows[0], currents, atol=1e-12)
        assert_allclose([power_of(row) for row in rows], [power_of(currents)] * count, atol=1e-12)


def test_inverse_z_example():
    def power(u):
        return np.exp(-4 * (1 - np.cos(np.pi * u)) ** 2)

    assert_allclose(s.inverse_z(6, 0.5, power) * np.exp(3), [1, 4, 7, 20 / 3, 19 / 6, -2 / 15], atol=1e-12)
    assert_allclose(power_of(s.inverse_z(40, 0.5, lambda u: power(u - 0.3))), power(U - 0.3), atol=1e-12)
