"""NEC-2 decks on disk."""

import os
from pathlib import Path

import numpy as np

from jaxarray import nec
from jaxarray.antennas.base import Antenna
from jaxarray.antennas.deck import NecDeck
from jaxarray.antennas.setting import Setting
from jaxarray.antennas.wire import WireAntenna
from jaxarray.constants import METRES_PER_UNIT
from jaxarray.errors import InputError
from jaxarray.files.text import read_text
from jaxarray.nec.writer import ONE_METRE_MHZ


def read_deck(path: str | os.PathLike[str]) -> NecDeck:
    """The antenna of kind `nec` in a file. Its `adopt` gives a setting the deck's frequencies and ground."""
    return NecDeck(file=str(path), deck=read_text(path))


def write_deck(antenna: Antenna, setting: Setting, path: str | os.PathLike[str], flat: bool = False) -> None:
    """Write a wire antenna as a deck; see `deck_text`."""
    text = deck_text(antenna, setting, flat)
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def deck_text(antenna: Antenna, setting: Setting, flat: bool = False) -> str:
    """A deck that runs unchanged in any NEC-2, for the setting's frequencies and its first scan angle.

    An antenna that came from a deck gives that deck back, with only the values of its `symbols` changed,
    unless `flat` is set.
    """
    if not isinstance(antenna, WireAntenna):
        raise InputError(f"NEC describes wires, and kind '{antenna.kind}' has none; use kind 'dipoles'")
    if isinstance(antenna, NecDeck):
        return (
            _flattened(antenna, antenna.adopt(setting)) if flat else antenna.parsed.rewritten(antenna.symbols)
        )
    antenna = antenna.settled(setting)
    cases = [setting.case(frequency, setting.scans()[0]) for frequency in setting.frequencies()]
    frequencies = [case.frequency_mhz or ONE_METRE_MHZ for case in cases]
    return nec.flat_deck(
        [antenna.structure(case) for case in cases],
        frequencies,
        cases[0].ground,
        metres_per_unit=METRES_PER_UNIT.get(setting.units)
        or ONE_METRE_MHZ / (setting.reference_mhz or frequencies[0]),
        comment=f"A {antenna.kind} antenna, written by jaxarray",
    )


def _flattened(antenna: NecDeck, setting: Setting) -> str:
    """With the deck's own segments, so that NEC gives the same numbers for both."""
    own, ground = antenna.parsed.surroundings(antenna.symbols), setting.case(1.0).ground
    builds = [
        antenna.parsed.build(frequency, antenna.symbols, grounded=ground is not None, keep_stubs=True)
        for frequency in setting.frequencies()
    ]
    metal = {} if antenna.conductivity is None else {"conductivity": np.asarray(antenna.conductivity)}
    return nec.flat_deck(
        [build.structure.replace(**metal) for build in builds],
        setting.frequencies(),
        ground,
        comment=f"{Path(antenna.file).name if antenna.file else 'A deck'}, flattened by jaxarray",
        segments=builds[0].segments,
        screen=own.screen,
        sommerfeld=own.sommerfeld,
    )
