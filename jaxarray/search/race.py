"""One chunk of starts, raced: drop the weak, breed from the strong, refine the finalists, polish the best.

A race is a pure function of its problem, seed and sizes. It moves in short slices from one `RaceState` to
the next, so it can be saved, resumed or sent to another process between any two.
"""

import math
import threading
from time import monotonic
from typing import Any, NamedTuple

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from jaxarray.antennas.base import Accuracy
from jaxarray.search import fronts, plan
from jaxarray.search.descent import Aim, Anneal, Walker, combined, walkers
from jaxarray.search.machine import Machine, pool
from jaxarray.search.outcome import Outcome, outcome_of, total_violation
from jaxarray.search.plan import Phase
from jaxarray.search.polish import Bounds, Polish
from jaxarray.search.problem import Problem
from jaxarray.search.programs import Checked, check_program, descent_program, for_each, polish_program
from jaxarray.search.race_state import RaceState, history_columns

_SLICE_BYTES = 0.4 * plan.BYTES_PER_SECOND
_POLISHED_AT_ONCE = 2
_TWINS_SOUGHT = 8


class Entry(NamedTuple):
    """What makes a chunk the one that it is."""

    point: int
    number: int
    starts: int | None


class Race:
    def __init__(self, problem: Problem, entry: Entry, machine: Machine) -> None:
        self.problem, self.entry, self.machine = problem, entry, machine
        self.pareto, self.numbers = problem.experiment.is_pareto, problem.numbers()
        self.stride = problem.joined("stride")
        self.descents = {each: descent_program(problem, each, machine) for each in ("coarse", "fine")}
        self.checker = check_program(problem, machine)

    def begin(self, seconds: float = math.inf) -> RaceState:
        """Size the race, to end within `seconds` from now."""
        began, problem = monotonic(), self.problem
        cost = self.descents["coarse"].bytes_each(*self.sample_descent(1, 1))
        self._compile_ahead()
        if math.isinf(seconds):
            sizes = plan.untimed(problem, self.entry.starts, cost)
        else:
            pace = self.pace()
            sizes = plan.timed(problem, self.entry.starts, cost, seconds - (monotonic() - began), pace)
        return RaceState.fresh(sizes, problem.joined("start"), self._first_aims())

    def _first_aims(self) -> Aim:
        if self.pareto:
            return Aim(*fronts.anchor_aims())
        weights = np.array([[objective.weight or 1.0 for objective in self.problem.experiment.objective]])
        return Aim(weights, 0 * weights)

    def sample_descent(self, count: int, steps: int) -> tuple[Any, Walker]:
        x, aims = np.tile(self.problem.joined("start"), (count, 1)), self._first_aims()
        return (self.numbers, Anneal(steps), 0, steps), self._walkers(
            x, aims, np.zeros(count, int), np.ones(count)
        )

    def _compile_ahead(self) -> None:
        """Compile the later programs while the first is at work."""

        def compile_all() -> None:
            start = self.problem.joined("start")[None]
            try:
                self.descents["fine"].compile(*self.sample_descent(1, 1))
                self.checker.compile(None, (for_each(self.numbers, 1), start))
                if plan.is_polished(self.problem) and self.problem.experiment.search.polish != 0:
                    polish_program(self.problem, self.machine).compile(self.numbers, start)
            except Exception:  # the call that needs the program meets the same error, and reports it
                return

        threading.Thread(target=compile_all, name="jaxarray-compile").start()

    def pace(self) -> plan.Pace:
        """Time each program on this machine."""

        def step_seconds(accuracy: Accuracy) -> float:
            program, steps, took = self.descents[accuracy], 1, 0.0
            program(*self.sample_descent(1, 1))
            while took < 0.1:
                steps, began = 4 * steps, monotonic()
                program(*self.sample_descent(program.width(), steps))
                took = monotonic() - began
            return took / (steps * program.width())

        self.descents["coarse"].compile(*self.sample_descent(1, 1))
        start = self.problem.joined("start")
        self.check(start[None])
        began = monotonic()
        self.check(np.tile(start, (self.checker.width(), 1)))
        check = (monotonic() - began) / self.checker.width()
        return plan.Pace(step_seconds("coarse"), step_seconds("fine"), check)

    def check(self, x: np.ndarray) -> Checked:
        x = self.problem.each(lambda block, part: block.rounded(part), x)
        return self.checker(None, (for_each(self.numbers, len(x)), x))

    def is_over(self, state: RaceState) -> bool:
        return state.phase > len(plan.phases(self.problem, state.sizes))

    def advance(self, state: RaceState) -> RaceState:
        """One slice of work."""
        began, phases = monotonic(), plan.phases(self.problem, state.sizes)
        if state.phase == len(phases):
            state = self._polish(state)
        else:
            phase = phases[state.phase]
            state = self._descend(self._line_up(state, phase) if state.walker is None else state, phase)
        return state._replace(elapsed=state.elapsed + monotonic() - began)

    def progress(self, state: RaceState) -> float:
        """The share of the race that is done."""
        phases = plan.phases(self.problem, state.sizes)
        each = [phase.steps * (3 if phase.accuracy == "fine" else 1) for phase in phases]
        work = [count * phase.rounds for count, phase in zip(each, phases, strict=True)]
        done: float = sum(work[: state.phase])
        if state.phase < len(phases):
            done += each[state.phase] * (state.round + state.step / phases[state.phase].legs[0].anneal.steps)
        by_clock = state.elapsed / max(state.sizes.seconds, 1e-9)
        return min(by_clock if state.sizes.fills_time else max(by_clock, 0.85 * done / sum(work)), 0.99)

    def _walkers(self, x: np.ndarray, aims: Aim, bands: np.ndarray, heat: np.ndarray) -> Walker:
        constraints = len(self.problem.experiment.constraint) + 1
        return walkers(x, Aim(aims.weights[bands], aims.offsets[bands]), heat, constraints)

    def _line_up(self, state: RaceState, phase: Phase) -> RaceState:
        """The walkers of the next round, and the design that each works for."""
        problem, entry = self.problem, self.entry
        rng = np.random.default_rng([problem.experiment.search.seed, entry.number, state.phase, state.round])
        heat = np.ones(phase.trials)
        if phase.kind in ("anchor", "start"):
            owners = np.arange(phase.trials) % state.sizes.starts
            x = np.concatenate([block.sample(rng, phase.trials) for block in problem.blocks], axis=1)
            heat = np.exp(rng.uniform(-0.5, 0.3, phase.trials))
            if entry.number == 0:  # the stated design is a start, and is handled gently
                x[0], heat[0] = problem.joined("start"), 0.1
        elif phase.kind == "refine":
            owners = self._strongest(state, phase.trials)
            x, heat = state.x[owners], heat[: len(owners)]
            state = state._replace(merit=np.full_like(state.merit, np.inf))
        else:
            most, fewest = np.maximum(phase.parents, len(state.aims.weights))
            parents = self._strongest(state, round(most * (fewest / most) ** self._lateness(state, phase)))
            owners = np.roll(parents, -state.round * phase.trials)[np.arange(phase.trials) % len(parents)]
            chance = 0.75 if phase.legs[0].anneal.steps > 1 else 1.0

            def child(block: Any, part: np.ndarray) -> np.ndarray:
                return np.where(rng.uniform(size=(len(part), 1)) < chance, block.mutate(rng, part), part)

            x, heat = problem.each(child, state.x[owners]), np.exp(rng.uniform(-1.5, 0.2, phase.trials))
        if phase.legs[0].rounded:
            x = problem.each(lambda block, part: block.rounded(part), x)
        walker = self._walkers(x, state.aims, state.bands[owners], heat)
        return state._replace(walker=walker, owners=owners, round_began=state.elapsed)

    def _lateness(self, state: RaceState, phase: Phase) -> float:
        if not state.sizes.fills_time:
            return state.round / max(phase.rounds - 1, 1)
        allowed = phase.until * state.sizes.seconds - state.phase_began
        return min((state.elapsed - state.phase_began) / max(allowed, 1e-9), 1.0)

    def _strongest(self, state: RaceState, count: int) -> np.ndarray:
        """The best designs, as evenly from each band as can be, without those that repeat a better one."""
        order = np.lexsort((state.merit, state.bands))
        leads = np.diff(state.bands[order], prepend=-1) > 0
        order = order[np.isfinite(state.merit[order]) | leads]
        x, bands, repeats = state.x[order], state.bands[order], np.zeros(len(order), bool)
        for lag in range(1, _TWINS_SOUGHT + 1):
            near = np.all(np.abs(x[lag:] - x[:-lag]) <= 0.2 * self.stride + 1e-6, axis=1)
            repeats[lag:] |= near & (bands[lag:] == bands[:-lag])
        order, bands = order[~repeats], bands[~repeats]
        places = np.arange(len(order)) - np.searchsorted(bands, bands)
        return order[np.argsort(places, kind="stable")[:count]]

    def _descend(self, state: RaceState, phase: Phase) -> RaceState:
        assert state.walker is not None
        (anneal, rounded), numbers = phase.legs[state.leg], self.numbers
        if rounded:
            held = zip(self.problem.blocks, numbers["blocks"], strict=True)
            numbers = numbers | {
                "blocks": [own | {"stride": own["stride"] * (not b.discrete)} for b, own in held]
            }
        length = _SLICE_BYTES / (
            state.sizes.step_bytes * phase.trials * (3 if phase.accuracy == "fine" else 1)
        )
        traced = phase.accuracy == "coarse" and phase.kind in ("start", "refine")
        length = min(length, anneal.steps / 8) if traced else length
        last = min(anneal.steps, state.step + math.ceil(length))
        walker = self.descents[phase.accuracy]((numbers, anneal, state.step, last), state.walker)
        state = state._replace(walker=walker, step=last, steps_taken=state.steps_taken + last - state.step)

        late = state.elapsed > (phase.until + 0.05) * state.sizes.seconds
        if last < anneal.steps and not late:
            return state.recorded() if traced else state
        if state.leg + 1 < len(phase.legs):
            x = self.problem.each(lambda block, part: block.rounded(part), np.asarray(walker.x, float))
            walker = self._walkers(x, state.aims, state.bands[state.owners], np.ones(len(x)))
            return state._replace(walker=walker, leg=state.leg + 1, step=0)
        return self._next_round(state.harvested(), phase)

    def _next_round(self, state: RaceState, phase: Phase) -> RaceState:
        if phase.kind == "anchor":
            known = state.costs[np.isfinite(state.merit)]
            # A merit above the band's own figure shows a broken constraint.
            kept = state.merit - combined(state.costs, state.aim_of(np.arange(len(state.x))), True) < 0.1
            aims = (
                Aim(*fronts.band_aims(state.costs[kept] if kept.sum() > 1 else known))
                if len(known)
                else state.aims
            )
            state = state._replace(aims=aims, merit=np.full_like(state.merit, np.inf))
        else:
            state = state.recorded()
        state = state._replace(walker=None, leg=0, step=0, round=state.round + 1)
        another = phase.kind == "breed" and (state.sizes.fills_time or state.round < phase.rounds)
        if another and 2 * state.elapsed - state.round_began < phase.until * state.sizes.seconds:
            return state
        return state._replace(phase=state.phase + 1, round=0, phase_began=state.elapsed)

    def _standing(self, state: RaceState, owners: np.ndarray, checked: Checked) -> np.ndarray:
        """An exact merit, in which any broken constraint outweighs the objectives."""
        violation = total_violation(checked.violations)
        merit = combined(checked.costs, state.aim_of(owners), self.pareto)
        return np.nan_to_num(np.where(violation <= 0, merit, 1e6 + violation), nan=np.finfo(float).max)

    def _kept_if_better(self, state: RaceState, owners: np.ndarray, x: np.ndarray) -> RaceState:
        checked = self.check(np.concatenate([state.x[owners], x]))
        before, after = self._standing(state, np.tile(owners, 2), checked).reshape(2, -1)
        rows = np.arange(len(owners)) + len(owners) * (after < before)
        return state.updated(owners, checked.x[rows], np.minimum(before, after), checked.costs[rows])

    def _polish(self, state: RaceState) -> RaceState:
        if state.round == 0:
            finalists = np.flatnonzero(np.isfinite(state.merit))
            if len(finalists):
                state = self._kept_if_better(state, finalists, state.x[finalists])
            if self.entry.number == 0:  # so that a search never returns worse than its seed
                state = self._kept_if_better(state, np.zeros(1, int), self.problem.joined("start")[None])
            queue = self._strongest(state, state.sizes.polish * plan.is_polished(self.problem))
            return state._replace(owners=queue, round=1).recorded()
        seconds = state.sizes.seconds - state.elapsed
        if not len(state.owners) or seconds <= 0:
            return state._replace(phase=state.phase + 1)
        owners, rest = np.split(state.owners, [_POLISHED_AT_ONCE])
        with threadpool_limits(1, "blas"):
            x = np.array(list(pool().map(lambda owner: self._polished(state, owner, seconds), owners)))
        state = self._kept_if_better(state, owners, x)
        return state._replace(owners=rest, steps_taken=state.steps_taken + 1).recorded()

    def _polished(self, state: RaceState, owner: int, seconds: float) -> np.ndarray:
        problem, program = self.problem, polish_program(self.problem, self.machine)

        def linearize(x: np.ndarray) -> Any:
            return jax.tree.map(lambda tile: tile[0], program(self.numbers, x[None]))

        moving = problem.each(lambda block, part: part * (not block.discrete), self.stride)
        bounds = Bounds(problem.joined("low"), problem.joined("high"), moving)
        polish = Polish(linearize, bounds, state.aim_of(owner), self.pareto, monotonic() + seconds)
        return polish.run(state.x[owner], int(np.clip(4e8 / problem.size**3, 30, 150)))

    def outcome(self, state: RaceState, most: int | None = None) -> Outcome:
        """Every design, scored exactly; or of a race that was cut short, the `most` best so far."""
        dropped = ~np.isfinite(state.merit)
        rows = np.arange(len(state.x))
        if most is not None:
            state, dropped = state.harvested(), np.ones_like(dropped)
            rows = self._strongest(state, most)
        found = outcome_of(self.problem, self.check(state.x[rows]), self.entry.point, dropped[rows])
        objectives = self.problem.experiment.objective
        history = history_columns(state, objectives[0].value if objectives else lambda merit: merit)
        unit = objectives[0].measure.unit if objectives else "1"
        columns = {path: column[rows] for path, column in history.items()}
        return Outcome(found.columns | columns, found.units | {"history/objective": unit})
