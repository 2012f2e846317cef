"""One finished design, with its figures."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxarray.antennas.base import Antenna
from jaxarray.compiling import evaluated
from jaxarray.errors import InputError
from jaxarray.lazy import jax
from jaxarray.search.cases import over_cases
from jaxarray.search.experiment import Experiment
from jaxarray.search.outcome import Status
from jaxarray.search.problem import Problem
from jaxarray.search.variables.base import layout_of
from jaxarray.tabular import Table, figure


class GoalResult(NamedTuple):
    """How a design did on one objective or constraint."""

    name: str
    """Its key in `Design.metrics`."""
    wanted: str
    """Such as `minimize` or `at most 1.5`."""
    value: float
    """In the worst case over frequencies and scan directions."""
    met: bool | None
    """None for an objective."""
    excess: float | None
    """By how much a constraint fails, in the metric's unit; negative if there is room to spare."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Design:
    experiment: Experiment
    """The experiment with this design as its antenna, and nothing left to vary."""
    metrics: dict[str, Any]
    """Each a number, or a list with one for each frequency."""
    units: dict[str, str]
    """Of each metric."""
    values: dict[str, Any]
    """What the search or the sweep chose, by key."""
    status: str
    """`ok`, `dropped`, `infeasible` or `failed`."""
    index: int | None
    """Its place in its result."""
    _goals: tuple[GoalResult, ...]

    @property
    def antenna(self) -> Antenna:
        return self.experiment.antenna

    @property
    def feasible(self) -> bool:
        """Whether it meets every constraint."""
        return self.status in ("ok", "dropped")

    @property
    def positions(self) -> np.ndarray:
        """Of an array's elements, by (element, xyz), in the experiment's unit."""
        return self._layout().element_positions()

    @property
    def currents(self) -> np.ndarray:
        """The complex drive of an array's elements, with the steering for the middle of the band."""
        return self._layout().currents(self.experiment.design_case())

    def _layout(self) -> Any:
        if self.antenna.layout_path() is None:
            raise AttributeError(
                f"kind '{self.antenna.kind}' has no element layout; see .antenna and .response()"
            )
        return layout_of(self.antenna)[0]

    def goals(self) -> list[GoalResult]:
        return list(self._goals)

    def response(self, frequency_mhz: float | None = None, scan_deg: Any = None) -> Any:
        """The `PointArray` or wire `Solution`, by default at the middle frequency and first scan angle."""
        setting = self.experiment
        if frequency_mhz is not None:
            if setting.frequency_mhz is None:
                raise InputError("frequency_mhz: the experiment is in wavelengths, and names no frequency")
            if setting.units == "wavelengths" and setting.reference_mhz is None:
                setting = setting.replace({"reference_mhz": setting.frequencies()[0]})
            setting = setting.replace({"frequency_mhz": [*setting.frequencies(), frequency_mhz]})
        if scan_deg is not None:
            setting = setting.replace({"scan_deg": [np.asarray(scan_deg, float).tolist()]})
        frequencies = self.experiment.frequencies()
        case = setting.case(frequency_mhz or frequencies[len(frequencies) // 2], setting.scans()[0])
        survey = self.antenna.survey(setting, "exact")
        return evaluated(lambda: self.antenna.respond(case, survey))

    def over_cases(self, function: Callable[[Any], Any]) -> Any:
        """A JAX function of the response, at every frequency and scan angle: arrays by (frequency, scan)."""
        setting, survey = self.experiment, self.antenna.survey(self.experiment, "exact")
        found = evaluated(
            lambda: over_cases(setting, lambda case: function(self.antenna.respond(case, survey)))
        )
        return jax.tree.map(np.asarray, found)

    def tables(self) -> list[Table]:
        """Its goals, its metrics and its values, for printing."""
        verdicts = {None: "", True: "met", False: "MISSED"}
        goals = [[goal.name, goal.wanted, goal.value, verdicts[goal.met]] for goal in self._goals]
        frequencies = self.experiment.frequencies()
        if len(frequencies) > 1:
            columns = zip(frequencies, *self.metrics.values(), strict=True)
            metrics = Table(["frequency_mhz", *self.metrics], list(map(list, columns)))
        else:
            metrics = Table(
                ["metric", "value", "unit"],
                [[name, value, self.units[name].removeprefix("1")] for name, value in self.metrics.items()],
            )
        short = {key: np.asarray(value).tolist() for key, value in self.values.items() if np.ndim(value) < 2}
        values = [
            [key, ", ".join(map(figure, value)) if isinstance(value, list) else figure(value)]
            for key, value in short.items()
            if np.size(value) <= 16
        ]
        tables = [Table(["goal", "wanted", "value", ""], goals), metrics, Table(["key", "value"], values)]
        return [table for table in tables if table.rows]

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.tables()))

    def __repr__(self) -> str:
        first = ", ".join(f"{name}={figure(value)}" for name, value in list(self.metrics.items())[:2])
        return f"<Design of kind '{self.antenna.kind}', {self.status}: {first}>"

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self.tables())


