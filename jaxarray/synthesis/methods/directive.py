"""Methods that maximize directivity or fit lobes over the whole sphere, and the monopulse pair."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from jaxarray import arrays, synthesis
from jaxarray.errors import InputError
from jaxarray.spec import NonNegative, Spec
from jaxarray.synthesis.methods import layouts
from jaxarray.synthesis.methods.base import Design, Method, SidelobeLevel, Squint, steered


class Regularized(Method):
    """A method that inverts the power matrix of isotropic elements."""

    regularization: NonNegative = 0.0
    """A loss per element, against its radiated power, that tames superdirective currents; try 0.01."""


class MaxDirectivity(Regularized):
    """The highest directivity along the beam, for any layout."""

    method: Literal["max_directivity"] = "max_directivity"

    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        best = synthesis.max_directivity(positions, beam, regularization=self.regularization)
        return Design(positions, best.currents, beam)


class MaxDirectivityPhases(Method):
    """Equal amplitudes with the phases of the highest directivity along the beam, for any layout."""

    method: Literal["max_directivity_phases"] = "max_directivity_phases"

    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        return Design(positions, synthesis.max_directivity_phases(positions, beam), beam)


class MaxDifferenceDirectivity(Regularized):
    """The difference pattern of a symmetric line with the highest directivity, in its lobe towards +x."""

    method: Literal["max_difference_directivity"] = "max_difference_directivity"

    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        x = layouts.symmetric_line(positions, self.method)
        best = synthesis.max_difference_directivity(x, regularization=self.regularization)
        return steered(positions, best.currents, beam, best.beam[0])


class Monopulse(Method):
    """The sum or difference of two beams of a line, squinted to either side of boresight."""

    method: Literal["monopulse"] = "monopulse"
    squint_deg: Squint
    """The angle of each beam from boresight."""
    mode: Literal["sum", "difference"] = "difference"
    """Which of the two patterns to make."""
    sidelobe_db: SidelobeLevel | None = None
    """Give each beam a Dolph-Chebyshev taper of this level, which needs equal spacing."""

    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        x = layouts.line(positions, self.method)
        taper = np.ones(len(x))
        if self.sidelobe_db is not None:
            layouts.line_spacing(positions, self.method)
            taper = synthesis.dolph(len(x), self.sidelobe_db)
        pair = synthesis.monopulse(x, taper, self.squint_deg)
        if self.mode == "sum":
            return steered(positions, pair.sum_currents, beam)
        return steered(positions, pair.difference_currents, beam, pair.difference_lobes.beam_u)


class Lobe(Spec):
    """One lobe of the orthogonal method's target."""

    theta_deg: float
    """Its direction from +z."""
    phi_deg: float = 0.0
    """Its direction from +x towards +y."""
    beamwidth_deg: Annotated[float, Field(gt=0, le=360)] | None = None
    """Its half-power width, if not the method's."""
    level_db: Annotated[float, Field(ge=-200, le=200)] = 0.0
    """Its level."""


class Orthogonal(Regularized):
    """Sahalos's least-squares fit over the sphere to one or several lobes, for any layout."""

    method: Literal["orthogonal"] = "orthogonal"
    beamwidth_deg: Annotated[float, Field(gt=0, le=360)] | None = None
    """The half-power width of each lobe."""
    lobes: Annotated[list[Lobe], Field(min_length=1, max_length=256)] | None = None
    """The lobes, of which the first is the beam; by default, one along the steered direction."""

    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        if self.lobes is not None and beam[2] < 1 - 1e-12:
            raise InputError("the lobes have directions of their own; leave out steer_deg")
        lobes = self.lobes or [Lobe(theta_deg=0.0)]
        widths = [lobe.beamwidth_deg or self.beamwidth_deg for lobe in lobes]
        if None in widths:
            raise InputError("the key 'beamwidth_deg' is missing")
        angles = np.array([(lobe.theta_deg, lobe.phi_deg) for lobe in lobes])
        fit = synthesis.orthogonal(
            positions - positions.mean(axis=0),
            np.asarray(arrays.direction(*angles.T)) if self.lobes else beam,
            np.array(widths),
            [lobe.level_db for lobe in lobes],
            regularization=self.regularization,
        )
        return Design(positions, fit.currents, fit.beam)
