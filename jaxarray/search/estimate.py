"""What a run will take, from compiling it and timing a little of it."""

import math
from collections.abc import Mapping
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from jaxarray.search import plan
from jaxarray.search.chunks import POINTS_PER_CHUNK, Work
from jaxarray.search.evaluation import evaluate
from jaxarray.search.experiment import Experiment
from jaxarray.search.machine import core_count
from jaxarray.tabular import Table

_BASE_MB = 500.0
"""Python, JAX and the compiler."""
_TIMED_POINTS = 512


class Estimate(NamedTuple):
    """Figures for one point of a sweep are taken for all."""

    points: int
    designs: int
    chunks: int
    unknowns: int
    memory_mb: float
    file_mb: float
    seconds: float

    def __str__(self) -> str:
        rows = [
            *([name, f"{getattr(self, name):,}"] for name in ("points", "designs", "chunks", "unknowns")),
            ["memory", f"about {self.memory_mb:,.0f} MB"],
            ["result file", f"about {self.file_mb:,.1f} MB"],
            ["time", f"about {self.seconds:,.0f} s"],
        ]
        return str(Table(["dry run", "estimate"], rows))


def estimate_work(work: Work) -> Estimate:
    began, points = monotonic(), work.points
    point = int(np.ravel_multi_index(points.reference, points.shape)) if points.shape else 0
    limit = work.experiment.search.time_limit_s or math.inf
    race = work.race(point * work.per_point) if work.searches else None
    if race is None:
        last = min(points.count, point + _TIMED_POINTS)
        evaluate(points, point, last, work.machine)
        compiled = monotonic()
        outcome = evaluate(points, point, last, work.machine)
        designs, working = points.count, 0.0
        seconds = (monotonic() - compiled) * designs / outcome.size
        held = min(designs, POINTS_PER_CHUNK)
    else:
        pace = race.pace()
        compiled, state = monotonic(), race.begin(limit / points.count)
        sizes, outcome = (
            state.sizes,
            race.outcome(
                state._replace(
                    x=state.x[:1],
                    merit=state.merit[:1],
                    history=np.zeros((32, 1)),
                    history_steps=np.zeros(32),
                )
            ),
        )
        designs, held = points.count * (race.problem.experiment.search.starts or sizes.starts), sizes.starts
        steps = {"coarse": pace.coarse_step, "fine": pace.fine_step}
        each = sum(
            phase.steps * phase.rounds * steps[phase.accuracy] for phase in plan.phases(race.problem, sizes)
        )
        polish = sizes.polish * 30 * pace.check * core_count() * math.sqrt(race.problem.size)
        seconds = (
            limit
            if sizes.fills_time
            else (each + polish + sizes.starts * pace.check) * designs / sizes.starts
        )
        working = sizes.step_bytes * race.descents["coarse"].width()
    row = sum(column.nbytes for column in outcome.columns.values()) / outcome.size
    return Estimate(
        points.count,
        designs,
        work.count,
        work.problem.size,
        _BASE_MB + (working + 8 * held * row) / 2**20,
        designs * row / 2**20,
        min(limit, seconds + compiled - began),
    )


def paces(experiments: Mapping[str, Mapping[str, Any]], device: str | None) -> Table:
    """How many designs a second take a gradient step, and get the exact check, in each of some searches."""
    rows = []
    for name, keys in experiments.items():
        work = Work(Experiment(**keys), device)
        race = work.race(0)
        assert race is not None
        rows.append([name, *(round(1 / seconds) for seconds in race.pace())])
    return Table(
        ["example", "coarse steps/s", "fine steps/s", "exact checks/s"], rows, work.machine.describe()
    )
