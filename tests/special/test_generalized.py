import itertools

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest

from jaxarray import special

# In the order S, C, C̄, S_s, S_c, C_s, C_c, C̄_c; each integrand is still to be divided by r.
INTEGRANDS = {
    "si": lambda m, y, r: m.sin(r),
    "cin": lambda m, y, r: 1 - m.cos(r),
    "ci": lambda m, y, r: m.cos(r),
    "si_sin": lambda m, y, r: m.sin(y) * m.sin(r),
    "si_cos": lambda m, y, r: m.cos(y) * m.sin(r),
    "ci_sin": lambda m, y, r: m.sin(y) * m.cos(r),
    "ci_versin": lambda m, y, r: (1 - m.cos(y)) * m.cos(r),
    "ci_cos": lambda m, y, r: m.cos(y) * m.cos(r),
}
FINITE_AT_ZERO = [0, 1, 3, 4, 5, 6]


def all_eight(b, x):
    return jnp.stack([getattr(special, f"generalized_{name}")(b, x) for name in INTEGRANDS])


@jax.jit
def with_slopes(b, x):
    return all_eight(b, x), *jax.jacrev(all_eight, (0, 1))(b, x)


def by_quadrature(b, x):
    """Gauss-Legendre on panels that double in width from b up to one radian."""
    edges = np.unique(np.minimum([0, *np.geomspace(1e-9, 1, 31), *range(2, int(x) + 2)], x))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(edges)[:, None] / 2
    y = edges[:-1, None] + half * (1 + nodes)
    r = np.sqrt(y * y + b * b)
    return np.array([np.sum(f(np, y, r) / r * half * weights) for f in INTEGRANDS.values()])


@pytest.mark.parametrize(
    ("b", "x", "expected"),
    [
        (
            0.001,
            np.pi / 2,
            "1.37076193 .55679978 7.49568548 .82413867 .92596837 .92496869 .26733914 7.22834635",
        ),
        (0.01, np.pi, "1.85189871 1.64842757 4.79462221 1.2188017 .70906783 .6990838 -.42960088 5.22422309"),
        (0.5, 2.0, "1.53323008 .97862865 1.1160839 1.00331274 .84240354 .41083598 .08558962 1.03049428"),
        (2.0, 6.0, "0.1922599 2.63885126 -.8204048 .72281076 .58592232 -.69682865 -1.09487721 .27447241"),
    ],
)
def test_reference_table(b, x, expected):
    np.testing.assert_allclose(with_slopes(b, x)[0], np.array(expected.split(), float), atol=1e-7, rtol=0)


@pytest.mark.parametrize(("b", "x"), [(1e-6, 200.0), (50.0, 200.0), (0.3, 11.0)])
def test_against_mpmath(b, x):
    edges = [0, *(edge for edge in np.geomspace(1e-6, 1, 13) if edge >= b), *np.linspace(2, x, 12)]
    expected = [
        mp.quad(lambda y, f=f: f(mp, y, r := mp.hypot(y, b)) / r, edges, method="gauss-legendre")
        for f in INTEGRANDS.values()
    ]
    np.testing.assert_allclose(with_slopes(b, x)[0], np.array(expected, float), atol=1e-12, rtol=0)


def test_values_and_both_gradients_over_the_whole_range():
    xs = [0.0, 1e-7, 1e-3, 0.7, 5.0, 9.99, 10.5, 33.0, 34.0, 90.0, 200.0, 1500.0]
    for b, x in itertools.product([*np.geomspace(1e-6, 50, 14).tolist(), 400.0], xs):
        values, along_b, along_x = with_slopes(b, x)
        r = np.hypot(b, x)
        np.testing.assert_allclose(values, by_quadrature(b, x), atol=1e-12, rtol=0)
        np.testing.assert_allclose(along_x, [f(np, x, r) / r for f in INTEGRANDS.values()], 1e-9, 1e-9)
        np.testing.assert_allclose(along_b, by_quadrature(b + 1e-30j, x).imag * 1e30, 1e-8, 1e-8)


def test_zero_offset():
    for x in (0.0, 2.0, 60.0):
        values = np.asarray(with_slopes(0.0, x)[0])
        np.testing.assert_allclose(values[FINITE_AT_ZERO], by_quadrature(0, x)[FINITE_AT_ZERO], atol=1e-12)
        assert list(values[[2, 7]]) == pytest.approx([np.inf if x else 0] * 2)
        for name in ("si", "ci_versin"):
            slopes = jax.grad(getattr(special, f"generalized_{name}"), (0, 1))(0.0, x)
            assert slopes == pytest.approx(
                (0, INTEGRANDS[name](np, x + 1e-30, x + 1e-30) / (x + 1e-30)), abs=1e-9
            )


def test_parity():
    signs = np.array([-1, -1, -1, 1, -1, 1, -1, -1])
    np.testing.assert_allclose(with_slopes(-0.4, -17.0)[0], signs * with_slopes(0.4, 17.0)[0], rtol=1e-14)


def test_arguments_broadcast():
    table = special.generalized_cin(np.array([[0.1], [2.0]]), np.arange(3))
    np.testing.assert_allclose(
        table, [[by_quadrature(b, x)[1] for x in range(3)] for b in (0.1, 2)], atol=1e-13
    )
