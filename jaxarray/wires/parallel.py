"""Overlapping sinusoids on parallel wires, in closed form: the fast path of `moments` and `sinusoidal`.

Each pair of wires is taken once and each pair of nodes once. Where all currents are even about one plane,
only half of each wire is kept. The tests compare it with `reaction`.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxarray.special.trig import sincos_turns
from jaxarray.wires.currents import MIRROR, Basis, Segments, sinusoids
from jaxarray.wires.impedance import kink_impedance
from jaxarray.wires.mesh import Mesh
from jaxarray.wires.structure import Structure

SLACK = 1e-6
"""How far, in wavelengths, wires may stray from the symmetry that their mesh promises."""


class _Kinks(NamedTuple):
    """The nodes of each wire from its centre, and the three slope jumps of the sinusoid on each node."""

    nodes: Array
    before: Array
    peak: Array
    after: Array


def parallel_basis(segments: Segments, mesh: Mesh) -> Basis:
    """The sinusoids in the order of `parallel_reaction`: when mirrored, each joined with its twin."""
    if not mesh.mirrored:
        return sinusoids(segments, mesh)
    pieces = []
    for first, last in zip(mesh.first_segments[:-1], mesh.first_segments[1:], strict=True):
        middle = (first + last) // 2
        for step in range(last - middle):
            up, down, twin = middle + step, middle - step, int(step > 0)
            pieces.append([(up - 1, 1, 1), (up, 0, 1), (down - 1, 1, twin), (down, 0, twin)])
    return sinusoids(segments, mesh, np.array(pieces))


def parallel_reaction(
    structure: Structure, mesh: Mesh, end_correction: float, with_image: bool
) -> tuple[Array, Array | None]:
    """The impedance matrix in free space, and the reaction with the image in a perfect ground."""
    kinks, kept = _kinks(structure, mesh, end_correction)
    centres = (structure.starts + structure.ends) / 2
    axes = (structure.ends - structure.starts) / structure.lengths[:, None]
    axis, count = axes[0], structure.count
    first, second = np.triu_indices(count)

    # The leading axis holds the wires themselves, then their images.
    flips = np.stack([np.ones(3), MIRROR])[: 1 + with_image, None]
    offsets = centres[first] - (flips * centres)[:, second]
    along = offsets @ axis
    radii = structure.radii**2 / 2
    across = jnp.sqrt(((offsets - along[..., None] * axis) ** 2).sum(-1) + radii[first] + radii[second])
    senses = jnp.sign((flips * axes) @ axis)
    sense, other_sense = senses[0, first], senses[:, second]

    here, there = kinks.nodes[first, :, None], kinks.nodes[second, None, :]
    if mesh.mirrored:
        gaps = jnp.stack([here - there, here + there])[:, None]
        between = 2 * kink_impedance(gaps, across[..., None, None]).sum(0)
    else:
        gaps = along[..., None, None] + sense[:, None, None] * here - other_sense[..., None, None] * there
        between = kink_impedance(gaps, across[..., None, None])
    between = _sum_kinks(between, kinks, second, mesh.mirrored).swapaxes(-1, -2)
    between = _sum_kinks(between, kinks, first, mesh.mirrored).swapaxes(-1, -2)

    # A design that has left the symmetry of its mesh gets NaN, never a wrong number.
    stray = jnp.abs(jnp.cross(flips * axes, axis)).max() + mesh.mirrored * jnp.abs(along).max()
    scale = sense * other_sense * flips[:, :, 2] * jnp.where(stray < SLACK, 1, jnp.nan)
    blocks = between * scale[..., None, None]

    pair = np.zeros((count, count), int)
    pair[first, second] = pair[second, first] = np.arange(len(first))
    is_upper = np.triu(np.ones((count, count), bool))[..., None, None]
    full = jnp.where(is_upper, blocks[:, pair], blocks.swapaxes(-1, -2)[:, pair])
    matrices = full.swapaxes(2, 3).reshape(len(flips), kept.size, kept.size)
    if not kept.all():
        matrices = matrices[:, np.flatnonzero(kept)][:, :, np.flatnonzero(kept)]
    return matrices[0], matrices[1] if with_image else None


def _kinks(structure: Structure, mesh: Mesh, end_correction: float) -> tuple[_Kinks, np.ndarray]:
    """The kinks of every wire, padded to one count, and which sinusoids are not padding."""
    rows = [nodes[len(nodes) // 2 :] if mesh.mirrored else nodes for nodes in mesh.nodes]
    width = max(map(len, rows))
    fractions = np.array([[*row, *(1 + 0.01 * np.arange(1, width - len(row) + 1))] for row in rows])
    tips = 1.0 * (fractions >= 1) - (fractions == 0)
    nodes = (fractions - 0.5) * structure.lengths[:, None] + tips * end_correction * structure.radii[:, None]
    sine, cosine = sincos_turns(nodes[:, 1:] - nodes[:, :-1])
    outer, inner = 1 / sine, -cosine / sine
    if mesh.mirrored:  # the sinusoid at the centre has only its outer half on this side
        outer, inner = (jnp.pad(jumps, ((0, 0), (1, 0))) for jumps in (outer, inner))
    peaks = fractions[:, 0 if mesh.mirrored else 1 : -1]
    return _Kinks(nodes, outer[:, :-1], inner[:, :-1] + inner[:, 1:], outer[:, 1:]), (peaks < 1).ravel()


def _sum_kinks(values: Array, kinks: _Kinks, wires: np.ndarray, mirrored: bool) -> Array:
    """From values at nodes on the last axis to values of sinusoids."""
    if mirrored:
        values = jnp.concatenate([values[..., :1], values], -1)
    before, peak, after = (jumps[wires, None] for jumps in kinks[1:])
    return before * values[..., :-2] + peak * values[..., 1:-1] + after * values[..., 2:]
