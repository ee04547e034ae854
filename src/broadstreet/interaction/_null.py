"""From a statistic and its arrangements to a p-value: the part that all these tests share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Array, Floats
from broadstreet.data.limits import check_memory
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import (
    Alternative,
    Tail,
    check_method,
    minimum_p,
    normal_pvalue,
    pick_tail,
    simulated_pvalue,
    tail_of,
)
from broadstreet.inference.wording import verdict
from broadstreet.interaction._shuffles import Arrangements, unchanged

# Given a batch of orders, returns a value or a row of values for each.
Statistic: TypeAlias = Callable[[Array], Array]
Fields: TypeAlias = dict[str, Any]
PermutationMethod: TypeAlias = Literal["exact", "montecarlo"]
MantelMethod: TypeAlias = Literal["exact", "montecarlo", "normal", "pearson"]

CLAIMS = {
    "clustering": "cases that are close in space are also close in time",
    "dispersion": "cases that are close in space are far apart in time",
    "two-sided": "the places and the times of the cases are related",
}
ESTIMATED_MOMENTS = "The expected value and the variance are estimated from the replicates."
SKEWED = (
    "The normal approximation ignores the skew of this statistic, and can overstate evidence "
    "that is near the border. Leave out --method to be safe."
)
# The most arrangements, and operations over all of them, to list unasked and when asked.
_CHEAP = (50_000, 5e7)
_POSSIBLE = (math.factorial(10), 1e11)
_LISTED_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Null:
    """The observed statistics, and those of the other arrangements, a column for each."""

    observed: Floats
    others: Floats
    plan: MonteCarlo | None  # None when the arrangements were listed in full

    def pvalue(self, tail: Tail, column: int = 0) -> float:
        return simulated_pvalue(self.observed[column], self.others[:, column], tail)

    def adjusted(self, tail: Tail, columns: Array) -> tuple[Floats, Floats]:
        """Return these columns' p-values, alone and adjusted; the other columns get NaN."""
        alone, adjusted = np.full((2, len(self.observed)), np.nan)
        alone[columns], adjusted[columns] = minimum_p(
            self.observed[columns], self.others[:, columns], tail
        )
        return alone, adjusted

    def moments(self) -> tuple[Floats, Floats]:
        """Return the means and variances of the values seen; exact if all were listed."""
        if self.plan is not None:
            return self.others.mean(axis=0), self.others.var(axis=0)
        values = np.vstack([self.observed, self.others])
        return values.mean(axis=0), values.var(axis=0)

    @property
    def estimate_notes(self) -> tuple[str, ...]:
        return () if self.plan is None else (ESTIMATED_MOMENTS,)

    def fields(self, column: int = 0) -> Fields:
        """Return what a result records of how the p-value was found."""
        if self.plan is None:
            return {"method": "exact"}
        return {"method": "montecarlo", **self.plan.record(self.others[:, column].copy())}


