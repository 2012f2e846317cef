"""Amplitude tapers for a line, or for both axes of a rectangular lattice."""

from typing import Literal

import numpy as np

from jaxarray import synthesis
from jaxarray.synthesis.methods import layouts
from jaxarray.synthesis.methods.base import Design, Method, SidelobeLevel, steered


class Dolph(Method):
    """Dolph-Chebyshev: the narrowest beam for equal sidelobes, at a spacing of half a wavelength or more."""

    method: Literal["dolph"] = "dolph"
    sidelobe_db: SidelobeLevel
    """The level of every sidelobe."""

    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        taper = layouts.separably(positions, self.method, lambda n, _: synthesis.dolph(n, self.sidelobe_db))
        return steered(positions, taper, beam)
