"""Run a function of one design over many, in tiles that stay in cache and keep every core busy."""

import functools
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.extend
import numpy as np

_CPU_TILE_BYTES = 24 * 2**20
_CPU_TILE = 64


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def pool() -> ThreadPoolExecutor:
    """One thread for each core. XLA releases the interpreter lock while it runs."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="jaxarray")


def footprint(jaxpr: Any) -> int:
    """The bytes of every intermediate value: a generous bound on the memory that one design needs."""
    total = 0
    for equation in jaxpr.eqns:
        inner = [footprint(part) for part in jax.extend.core.jaxprs_in_params(equation.params)]
        total += sum(inner) or sum(getattr(out.aval, "size", 0) * 4 for out in equation.outvars)
    return total


class Batched:
    """`function(shared, own)` for each design, where `own` is a pytree with a leading design axis.

    It takes and returns NumPy arrays, and compiles once: the last tile is padded.
    """

    def __init__(self, function: Callable[[Any, Any], Any], float64: bool, most: int = _CPU_TILE) -> None:
        self.function, self.float64, self.most = jax.jit(function), float64, most
        self.tile = 0
        self._compiled: Any = None
        self._lock = threading.Lock()

    def _cast(self, tree: Any) -> Any:
        def cast(leaf: Any) -> np.ndarray:
            array = np.asarray(leaf)
            wanted = {"f": (np.float32, np.float64), "i": (np.int32, np.int32), "c": (np.complex64, np.complex128)}
            kinds = wanted.get(array.dtype.kind)
            return array if kinds is None else array.astype(kinds[self.float64], copy=False)

        return jax.tree.map(cast, tree)

    def compile(self, shared: Any, own: Any) -> None:
        """Choose the tile and compile, from arguments of the right shapes."""
        with self._lock, jax.enable_x64(self.float64), jax.default_matmul_precision("highest"):
            if self._compiled is not None:
                return
            shared, own = self._cast(shared), self._cast(own)

            def shaped(*leading: int) -> Any:
                return jax.tree.map(lambda a: jax.ShapeDtypeStruct((*leading, *a.shape[1:]), a.dtype), own)

            needed = footprint(self.function.trace(shared, shaped()).jaxpr.jaxpr)
            self.tile = 2 ** int(math.log2(max(1, min(self.most, _CPU_TILE_BYTES / (needed + 1)))))
            tiled = jax.jit(jax.vmap(self.function, in_axes=(None, 0)))
            self._compiled = tiled.lower(shared, shaped(self.tile)).compile()

    def __call__(self, shared: Any, own: Any) -> Any:
        self.compile(shared, own)
        shared, own = self._cast(shared), self._cast(own)
        count = len(jax.tree.leaves(own)[0])

        def run(first: int) -> Any:
            rows = np.minimum(np.arange(first, first + self.tile), count - 1)
            with jax.enable_x64(self.float64):
                return jax.device_get(self._compiled(shared, jax.tree.map(lambda a: a[rows], own)))

        firsts = range(0, count, self.tile)
        tiles = list(pool().map(run, firsts) if len(firsts) > 1 else map(run, firsts))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *tiles)
