"""Speed of Si, Ci, J₀ and J₁ on a million float64 points, beside SciPy in the same run.

SciPy uses one core, so the ratio that counts is that of CPU times. Run `python -m experiments.special_speed`.
"""

import time
from collections.abc import Callable

import jax
import numpy as np
import scipy.special

from jaxarray import special

POINTS = 1_000_000
RANGES = ((0, 4), (0, 50), (0, 1000))


def best_seconds(function: Callable, argument: object, repeats: int = 9) -> tuple[float, float]:
    """The least wall-clock time and the least CPU time, over all threads, of one call."""
    times = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        jax.block_until_ready(function(argument))
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return tuple(np.min(times, axis=0))


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    random = np.random.default_rng(0)
    print("function  x up to  compile s  ours ms  SciPy ms  wall ratio  CPU ratio  largest difference")
    for name in ("sici", "j0", "j1"):
        ours, peer = getattr(special, name), getattr(scipy.special, name)
        compile_s = best_seconds(ours, jax.numpy.ones(POINTS), repeats=1)[0]
        for low, high in RANGES:
            x = random.uniform(low, high, POINTS)
            wall, cpu = best_seconds(ours, jax.device_put(x))
            peer_wall, peer_cpu = best_seconds(peer, x)
            difference = np.abs(np.asarray(ours(x)) - np.asarray(peer(x))).max()
            print(
                f"{name:8}  {high:7}  {compile_s:9.2f}  {1e3 * wall:7.1f}  {1e3 * peer_wall:8.1f}  "
                f"{peer_wall / wall:10.1f}  {peer_cpu / cpu:9.1f}  {difference:18.1e}"
            )


if __name__ == "__main__":
    main()