def design_of(
    problem: Problem, row: Mapping[str, Any], index: int | None, swept: Mapping[str, Any]
) -> Design:
    """The design in one row of an outcome or a result."""
    experiment, values = problem.experiment, {}
    for path, example in problem.values(problem.joined("start")).items():
        stored = np.asarray(row[f"designs/{path}"])
        stored = stored.reshape(stored.shape + (1,) * (np.ndim(example) - stored.ndim))
        unpadded: tuple[Any, ...] = (*map(slice, np.shape(example)), *[0] * (stored.ndim - np.ndim(example)))
        stored = stored[unpadded]
        values[path] = np.nan_to_num(stored).astype(np.asarray(example).dtype)
    antenna = experiment.antenna.replace({path: value.tolist() for path, value in values.items()})
    if "positions" in values:  # they are stored with the height added
        antenna = antenna.replace(
            {"positions": (values["positions"] - [0, 0, antenna.get("height")]).tolist()}
        )

    count, goals = len(experiment.frequencies()), problem.metrics()
    stored_names = [name for name in goals if f"metrics/{name}" in row]
    metrics = {name: np.ravel(row[f"metrics/{name}"])[:count].tolist() for name in stored_names}
    return Design(
        experiment.replace({"antenna": antenna, "vary": {}, "sweep": {}}),
        {name: value if count > 1 else value[0] for name, value in metrics.items()},
        {name: goals[name].measure.unit for name in metrics},
        {**swept, **values},
        Status(row["status"]).name.lower(),
        index,
        tuple(_goal_results(problem, row, metrics)),
    )


def _goal_results(
    problem: Problem, row: Mapping[str, Any], metrics: Mapping[str, list[float]]
) -> list[GoalResult]:
    results = []
    for index, objective in enumerate(problem.experiment.objective):
        wanted, value = (
            "minimize" if objective.sign > 0 else "maximize",
            float(row["goals/objectives"][index]),
        )
        results.append(GoalResult(problem.paths[f"objective.{index}"], wanted, value, None, None))
    for index, constraint in enumerate(problem.experiment.constraint):
        name, excess = problem.paths[f"constraint.{index}"], float(row["goals/excess"][index])
        least, most = constraint.min, constraint.max
        if least is None or most is None:
            wanted = f"at most {most:g}" if least is None else f"at least {least:g}"
            value = (most or 0.0) + excess if least is None else least - excess
        else:
            wanted = f"from {least:g} to {most:g}"
            nearest = min(
                most + excess, least - excess, key=lambda at: min(abs(at - v) for v in metrics[name])
            )
            value = nearest if not math.isnan(excess) else math.nan
        results.append(GoalResult(name, wanted, value, excess <= 0, excess))
    return results
