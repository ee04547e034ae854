"""Exact null distributions, their sums, and the budget that decides whether to compute them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from broadstreet._types import Floats
from broadstreet.inference.occupancy_kernels import SCALE
from broadstreet.inference.parallel import run_tasks

Answer = TypeVar("Answer")

# Costs count multiplications in vectorised loops; this many take about a second.
CHEAP = 4e9
AFFORDABLE = 4e11
# Chances under a floor are dropped. A deeper one is tried when the p-value is too small to trust.
FLOORS = (1e-26, 1e-125, 1e-290)
_TASK_OVERHEAD = 1e5
_MOST_SUMS = 1_000_000
_MOST_UNEVEN_TERMS = 8  # their sums seldom coincide, so the values multiply
_LEVEL_TOLERANCE = 1e-9


class Tails(NamedTuple):
    """P(X ≤ x) and P(X ≥ x), and how much too small each may be."""

    lower: float
    upper: float
    errors: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Law:
    """A discrete distribution, with its values in increasing order."""

    values: Floats
    chances: Floats
    errors: tuple[float, float] = (0.0, 0.0)  # how much too small a lower or upper tail may be

    @classmethod
    def of_counts(cls, weights: Floats, first: float = 0, error: float = 0.0) -> "Law":
        """Make the law of consecutive whole numbers, from weights in any proportion."""
        held = np.flatnonzero(weights)
        chances = weights[held[0] : held[-1] + 1] / weights.sum()
        return cls(first + held[0] + np.arange(float(len(chances))), chances, (error, error))

    @cached_property
    def moments(self) -> tuple[float, float]:
        mean = float(self.values @ self.chances)
        return mean, float((self.values - mean) ** 2 @ self.chances)

    @cached_property
    def is_consecutive(self) -> bool:
        return bool((np.diff(self.values) == 1).all())

    def trimmed(self, floor: float) -> "Law":
        """Drop the ends that lie under the floor, adding what they held to the errors."""
        kept = np.flatnonzero(self.chances >= floor)
        first, stop = kept[0], kept[-1] + 1
        lost = float(self.chances[:first].sum() + self.chances[stop:].sum())
        errors = self.errors[0] + lost, self.errors[1] + lost
        return Law(self.values[first:stop], self.chances[first:stop], errors)

    def quantiles(self, uniforms: Floats) -> Floats:
        return self.values[np.searchsorted(self._running[:-1], uniforms)]

    @cached_property
    def _running(self) -> Floats:
        return np.cumsum(self.chances)

    def tails(self, observed: float) -> Tails:
        margin = _LEVEL_TOLERANCE * 10
        lower = self.chances[: np.searchsorted(self.values, observed + margin)].sum()
        upper = self.chances[np.searchsorted(self.values, observed - margin) :].sum()
        return Tails(float(lower), float(upper), self.errors)


def distinct_levels(values: Floats) -> Floats:
    """Sort the values, and keep one of those that differ by rounding alone."""
    ordered = np.sort(values, axis=None)
    return ordered[np.diff(ordered, prepend=-np.inf) > _LEVEL_TOLERANCE]


def law_of_sum(laws: Sequence[Law], budget: float, floor: float = FLOORS[0]) -> Law | None:
    """Return the law of a sum of independent terms, or None if that is too much work."""
    trimmed = {law: law.trimmed(floor) for law in dict.fromkeys(laws)}
    terms = [trimmed[law] for law in laws]
    if not all(law.is_consecutive for law in terms) and len(terms) > _MOST_UNEVEN_TERMS:
        return None
    while len(terms) > 1:
        pairs = list(zip(terms[::2], terms[1::2], strict=False))
        for a, b in pairs:
            size = float(len(a.values) * len(b.values))
            if a.is_consecutive and b.is_consecutive:
                budget -= size
            else:
                budget -= 500 * size if size <= _MOST_SUMS else np.inf
        if budget < 0:
            return None
        terms = [_add_laws(a, b).trimmed(floor) for a, b in pairs] + terms[2 * len(pairs) :]
    return terms[0]


def _add_laws(a: Law, b: Law) -> Law:
    errors = (a.errors[0] + b.errors[0], a.errors[1] + b.errors[1])
    if a.is_consecutive and b.is_consecutive:
        products = np.convolve(a.chances * SCALE, b.chances * SCALE)
        values = a.values[0] + b.values[0] + np.arange(float(len(products)))
        return Law(values, products / products.sum(), errors)
    sums = np.add.outer(a.values, b.values).ravel()
    values = distinct_levels(sums)
    places = np.searchsorted(values, sums, side="right") - 1
    chances = np.bincount(places, np.outer(a.chances, b.chances).ravel())
    return Law(values, np.asarray(chances, np.float64), errors)


class Task(NamedTuple):
    """One run of a kernel. Tasks with the same key are run once."""

    key: Hashable
    cost: float
    run: Callable[[], Any]


@dataclass(frozen=True)
class Plan(Generic[Answer]):
    """Work whose cost is known before any of it is done."""

    tasks: Sequence[Task]
    finish: Callable[[list[Any]], Answer]  # given the tasks' outputs

    def then(self, step: Callable[[Answer], Any]) -> "Plan[Any]":
        return Plan(self.tasks, lambda outputs: step(self.finish(outputs)))


class Solver:
    """Carries out plans that fit a budget, and remembers what it has computed."""

    def __init__(self, budget: float, workers: int = 1) -> None:
        self.budget = budget
        self._workers = workers
        self._outputs: dict[Hashable, Any] = {}

    def solve(self, plans: Iterable[Plan[Answer] | None]) -> list[Answer] | None:
        """Return every plan's answer, or None if one is impossible or all are too costly."""
        accepted, wanted, is_complete = self._accept(plans)
        return self._answers(accepted, wanted) if is_complete else None

    def solve_some(self, plans: Iterable[Plan[Answer] | None]) -> list[Answer]:
        """Return the answers of as many of the first plans as the budget allows."""
        return self._answers(*self._accept(plans)[:2])

    def _accept(
        self, plans: Iterable[Plan[Answer] | None]
    ) -> tuple[list[Plan[Answer]], dict[Hashable, Task], bool]:
        accepted: list[Plan[Answer]] = []
        wanted: dict[Hashable, Task] = {}
        cost = 0.0
        for plan in plans:
            if plan is None:
                return accepted, wanted, False
            new = {
                t.key: t for t in plan.tasks if t.key not in self._outputs and t.key not in wanted
            }
            cost += sum(task.cost + _TASK_OVERHEAD for task in new.values())
            if cost > self.budget:
                return accepted, wanted, False
            accepted.append(plan)
            wanted.update(new)
        return accepted, wanted, True

    def _answers(self, plans: list[Plan[Answer]], wanted: dict[Hashable, Task]) -> list[Answer]:
        runs, cost = [task.run for task in wanted.values()], sum(t.cost for t in wanted.values())
        self._outputs.update(zip(wanted, self._run(runs, cost), strict=True))
        return [plan.finish([self._outputs[task.key] for task in plan.tasks]) for plan in plans]

    def _run(self, runs: list[Callable[[], Any]], cost: float) -> list[Any]:
        if cost < CHEAP / 10:
            return [run() for run in runs]
        return run_tasks(lambda run: run(), runs, workers=self._workers, label="Counting")
