"""The orthogonal method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxarray import synthesis as s
from jaxarray.errors import ModelWarning

CIRCLE = np.roll(s.ellipse(12, 0.3), -1, axis=0)  # element 1 is at 30°


def azimuth_beamwidth_deg(positions, currents, centre_deg):
    phi = np.radians(centre_deg + np.linspace(-30, 30, 60001))
    field = abs(np.exp(2j * np.pi * np.c_[np.cos(phi), np.sin(phi), 0 * phi] @ positions.T) @ currents)
    return np.degrees(np.ptp(phi[field > field.max() / np.sqrt(2)]))


def test_circle():
    fit = s.orthogonal(CIRCLE, [0, 1, 0], 20.0)
    currents = (fit.currents / fit.currents[5])[[0, 1, 2, 5, 6, 7, 8]]
    assert_allclose(abs(currents), [0.9703, 0.9245, 0.9069, 1, 0.9703, 0.9245, 0.9069], atol=2e-4)
    assert_allclose(
        np.angle(currents, deg=True), [-168.4, 18.85, -158.62, 0, 168.4, -18.85, 158.62], atol=0.05
    )
    assert fit.condition == pytest.approx(6e5, rel=0.1)
    assert azimuth_beamwidth_deg(CIRCLE, fit.currents, 90) == pytest.approx(24.35, abs=0.02)


def test_line_is_reported_as_ill_conditioned():
    x = s.equally_spaced(12, 0.25)
    with pytest.warns(ModelWarning, match="ill-conditioned.*regularization"):
        fit = s.orthogonal(x, [1, 0, 0], 20.0)
    currents = fit.currents / fit.currents[5]
    amplitudes = [0.0107, 0.0668, 0.2180, 0.4810, 0.7880, 1]
    phases = [149.73, -23.94, 162.15, -11.87, 174.07, 0, -174.07, 11.86, -162.2, 23.78, -150.13, 36.2]
    assert_allclose(abs(currents), amplitudes + amplitudes[::-1], atol=1e-3)
    assert_allclose(np.angle(currents, deg=True), phases, atol=0.1)
    assert fit.condition == pytest.approx(6e7, rel=0.1)
    assert s.lobes(x, fit.currents).beamwidth_deg == pytest.approx(22.74, abs=0.02)

    tamed = s.orthogonal(x, [1, 0, 0], 20.0, regularization=1e-2)
    assert tamed.condition < 300
    assert s.beam_efficiency(x, tamed.currents, [1, 0, 0]) > 1e4 * s.beam_efficiency(
        x, fit.currents, [1, 0, 0]
    )


def test_several_lobes_are_the_least_squares_fit_over_the_sphere():
    positions = np.random.default_rng(2).uniform(-1, 1, (12, 3))
    beams, widths, levels_db = (
        np.array([[0, 0, 1], [0.6, 0, 0.8]]),
        np.array([50.0, 35.0]),
        np.array([0, -6.0]),
    )
    cosines, weights = np.polynomial.legendre.leggauss(60)
    phi, sines = np.linspace(0, 2 * np.pi, 120, endpoint=False)[:, None], np.sqrt(1 - cosines**2)
    sphere = np.stack(np.broadcast_arrays(sines * np.cos(phi), sines * np.sin(phi), cosines), -1).reshape(
        -1, 3
    )

    def shapes(directions):
        return 2 ** ((directions @ beams.T - 1) / (2 * (1 - np.cos(np.radians(widths / 2)))))

    target = shapes(sphere) @ np.linalg.solve(shapes(beams), 10 ** (levels_db / 20))
    root = np.sqrt(np.tile(weights, 120))
    expected = np.linalg.lstsq(root[:, None] * np.exp(2j * np.pi * sphere @ positions.T), root * target)[0]
    assert_allclose(s.orthogonal(positions, beams, widths, levels_db).currents, expected, atol=1e-10)


def test_a_very_narrow_lobe_tends_to_maximum_directivity():
    positions = s.ellipse(12, 1.1)
    narrow = s.orthogonal(positions, [1, 0, 1], 0.01)
    assert narrow.directivity == pytest.approx(s.max_directivity(positions, [1, 0, 1]).directivity, rel=1e-8)
