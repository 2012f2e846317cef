"""Ma (1974), sections 4.1 to 4.4, recomputed; and the classical induced-EMF impedances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxarray import Ground, wires
from jaxarray.constants import FREE_SPACE_OHM
from tests.plain import near
from tests.wires.antennas import yagi

pytestmark = pytest.mark.filterwarnings("ignore::jaxarray.ModelWarning")
BOOK = 120 * np.pi / FREE_SPACE_OHM
"""The book takes free space as 120π ohms."""
SEA, POOR = Ground.named("sea"), Ground.named("poor")
THETA = np.linspace(0, 90, 901)
LENGTHS, PLACES = np.array([15.6, 15.0, 14.0]) / 30, np.array([0, 7.5, 13.5]) / 30


def solved(structure, ground=None):
    return wires.solve(structure, ground=ground, frequency_mhz=10.0, model="three_term")


def peak(solution):
    gains = np.asarray(solution.gain_dbi(THETA))
    return gains.max(), THETA[gains.argmax()]


def test_induced_emf_of_half_wave_dipoles():
    found = wires.mutual_impedance(0.5, 0.5, np.array([1e-9, 0.5, 0, 0.5]), np.array([0, 0, 0.5, 0.5]))
    expected = [73.130 + 42.545j, -12.532 - 29.929j, 26.41 + 20.16j, -11.89 - 7.85j]
    assert_allclose(BOOK * np.asarray(found), expected, atol=0.007)


def test_sinusoidal_mutual_impedances_of_the_yagi():
    first, second = np.array([0, 1, 0, 0, 1, 2, 0, 1, 0]), np.array([1, 2, 2, 0, 1, 2, 1, 2, 2])
    across = np.hypot(PLACES[first] - PLACES[second], np.repeat([0, 0.5], [3, 6]))
    expected = [
        43.2222 - 29.8405j,
        46.5984 - 17.9325j,
        -3.7859 - 33.4458j,
        -14.2381 - 33.5649j,
        -12.5321 - 29.9286j,
    ]
    expected += [-10.1279 - 24.6912j, -21.2726 - 23.3981j, -16.0029 - 22.7459j, -24.3166 - 4.2534j]
    assert_allclose(
        BOOK * np.asarray(wires.mutual_impedance(LENGTHS[first], LENGTHS[second], across)),
        expected,
        atol=1e-3,
    )


def test_quadrature_meets_the_closed_form_and_is_reciprocal():
    y, skew, offset = np.array([0, 1.0, 0]), np.array([0.6, 0.8, 0]), np.array([0.3, 0.2, 0.0])
    assert wires.skew_impedance(0.5, 0.4, offset, y, y) == near(
        wires.mutual_impedance(0.5, 0.4, 0.3, 0.2), abs=1e-4
    )
    assert wires.skew_impedance(0.5, 0.4, offset, y, skew) == near(
        wires.skew_impedance(0.4, 0.5, -offset, skew, y), abs=1e-4
    )
    assert abs(wires.skew_impedance(0.5, 0.5, np.array([0, 0, 0.3]), y, np.array([1.0, 0, 0]))) < 1e-9


def test_the_three_term_dipole():
    found = wires.three_term_dipole(LENGTHS, 0.001 / 30)
    t_u, t_d, kh = np.asarray(found.t_u), np.asarray(found.t_d), np.pi * LENGTHS
    assert_allclose(
        BOOK * np.asarray(found.impedance), [86.533 + 105.751j, 76.673 + 41.653j, 62.459 - 63.474j], atol=0.02
    )
    assert_allclose(
        [t_u[1], t_d[1], found.psi[1]], [6.92223 + 9.97350j, 1.30862 - 0.75941j, 16.87447], atol=1e-3
    )
    assert_allclose(
        (-np.sin(kh) - t_u * np.cos(kh))[::2], [-0.58624 + 0.26435j, -0.20850 - 0.94516j], atol=1e-4
    )
    assert_allclose((t_d * np.cos(kh))[::2], [-0.03864 + 0.05042j, 0.10250 + 0.09954j], atol=1e-4)


def test_the_three_term_impedance_is_smooth_through_half_a_wave():
    before, at, after = np.asarray(wires.three_term_dipole(0.5 + np.array([-1e-5, 0, 1e-5]), 1e-4).impedance)
    assert abs(before - 2 * at + after) < 1e-4 * abs(after - before)


@pytest.mark.parametrize(
    ("arm", "ohms", "gain"),
    [
        (0.1, 8.204 - 853.02j, 1.95),
        (0.2, 41.414 - 177.66j, 2.04),
        (0.25, 78.378 + 40.947j, 2.08),
        (0.3, 142.78 + 258.72j, 2.26),
        (0.4, 588.58 + 792.09j, 2.97),
        (0.5, 1392.7 - 1104.8j, 3.85),
        (0.625, 81.35 - 388.89j, 4.00),
    ],
)
def test_dipoles_of_any_length(arm, ohms, gain):
    longest = wires.Structure.dipoles([0, 0, 0], 1.25, 1e-3, feeds=wires.Feed(0))
    dipole = wires.Structure.dipoles([0, 0, 0], 2 * arm, arm / 500, feeds=wires.Feed(0))
    solution = wires.solve(dipole, wires.plan(longest, model="three_term"))
    assert BOOK * solution.impedance[0] == near(ohms, rel=1e-3)
    assert solution.gain_dbi(90.0) == near(gain, abs=0.02)


@pytest.mark.parametrize(
    ("arm", "height", "resistances", "gains", "angle_over_poor"),
    [
        (0.25, 0.25, (92.04, 85.02), (7.27, 4.71), 36.4),
        (0.25, 0.375, (99.26, 84.27), (6.97, 5.47), 55.4),
        (0.25, 0.5, (71.36, 73.30), (8.41, 6.52), 63.9),
        (0.5, 0.25, (2077.8, 3041.0), (8.84, 6.39), 36.4),
        (0.5, 0.375, (3319.6, 3627.7), (8.68, 7.23), 55.4),
        (0.5, 0.5, (4628.2, 4024.9), (10.46, 8.39), 63.9),
    ],
)
def test_a_level_dipole_over_ground(arm, height, resistances, gains, angle_over_poor):
    """The full-wave gains hold only with the true input power."""
    mesh = wires.plan(
        wires.Structure.dipoles([0, 0, 0.5], 1.0, 1e-4, feeds=wires.Feed(0)), ground=SEA, model="three_term"
    )
    dipole = wires.Structure.dipoles([0, 0, height], 2 * arm, 0.0016 / 30, feeds=wires.Feed(0))
    solutions = [wires.solve(dipole, mesh, ground=ground, frequency_mhz=10.0) for ground in (SEA, POOR)]
    assert [BOOK * each.impedance[0].real for each in solutions] == near(resistances, rel=2e-3)
    assert [peak(each)[0] for each in solutions] == near(gains, abs=0.05)
    assert peak(solutions[1])[1] == near(angle_over_poor, abs=1)


@pytest.mark.parametrize(
    ("ground", "milliamperes", "ohms", "gain", "theta"),
    [
        (None, [1.80 + 3.42j, 9.10 - 10.69j, -8.70 + 3.63j], 46.17 + 54.25j, 7.56, 90),
        (SEA, [0.80 + 3.21j, 9.13 - 11.71j, -11.61 + 3.57j], 41.39 + 53.13j, 11.29, 48.1),
        (POOR, [1.36 + 3.38j, 8.85 - 11.05j, -9.56 + 3.63j], 44.16 + 55.12j, 8.99, 54.2),
    ],
)
def test_the_three_element_yagi(ground, milliamperes, ohms, gain, theta):
    solution = solved(
        yagi(LENGTHS, np.diff(PLACES), 0.001 / 30, 0.25, feeds=wires.Feed(range(3), np.eye(3)[1])), ground
    )
    assert_allclose(1e3 * np.asarray(solution.port_currents) / BOOK, milliamperes, atol=0.02)
    assert BOOK * solution.impedance[1] == near(ohms, abs=0.1)
    assert (np.abs(np.subtract(peak(solution), (gain, theta))) <= (0.05, 1)).all()
    if ground is None:
        mutual = BOOK * np.asarray(solution.z_matrix())[[0, 1, 0], [1, 2, 2]]
        assert_allclose(mutual, [42.813 - 33.634j, 47.315 - 21.019j, -5.909 - 34.309j], atol=0.01)


def test_the_normal_reflection_of_sea_and_poor_ground():
    for ground, horizontal in ((SEA, -0.98503 + 0.01462j), (POOR, -0.35714 + 0.09271j)):
        assert_allclose(ground.reflection(1.0, 10.0), [-horizontal, horizontal], atol=2e-4)
