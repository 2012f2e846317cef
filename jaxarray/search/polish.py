"""The exact minimax polish: SLSQP on the true peaks, with the objective as a bound on all of them."""

from collections.abc import Callable
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from jaxarray.search.descent import Aim, combined

Linearized = tuple[list[np.ndarray], list[np.ndarray]]
"""The rows of each objective, each constraint, the clearances and the margins; then their Jacobians."""

_SAFETY = 2e-5
"""Constraints are met with this much to spare, so that they still hold after rounding."""
_BROKEN_COST = 100.0
_WORKING_DEPTH = 30.0
_RESTARTS = 12
_NEPER_DB = 20 / np.log(10)


class Bounds(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    stride: np.ndarray
    """Zero for an unknown that is held."""


class _OutOfTime(Exception):
    pass


class Polish:
    """The polish of one design. It remembers the best point that it has seen."""

    def __init__(
        self,
        linearize: Callable[[np.ndarray], Linearized],
        bounds: Bounds,
        aim: Aim,
        pareto: bool,
        deadline: float,
    ) -> None:
        self.linearize, self.bounds, self.aim = linearize, bounds, aim
        self.pareto, self.deadline = pareto, deadline
        self.free = np.flatnonzero((bounds.stride > 0) & (bounds.high > bounds.low))
        self.objectives = len(aim.weights)
        self.best, self.best_merit = np.zeros(0), np.inf
        self._last: tuple[np.ndarray, Linearized] | None = None

    def run(self, x: np.ndarray, iterations: int) -> np.ndarray:
        self.best, reach = x, 1.0
        try:
            self._at(x)
            for _ in range(_RESTARTS if self.free.size and np.isfinite(self.best_merit) else 0):
                before = self.best_merit
                used, settled = self._solve(reach, iterations)
                iterations -= used
                if iterations <= 0 or (settled and before - self.best_merit < 1e-5):
                    break
                if self.best_merit >= before - 1e-5:
                    reach /= 4
                elif settled:
                    reach *= 3
        except _OutOfTime:
            pass
        return self.best

    def _at(self, x: np.ndarray) -> Linearized:
        if self._last is None or not np.array_equal(self._last[0], x):
            if self._last is not None and monotonic() > self.deadline:
                raise _OutOfTime
            rows, slopes = self.linearize(x)
            tops = np.array([group.max(initial=-np.inf) for group in rows])
            broken = np.maximum(
                tops[self.objectives :] + np.append(np.full(len(rows) - self.objectives - 1, _SAFETY / 2), 0),
                0,
            )
            merit = combined(tops[: self.objectives], self.aim, self.pareto) + _BROKEN_COST * broken.sum()
            if merit < self.best_merit:
                self.best, self.best_merit = x, merit
            self._last = x, (rows, slopes)
        return self._last[1]

    def _solve(self, reach: float, iterations: int) -> tuple[int, bool]:
        """One run from the best point, within `reach` strides, on the rows that are near their bounds there.

        The unknowns are the steps in strides, then a bound for each objective (one for both on a Pareto
        front), then how far each constraint is broken. The last make every linearization solvable.
        """
        start, free, stride = self.best, self.free, self.bounds.stride[self.free]
        rows, _ = self._at(start)
        count, moving = self.objectives, len(free)
        scales, shifts = np.ones(len(rows)), np.append(np.full(len(rows) - 1, -_SAFETY), 0.0)
        scales[:count], shifts[:count] = self.aim.weights, self.aim.offsets
        levels = [scale * (group - shift) for group, scale, shift in zip(rows, scales, shifts, strict=True)]
        bound_of = np.arange(len(rows)) - (np.arange(len(rows)) > 0) * self.pareto
        tops = np.full(bound_of[-1] + 1, -np.inf)
        np.maximum.at(tops, bound_of, [group.max(initial=-np.inf) for group in levels])
        is_slack = np.arange(len(tops)) >= count - self.pareto
        tops[is_slack] = np.maximum(tops[is_slack], 0)
        working = [
            _nearest(group - tops[bound], 3 * moving + 40)
            for group, bound in zip(levels, bound_of, strict=True)
        ]
        owners = np.eye(len(tops))[np.repeat(bound_of, [len(chosen) for chosen in working])]
        references = owners @ np.where(is_slack, 0.0, tops)
        tops[is_slack] = _as_field(tops[is_slack])[0]
        # Dividing the slack by its price keeps the unknowns alike in scale.
        owners[:, is_slack] /= _BROKEN_COST
        tops[is_slack] *= _BROKEN_COST

        def point(z: np.ndarray) -> np.ndarray:
            x = start.copy()
            x[free] = np.clip(x[free] + stride * z[:moving], self.bounds.low[free], self.bounds.high[free])
            return x

        def heights(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            parts = zip(self._at(point(z))[0], working, scales, shifts, strict=True)
            found = np.concatenate([scale * (group[chosen] - shift) for group, chosen, scale, shift in parts])
            return _as_field(np.nan_to_num(found, nan=1e3) - references)

        def room(z: np.ndarray) -> np.ndarray:
            return owners @ z[moving:] - references - heights(z)[0]

        def slopes(z: np.ndarray) -> np.ndarray:
            parts = zip(self._at(point(z))[1], working, scales, strict=True)
            found = np.concatenate([scale * group[chosen][:, free] for group, chosen, scale in parts])
            found = np.nan_to_num(found, posinf=0, neginf=0) * heights(z)[1][:, None]
            return np.hstack([-found * stride, owners])

        low = np.maximum((self.bounds.low - start)[free] / stride, -reach)
        high = np.minimum((self.bounds.high - start)[free] / stride, reach)
        price = np.append(np.zeros(moving), np.ones(len(tops)))
        found: Any = minimize(
            lambda z: (price @ z, price),
            np.append(np.zeros(moving), tops),
            jac=True,
            method="SLSQP",
            bounds=[
                *zip(np.minimum(low, 0), np.maximum(high, 0), strict=True),
                *((0 if slack else None, None) for slack in is_slack),
            ],
            constraints={"type": "ineq", "fun": room, "jac": slopes},
            options={"maxiter": iterations, "ftol": 1e-7},
        )
        self._at(point(found.x))
        return max(found.nit, found.nfev // 2, 1), bool(found.success) and found.fun > self.best_merit - 1e-3


def _as_field(decibels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A rising map that is the identity near 0, and its slope. A low lobe is linear in the currents on it."""
    slope = np.exp(np.minimum(decibels / _NEPER_DB, 2.0))
    return _NEPER_DB * (slope - 1) + slope * np.maximum(decibels - 2 * _NEPER_DB, 0), slope


def _nearest(depths: np.ndarray, most: int) -> np.ndarray:
    """The rows that are nearest their bound, in their own order."""
    order = np.argsort(-depths, kind="stable")[:most]
    return np.sort(order[depths[order] > -_WORKING_DEPTH])
