"""The compiled programs of a problem: descent, the exact check, and the rows that the polish bounds."""

import collections
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxarray.antennas.base import Accuracy
from jaxarray.search.batch import Batched
from jaxarray.search.descent import Landscape, Walker, descend
from jaxarray.search.problem import Problem
from jaxarray.search.variables.base import layout_of

CLEARANCE_SCALE = 0.005
"""Wavelengths of missing clearance between wires that count as much as 1 dB."""

_KEPT_PROGRAMS = 32
_programs: collections.OrderedDict[tuple[Any, ...], Batched] = collections.OrderedDict()
_lock = threading.Lock()


class ProblemLandscape(Landscape):
    """A problem at one accuracy. The antenna's own clearances are its last constraint."""

    def __init__(self, problem: Problem, accuracy: Accuracy) -> None:
        self.problem, self.accuracy = problem, accuracy
        self.stride, self.pareto = problem.joined("stride", jnp), problem.experiment.is_pareto

    def rows(self, x: Array) -> tuple[list[Array], list[Array]]:
        antenna = self.problem.antenna(x, jnp)
        return self.rows_of(antenna, self.problem.terms(antenna, self.accuracy, self.problem.goal_names()))

    def rows_of(self, antenna: Any, terms: dict[str, Array]) -> tuple[list[Array], list[Array]]:
        problem = self.problem
        margins = antenna.margins(problem.experiment, problem.survey(self.accuracy))
        clearance = -margins / CLEARANCE_SCALE if margins.size else jnp.full(1, -1e3)
        return problem.rows(terms, "objective"), [*problem.rows(terms, "constraint"), clearance]

    def project(self, x: Array) -> Array:
        return self.problem.each(lambda block, part: block.project(part, jnp), x, jnp)

    def pull(self, x: Array) -> Array | float:
        if not any(block.discrete for block in self.problem.blocks):
            return 0.0
        return self.problem.each(lambda block, part: block.pull(part) if block.discrete else 0 * part, x, jnp)

    def crowding(self, x: Array) -> Array | float:
        parts = [block.crowding(part) for block, part in self.problem.split(x)]
        return sum(part for part in parts if part is not None)


class Checked(NamedTuple):
    """What the exact check finds of a design."""

    x: Any
    """Its unknowns, repaired."""
    values: dict[str, Any]
    metrics: dict[str, Any]
    """By frequency."""
    costs: Any
    violations: Any
    """Of each constraint, and last of the clearances; at most zero where they hold."""


def check_design(problem: Problem, x: Array) -> Checked:
    """Score one design in float64 with the true definitions."""
    x = problem.each(lambda block, part: block.repair(part), x, jnp)
    antenna, goals = problem.antenna(x, jnp), problem.metrics()
    terms = problem.terms(antenna, "exact", list(goals))
    landscape = ProblemLandscape(problem, "exact")
    objectives, (*constraints, clearance) = landscape.rows_of(antenna, terms)
    crowding = landscape.crowding(x)
    clearance = jnp.where(crowding > 1e-9, jnp.maximum(clearance.max(), crowding / CLEARANCE_SCALE), clearance.max())

    values = problem.values(x, jnp)
    if antenna.layout_path() is not None:
        layout, experiment = layout_of(antenna)[0], problem.experiment
        middle = experiment.case(experiment.frequencies()[0])._replace(wavelength=experiment.design_wavelength())
        values |= {"positions": layout.element_positions(jnp), "currents": layout.currents(middle, jnp)}
    return Checked(
        x,
        values,
        {name: goals[name].worst(terms[name], (1, 2)) for name in goals},
        jnp.array([rows.max() for rows in objectives]),
        jnp.array([*(rows.max() for rows in constraints), clearance]),
    )


def _program(
    problem: Problem, kind: str, accuracy: Accuracy, most: int, function: Callable[[Any, Any], Any]
) -> Batched:
    key = (kind, most, problem.signature(accuracy))
    with _lock:
        if key not in _programs:
            float64 = accuracy == "exact" or not problem.experiment.antenna.float32_descent
            _programs[key] = Batched(function, float64, most)
        _programs.move_to_end(key)
        if len(_programs) > _KEPT_PROGRAMS:
            _programs.popitem(last=False)
        return _programs[key]


def descent_program(problem: Problem, accuracy: Accuracy, most: int) -> Batched:
    """((numbers, anneal, first step, last step), walkers) → walkers."""

    def function(shared: Any, walker: Walker) -> Walker:
        numbers, *schedule = shared
        return descend(ProblemLandscape(problem.with_numbers(numbers), accuracy), *schedule, walker)

    return _program(problem, "descent", accuracy, most, function)


def check_program(problem: Problem, most: int) -> Batched:
    """(numbers, unknowns) → `Checked`."""
    return _program(problem, "check", "exact", most, lambda numbers, x: check_design(problem.with_numbers(numbers), x))


def polish_program(problem: Problem) -> Batched:
    """(numbers, unknowns) → the exact rows of objectives, constraints and margins, and their Jacobians."""

    def function(numbers: Any, x: Array) -> Any:
        traced = problem.with_numbers(numbers)

        def rows(x: Array) -> Any:
            objectives, constraints = ProblemLandscape(traced, "exact").rows(x)
            found = [*objectives, *constraints, -traced.each(lambda block, part: block.margins(part), x, jnp)]
            return found, found

        return jax.jacfwd(rows, has_aux=True)(x)[::-1]

    return _program(problem, "polish", "exact", 1, function)
