"""The base of every table in an experiment: checked once, then immutable.

A spec is validated with plain numbers. `replace` then swaps any of them for a JAX tracer, which is how
the search varies a key and how a sweep batches one. Code that runs under a trace therefore treats float
fields as arrays, and takes shapes only from integers, strings and flags.
"""

import functools
import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from jaxarray.errors import InputError, suggest

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Triple = Annotated[list[float], Field(min_length=3, max_length=3)]


class Spec(BaseModel):
    """A table of an experiment file. The docstring under each field is its entry in the key reference."""

    model_config = ConfigDict(
        strict=True,
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        protected_namespaces=(),
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(describe(error, keys)) from None

    # Nested tables must not pass through __init__, or their errors would lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        for key in table:
            if key not in cls.model_fields:
                raise InputError(f"unknown key '{key}'; {suggest(key, cls.model_fields)}")
        return {key: plain(value) for key, value in table.items()}

    def get(self, path: str) -> Any:
        """The value at a dotted path, such as `antenna.height` or `objective.0.main_lobe_u`."""
        return functools.reduce(_child, path.split("."), self)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with new values at dotted paths. They are not checked, so they may be traced."""
        spec = self
        for path, value in changes.items():
            spec = _replaced(spec, path.split("."), value)
        return spec

    def table(self) -> dict[str, Any]:
        """The plain table that would build this spec again."""
        return {key: _dumped(value) for key, value in self.__dict__.items() if value is not None}


def plain(value: Any) -> Any:
    """Arrays and tuples as the lists and numbers that a file would hold."""
    if isinstance(value, np.ndarray | np.generic) or hasattr(value, "__array_namespace__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _dumped(value: Any) -> Any:
    if isinstance(value, Spec):
        return value.table()
    if isinstance(value, Mapping):
        return {key: _dumped(item) for key, item in value.items()}
    return [_dumped(item) for item in value] if isinstance(value, list) else plain(value)


def _child(node: Any, key: str) -> Any:
    if isinstance(node, Spec):
        if key not in type(node).model_fields:
            raise InputError(f"unknown key '{key}'; {suggest(key, type(node).model_fields)}")
        return getattr(node, key)
    if isinstance(node, list) and key.isdigit() and int(key) < len(node):
        return node[int(key)]
    if isinstance(node, Mapping) and key in node:
        return node[key]
    raise InputError(f"there is no '{key}' at that place")


def _replaced(node: Any, keys: list[str], value: Any) -> Any:
    key, *rest = keys
    if isinstance(node, Mapping):
        return {**node, key: _replaced(_child(node, key), rest, value) if rest else value}
    old = _child(node, key)
    new = _replaced(old, rest, value) if rest else value
    if isinstance(node, list):
        return [new if index == int(key) else item for index, item in enumerate(node)]
    return node.model_copy(update={key: new})


S = TypeVar("S", bound=Spec)


@functools.cache
def _import_all(package: str) -> None:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")


def _descendants(base: type[S]) -> Iterator[type[S]]:
    for child in base.__subclasses__():
        yield child
        yield from _descendants(child)


def family(base: type[S], tag: str, package: str) -> dict[str, type[S]]:
    """Each subclass of `base` that fixes the field `tag`, by that name. A new file in `package` joins it."""
    _import_all(package)
    members: dict[str, type[S]] = {}
    for child in _descendants(base):
        name = child.model_fields[tag].default
        if isinstance(name, str):
            members.setdefault(name, child)
    return members


def choose(base: type[S], tag: str, package: str, table: Any) -> S:
    """Build the member of a family that `table` names; for use in a pydantic `BeforeValidator`."""
    if isinstance(table, base):
        return table
    members = family(base, tag, package)
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table with a '{tag}' key, not {table!r}")
    if tag not in table:
        raise InputError(f"the key '{tag}' is missing; choose from {', '.join(sorted(members))}")
    name = table[tag]
    if not isinstance(name, str) or name not in members:
        raise InputError(f"unknown {tag} {name!r}; {suggest(name, members)}")
    return members[name].model_validate(table)


def describe(error: ValidationError, table: Any) -> str:
    """One line for the first fault in `table`: its dotted key, then the cause."""
    faults = [(_place(fault["loc"], table), fault) for fault in error.errors()]
    # A key that takes several types fails once for each: report the one that got furthest.
    first = faults[0][0]
    rivals = [(place, fault) for place, fault in faults if place[: len(first)] == first]
    place, fault = max(rivals, key=lambda rival: (not rival[1]["type"].endswith("_type"), len(rival[0])))
    if fault["type"] == "missing":
        cause = f"the key '{fault['loc'][-1]}' is missing"
    elif fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        wanted = "should be a table" if fault["type"] in ("model_type", "dict_type") else fault["msg"]
        given = repr(fault["input"])
        cause = f"{wanted.removeprefix('Input ')}, not {given if len(given) < 60 else given[:57] + '...'}"
    return f"{'.'.join(place)}: {cause}" if place else cause


def _place(location: tuple[int | str, ...], node: Any) -> list[str]:
    """The steps of a pydantic location that are in the user's table, without the names of union members."""
    place = []
    for step in location:
        in_list = isinstance(node, list | tuple) and isinstance(step, int) and step < len(node)
        if in_list or (isinstance(node, Mapping) and step in node):
            place.append(str(step))
            node = node[step]
    return place
