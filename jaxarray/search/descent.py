"""One design's descent: Adam on a soft maximum that sharpens as the steps shrink."""

import abc
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

VIOLATION_COST = 10.0
"""How many units of objective a unit of constraint violation costs when designs are compared in a race."""


class Anneal(NamedTuple):
    """A schedule. Step and sharpness move geometrically from their first value to their last."""

    steps: int
    first_step: float = 1.0
    last_step: float = 0.02
    """As fractions of each unknown's stride."""
    first_sharpness: float = 0.5
    last_sharpness: float = 5.0
    """Of the soft maximum, per dB."""
    pull: float = 1.0
    """The final strength, against the gradient's, of the drift towards discrete values."""


class Aim(NamedTuple):
    """How one design weighs the objectives. On a Pareto front, each stretch has its own."""

    weights: Any
    offsets: Any


class Walker(NamedTuple):
    """The state of one descent, or with a leading axis of many."""

    x: Any
    momentum: Any
    variance: Any
    penalties: Any
    """The weight of each constraint, which grows while it is broken."""
    aim: Aim
    heat: Any
    """A factor on its first step."""
    best_x: Any
    best_merit: Any
    best_costs: Any
    """Each objective at `best_x`."""


def walkers(x: np.ndarray, aim: Aim, heat: np.ndarray, constraints: int) -> Walker:
    """Walkers at rest at the rows of `x`."""
    rest, unknown = np.zeros_like(x), np.full(len(x), np.inf)
    return Walker(
        x, rest, rest, np.ones((len(x), constraints)), aim, heat, x, unknown, np.zeros_like(aim.weights)
    )


class Landscape(abc.ABC):
    """What a descent needs of a problem, for one design under a trace."""

    stride: Any
    pareto: bool = False

    @abc.abstractmethod
    def rows(self, x: Array) -> tuple[list[Array], list[Array]]:
        """For each objective and then each constraint, levels whose largest is its cost or its violation."""

    @abc.abstractmethod
    def project(self, x: Array) -> Array: ...

    def pull(self, x: Array) -> Array | float:
        return 0.0

    def crowding(self, x: Array) -> Array | float:
        return 0.0


def soft_max(rows: Array, sharpness: Array) -> tuple[Array, Array]:
    """The largest of `rows`, and the share that each has in the gradient of their soft maximum."""
    top = rows.max()
    shares = jnp.exp(jnp.maximum(sharpness * (rows - top), -40.0))  # the floor keeps out slow denormals
    return top, shares / shares.sum()


def combined(costs: Any, aim: Aim, pareto: bool) -> Any:
    """One figure from the objectives: their weighted sum or, along a Pareto front, the worst shortfall."""
    scaled = aim.weights * (costs - aim.offsets)
    return scaled.max(-1) if pareto else scaled.sum(-1)


def descend(landscape: Landscape, anneal: Anneal, first: Array, last: Array, walker: Walker) -> Walker:
    """Take steps `first` to `last` of the schedule. Stopping and going on changes nothing."""
    adam = optax.scale_by_adam(b1=0.9, b2=0.99, eps=1e-12)

    def step(index: Array, walker: Walker) -> Walker:
        progress = index / jnp.maximum(anneal.steps - 1, 1)
        size = (anneal.first_step * walker.heat) ** (1 - progress) * anneal.last_step**progress
        sharpness = anneal.first_sharpness ** (1 - progress) * anneal.last_sharpness**progress

        (objectives, constraints), backward = jax.vjp(landscape.rows, walker.x)
        costs, shares = _tops(objectives, sharpness)
        violations, blames = _tops(constraints, sharpness)
        weights = walker.aim.weights
        if landscape.pareto:
            weights = weights * soft_max(weights * (costs - walker.aim.offsets), sharpness)[1]
        pressures = walker.penalties * jax.nn.sigmoid(2 * sharpness * violations)
        (gradient,) = backward(
            ([weights[i] * s for i, s in enumerate(shares)], [pressures[i] * b for i, b in enumerate(blames)])
        )

        merit = combined(costs, walker.aim, landscape.pareto)
        merit += VIOLATION_COST * (jnp.maximum(violations, 0).sum() + landscape.crowding(walker.x))
        better = merit < walker.best_merit  # never true of a NaN
        state = optax.ScaleByAdamState(index, walker.momentum, walker.variance)
        update, state = adam.update(jnp.where(jnp.isfinite(gradient), gradient, 0.0), state)
        update -= anneal.pull * progress * landscape.pull(walker.x)
        return walker._replace(
            x=landscape.project(walker.x - size * landscape.stride * update),
            momentum=state.mu,
            variance=state.nu,
            penalties=jnp.clip(walker.penalties * jnp.where(violations > 0, 1.03, 0.97), 0.3, 100.0),
            best_x=jnp.where(better, walker.x, walker.best_x),
            best_merit=jnp.where(better, merit, walker.best_merit),
            best_costs=jnp.where(better, costs, walker.best_costs),
        )

    return jax.lax.fori_loop(
        first, last, step, walker._replace(x=jnp.where(first == 0, landscape.project(walker.x), walker.x))
    )


def _tops(groups: list[Array], sharpness: Array) -> tuple[Array, list[Array]]:
    pairs = [soft_max(rows, sharpness) for rows in groups]
    return jnp.array([top for top, _ in pairs]), [shares for _, shares in pairs]
