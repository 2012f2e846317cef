"""A linear solve and an FFT that are safe to batch.

On a CPU, jaxlib 0.10 hands the members of a batch to its thread pool and waits for them from inside that
pool, so two batches at once can deadlock. One member at a time never waits.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax


def _one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    in_turn = jax.custom_batching.sequential_vmap(function)
    return lambda *arguments: lax.platform_dependent(*arguments, cpu=in_turn, default=function)


def _substitute(transposed: bool, factors: Array, right: Array) -> Array:
    for lower in (not transposed, transposed):
        options = {"lower": lower, "unit_diagonal": lower, "transpose_a": transposed}
        right = lax.linalg.triangular_solve(factors, right, left_side=True, **options)
    return right


def solve(matrix: Array, right: Array) -> Array:
    """x such that `matrix` x = `right`, which has a column for each case."""
    factors, pivots = _one_at_a_time(lambda each: lax.linalg.lu(each)[:2])(lax.stop_gradient(matrix))
    order = lax.linalg.lu_pivots_to_permutation(pivots, len(matrix))
    forward, backward = (_one_at_a_time(functools.partial(_substitute, flag)) for flag in (False, True))
    return lax.custom_linear_solve(
        lambda x: jnp.matmul(matrix, x, precision="highest"),
        jnp.asarray(right, matrix.dtype),
        lambda _, b: forward(factors, b[order]),
        lambda _, b: backward(factors, b)[jnp.argsort(order)],
    )


def fft(values: Array) -> Array:
    """The transform of one complex vector."""
    forward = _one_at_a_time(lambda row: jnp.fft.fft(row[None])[0])
    # Posed as undoing the inverse transform, which is how JAX lets a linear map bring its own transpose.
    return lax.custom_linear_solve(jnp.fft.ifft, values, lambda _, row: forward(row), symmetric=True)
