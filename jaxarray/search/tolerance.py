"""The errors of a built array."""

from jaxarray.spec import Spec


class Tolerance(Spec):
    """The `[tolerance]` table."""
