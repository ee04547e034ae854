"""P-values for each of several series and for their sum: exact, simulated or approximate."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Floats
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.occupancy_laws import (
    AFFORDABLE,
    CHEAP,
    FLOORS,
    Law,
    Solver,
    Tails,
    law_of_sum,
)
from broadstreet.inference.pvalues import Tail, pick_tail, simulated_pvalue, simulated_pvalues
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import format_pvalue
from broadstreet.temporal._nulls import Approximation, Curve, Null, Row

# Relative errors: one past which to work deeper, and one past which to call the p-value a bound.
_WANTED_ERROR, _NOTICEABLE_ERROR = 1e-10, 1e-4
_BATCH_CELLS = 4_000_000
_MANY_ROWS = 50
BEYOND_EXACT = "An exact p-value is out of easy reach for these data, so it was simulated."
_UPPER_BOUND = "The exact p-value is too small to work out; the one given is an upper bound on it."


@dataclass
class Pvalues:
    """What was found for rows that can vary, in the order given, and for their sum if wanted."""

    method: str
    rows: Floats
    moments: Floats  # a mean and a variance for each row; NaN where unknown
    total: float | None = None
    simulated: Floats | None = None  # a column for each row
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class RowPvalues:
    """Finds the p-values of rows that are in canonical order."""

    def __init__(
        self, rows: Sequence[Row], observed: Floats, tail: Tail, plan: MonteCarlo, summed: bool
    ) -> None:
        self._rows, self._observed, self._tail, self._plan = rows, observed, tail, plan
        self._nulls = [row.null for row in rows]
        self._summed = summed and len(rows) > 1
        self._solver = Solver(CHEAP, plan.workers)

    def exact_or_simulated(self, *, insist: bool) -> Pvalues:
        budget = AFFORDABLE if insist else CHEAP
        # Where the whole laws would give only the mean and variance, they are worth less work.
        laws = self._laws(FLOORS[0], budget if self._summed else 0.6 * CHEAP)
        rows = self._row_tails(laws, budget)
        total = self._sum_tails(laws, budget) if self._summed else rows[0] if rows else None
        if rows is None or total is None:
            if insist:
                raise InputError(
                    "An exact p-value is out of reach for these data. Leave out --method, so that "
                    f"it is simulated{', or add --combine bonferroni' * (rows is not None)}."
                )
            return self._partly_simulated(rows, laws)
        pvalues = np.array([self._bound(tails) for tails in rows])
        found = Pvalues("exact", pvalues, self._moments(self._by_null(laws)), self._bound(total))
        if not self._is_settled(
            total if self._summed else rows[int(pvalues.argmin())], _NOTICEABLE_ERROR
        ):
            found.notes.append(_UPPER_BOUND)
        return found

    def simulated(self, laws: dict[Null, Law] | None = None) -> Pvalues:
        """Simulate each row's counts or, much faster, draw its statistic from a known law."""
        scores = self._simulate(laws or {})
        moments = self._moments(laws or {})
        unknown = np.isnan(moments[:, 0])
        moments[unknown] = np.column_stack([scores.mean(axis=0), scores.var(axis=0)])[unknown]
        rows = simulated_pvalues(self._observed, scores, self._tail)
        total = simulated_pvalue(self._observed.sum(), scores.sum(axis=1), self._tail)
        return Pvalues("montecarlo", rows, moments, total, scores)

    def approximate(self, name: str, approximation: Approximation, *, own_moments: bool) -> Pvalues:
        laws = self._laws(FLOORS[0], CHEAP)
        found = Pvalues(name, np.empty(len(self._rows)), self._moments(self._by_null(laws)))
        if np.isnan(found.moments).any() and not own_moments:
            simulation = self.simulated()
            found.moments, found.simulated = simulation.moments, simulation.simulated
            found.notes.append("The mean and variance were simulated.")
        moments = [(mean, variance) for mean, variance in found.moments]
        curves = [approximation([n], [m]) for n, m in zip(self._nulls, moments, strict=True)]
        for place, (curve, value) in enumerate(zip(curves, self._observed, strict=True)):
            found.rows[place] = pick_tail(*curve.tails(value), self._tail)
            found.moments[place] = curve.mean, curve.variance
        if self._summed:
            curve, value = approximation(self._nulls, moments), self._observed.sum()
            law = laws and law_of_sum(laws, CHEAP)
        else:
            place = int(found.rows.argmin())
            curve, value, law = curves[place], self._observed[place], laws and laws[place]
        found.total = float(pick_tail(*curve.tails(value), self._tail))
        found.warnings += self._doubts(name, curve, law or None, value, found.total)
        return found

    def _partly_simulated(self, rows: list[Tails] | None, laws: list[Law] | None) -> Pvalues:
        known = self._by_null(laws)
        if not laws and len(self._rows) >= _MANY_ROWS:
            sizes = {row.null: int(row.counts.sum()) for row in self._rows}
            nulls, self._solver.budget = sorted(sizes, key=sizes.__getitem__), CHEAP / 4
            some = self._solver.solve_some(null.law(FLOORS[0]) for null in nulls)
            known = dict(zip(nulls, some, strict=False))
        found = self.simulated(known)
        found.notes.append(BEYOND_EXACT)
        if rows is not None:
            found.rows = np.array([self._bound(tails) for tails in rows])
            found.notes.append("The p-value of each series by itself is exact.")
        return found

    def _laws(self, floor: float, budget: float) -> list[Law] | None:
        distinct = list(dict.fromkeys(self._nulls))
        self._solver.budget = budget
        laws = self._solver.solve(null.law(floor) for null in distinct)
        by_null = dict(zip(distinct, laws or (), strict=False))
        return laws and [by_null[null] for null in self._nulls]

    def _row_tails(self, laws: list[Law] | None, budget: float) -> list[Tails] | None:
        """Return each row's tails, going deeper for those that are too small to trust."""
        keys: list[tuple[Null, float]] = list(
            zip(self._nulls, self._observed.tolist(), strict=True)
        )
        known = {
            key: law.tails(key[1]) for key, law in dict(zip(keys, laws or (), strict=False)).items()
        }
        for floor in FLOORS[bool(laws) :]:
            wanted = [
                k for k in dict.fromkeys(keys) if k not in known or not self._is_settled(known[k])
            ]
            self._solver.budget = budget if floor == FLOORS[0] else 2 * budget
            found = self._solver.solve(null.tails(value, floor) for null, value in wanted)
            if not found:
                break
            known.update(zip(wanted, found, strict=True))
        return [known[key] for key in keys] if known else None

    def _sum_tails(self, laws: list[Law] | None, budget: float) -> Tails | None:
        tails = None
        for floor in FLOORS:
            if laws and tails and any(law.errors[self._side(tails)] for law in laws):
                laws = self._laws(floor, 2 * budget)
            if not laws or (law := law_of_sum(laws, budget, floor)) is None:
                break
            tails = law.tails(float(self._observed.sum()))
            if self._is_settled(tails):
                break
        return tails

    def _side(self, tails: Tails) -> int:
        return {"lower": 0, "upper": 1, "both": int(tails.upper < tails.lower)}[self._tail]

    def _bound(self, tails: Tails) -> float:
        """Return the p-value, with all the chance that was dropped put on its side."""
        lower, upper = tails.lower + tails.errors[0], tails.upper + tails.errors[1]
        return float(pick_tail(lower, upper, self._tail))

    def _is_settled(self, tails: Tails, error: float = _WANTED_ERROR) -> bool:
        side = self._side(tails)
        chance = tails.upper if side else tails.lower
        return chance > 1e-295 and tails.errors[side] <= error * chance

    def _by_null(self, laws: list[Law] | None) -> dict[Null, Law]:
        return dict(zip(self._nulls, laws or (), strict=False))

    def _moments(self, laws: dict[Null, Law]) -> Floats:
        formulas = {null: null.moments() for null in dict.fromkeys(self._nulls)}
        return np.array(
            [
                formulas[null] or (laws[null].moments if null in laws else (np.nan, np.nan))
                for null in self._nulls
            ],
            dtype=np.float64,
        )

    def _simulate(self, laws: dict[Null, Law]) -> Floats:
        def statistics(null: Null, streams: Streams) -> Floats:
            if null in laws:
                return laws[null].quantiles(streams.uniform(1)[:, 0])
            return null.score(null.draw(streams))

        def simulate(streams: Streams) -> Floats:
            return np.array([statistics(null, streams) for null in self._nulls]).T

        # Rows are drawn one at a time, so many short ones need no small batches.
        lengths = [len(row.counts) for row in self._rows]
        share = -(-self._plan.replicates // self._plan.workers)
        size = max(1, min(share, _BATCH_CELLS // max(*lengths, len(lengths))))
        return self._plan.run(simulate, cost=sum(lengths), batch_size=size, width=len(lengths))

    def _doubts(
        self, name: str, curve: Curve, law: Law | None, value: float, pvalue: float
    ) -> list[str]:
        """Hold an approximation against the exact law, and say if it misleads."""
        remedy = "Leave out --method for a p-value that holds."
        if law is None:
            unchecked = f"The {name} approximation is not known to hold for these data. {remedy}"
            return [] if curve.is_trusted else [unchecked]
        pvalues = pick_tail(*curve.tails(law.values), self._tail)
        for level in (0.05, 0.01):
            if (size := float(law.chances[pvalues <= level].sum())) > 1.1 * level:
                return [
                    f"The {name} approximation fails here: at the {level:.0%} level it rejects "
                    f"{size:.1%} of series like these when there is only chance. {remedy}"
                ]
        exact = self._bound(law.tails(value))
        if min(exact, pvalue) < 0.05 and not 1 / 3 < pvalue / exact < 3:
            size_of = "at most " * (
                not self._is_settled(law.tails(value), _NOTICEABLE_ERROR)
            ) + format_pvalue(exact)
            return [f"The {name} approximation is far from the exact p-value, {size_of}. {remedy}"]
        return []
