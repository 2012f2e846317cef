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

# First and last step size, then first and last sharpness of the soft maximum.
_SCREENING = 2.0, 0.1, 1.0, 4.0
_ANNEALING = 2.0, 0.02, 1.5, 10.0
_BREEDING = 1.0, 0.02, 2.0, 15.0
_SHARPENING = 0.15, 0.003, 4.0, 100.0
_REHEATING = 0.5, 0.003, 3.0, 100.0

_STARTS_PER_SURVIVOR = 4
_TIME_FOR_STARTS = 0.25
_TIMED_ROUNDS = 24
_CHILD_STEPS_PER_UNKNOWN, _MOST_STEPS_PER_UNKNOWN = 5, 60
_SCREENING_STEPS = 200
_DEFAULT_SECONDS = 12.0
_MOST_DEFAULT_STARTS, _MOST_TIMED_STARTS = 1024, 16384
_MOST_POLISHED_UNKNOWNS = 400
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


def is_polished(problem: Problem) -> bool:
    return problem.size <= _MOST_POLISHED_UNKNOWNS and _is_continuous(problem)


def _usual_steps(problem: Problem) -> int:
    return problem.experiment.search.steps or int(np.clip(10 * problem.size, _SCREENING_STEPS, 4000))


def _survivors(starts: int, steps: int) -> int:
    """How many starts go on from a short screening to a long anneal; all, if that is not much longer."""
    return max(starts // _STARTS_PER_SURVIVOR, min(starts, 4)) if steps >= 2 * _SCREENING_STEPS else starts


def _steps_per_start(steps: int) -> float:
    return _SCREENING_STEPS + steps / _STARTS_PER_SURVIVOR if steps >= 2 * _SCREENING_STEPS else steps


def untimed(problem: Problem, starts: int | None, step_bytes: int) -> Sizes:
    """Sizes that depend on the problem alone."""
    search, bands = problem.experiment.search, BANDS if problem.experiment.is_pareto else 1
    budget, steps = _DEFAULT_SECONDS * BYTES_PER_SECOND / step_bytes, _usual_steps(problem)
    if search.steps is None and is_polished(problem):  # where a step is dear, the polish does more for less
        steps = int(np.clip(budget / 256, min(steps, max(60, 5 * problem.size)), steps))
    starts = starts or _power_of_two(budget / steps / 3, 8 if bands == 1 else 64, _MOST_DEFAULT_STARTS)
    trials = _power_of_two(starts / 8, min(starts, 4 if bands == 1 else 32), starts)
    finalists = min(starts, max(starts // 32, 4, bands))
    polish = bands if bands > 1 else 2 + 2 * (problem.size < 50 and starts > 8)
    polish = polish if search.polish is None else search.polish
    rounds = int(np.clip(math.log2(starts) - 2, 0, 6))
    return Sizes(starts, steps, trials, rounds, finalists, polish, step_bytes, _child_steps(problem, steps))


def _child_steps(problem: Problem, steps: int) -> int:
    return min(steps, int(np.clip(_CHILD_STEPS_PER_UNKNOWN * problem.size, _SCREENING_STEPS, 2000)))


def timed(problem: Problem, starts: int | None, step_bytes: int, seconds: float, pace: Pace) -> Sizes:
    """Sizes that use `seconds`; or, for a stated number of starts, that take no longer."""
    search, budget = problem.experiment.search, max(seconds, 0.0) / pace.coarse_step
    if starts is not None:
        sizes = untimed(problem, starts, step_bytes)
        steps = min(sizes.steps, max(30, int(0.5 * budget / starts)))
        children = min(sizes.child_steps, steps)
        return sizes._replace(steps=steps, child_steps=children, seconds=seconds - starts * pace.check)
    bands = BANDS if problem.experiment.is_pareto else 1
    # A large problem gains more from a long anneal than from another start.
    usual, share = untimed(problem, None, step_bytes).steps, _TIME_FOR_STARTS
    steps = search.steps or int(
        np.clip(share * budget / 128, usual, max(usual, _MOST_STEPS_PER_UNKNOWN * problem.size))
    )
    most = min(_MOST_TIMED_STARTS, max(8, _MOST_UNKNOWNS_HELD // problem.size))
    each = _steps_per_start(steps) * pace.coarse_step + pace.check
    starts = int(np.clip(share * seconds / each, 4 * bands, most))
    starts -= starts % 2 ** max(int(math.log2(starts)) - 2, 1)
    steps = search.steps or max(30, min(steps, int(1.5 * share * budget / _survivors(starts, steps))))
    short = _child_steps(problem, steps)
    trials = _power_of_two(0.3 * budget / (short * _TIMED_ROUNDS), 4 if bands == 1 else 32, 1024)
    finalists = _power_of_two(0.06 * seconds / (short * pace.fine_step), 2, max(2, starts // 4))
    polish = 64 if search.polish is None else search.polish
    seconds -= starts * pace.check
    return Sizes(starts, steps, trials, 1, max(finalists, bands), polish, step_bytes, short, seconds, True)


def phases(problem: Problem, sizes: Sizes) -> list[Phase]:
    steps, short, trials, finalists = sizes.steps, sizes.child_steps, sizes.trials, sizes.finalists
    discrete, continuous = any(block.discrete for block in problem.blocks), _is_continuous(problem)

    def legs(anneal: Anneal) -> tuple[Leg, ...]:
        settle = Anneal(max(short // 2, 1) if continuous else 1, 0.2, 0.01, 2.0, 10.0)
        return (Leg(anneal), Leg(settle, rounded=True)) if discrete else (Leg(anneal),)

    anneal, survivors = legs(Anneal(steps, *_ANNEALING)), _survivors(sizes.starts, steps)
    plan = [Phase("start", "coarse", anneal, sizes.starts, until=0.7)]
    if problem.experiment.is_pareto:
        plan.insert(0, Phase("anchor", "coarse", anneal, max(sizes.starts // 2, 2), until=0.3))
    elif survivors < sizes.starts:
        screening = Phase(
            "start", "coarse", legs(Anneal(_SCREENING_STEPS, *_SCREENING)), sizes.starts, until=0.4
        )
        plan = [screening, Phase("refine", "coarse", anneal, survivors, until=0.7)]
    sharpen = (Leg(Anneal(short if continuous else 1, *_SHARPENING), discrete),)
    children = legs(Anneal(short, *_BREEDING))
    plan.append(Phase("breed", "coarse", children, trials, sizes.rounds, (trials, trials // 8), 0.55))
    plan.append(Phase("refine", "fine", sharpen, finalists, until=0.9))
    if continuous:
        count = _power_of_two(finalists / 2, 2, 256) if sizes.fills_time else max(trials // 4, min(trials, 2))
        reheat, until = (Leg(Anneal(short, *_REHEATING), discrete),), 0.85 if is_polished(problem) else 0.97
        plan.append(Phase("breed", "fine", reheat, count, sizes.rounds, (count, count // 8), until))
    else:  # each child is one step, so there can be many more
        plan.append(Phase("breed", "fine", sharpen, 256, sizes.rounds * 32, (finalists, 2), 0.97))
    return [phase for phase in plan if phase.rounds]
