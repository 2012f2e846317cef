"""Goad's iteration, which improves a shaped beam by turns of current and position steps."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxarray.errors import InputError, ModelWarning
from jaxarray.synthesis import checks
from jaxarray.synthesis.analysis import turning_points
from jaxarray.synthesis.line import solve_samples
from jaxarray.synthesis.measures import shaped_beam
from jaxarray.synthesis.pairs import Pairs, folded
from jaxarray.synthesis.targets import Target, jumps, sample, sample_or_constant

MAX_STEPS = 1000
MAX_MOVE = 0.5  # wavelengths, before weighting

_ADVICE = (
    "samples coincide or crowd together, or one is at u = 1, where an even half-wave line has a null; "
    "spread them over 0 ≤ u < 1, or leave them to be chosen"
)


class GoadResult(NamedTuple):
    positions: np.ndarray
    currents: np.ndarray
    samples_u: np.ndarray
    errors: np.ndarray
    """The largest error away from the skirts, at the start and after each step."""
    diverged: bool
    """The error more than doubled. The array is then that of the best step, not the last."""


def goad(
    positions: ArrayLike,
    currents: ArrayLike,
    target: Target,
    *,
    order: str = "IZZZ",
    steps: int = 15,
    weighting: Target | float = 0.3,
    position_weighting: Target | float | None = None,
    samples_u: ArrayLike | None = None,
    guarded: bool | None = None,
) -> GoadResult:
    """Bring a symmetric line nearer to an even target, from a start such as `woodward_lawson` gives.

    Each step solves the linearized pattern for `weighting` times the error at the samples: for the currents
    at an I of the repeating `order`, and for the positions at a Z. There is one sample u ≥ 0 for each
    distinct current; they default to `goad_samples`, and must be given under a trace. No position changes the
    field at u = 0, so position steps drop that sample, or for an even count take u = 1/(2 spacing).

    Goad's steps fling a weakly driven pair far away unless the samples suit them. A `guarded` step holds such
    a pair still, and is the default when the samples are automatic.
    """
    pairs, guarded = folded(positions, currents), samples_u is None if guarded is None else guarded
    if not isinstance(order, str) or not order or set(order.upper()) - set("IZ"):
        raise InputError(
            f"order must be a string of I (currents) and Z (positions) like 'IZZZ', not {order!r}"
        )
    turns = [
        order.upper()[step % len(order)] == "Z" for step in range(checks.count(steps, "steps", 0, MAX_STEPS))
    ]
    u = goad_samples(positions, currents, target) if samples_u is None else samples_u
    u = checks.vector(u, "samples_u, one for each distinct current,", size=len(pairs.offsets))
    xp = checks.namespace(u)
    u = xp.sort(abs(u))
    samples = {False: u, True: u[1:] if pairs.centred else (u == 0) * _half_period(pairs) + u}
    weightings = {False: weighting, True: weighting if position_weighting is None else position_weighting}
    wanted = {moving: sample(target, at, real=True) for moving, at in samples.items()}
    gains = {
        moving: sample_or_constant(weightings[moving], at, "weighting") for moving, at in samples.items()
    }
    xp = checks.namespace(u, *pairs[:2], *wanted.values(), *gains.values())

    watched = xp.concatenate([xp.zeros(1), u, xp.ones(1)]).clip(0, 1)
    watched = watched[:-1, None] + xp.diff(watched)[:, None] * np.linspace(0, 1, 7)
    levels = sample(target, watched, real=True)
    # The skirts are meant to grow shallower, so the gaps between samples that hold one are not watched.
    level = abs(levels[:, :1] - levels[:, -1:]) < 0.25 * abs(levels).max()

    def worst(pairs: Pairs) -> Any:
        return (level * abs(levels - pairs.field(watched))).max()

    # A singular sample set is refused here, once.
    solve_samples(pairs.by_current(u), wanted[False], _ADVICE)
    states = [pairs]
    for moving in turns:
        matrix, error = pairs.jacobian(samples[moving], moving), wanted[moving] - pairs.field(samples[moving])
        if moving and guarded:
            matrix = _without_runaways(matrix, error)
        pairs = pairs.stepped(xp.linalg.pinv(matrix) @ (gains[moving] * error), moving)
        states.append(pairs)
    errors = xp.stack([worst(state) for state in states])
    diverged = ~(errors[-1] <= 2 * errors[0] + 1e-9)
    kept = xp.where(diverged, xp.nanargmin(errors), len(turns))
    if checks.fails(~diverged):
        warnings.warn(
            f"Goad's iteration diverged: the error went from {errors[0]:.3g} to {errors[-1]:.3g}, so the "
            f"array of step {kept} is returned; lower the weighting, or use more I steps or other samples",
            ModelWarning,
            stacklevel=2,
        )
    offsets = xp.stack([state.offsets for state in states])[kept]
    currents = xp.stack([state.currents for state in states])[kept]
    return GoadResult(*Pairs(offsets, currents, pairs.centred).unfolded(), u, errors, diverged)


def _without_runaways(matrix: Any, error: Any) -> Any:
    """Hold each pair that would have to move past the reach of the linearization, as a weak one must."""
    xp = checks.namespace(matrix, error)
    for _ in range(4):
        moves = abs(xp.linalg.pinv(matrix) @ error)
        matrix = matrix * (moves <= xp.maximum(MAX_MOVE, moves.max() / 8))
    return matrix * (abs(xp.linalg.pinv(matrix) @ error).max() <= 2 * MAX_MOVE)


def goad_samples(positions: ArrayLike, currents: ArrayLike, target: Target) -> np.ndarray:
    """Goad's rule for samples: u = 0, the jumps of the target, and the peaks of the error between them.

    That rule counts on a start that crosses each jump halfway. Where it would fit much worse than even
    steps between the jumps, those are taken.
    """
    pairs = folded(positions, currents)
    if checks.namespace(*pairs[:2], target(np.zeros(1))) is not np:
        raise InputError("give samples_u under jit, vmap or grad: choosing them needs plain numbers")
    top = _half_period(pairs)
    fixed = np.r_[0, [edge for edge in jumps(target) if 1e-6 < edge < top]][: len(pairs.offsets)]

    def misfit_db(u: np.ndarray) -> float:
        fit = pairs._replace(currents=np.linalg.lstsq(pairs.by_current(u), sample(target, u, real=True))[0])
        return np.maximum(shaped_beam(*fit.unfolded(), target)[1:3], -100).sum()

    at_peaks, spread = _at_error_peaks(pairs, target, fixed), _evenly_between(pairs, fixed)
    return at_peaks if misfit_db(at_peaks) < misfit_db(spread) + 6 else spread


def _half_period(pairs: Pairs) -> Any:
    """The u at which the pattern of an equally spaced line turns back on itself: 1 at half-wave spacing."""
    return (2 * len(pairs.offsets) - pairs.centred - 1) / (4 * pairs.offsets[-1])


def _at_error_peaks(pairs: Pairs, target: Target, fixed: np.ndarray) -> np.ndarray:
    needed, top = len(pairs.offsets), _half_period(pairs)
    found, _ = turning_points(lambda u: sample(target, u, real=True) - pairs.field(u), 0.0, top, needed)
    avoided = fixed if pairs.centred else np.r_[fixed, top]  # an even line has a null there
    u = np.sort(np.r_[fixed, found[abs(found[:, None] - avoided).min(axis=1) > 0.1 * top / needed]])
    while len(u) > needed:  # drop the most crowded
        room = np.minimum(np.diff(u, prepend=-1), np.diff(u, append=2 * top))
        u = np.delete(u, np.argmin(np.where(np.isin(u, fixed), np.inf, room)))
    while len(u) < needed:  # halve the widest gap
        gaps = np.diff(u, append=top)
        u = np.sort(np.r_[u, (u + gaps / 2)[gaps.argmax()]])
    return u


def _evenly_between(pairs: Pairs, fixed: np.ndarray) -> np.ndarray:
    """Even steps, but 1.4 steps to either side of a jump, where Goad's own samples lie."""
    needed, top = len(pairs.offsets), _half_period(pairs)
    starts, ends = fixed, np.r_[fixed[1:], top - (not pairs.centred) * top / needed / 2]
    widened = 0.4 * np.c_[starts > 0, np.arange(len(fixed)) < len(fixed) - 1]
    steps = np.ones(len(fixed), int)
    steps[-1] = 0
    while steps.sum() < needed - 1:
        steps[np.argmax((ends - starts) / (steps + 0.5 + widened.sum(axis=1)))] += 1
    stretches = [
        start + (end - start) * (np.arange(1, count + 1) + before) / (count + before + after)
        for start, end, count, (before, after) in zip(starts, ends, steps, widened, strict=True)
    ]
    return np.sort(np.concatenate([fixed, *(stretch[:-1] for stretch in stretches[:-1]), stretches[-1]]))
