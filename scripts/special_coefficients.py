"""Derive jaxarray/special/coefficients.py from mpmath: `python scripts/special_coefficients.py`."""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

SPLIT = 8
NODES = 48
SMALLEST = 3e-17
TARGET = Path(__file__).resolve().parents[1] / "jaxarray" / "special" / "coefficients.py"
HEADER = f'''"""Chebyshev coefficients, written by scripts/special_coefficients.py.

NEAR series are in 2(x/SPLIT)² − 1 and serve x ≤ SPLIT; FAR series are in 2 SPLIT/x − 1 and serve the rest.
"""

SPLIT = {SPLIT}.0

# fmt: off
'''

Real = Callable[[mp.mpf], mp.mpf]


def auxiliary(x: mp.mpf) -> mp.mpc:
    """g − jf, where Si = π/2 − f cos x − g sin x and Ci = f sin x − g cos x."""
    return mp.expj(x) * mp.e1(1j * x)


def hankel(order: int, x: mp.mpf) -> mp.mpc:
    """P + jQ, where J = √(2/πx) (P cos χ − Q sin χ) and χ = x − (2 order + 1)π/4."""
    wave = mp.besselj(order, x) + 1j * mp.bessely(order, x)
    return wave * mp.sqrt(mp.pi * x / 2) * mp.expj((2 * order + 1) * mp.pi / 4 - x)


NEAR: dict[str, Real] = {
    "SI_OVER_X": lambda x: mp.si(x) / x,
    "CIN_OVER_X2": lambda x: (mp.euler + mp.log(x) - mp.ci(x)) / x**2,
    "J0": lambda x: mp.besselj(0, x),
    "J1_OVER_X": lambda x: mp.besselj(1, x) / x,
}
FAR: dict[str, Real] = {
    "F_TIMES_X": lambda x: -x * auxiliary(x).imag,
    "G_TIMES_X": lambda x: x * auxiliary(x).real,
    "P0": lambda x: hankel(0, x).real,
    "Q0": lambda x: hankel(0, x).imag,
    "P1": lambda x: hankel(1, x).real,
    "Q1": lambda x: hankel(1, x).imag,
}


def chebyshev(function: Real, argument: Real) -> list[float]:
    """The series of function(argument(t)) on −1 ≤ t ≤ 1, without the terms that float64 cannot see."""
    angles = [mp.pi * (node + 0.5) / NODES for node in range(NODES)]
    samples = [(angle, function(argument(mp.cos(angle)))) for angle in angles]
    series = [2 * sum(value * mp.cos(n * angle) for angle, value in samples) / NODES for n in range(NODES)]
    series[0] /= 2
    while abs(series[-1]) < SMALLEST:
        series.pop()
    return [float(term) for term in series]


def source(name: str, series: list[float]) -> str:
    rows = [", ".join(map(repr, series[start : start + 4])) for start in range(0, len(series), 4)]
    return f"{name} = (\n" + "".join(f"    {row},\n" for row in rows) + ")\n"


def main() -> None:
    mp.mp.dps = 40
    near = {f"NEAR_{name}": chebyshev(f, lambda t: SPLIT * mp.sqrt((t + 1) / 2)) for name, f in NEAR.items()}
    far = {f"FAR_{name}": chebyshev(f, lambda t: 2 * SPLIT / (t + 1)) for name, f in FAR.items()}
    TARGET.write_text(HEADER + "".join(source(*item) for item in (near | far).items()), encoding="utf-8")


if __name__ == "__main__":
    main()
