"""What a test must say about one series: its statistic, and how that falls by chance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from broadstreet._errors import counted, listing
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import CountSeries, SeriesLike, unchecked_series
from broadstreet.data.series_baselines import PerPeriod, check_support, per_cell
from broadstreet.data.series_periods import WEIGHTED, slice_periods
from broadstreet.inference.occupancy import Occupancy
from broadstreet.inference.occupancy_laws import Law, Plan, Tails
from broadstreet.inference.streams import Streams

Moments: TypeAlias = tuple[float, float]
Side: TypeAlias = Literal["upper", "lower"]
_NEARLY_EQUAL = 0.9  # February against January is just over this


class Null(ABC):
    """A statistic of one series and its null hypothesis. Like series share one of these."""

    is_constant = False  # then the series says nothing, whatever its counts

    @abstractmethod
    def score(self, counts: Ints) -> Floats:
        """Return the statistic of each series along the last axis."""

    @abstractmethod
    def draw(self, streams: Streams) -> Ints:
        """Simulate a series for each stream."""

    @abstractmethod
    def marked(self, counts: Ints) -> Bools:
        """Return the periods that make the statistic what it is."""

    def law(self, floor: float) -> Plan[Law] | None:
        return None

    def tails(self, observed: float, floor: float) -> Plan[Tails] | None:
        plan = self.law(floor)
        return None if plan is None else plan.then(lambda law: law.tails(observed))

    def moments(self) -> Moments | None:
        """Return the mean and variance, where they have a formula."""
        return None


class Multinomial(Null):
    """Each case falls in a period independently, with chances that follow the expected counts."""

    def __init__(self, cases: int, shares: Floats) -> None:
        self.cases, self.shares = cases, shares
        self.cells = Occupancy(cases, shares)
        self.is_even = is_even(shares)
        self.is_constant = cases < 1 + self.is_even or int(np.count_nonzero(shares)) < 2

    @cached_property
    def expected(self) -> Floats:
        return self.cases * self.shares

    def draw(self, streams: Streams) -> Ints:
        return streams.multinomial(self.cases, self.shares)


class Row(NamedTuple):
    """One series, or one block of it, ready to be tested."""

    id: str
    labels: Sequence[str]
    counts: Ints
    shares: Floats
    null: Null
    fitted: Floats | None = None  # the expected counts, if not the total times the shares

    @property
    def expected(self) -> Floats:
        return self.counts.sum() * self.shares if self.fitted is None else self.fitted


def rows_of(series: CountSeries, make: Callable[[int, Floats], Null]) -> list[Row]:
    """Give each series the null that `make` builds from its total and its periods' shares."""
    made: dict[Hashable, Null] = {}
    rows = []
    for name, counts, shares in zip(
        series.ids, series.counts, shares_of(series.weights), strict=True
    ):
        key = int(counts.sum()), shares.tobytes()
        if key not in made:
            made[key] = make(key[0], shares)
        rows.append(Row(name, series.labels, counts, shares, made[key]))
    return rows


def is_even(weights: Floats) -> bool:
    """Are the weights equal along the last axis, but for rounding?"""
    return bool((weights.min(axis=-1) >= (1 - 1e-9) * weights.max(axis=-1)).all())


def shares_of(weights: Floats) -> Floats:
    """Scale each row to add up to 1, so that rows in one proportion come out the same."""
    largest = weights.max(axis=-1, keepdims=True)
    relative = np.divide(weights, largest, out=np.ones(weights.shape), where=largest > 0)
    fraction, exponent = np.frexp(relative)
    rounded = np.ldexp(np.round(fraction * 2.0**42), exponent - 42)
    return np.asarray(rounded / rounded.sum(axis=-1, keepdims=True))


def weighted_series(
    counts: SeriesLike, expected: PerPeriod | None, *, by_series: bool = False, periods: int = 2
) -> CountSeries:
    """Check the counts, and put the user's expected numbers in place of their own."""
    series = unchecked_series(counts).require_periods(periods).require_cases()
    if expected is not None:
        weights = per_cell(expected, series, "expected", by_series=by_series)
        notes = tuple(note for note in series.notes if note != WEIGHTED)
        series = replace(series, expected=weights * series.completeness, notes=notes)
    check_support(series.weights, series, "expected")
    return series


@dataclass(frozen=True)
class Curve:
    """An approximate null distribution."""

    mean: float
    variance: float
    tails: Callable[[Floats], tuple[Any, Any]]  # P(X ≤ x) and P(X ≥ x)
    is_trusted: bool = False  # by a rule of thumb, where the exact law is out of reach


# Given some series and the moments of their statistics, return the curve of their sum.
Approximation: TypeAlias = Callable[[Sequence[Null], Sequence[Moments]], Curve]


def normal_curve(moments: Sequence[Moments], continuity: float = 0.0) -> Curve:
    mean, variance = (float(sum(column)) for column in zip(*moments, strict=True))
    spread = np.sqrt(max(variance, 1e-300))
    return Curve(
        mean,
        variance,
        lambda x: (
            special.ndtr((x + continuity - mean) / spread),
            special.ndtr((mean + continuity - x) / spread),
        ),
    )


def normal(continuity: float = 0.0) -> Approximation:
    return lambda _, moments: normal_curve(moments, continuity)


def law_from_ratios(ratios: Floats, largest: int) -> Plan[Law]:
    """Plan a law that runs down from `largest`, given each chance over the one above it."""
    logs = np.r_[0.0, np.cumsum(np.log(ratios))][::-1]
    return Plan([], lambda _: Law.of_counts(np.exp(logs - logs.max()), largest - len(ratios)))


def equal_periods(series: CountSeries) -> tuple[CountSeries, list[str]]:
    """For a test that cannot weigh periods: leave out part periods, and return any warning."""
    odd = np.abs(series.completeness - 1) > 1e-6
    if odd.any():
        notes = [note for note in series.notes if "allowed for in that proportion" not in note]
        notes.append(
            f"This test cannot weigh periods, so {listing(np.array(series.labels)[odd])}, of "
            f"another length, is left out with {counted(series.counts[:, odd].sum(), 'case')}."
        )
        first = int(odd[0])
        series = slice_periods(series, first, max(len(odd) - int(odd[-1]), first + 1))
        series = replace(series, notes=tuple(notes)).require_periods().require_cases()
    notes = [note for note in series.notes if note != WEIGHTED]
    series, weights = replace(series, notes=tuple(notes)), series.weights
    if (weights.min(axis=1) >= _NEARLY_EQUAL * weights.max(axis=1)).all():
        return series, []
    return series, [
        "The periods' expected counts differ, and this test takes them as equal, so that alone "
        "may look like clustering. Use dat, emm or empty_cells."
    ]


class Shuffled(Null):
    """The same number of cells with `least` cases or more, placed at random."""

    def __init__(self, flags: int, cells: int, least: int = 1) -> None:
        self.flags, self.cells, self.least = flags, cells, least
        self.is_constant = flags < 2 or flags == cells

    def draw(self, streams: Streams) -> Ints:
        return self.least * (streams.permutations(self.cells) < self.flags).astype(np.int64)

    def marked(self, counts: Ints) -> Bools:
        return counts >= self.least


def flag_rows(series: CountSeries, least: int, make: Callable[[int, int], Null]) -> list[Row]:
    """Give each series the null that `make` builds from its marked periods and all its periods."""
    cells, made = len(series.labels), cache(make)
    even = np.full(cells, 1 / cells)
    return [
        Row(name, series.labels, counts, even, made(int((counts >= least).sum()), cells))
        for name, counts in zip(series.ids, series.counts, strict=True)
    ]
