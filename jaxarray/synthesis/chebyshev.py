"""Arrays with equal sidelobes."""

import numpy as np
from scipy.signal.windows import chebwin


def dolph(elements: int, sidelobe_db: float) -> np.ndarray:
    """Dolph-Chebyshev amplitudes, with a largest value of 1."""
    return chebwin(elements, -sidelobe_db)