@dataclass(frozen=True)
class Inference:
    """The checked options that say how to find a p-value."""

    method: str | None
    alternative: Alternative
    tail: Tail
    plan: MonteCarlo

    @classmethod
    def check(
        cls,
        method: str | None,
        methods: object,
        alternative: Alternative,
        replicates: int,
        seed: int | None,
        workers: int | None,
    ) -> Self:
        """`methods` is the Literal of those that the test offers."""
        check_method(method, methods)
        plan = MonteCarlo.plan(replicates, seed, workers)
        return cls(method, alternative, tail_of(alternative), plan)

    def reversed(self) -> Self:
        """Return the same options for a statistic that clustering makes small."""
        return replace(self, tail=tail_of(self.alternative, clustering="lower"))

    @property
    def permutes(self) -> bool:
        return self.method in (None, "exact", "montecarlo", "pearson")

    def verdict(self, pvalue: float | None, claims: dict[str, str] = CLAIMS) -> str:
        return verdict(pvalue, claims[self.alternative])

    def undefined(self, reason: str, claims: dict[str, str] = CLAIMS) -> Fields:
        return undefined(reason, self.alternative, claims)

    def null(
        self,
        statistic: Statistic,
        arrangements: Arrangements,
        cost: float,
        batch: int | None = None,
    ) -> Null:
        """Find the statistic for all arrangements, or a sample; one takes about `cost` steps."""
        size, plan = arrangements.size, self.plan

        def rows(orders: Array) -> Floats:
            return np.asarray(statistic(orders), dtype=np.float64).reshape(len(orders), -1)

        lists_all = self._lists_all(arrangements.count, cost + size)
        observed = rows(unchanged(size))[0]
        if lists_all:
            count = int(arrangements.count)
            needed = count * (24.0 * len(observed) + (size if size < 12 else 24 * size))
            check_memory(needed, f"Listing {count:,} arrangements", "Use --method montecarlo.")
            step = max(1, int(_LISTED_AT_ONCE / (cost + size)))
            parts = (range(count)[first : first + step] for first in range(0, count, step))
            values = np.concatenate([rows(arrangements.listed(part)) for part in parts])
            return Null(observed, values[1:], None)
        others = plan.run(
            lambda streams: rows(arrangements.draw(streams)),
            cost=cost + size,
            batch_size=batch and min(batch, math.ceil(plan.replicates / plan.workers)),
            width=len(observed),
        )
        return Null(observed, others, plan)

    def refer(
        self,
        statistic: Statistic,
        arrangements: Arrangements,
        moments: tuple[float, float] | None,
        *,
        cost: float,
        batch: int | None = None,
        offset: float = 0.0,
    ) -> Fields:
        """Refer one statistic to its null, and return the result's fields.

        `statistic` returns its values less `offset`, which keeps a large constant from blurring
        ties. Without `moments`, they are taken from the arrangements.
        """
        fields: Fields = {"alternative": self.alternative, "warnings": (), "notes": ()}
        if self.method == "normal" and moments is not None:
            observed = float(np.ravel(statistic(unchanged(arrangements.size)))[0])
            pvalue = normal_pvalue(observed, moments[0] - offset, moments[1], self.tail)
            fields |= {"method": "normal", "pvalue": pvalue, "warnings": (SKEWED,)}
        else:
            null = self.null(statistic, arrangements, cost, batch)
            observed = float(null.observed[0])
            fields |= null.fields() | {"pvalue": null.pvalue(self.tail)}
            if moments is None:
                mean, variance = null.moments()
                moments = float(mean[0]) + offset, float(variance[0])
                fields["notes"] = null.estimate_notes
            if self.method == "pearson":
                fields |= _pearson(null, moments[0] - offset, moments[1], self.tail)
            if "_simulated" in fields:
                fields["_simulated"] += offset
        return fields | {
            "statistic": observed + offset,
            "expected": moments[0],
            "variance": moments[1],
        }

    def _lists_all(self, count: float, cost: float) -> bool:
        most, operations = _CHEAP if self.method is None else _POSSIBLE
        affordable = 1 < count <= most and count * cost <= operations
        if self.method == "exact" and not affordable and count > 1:
            raise InputError(
                "--method exact lists every arrangement of the data, and these have too many "
                f"(the limit is {most:,}, which 10 cases reach). Use --method montecarlo."
            )
        return affordable and self.method in (None, "exact")


def undefined(reason: str, alternative: Alternative, claims: dict[str, str] = CLAIMS) -> Fields:
    """Return the fields of a result for data that can show nothing."""
    return {
        "finding": f"{verdict(None, claims[alternative])} {reason}",
        "statistic": None,
        "alternative": alternative,
        "warnings": (f"The test is undefined. {reason}",),
    }


def _pearson(null: Null, mean: float, variance: float, tail: Tail) -> Fields:
    """Fit a curve to the known mean and variance, and the replicates' skewness and kurtosis."""
    from broadstreet.inference.pearson import pearson_tails

    values, counted = null.others[:, 0], null.pvalue(tail)
    tails = (0.0, 0.0)
    if variance > 0 and values.std() > 0:
        scores = (values - values.mean()) / values.std()
        shape = float(np.mean(scores**3)), float(np.mean(scores**4))
        tails = pearson_tails(float(null.observed[0]), mean, variance, *shape)
    if min(tails) <= 0:
        failure = (
            "No Pearson approximation reaches the observed value, so the p-value is by Monte Carlo."
        )
        return {"warnings": (failure,)}
    pvalue = float(pick_tail(*tails, tail))
    is_lumpy = len(np.unique(values.round(9) if variance > 1e-6 else values)) < 0.5 * len(values)
    error = 2 * math.sqrt(counted * (1 - counted) / len(values))
    fields: Fields = {"method": "pearson", "pvalue": pvalue}
    if is_lumpy or len(values) < DEFAULT_REPLICATES or abs(pvalue - counted) > error:
        fields["warnings"] = (
            "The Pearson approximation is doubtful: it rests on few replicates or few distinct "
            f"values, or strays from the Monte Carlo p-value, which is {counted:.3g}.",
        )
    elif pvalue * len(values) < 1:
        fields["warnings"] = (
            "The Pearson approximation is carried beyond the replicates; trust only that p is "
            f"about {counted:.3g} or less.",
        )
    return fields
