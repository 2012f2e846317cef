"""The cards after GE: frequencies, ground, and what is connected to which segment."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxarray.constants import VACUUM_PERMITTIVITY
from jaxarray.ground import Ground
from jaxarray.nec.cards import Card
from jaxarray.nec.symbols import Reading

DEFAULT_MHZ = 299.8
MAX_FREQUENCIES = 2001
MAX_CONNECTIONS = 1000
_CLIFF = "a cliff or second ground medium is not modelled"

Tables = dict[Card, dict[float, Card]]


class Screen(NamedTuple):
    """Radial wires on the ground around the origin. Sizes are in metres."""

    radials: int
    radius: float
    wire_radius: float


class Surroundings(NamedTuple):
    """What a deck says of its frequencies, ground and feed line."""

    frequencies_mhz: tuple[float, ...]
    ground: Ground | None
    screen: Screen | None
    sommerfeld: bool
    reference_ohm: float | None


def cards_in_force(cards: Sequence[Card], reading: Reading) -> tuple[list[Card], Tables]:
    """The circuit cards, and those that stand in for them at other frequencies.

    NEC runs a deck at each RP or XQ card. A later run may give a card new values at new frequencies.
    """
    runs = _runs(cards)
    kept = _first_run(runs[0], reading)
    if len(runs) == 1:
        return kept, {}
    tables: Tables = {card: {} for card in kept}
    current = {card: card for card in kept}
    frequencies = [DEFAULT_MHZ]
    for run in runs:
        stated = [
            mhz
            for card in run
            if card.name == "FR"
            for mhz in reading.choose(partial(_frequencies, card, reading))
        ]
        frequencies = stated or frequencies
        for group in ("EX", "LD", "TL", "GN") if run is not runs[0] else ():
            old, new = ([card for card in part if _group(card) == group] for part in (kept, run))
            if new and not _may_replace(
                old, new, reading, any(frequencies[0] in table for table in tables.values())
            ):
                raise new[0].error(
                    "it changes the antenna between two runs; put each run in a deck of its own"
                )
            current |= dict(zip(old, new, strict=False))
        for card in kept:
            tables[card] |= dict.fromkeys(frequencies, current[card])
    return kept, {card: table for card, table in tables.items() if set(table.values()) != {card}}


def _runs(cards: Sequence[Card]) -> list[list[Card]]:
    """The cards before each request to run. Those after the last join the first, as in xnec2c."""
    runs: list[list[Card]] = [[]]
    is_fed = False
    for card in cards:
        runs[-1].append(card)
        is_fed |= card.name == "EX"
        if card.name in ("RP", "XQ") and is_fed:
            runs.append([])
    return [runs[0] + runs[-1], *runs[1:-1]] if len(runs) > 1 else runs


def _may_replace(old: list[Card], new: list[Card], reading: Reading, must_be_equal: bool) -> bool:
    def meaning(card: Card) -> tuple[Any, ...]:
        count = 10 if must_be_equal or card.name == "GN" else 3 if card.name == "EX" else 4
        return card.name, *reading.numbers(card, 0, count)

    return reading.choose(lambda: list(map(meaning, old)) == list(map(meaning, new)))


def _first_run(cards: list[Card], reading: Reading) -> list[Card]:
    kept: list[Card] = []
    seen: set[str] = set()
    last = ""
    for card in cards:
        group = _group(card)
        if group in ("LD", "TL") and reading.wholes(card, 2)[group == "TL"] == -1:
            kept = [earlier for earlier in kept if _group(earlier) != group]
            continue
        if group in ("EX", "LD", "TL", "GN"):
            if seen & {"RP", "XQ"}:
                reading.note(card, "it is applied, though NEC-2 would not, since it follows RP or XQ")
            elif group not in ("GN", last) and any(_group(earlier) == group for earlier in kept):
                reading.note(card, "it adds to the earlier cards of its kind; NEC-2 keeps only adjacent ones")
            kept.append(card)
        if len(kept) > MAX_CONNECTIONS:
            raise card.error(f"a deck may have at most {MAX_CONNECTIONS:,} sources, loads and networks")
        seen.add(last := group)
    return kept


def _group(card: Card) -> str:
    return "TL" if card.name == "NT" else card.name


def read_surroundings(cards: Sequence[Card], reading: Reading) -> Surroundings:
    frequencies: dict[float, None] = {}
    for card in (card for card in cards if card.name == "FR"):
        frequencies |= dict.fromkeys(_frequencies(card, reading))
        if len(frequencies) > MAX_FREQUENCIES:
            raise card.error(f"a deck may have at most {MAX_FREQUENCIES} frequencies")
    found = Surroundings(tuple(frequencies) or (DEFAULT_MHZ,), None, None, False, None)
    for card in cards:
        if card.name == "GN":
            found = _with_ground(found, card, reading)
        elif card.name == "GD" and any(reading.numbers(card, 4, 4)):
            raise card.error(_CLIFF)
        elif card.name == "Z0":
            if reading.number(card, 0) <= 0:
                raise card.error("the impedance must be above zero")
            found = found._replace(reference_ohm=reading.number(card, 0))
    return found


def _frequencies(card: Card, reading: Reading) -> tuple[float, ...]:
    stepping, count = reading.wholes(card, 2)
    first, step = reading.numbers(card, 4, 2)
    if stepping not in (0, 1):
        raise card.error(f"its first field is 0 to add the step or 1 to multiply by it, not {stepping}")
    if not 0 <= count <= MAX_FREQUENCIES:
        raise card.error(f"it may ask for 1 to {MAX_FREQUENCIES} frequencies, not {count}")
    steps = np.arange(max(count, 1), dtype=float)
    with np.errstate(all="ignore"):
        values = first * step**steps if stepping else first + step * steps
    if not np.all((values > 1e-9) & (values < 1e9)):
        raise card.error("its frequencies, from the fifth field on, must lie between 1e-9 and 1e9 MHz")
    return tuple(float(f"{value:.12g}") for value in values)


def _with_ground(found: Surroundings, card: Card, reading: Reading) -> Surroundings:
    kind, radials = reading.wholes(card, 2)
    if kind == -1:
        return found._replace(ground=None, screen=None, sommerfeld=False)
    if kind not in (0, 1, 2):
        raise card.error(f"ground type {kind} is not modelled; choose from -1, 0, 1 and 2")
    permittivity, conductivity, *rest = reading.numbers(card, 4, 6)
    if not radials and any(rest):
        raise card.error(_CLIFF)
    if kind == 1:
        return found._replace(ground=Ground(), screen=None, sommerfeld=False)
    if permittivity < 1:
        raise card.error(f"the relative permittivity must be at least 1, not {permittivity:g}")
    if conductivity < 0:  # NEC's way to give the imaginary part of the permittivity at the first frequency
        conductivity *= -2e6 * np.pi * found.frequencies_mhz[0] * VACUUM_PERMITTIVITY
    if radials and min(radials, *rest[:2]) <= 0:
        raise card.error("a ground screen needs a count, a radius and a wire radius above zero")
    screen = Screen(radials, *rest[:2]) if radials else None
    return found._replace(ground=Ground(permittivity, conductivity), screen=screen, sommerfeld=kind == 2)
