"""What an antenna asks of a classical method."""

import abc
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field

from jaxarray import arrays
from jaxarray.errors import InputError
from jaxarray.spec import Spec, choose
from jaxarray.synthesis.checks import sidelobe_level

SidelobeLevel = Annotated[float, AfterValidator(sidelobe_level)]
Beamwidth = Annotated[float, Field(gt=0, le=180)]
DirectionCosine = Annotated[float, Field(ge=-1, le=1)]
Squint = Annotated[float, Field(gt=0, lt=90)]


class Design(NamedTuple):
    """The result of a method, ready to analyse or to seed a search."""

    positions: np.ndarray
    """(N, 3) in wavelengths: the layout that was given, unless the method moves elements."""
    currents: np.ndarray
    """(N,) complex, with any steering included."""
    beam: np.ndarray
    """The unit vector along which the result points."""


class Method(Spec, abc.ABC):
    """The `weights` table. A subclass in this package that fixes `method` becomes a new method."""

    method: str

    @abc.abstractmethod
    def design(self, positions: np.ndarray, beam: np.ndarray) -> Design:
        """Apply the method to an (N, 3) layout in wavelengths, steered along the unit vector `beam`.

        It runs once with plain numbers, and raises `InputError` if the layout does not suit the method.
        """


AnyMethod = Annotated[
    Method,
    BeforeValidator(lambda table: choose(Method, "method", "jaxarray.synthesis.methods", table)),
]


def steered(positions: np.ndarray, currents: ArrayLike, beam: np.ndarray, peak_u: float = 0.0) -> Design:
    """The design that moves a pattern about broadside, whose beam is at `peak_u`, to `beam`."""
    weights = np.asarray(currents) * np.asarray(arrays.steering(positions, beam))
    if not weights.any():
        raise InputError("every current came out as zero: the target is too narrow for this array to sample")
    if peak_u == 0:
        return Design(positions, weights, beam)
    u, v = beam[0] + peak_u, beam[1]
    if u**2 + v**2 > 1 + 1e-9:
        raise InputError(f"steering puts the beam of this pattern at u = {u:.3f}, beyond the horizon")
    return Design(positions, weights, np.array([u, v, np.copysign(max(1 - u**2 - v**2, 0) ** 0.5, beam[2])]))


def moved(positions: np.ndarray, x: ArrayLike) -> np.ndarray:
    """A line's layout with new coordinates, measured from its middle."""
    return (positions[0] + positions[-1]) / 2 + np.outer(np.asarray(x), [1, 0, 0])


def one_of(spec: Spec, *keys: str) -> None:
    if sum(getattr(spec, key) is not None for key in keys) != 1:
        raise InputError(f"give exactly one of {', '.join(keys[:-1])} and {keys[-1]}")
