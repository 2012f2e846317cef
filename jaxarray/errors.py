"""The error and the warning that jaxarray raises on purpose."""

import difflib
from collections.abc import Iterable

UNREAD_FILE = (
    "file: Experiment reads no files; pass the same keys as a dict to jaxarray.run or jaxarray.analyze"
)


class InputError(ValueError):
    """Bad input. The message names the file, key or line, and the cause."""


class ModelWarning(UserWarning):
    """A model or method is being used outside the range where it is accurate."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest valid one, or else all of them."""
    names = sorted(choices)
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"
