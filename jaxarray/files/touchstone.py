"""Touchstone files, through scikit-rf."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxarray.antennas.coupling import MAX_ENTRIES
from jaxarray.errors import InputError
from jaxarray.files.text import read_text


def _skrf(path: Path) -> Any:
    try:
        import skrf
    except ImportError:
        raise InputError(
            f"{path}: Touchstone needs scikit-rf; install jaxarray with its 'rf' extra"
        ) from None
    return skrf


def ports_in_suffix(path: Path) -> int | None:
    match = re.fullmatch(r"\.[syz](\d{1,9})p", path.suffix.lower())
    return int(match[1]) if match else None


def read_coupling(path: Path) -> dict[str, Any]:
    """The keys of a `coupling` table. `skrf.Network(path)` is not used: it would try to unpickle the file."""
    skrf, text = _skrf(path), read_text(path).replace("−", "-")
    stated = re.search(r"\[number of ports\]\s*(\d+)", text, re.IGNORECASE)
    ports = int(stated[1]) if stated else ports_in_suffix(path)
    if not ports or ports**2 > MAX_ENTRIES:
        raise InputError(f"{path}: name it .sNp, for N ports from 1 to {int(MAX_ENTRIES**0.5)}")
    for number, line in enumerate(text.split("\n"), 1):
        data = line.partition("!")[0].strip()
        if data and data[0] not in "#[" and (odd := re.search(r"\S*[^\s\d.eE+-]\S*", data)):
            raise InputError(f"{path}: line {number}: '{odd[0]}' is not a number")
    stream = io.StringIO(text)
    stream.name = f"coupling.s{ports}p"
    try:
        touchstone = skrf.io.Touchstone(stream)
        hertz, matrices = touchstone.get_sparameter_arrays()
        ohms = np.broadcast_to(touchstone.z0, matrices.shape[:2])
    except Exception as error:  # its reader raises whatever NumPy does
        raise InputError(f"{path}: this is not a Touchstone file of {ports} ports: {error}") from None
    if not 0 < matrices.size <= MAX_ENTRIES or not np.isfinite(matrices).all():
        raise InputError(f"{path}: it must hold from 1 to {MAX_ENTRIES:,} finite S-parameters")
    reference = float(ohms[0, 0].real)
    if np.any(ohms != reference):
        matrices = skrf.network.renormalize_s(matrices, ohms, reference)
    kept = hertz > 0
    return {
        "frequency_mhz": (hertz[kept] / 1e6).tolist(),
        "real": matrices[kept].real.tolist(),
        "imaginary": matrices[kept].imag.tolist(),
        "reference_ohm": reference,
    }


def touchstone_text(
    path: Path, frequencies_mhz: np.ndarray, matrices: np.ndarray, reference_ohm: float
) -> str:
    ports = matrices.shape[-1]
    if path.suffix.lower() != f".s{ports}p":
        raise InputError(
            f"{path}: the antenna has {ports} port{'s' * (ports > 1)}, so name the file .s{ports}p"
        )
    skrf = _skrf(path)
    rising, rows = np.unique(frequencies_mhz, return_index=True)
    frequency = skrf.Frequency.from_f(rising, unit="MHz")
    network = skrf.Network(frequency=frequency, s=matrices[rows], z0=reference_ohm, name="jaxarray")
    return str(network.write_touchstone(return_string=True, skrf_comment=False))
