"""Where a race stands between two slices of work."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxarray.search.descent import Aim, Walker
from jaxarray.search.plan import Sizes

HISTORY_SLOTS = 32


class RaceState(NamedTuple):
    """Nothing in it is changed in place, so the last state is whole whenever a run is interrupted."""

    sizes: Sizes
    aims: Aim
    """By band. Without a Pareto front there is one band."""
    x: np.ndarray
    """The best of each start and its descendants."""
    merit: np.ndarray
    """Infinite before a design's first descent ends, and once it is dropped."""
    costs: np.ndarray
    owners: np.ndarray
    """The design that each walker works for; in the polish, those still waiting."""
    history: np.ndarray
    """The first objective's cost by (record, design); without objectives, the merit."""
    history_steps: np.ndarray
    walker: Walker | None = None
    phase: int = 0
    round: int = 0
    leg: int = 0
    step: int = 0
    steps_taken: int = 0
    elapsed: float = 0.0
    phase_began: float = 0.0
    round_began: float = 0.0

    @classmethod
    def fresh(cls, sizes: Sizes, start: np.ndarray, aims: Aim) -> RaceState:
        count = sizes.starts
        x, costs = np.tile(start, (count, 1)), np.full((count, aims.weights.shape[1]), np.nan)
        nothing = np.zeros(0, int)
        return cls(
            sizes, aims, x, np.full(count, np.inf), costs, nothing, np.zeros((0, count), np.float32), nothing
        )

    @property
    def bands(self) -> np.ndarray:
        return np.arange(len(self.x)) % len(self.aims.weights)

    def aim_of(self, designs: Any) -> Aim:
        return Aim(*(part[designs % len(part)] for part in self.aims))

    def updated(self, designs: np.ndarray, x: Any, merit: Any, costs: Any) -> RaceState:
        columns = {"x": self.x.copy(), "merit": self.merit.copy(), "costs": self.costs.copy()}
        columns["x"][designs], columns["merit"][designs], columns["costs"][designs] = x, merit, costs
        return self._replace(**columns)  # type: ignore[arg-type]

    def harvested(self) -> RaceState:
        """With each design replaced by the best of its walkers, if that is better."""
        if self.walker is None:
            return self
        order = np.argsort(self.walker.best_merit, kind="stable")
        best = order[np.unique(self.owners[order], return_index=True)[1]]
        best = best[self.walker.best_merit[best] < self.merit[self.owners[best]]]
        found = (self.walker.best_x, self.walker.best_merit, self.walker.best_costs)
        return self.updated(self.owners[best], *(part[best] for part in found))

    def _figures(self) -> np.ndarray:
        return np.where(np.isfinite(self.merit), self.costs[:, 0] if self.costs.size else self.merit, np.nan)

    def leading_cost(self) -> float | None:
        """The first objective of the design in the lead, as the search reckons it."""
        now = self.harvested()
        return (
            float(now.costs[np.argmin(now.merit), 0]) if now.costs.size and now.merit.min() < np.inf else None
        )

    def recorded(self) -> RaceState:
        """With one more record of history. The closest in steps are thinned out as they pile up."""
        history = np.concatenate([self.history, self.harvested()._figures()[None]], dtype=np.float32)
        steps = np.append(self.history_steps, self.steps_taken)
        if len(steps) > HISTORY_SLOTS:
            spare = 1 + np.argmin((steps[2:] - steps[:-2]) / np.sqrt(steps[1:-1] + 1.0))
            history, steps = np.delete(history, spare, axis=0), np.delete(steps, spare)
        return self._replace(history=history, history_steps=steps)

    def arrays(self) -> dict[str, np.ndarray]:
        """As plain arrays, to be saved."""
        return _flattened(self, "")

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> RaceState:
        return _rebuilt(cls, arrays, "")


_NESTED = {"sizes": Sizes, "aims": Aim, "aim": Aim, "walker": Walker}


def _flattened(node: Any, prefix: str) -> dict[str, np.ndarray]:
    arrays: dict[str, Any] = {}
    for name, value in node._asdict().items():
        if value is not None:
            arrays |= (
                _flattened(value, f"{prefix}{name}.")
                if name in _NESTED
                else {prefix + name: np.asarray(value)}
            )
    return arrays


def _rebuilt(kind: Any, arrays: Mapping[str, np.ndarray], prefix: str) -> Any:
    def field(name: str) -> Any:
        if name in _NESTED:
            saved = any(key.startswith(f"{prefix}{name}.") for key in arrays)
            return _rebuilt(_NESTED[name], arrays, f"{prefix}{name}.") if saved else None
        array = arrays[prefix + name]
        return array if array.ndim else array.item()

    return kind(*map(field, kind._fields))


def history_columns(state: RaceState, value_of: Callable[[Any], Any]) -> dict[str, np.ndarray]:
    count = len(state.x)
    steps = np.broadcast_to(state.history_steps.astype(np.float32), (count, len(state.history_steps)))
    return {"history/objective": value_of(state.history.T).astype(np.float32), "history/step": steps}
