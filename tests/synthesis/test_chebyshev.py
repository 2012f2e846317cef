"""Ma 2.1 to 2.3: equal sidelobes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal.windows import chebwin

from jaxarray import synthesis as s


def figures(currents, spacing):
    return s.lobes(s.equally_spaced(len(currents), spacing), currents)


def assert_figures(currents, spacing, nulls_deg, directivity, half_power_deg=None):
    found = figures(currents, spacing)
    assert found.null_beamwidth_deg == pytest.approx(nulls_deg, abs=0.01)
    assert found.directivity == pytest.approx(directivity, abs=1e-4)
    assert found.sidelobe_db == pytest.approx(-20, abs=1e-6)
    if half_power_deg:
        assert found.beamwidth_deg == pytest.approx(half_power_deg, abs=0.01)


def test_dolph_examples():
    five, seven = s.dolph(5, -20), s.dolph(7, -20)
    assert_allclose(five[:3] / five[0], [1, 1.60852, 1.93194], atol=1e-5)
    assert_allclose(seven[:4] / seven[0], [1, 1.27639, 1.68368, 1.83870], atol=1e-5)
    assert_figures(five, 0.5, 59.13, 4.68576)
    assert_figures(seven, 0.5, 40.31, 6.65573, 16.45)
    assert_figures(seven, 0.25, 87.13, 3.37952)


@pytest.mark.parametrize("elements", [1, 2, 3, 8, 200, 1001])
def test_dolph_agrees_with_scipy(elements):
    assert_allclose(s.dolph(elements, -60), chebwin(elements, 60), atol=1e-10)


@pytest.mark.parametrize(("elements", "spacing", "level"), [(3, 0.5, -8), (7, 0.5, -20), (200, 0.7, -55)])
def test_dolph_by_beamwidth(elements, spacing, level):
    found = figures(s.dolph(elements, level), spacing)
    for key in ("beamwidth_deg", "null_beamwidth_deg"):
        assert s.dolph_sidelobe_db(elements, spacing, **{key: getattr(found, key)}) == pytest.approx(
            level, abs=1e-5
        )


def test_binomial():
    assert_allclose(6 * s.binomial(5), [1, 4, 6, 4, 1])
    currents = s.binomial(2000)
    assert abs(s.line_pattern(s.equally_spaced(2000, 0.5), currents, 0.02)) / currents.sum() == pytest.approx(
        np.cos(0.01 * np.pi) ** 1999
    )


def test_riblet():
    currents = s.riblet(7, 0.25, -20)
    assert_allclose(currents[:4] / currents[0], [1, -2.36181, 4.39453, -4.84560], atol=1e-5)
    assert_figures(currents, 0.25, 56.69, 4.78841)
    assert_allclose(s.riblet(9, 0.6, -30), s.dolph(9, -30), atol=1e-12)


def test_dolph_at_endfire():
    limit = s.endfire_spacing_limit(7, -20)
    assert limit == pytest.approx(0.42370, abs=1e-5)
    assert_figures(s.dolph(7, -20) * s.endfire(7, limit), limit, 107.21, 11.0287, 67.57)
    assert_figures(s.dolph(7, -20) * s.endfire(7, 0.25), 0.25, 143.78, 6.65573, 88.91)
    assert_figures(s.optimum_endfire(7, limit, -20), limit, 107.21, 11.0287, 67.57)


def test_optimum_endfire_examples():
    seven = s.optimum_endfire(7, 0.25, -20)
    unphased = seven / seven[0] * np.exp(-1j * np.radians(6.836) * np.arange(7))
    assert_allclose(abs(unphased[:4]), [1, 3.35708, 6.17457, 7.46405], atol=1e-5)
    assert_allclose(unphased / abs(unphased), (-1.0) ** np.arange(7), atol=1e-4)
    assert_figures(seven, 0.25, 71.79, 37.1346, 30.65)
    five = s.optimum_endfire(5, 0.25, -20)
    assert_allclose(abs(five / five[0])[:3], [1, 2.50333, 3.28667], atol=1e-5)
    assert_allclose(np.angle(five / five[0], deg=True), [0, -165.42, 29.15, -136.27, 58.30], atol=0.01)
    assert figures(five, 0.25).directivity == pytest.approx(18.4735, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "elements", "spacing"),
    [(s.riblet, 201, 0.49), (s.riblet, 15, 0.2), (s.optimum_endfire, 200, 0.48), (s.optimum_endfire, 8, 0.2)],
)
def test_every_sidelobe_is_in_view_and_level(method, elements, spacing):
    found = figures(method(elements, spacing, -30), spacing)
    assert len(found.nulls_u) == elements - 1
    assert_allclose(found.peaks_db[found.peaks_u != found.beam_u], -30, atol=1e-3)


def test_sensitivity_to_the_first_null():
    import jax.numpy as jnp

    def coefficients(c1):
        null_u = jnp.arccos(-c1 / 2) / np.pi
        currents = s.dolph(
            7, s.dolph_sidelobe_db(7, 0.5, null_beamwidth_deg=2 * jnp.degrees(jnp.arcsin(null_u)))
        )
        return currents[1] / currents[0]

    # I₁ = c₁ + c₂ + c₃, and (2.76) ties c₂ and c₃ to c₁.
    expected = -0.9382 * (1 + 0.5359 + 0.0718) / 1.2762
    assert s.sensitivity(coefficients, -0.9382) == pytest.approx(expected, abs=2e-4)
