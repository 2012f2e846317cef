"""What an antenna asks of a classical method."""

import abc
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator

from jaxarray import arrays
from jaxarray.spec import Spec, choose
from jaxarray.synthesis.checks import check_sidelobe_level

SidelobeLevel = Annotated[float, AfterValidator(check_sidelobe_level)]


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
    BeforeValidator(lambda table: choose(Method, "method", "jaxarray.synthesis.methods", table)),  # type: ignore[type-abstract]
]


def steered(positions: np.ndarray, taper: ArrayLike, beam: np.ndarray) -> Design:
    """The design that moves the broadside pattern of `taper` to `beam`."""
    return Design(positions, np.asarray(taper) * np.asarray(arrays.steering(positions, beam)), beam)
