"""How a chunk of starts spends its effort: how many designs take how many steps, in which phase."""

import math
from typing import Literal, NamedTuple

import numpy as np

from jaxarray.antennas.base import Accuracy
from jaxarray.search.descent import Anneal
from jaxarray.search.fronts import BANDS
from jaxarray.search.problem import Problem

BYTES_PER_SECOND = 4e10
"""A nominal pace of work. Untimed plans are sized by it and not by the clock, so they can be repeated."""

T = dict(
    start=(1.0, 0.02, 0.5, 5.0),
    child=(1.0, 0.02, 0.5, 5.0),
    refine=(0.15, 0.003, 2.0, 40.0),
    late=(0.5, 0.003, 1.0, 40.0),
    short=5,
    rounds=24,
)
_DEFAULT_SECONDS = 12.0
_MOST_DEFAULT_STARTS, _MOST_TIMED_STARTS = 1024, 16384
_MOST_UNKNOWNS_HELD = 2_000_000


class Sizes(NamedTuple):
    starts: int
    steps: int
    trials: int
    """Descents in each round of breeding."""
    rounds: int
    finalists: int
    polish: int
    step_bytes: int
    child_steps: int
    seconds: float = math.inf
    """What the chunk may take."""
    fills_time: bool = False
    """Whether rounds go on for as long as their phase has time."""


class Pace(NamedTuple):
    """Measured seconds for each design."""

    coarse_step: float
    fine_step: float
    check: float


class Leg(NamedTuple):
    anneal: Anneal
    rounded: bool = False
    """Whether discrete unknowns are rounded first, and held."""


class Phase(NamedTuple):
    kind: Literal["anchor", "start", "breed", "refine"]
    """Fresh starts, to find the ends of a front or for the race itself; then children of the strongest,
    or the strongest themselves on a finer grid."""
    accuracy: Accuracy
    legs: tuple[Leg, ...]
    trials: int
    rounds: int = 1
    parents: tuple[int, int] = (0, 0)
    """In the first round and in the last."""
    until: float = 1.0
    """The share of the chunk's time by which it must end."""

    @property
    def steps(self) -> int:
        """Of all its walkers in one round."""
        return self.trials * sum(leg.anneal.steps for leg in self.legs)


def _power_of_two(count: float, least: int, most: int) -> int:
    return min(most, 2 ** int(math.log2(max(count, least))))


def _is_continuous(problem: Problem) -> bool:
    return not all(block.discrete for block in problem.blocks)


def untimed(problem: Problem, starts: int | None, step_bytes: int) -> Sizes:
    """Sizes that depend on the problem alone."""
    search, bands = problem.experiment.search, BANDS if problem.experiment.is_pareto else 1
    steps = search.steps or int(np.clip(10 * problem.size, 200, 4000))
    descents = _DEFAULT_SECONDS * BYTES_PER_SECOND / (step_bytes * steps)
    starts = starts or _power_of_two(descents / 3, 8 if bands == 1 else 64, _MOST_DEFAULT_STARTS)
    trials = _power_of_two(starts / 8, min(starts, 4 if bands == 1 else 32), starts)
    finalists = min(starts, max(starts // 32, 4, bands))
    polish = (
        search.polish if search.polish is not None else bands if bands > 1 else 2 + 2 * (problem.size < 50)
    )
    return Sizes(starts, steps, trials, 6 if starts >= 8 else 0, finalists, polish, step_bytes, steps)


def timed(problem: Problem, starts: int | None, step_bytes: int, seconds: float, pace: Pace) -> Sizes:
    """Sizes that use `seconds`; or, for a stated number of starts, that take no longer."""
    search, budget = problem.experiment.search, max(seconds, 0.0) / pace.coarse_step
    if starts is not None:
        sizes = untimed(problem, starts, step_bytes)
        steps = min(sizes.steps, max(30, int(0.5 * budget / starts)))
        return sizes._replace(steps=steps, child_steps=steps, seconds=seconds - starts * pace.check)

    bands = BANDS if problem.experiment.is_pareto else 1
    # A large problem gains more from a long anneal than from another start.
    usual = untimed(problem, None, step_bytes).steps
    steps = search.steps or int(np.clip(0.3 * budget / 128, usual, max(usual, 60 * problem.size)))
    most = min(_MOST_TIMED_STARTS, max(8, _MOST_UNKNOWNS_HELD // problem.size))
    starts = int(np.clip(0.3 * seconds / (steps * pace.coarse_step + pace.check), 4 * bands, most))
    starts = starts // 2 ** max(int(math.log2(starts)) - 2, 1) * 2 ** max(int(math.log2(starts)) - 2, 1)
    steps = search.steps or max(30, min(steps, int(0.3 * budget / starts)))
    short = min(steps, int(np.clip(T["short"] * problem.size, 200, 2000)))
    trials = _power_of_two(0.3 * budget / (short * T["rounds"]), 4 if bands == 1 else 32, 1024)
    finalists = _power_of_two(0.06 * seconds / (short * pace.fine_step), 2, max(2, starts // 4))
    polish = 64 if search.polish is None else search.polish
    seconds -= starts * pace.check
    return Sizes(starts, steps, trials, 1, max(finalists, bands), polish, step_bytes, short, seconds, True)


def phases(problem: Problem, sizes: Sizes) -> list[Phase]:
    steps, trials, finalists = sizes.steps, sizes.trials, sizes.finalists
    discrete, continuous = any(block.discrete for block in problem.blocks), _is_continuous(problem)
    short = sizes.child_steps

    def legs(anneal: Anneal) -> tuple[Leg, ...]:
        settle = Anneal(max(short // 2, 1) if continuous else 1, 0.2, 0.01, 2.0, 10.0)
        return (Leg(anneal), Leg(settle, rounded=True)) if discrete else (Leg(anneal),)

    anneal = legs(Anneal(steps, *T["start"]))
    sharpen = (Leg(Anneal(short if continuous else 1, *T["refine"]), discrete),)
    plan = [
        Phase("start", "coarse", anneal, sizes.starts, until=0.7),
        Phase(
            "breed",
            "coarse",
            legs(Anneal(short, *T["child"])),
            trials,
            sizes.rounds,
            (trials, trials // 8),
            0.62,
        ),
        Phase("refine", "fine", sharpen, finalists, until=0.9),
    ]
    if problem.experiment.is_pareto:
        plan.insert(0, Phase("anchor", "coarse", anneal, max(sizes.starts // 2, 2), until=0.3))
    if not continuous:  # each child is one step, so there can be many more
        plan.append(Phase("breed", "fine", sharpen, 256, sizes.rounds * 32, (finalists, 2), 0.97))
    else:
        reheat = (Leg(Anneal(short, *T["late"]), discrete),)
        children = (
            _power_of_two(finalists / 2, 2, 256) if sizes.fills_time else max(trials // 4, min(trials, 4))
        )
        plan.append(Phase("breed", "fine", reheat, children, sizes.rounds, (children, children // 8), 0.88))
    return [phase for phase in plan if phase.rounds]
