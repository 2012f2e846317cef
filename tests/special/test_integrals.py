import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
import scipy.special

from jaxarray import special
from jaxarray.special.logarithm import log

X = np.concatenate([np.geomspace(1e-12, 1e4, 80), np.linspace(0.3, 40, 117), [7.999999999, 8.0, 8.000000001]])


def exact(function):
    with mp.workdps(50):
        return np.array([float(function(mp.mpf(x))) for x in X])


def test_si_and_cin_keep_their_relative_accuracy_down_to_zero():
    sine, entire = special.sicin(X)
    np.testing.assert_allclose(sine, exact(mp.si), rtol=1e-14)
    np.testing.assert_allclose(entire, exact(lambda x: mp.euler + mp.log(x) - mp.ci(x)), rtol=1e-14)
    np.testing.assert_allclose([special.si(X), special.cin(X)], [sine, entire], rtol=1e-15)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(special.ci, mp.ci), (special.j0, mp.j0), (special.j1, mp.j1)],
    ids=["ci", "j0", "j1"],
)
def test_against_mpmath(ours, theirs):
    np.testing.assert_allclose(ours(X), exact(theirs), rtol=1e-14, atol=2e-14)


def test_negative_and_special_arguments_follow_scipy():
    x = np.array([-30.0, -2.0, 0.0, 1e300, np.inf, np.nan])
    np.testing.assert_allclose(special.sici(x), scipy.special.sici(x), atol=1e-14)
    np.testing.assert_allclose(special.j0(x), [*scipy.special.j0(x[:3]), 0, 0, np.nan], atol=1e-14)
    np.testing.assert_allclose(special.j1(x), [*scipy.special.j1(x[:3]), 0, 0, np.nan], atol=1e-14)
    assert special.si(2) == pytest.approx(scipy.special.sici(2)[0])
    with pytest.raises(TypeError, match="real arguments"):
        special.si(1j)


def test_float32_stays_float32():
    x = X.astype(np.float32)
    ours = jax.jit(lambda x: jnp.stack([*special.sici(x), special.j0(x), special.j1(x)]))(x)
    wide = x.astype(float)
    assert ours.dtype == np.float32
    expected = [*scipy.special.sici(wide), scipy.special.j0(wide), scipy.special.j1(wide)]
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-5)


def test_a_direct_call_is_float64_whatever_the_global_setting():
    with jax.enable_x64(False):
        assert float(special.si(1.0)) == pytest.approx(0.946083070367183, abs=1e-15)


@pytest.mark.parametrize("name", ["si", "cin", "ci", "j0", "j1"])
def test_first_and_second_derivatives(name):
    theirs = {"cin": lambda x: x * x / 4 * mp.hyp2f3(1, 1, 2, 2, 1.5, -x * x / 4)}.get(name)
    theirs = theirs or getattr(mp, name)
    x = np.array([0.005, 0.02, 1.0, 8.0, 25.0] + ([] if name == "ci" else [0.0, -3.0, -12.0]))
    slope = jax.grad(getattr(special, name))
    ours = jax.jit(jax.vmap(jax.value_and_grad(slope)))(x)
    expected = [[float(mp.diff(theirs, point, order)) for point in x] for order in (1, 2)]
    np.testing.assert_allclose(ours, expected, rtol=1e-10, atol=1e-11)


def test_logarithm():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 601), np.linspace(0.5, 2, 301), [0, -1, np.inf, np.nan]])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(jax.jit(log)(x), np.log(x), rtol=1e-15)
    assert jax.grad(log)(4.0 * jnp.ones(())) == 0.25
