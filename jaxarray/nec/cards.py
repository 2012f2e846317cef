"""Split the text of a deck into cards, and each card into expressions."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxarray.errors import InputError
from jaxarray.nec.expressions import NAME, NUMBER, Expression, parse_expression, quoted

MAX_CHARACTERS = 2_000_000
MAX_CARDS = 20_000

# How many leading fields of each card mean something here.
GEOMETRY = {"GW": 9, "GC": 5, "GA": 6, "GH": 9, "GM": 9, "GR": 2, "GX": 2, "GS": 3, "GE": 1}
CONTROLS = {"GN": 10, "GD": 8, "EX": 6, "LD": 7, "TL": 10, "NT": 10, "FR": 6, "Z0": 1, "RP": 1, "XQ": 0}
# Printing, other outputs and NEC's own numerics: none of these changes the antenna.
_WITHOUT_EFFECT = {"CM", "CE", "EK", "KH", "NE", "NH", "PQ", "PT", "PL", "CP", "WG", "GP"}
_NOT_MODELLED = {
    **dict.fromkeys(("SP", "SM", "SC"), "surface patches are not modelled"),
    "GF": "a stored Green's function cannot be read; give the wires that it was made from",
    "NX": "a second structure is not read; put each structure in a deck of its own",
    **dict.fromkeys(("CW", "IS", "JN", "LE", "LH", "UM", "VC", "PS"), "this NEC-4 card is not modelled"),
}

_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|$)")
_COMMENT = re.compile(r"['!]|//|(?<!\S);|#(?![0-9])|^\s*[#*]")
_PLAIN = re.compile(rf"[+-]?{NUMBER}")
# Characters that editors and web pages put in place of plain ones. Each stays one character long.
_TYPOGRAPHY = str.maketrans("\ufeff\u200b\u00a0\u202f\x1a\u2212\u2013\u2018\u2019", "     --''")


class Card(NamedTuple):
    name: str
    line: int
    fields: tuple[Expression, ...] = ()
    symbol: str = ""
    """What an SY card defines, as written. An SY line gives one card for each of its symbols."""
    span: tuple[int, int] = (0, 0)
    """Where in the deck's text the expression for `symbol` stands."""

    def __str__(self) -> str:
        return f"line {self.line}, {self.name} card"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")


@contextlib.contextmanager
def blame(place: object) -> Iterator[None]:
    """Put the card or file in front of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_cards(text: str) -> list[Card]:
    """The cards that describe the antenna, up to EN. Whatever is not modelled is refused."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a deck may have at most {MAX_CHARACTERS:,} characters, not {len(text):,}")
    cards: list[Card] = []
    ended = False
    for number, match in enumerate(_LINE.finditer(text.translate(_TYPOGRAPHY)), start=1):
        line = _COMMENT.split(match[1], maxsplit=1)[0].rstrip()
        indent = len(line) - len(line.lstrip())
        card = Card(line[indent : indent + 2].upper().replace("ZO", "Z0"), number)
        body = line[indent + 2 :]
        if ended:  # Notes often follow EN, but a card there would be lost.
            if card.name in GEOMETRY | CONTROLS and card.name != "RP" and re.match(r"[\s,]+[0-9]", body):
                raise card.error("it follows EN, where NEC stops reading; move it or remove it")
        elif card.name == "EN":
            ended = True
        elif card.name in _NOT_MODELLED and not body[:1].isalpha():
            raise card.error(_NOT_MODELLED[card.name])
        elif card.name == "SY":
            with blame(card):
                cards += _definitions(card, body, match.start() + indent + 2)
        elif card.name in GEOMETRY | CONTROLS and not body[:1].isalpha():
            with blame(card):
                cards.append(card._replace(fields=_fields(card.name, body)))
        elif line.strip(" \t,") and not _is_passed_over(card.name, body):
            raise InputError(
                f"line {number}: {quoted(line.split()[0])} is not a NEC-2 card; comments start with CM"
            )
        if len(cards) > MAX_CARDS:
            raise card.error(f"a deck may have at most {MAX_CARDS:,} cards and symbols")
    return cards


def _is_passed_over(name: str, body: str) -> bool:
    return name in ("CM", "CE") or (name in _WITHOUT_EFFECT and not body[:1].isalpha())


def _outside_brackets(text: str, separator: str) -> Iterator[tuple[int, int]]:
    """The spans between separators that no bracket encloses."""
    depth = start = 0
    for match in re.finditer(rf"[()]|{separator}", text):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if depth == 0 and match[0] not in "()":
            yield start, match.start()
            start = match.end()
    yield start, len(text)


def _definitions(card: Card, body: str, offset: int) -> Iterator[Card]:
    for count, (start, end) in enumerate(_outside_brackets(body, ",")):
        if not body[start:end].strip():
            continue
        match = re.compile(rf"\s*({NAME})\s*=\s*").match(body, start, end)
        if match is None:
            hint = "; decimals take a point, not a comma" if count and body[start].isdigit() else ""
            raise InputError(f"expected NAME = value, not {quoted(body[start:end].strip())}{hint}")
        value = parse_expression(body[match.end() : end])
        first = offset + match.end()
        yield card._replace(fields=(value,), symbol=match[1], span=(first, first + len(value.text)))


def _fields(name: str, body: str) -> tuple[Expression, ...]:
    integers, room = (2, 9) if name in GEOMETRY else (4, 10)
    words = _fixed_columns(body, integers, room) or _free_format(body)
    # Words after the last field are a remark, but one more number means that the fields have slipped.
    if len(words) > room and _PLAIN.fullmatch(words[room]) and parse_expression(words[room]).evaluate({}):
        raise InputError(f"it has more than its {room} fields; a comment starts with ' or !")
    return tuple(parse_expression(word or "0") for word in words[: (GEOMETRY | CONTROLS)[name]])


def _free_format(body: str) -> list[str]:
    groups = body.split()
    if len(groups) > 1 and "." not in body and body.count(",") == len(re.findall(r"[0-9],[0-9]", body)) > 0:
        paired = [group for group in groups if "," in group]
        if all(group.count(",") == 1 and "(" not in group for group in paired):
            raise InputError(f"is {quoted(paired[0])} one number or two? Decimals take a point, not a comma")
    # A space does not end a field next to an operator, so `H - 1` is one field and `H -1` is two.
    body = re.sub(r" ?([*/^]) ?| ?([+-]) ", r"\1\2", " ".join(groups)).removeprefix(",").strip()
    return [body[start:end] for start, end in _outside_brackets(body, " ?, ?| ")] if body else []


def _fixed_columns(body: str, integers: int, room: int) -> list[str] | None:
    """The fields of a punched card, which may be blank or run together; None if it is not one."""
    edges = [0, *range(3, 5 * integers, 5), *range(5 * integers + 8, 79, 10)][: room + 1]
    cells = [body[start:end].ljust(end - start) for start, end in itertools.pairwise(edges)]
    split_numbers = (
        _PLAIN.fullmatch(word[0]) and any(word.start() < edge < word.end() for edge in edges)
        for word in re.finditer(r"\S+", body)
    )
    fits = (
        len(body) <= edges[-1]
        and all(re.fullmatch(r" *(?:[+-]?[0-9]+)?", cell) for cell in cells[:integers])
        and all(re.fullmatch(rf" *(?:{_PLAIN.pattern} *)?", cell) for cell in cells[integers:])
        and not any(split_numbers)
    )
    return [cell.strip() for cell in cells] if fits else None
