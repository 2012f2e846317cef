"""The arithmetic of SY cards, as in 4nec2 and xnec2c: parsed once, then run on floats or tracers."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxarray.constants import METRES_PER_UNIT
from jaxarray.errors import InputError, suggest
from jaxarray.lazy import jnp

MAX_DEPTH = 32
MAX_LENGTH = 1000

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+|[dD][+-][0-9]+)?"
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{NUMBER})|(?P<gauge>#[0-9]+)|(?P<name>{NAME})|(?P<sign>\*\*|\S))")

# A bare `m` is left out, so that a symbol M which was never defined is an error and not 1.
CONSTANTS = {
    "pi": math.pi,
    **{unit: metres for unit, metres in METRES_PER_UNIT.items() if unit != "m"},
    **{"pf": 1e-12, "nf": 1e-9, "uf": 1e-6, "nh": 1e-9, "uh": 1e-6, "mh": 1e-3},
}

# Each takes NumPy or jax.numpy first. Angles are in degrees.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": lambda xp, x: xp.sin(xp.radians(x)),
    "cos": lambda xp, x: xp.cos(xp.radians(x)),
    "tan": lambda xp, x: xp.tan(xp.radians(x)),
    "asin": lambda xp, x: xp.degrees(xp.arcsin(x)),
    "acos": lambda xp, x: xp.degrees(xp.arccos(x)),
    "atn": lambda xp, x: xp.degrees(xp.arctan(x)),
    "atan": lambda xp, x: xp.degrees(xp.arctan(x)),
    "sqr": lambda xp, x: xp.sqrt(x),
    "sqrt": lambda xp, x: xp.sqrt(x),
    "exp": lambda xp, x: xp.exp(x),
    "log": lambda xp, x: xp.log(x),
    "ln": lambda xp, x: xp.log(x),
    "log10": lambda xp, x: xp.log10(x),
    "abs": lambda xp, x: xp.abs(x),
    "sgn": lambda xp, x: xp.sign(x),
    "int": lambda xp, x: xp.sign(x) * xp.floor(xp.abs(x) + 0.5),
    "fix": lambda xp, x: xp.trunc(x),
    "mod": lambda xp, x, y: xp.fmod(x, y),
    "min": lambda xp, x, y: xp.minimum(x, y),
    "max": lambda xp, x, y: xp.maximum(x, y),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **_FUNCTIONS,
    "+": lambda xp, x, y: x + y,
    "-": lambda xp, x, y: x - y,
    "*": lambda xp, x, y: x * y,
    "/": lambda xp, x, y: xp.divide(x, y),
    "^": lambda xp, x, y: xp.power(x, y),
    "negate": lambda xp, x: operator.neg(x),
}


class Symbol(NamedTuple):
    name: str


class Expression(NamedTuple):
    """A formula as written, and as steps in postfix order: numbers, symbols and names of operations."""

    text: str
    steps: tuple[float | Symbol | str, ...]

    @property
    def names(self) -> list[str]:
        return [step.name for step in self.steps if isinstance(step, Symbol)]

    @property
    def is_literal(self) -> bool:
        return re.fullmatch(rf"[+-]?{NUMBER}", self.text) is not None

    def evaluate(self, symbols: Mapping[str, Any]) -> Any:
        """The value, given each of its `names`. Plain floats are checked and never touch JAX."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Symbol):
                stack.append(symbols[step.name])
            elif isinstance(step, str):
                count = _arity(step)
                stack[-count:] = [self._apply(step, stack[-count:])]
            else:
                stack.append(step)
        return stack[0]

    def _apply(self, operation: str, arguments: list[Any]) -> Any:
        if not all(isinstance(argument, float) for argument in arguments):
            return _OPERATIONS[operation](jnp, *arguments)
        with np.errstate(all="ignore"):
            value = float(_OPERATIONS[operation](np, *arguments))
        if not math.isfinite(value):
            shown = [f"{argument:g}" for argument in arguments]
            step = (
                f"{operation}({', '.join(shown)})"
                if operation in _FUNCTIONS
                else f" {operation} ".join(shown)
            )
            raise InputError(f"{quoted(self.text)} has no finite value, since it takes {step}")
        return value


def quoted(text: str) -> str:
    """A user's text, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def parse_expression(text: str) -> Expression:
    """Parse `+ - * / ^`, brackets, functions, numbers with units (`12ft`, `33 pF`) and gauges (`#14`)."""
    text = text.strip()
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have at most {MAX_LENGTH} characters, not {len(text)}")
    parser = _Parser(text)
    parser.sum()
    parser.expect("")
    return Expression(text, tuple(parser.steps))


def _arity(operation: str) -> int:
    return _OPERATIONS[operation].__code__.co_argcount - 1


def _gauge_radius(digits: str) -> float:
    """The radius in metres of American Wire Gauge n, where 00 is −1, 000 is −2 and so on."""
    gauge = int(digits) or 1 - len(digits)
    if not -3 <= gauge <= 60:
        raise InputError(f"there is no wire gauge {quoted('#' + digits)}")
    return 0.0635e-3 * 92 ** ((36 - gauge) / 39)


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        found = [(match.lastgroup or "", match[0].strip()) for match in _TOKEN.finditer(text)]
        self.tokens = [("end", ""), *reversed(found)]
        self.steps: list[float | Symbol | str] = []
        self.depth = 0

    def take(self, *words: str) -> str | None:
        return self.tokens.pop()[1].lower() if self.tokens[-1][1].lower() in words else None

    def expect(self, word: str) -> None:
        if self.take(word) is None:
            raise self.unexpected()

    def unexpected(self) -> InputError:
        word = self.tokens[-1][1]
        cause = f"{quoted(word)} is out of place" if word else "it ends too soon"
        return InputError(f"cannot read {quoted(self.text)}: {cause}")

    def sum(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.steps.append(sign)

    def product(self) -> None:
        self.signed()
        while sign := self.take("*", "/", "%", "mod"):
            self.signed()
            self.steps.append("mod" if sign == "%" else sign)

    def signed(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"{quoted(self.text)} is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            self.signed()
            self.steps += ["negate"] if sign == "-" else []
        else:
            self.atom()
            if self.take("^", "**"):
                self.signed()
                self.steps.append("^")
        self.depth -= 1

    def atom(self) -> None:
        if self.take("("):
            self.sum()
            self.expect(")")
            return self.unit()
        if self.tokens[-1][0] in ("sign", "end"):
            raise self.unexpected()
        kind, word = self.tokens.pop()
        if kind == "number":
            self.steps.append(float(word.lower().replace("d", "e")))
            if self.steps[-1] == math.inf:
                raise InputError(f"{quoted(word)} is too large a number")
            self.unit()
        elif kind == "gauge":
            self.steps.append(_gauge_radius(word[1:]))
        elif self.take("("):
            self.call(word.lower())
        else:
            self.steps.append(Symbol(word))
        return None

    def unit(self) -> None:
        kind, word = self.tokens[-1]
        if kind == "name" and word.lower() in ("m", *CONSTANTS):
            self.tokens.pop()
            self.steps += [CONSTANTS.get(word.lower(), 1.0), "*"]

    def call(self, function: str) -> None:
        if function not in _FUNCTIONS:
            raise InputError(f"unknown function {quoted(function)}; {suggest(function, _FUNCTIONS)}")
        self.sum()
        for _ in range(_arity(function) - 1):
            self.expect(",")
            self.sum()
        self.expect(")")
        self.steps.append(function)
