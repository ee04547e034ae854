"""Counts by period, for one area or many."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.data.cases import Cases
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import MOST_PERIODS, check_memory
from broadstreet.data.periods import Periods
from broadstreet.data.table import Table, as_table

MOST_CASES = 10**12
TOTAL = "total"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountSeries:
    """One or more series of counts over the same periods, as `read_series` returns them.

    Users may rely on `len()`, `to_frame()` and the attributes listed here. The rest is internal.

    Attributes:
        counts: Whole numbers, with a row for each series and a column for each period.
        ids: The name of each series.
        labels: The name of each period.
        exposure: Each period's length over that of a usual one: less in a part period or a
            short month, and 1 where the lengths are not known.
        ledger: What became of the rows of the input.
        expected: Expected counts, or numbers in proportion to them, shaped like `counts`.
        population: The people at risk, shaped like `counts`.
        notes: Choices made in building the series.
    """

    counts: Ints
    ids: tuple[str, ...]
    labels: tuple[str, ...]
    exposure: Floats
    ledger: Ledger
    periods: Periods | None = None  # their dates, where they are known
    expected: Floats | None = None
    population: Floats | None = None
    notes: tuple[str, ...] = ()
    _cases: Cases | None = None  # the line list that was counted, for a test on exact times

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<CountSeries from {self.ledger.source}: {len(self):,} series of "
            f"{counted(len(self.labels), 'period')}, {self.labels[0]} to {self.labels[-1]}, "
            f"{counted(self.counts.sum(), 'case')}>"
        )

    @property
    def completeness(self) -> Floats:
        """The share of each period that the study covers."""
        return np.ones(len(self.labels)) if self.periods is None else self.periods.completeness

    @property
    def weights(self) -> Floats:
        """Numbers in proportion to each cell's expected count, shaped like `counts`."""
        if self.expected is not None:
            return self.expected
        people = np.ones(self.counts.shape) if self.population is None else self.population
        return people * self.exposure

    def to_frame(self) -> pd.DataFrame:
        """Return the counts with a row for each series and a column for each period."""
        index = pd.Index(self.ids, name="series")
        return pd.DataFrame(self.counts, index=index, columns=list(self.labels), copy=True)

    def take(self, rows: Sequence[int] | Array) -> Self:
        """Keep or reorder series, by position."""
        positions = np.asarray(rows, dtype=np.int64)
        return replace(
            self,
            counts=self.counts[positions],
            _cases=None,
            ids=tuple(self.ids[row] for row in positions),
            expected=None if self.expected is None else self.expected[positions],
            population=None if self.population is None else self.population[positions],
        )

    def total(self) -> Self:
        """Add all the series into one."""
        if len(self) == 1:
            return self
        expected, population = (
            None if cells is None else cells.sum(axis=0, keepdims=True)
            for cells in (self.expected, self.population)
        )
        counts = self.counts.sum(axis=0, keepdims=True)
        return replace(self, counts=counts, ids=(TOTAL,), expected=expected, population=population)

    def require_cases(self) -> Self:
        if not self.counts.any():
            raise InputError(
                f"{self.ledger.source}: every count is zero, so there are no cases to test. "
                "Check the file, the disease and the study period."
            )
        return self

    def require_periods(self, least: int = 2) -> Self:
        if len(self.labels) < least:
            raise InputError(
                f"{self.ledger.source}: there {'is' if len(self.labels) == 1 else 'are'} only "
                f"{counted(len(self.labels), 'period')}, and this analysis needs at least {least}. "
                "Give a count for each of several periods, or choose a shorter --unit."
            )
        return self

    def cell_name(self, row: int, period: int) -> str:
        return _cell_name(self.ids, self.labels, row, period)


SeriesLike: TypeAlias = (
    CountSeries
    | Cases
    | pd.DataFrame
    | pd.Series
    | Array
    | Sequence[float]
    | Sequence[Sequence[float]]
    | Mapping[str, Sequence[float]]
)


def as_series(
    data: SeriesLike | Table, *, name: str = "counts", allow_zeros: bool = False
) -> CountSeries:
    """Check any form of counts by period. `name` stands for a list or an array in messages."""
    series = unchecked_series(data, name).require_periods()
    return series if allow_zeros else series.require_cases()


def unchecked_series(data: SeriesLike | Table, name: str = "counts") -> CountSeries:
    """As `as_series`, but a single period and counts that are all zero are accepted."""
    if isinstance(data, CountSeries):
        return data
    if (table := as_labelled(data, name)) is None:
        return _from_values(data, name)
    from broadstreet.data.series_tables import build_series

    return build_series(table)


def as_labelled(data: object, name: str) -> Table | Cases | None:
    """Return data whose headers or dates say what they are; None for bare numbers."""
    if isinstance(data, Table | Cases):
        return data
    if isinstance(data, pd.Series | pd.DataFrame) and isinstance(data.index, pd.PeriodIndex):
        data = data.to_timestamp()
    if isinstance(data, pd.Series):
        if data.dtype.kind == "M":
            return as_table(pd.DataFrame({"date": data.array}), name)
        if not isinstance(data.index, pd.DatetimeIndex):
            return None
        return as_table(pd.DataFrame({"date": data.index, "count": data.array}), name)
    if isinstance(data, pd.DataFrame):
        if isinstance(data.columns, pd.PeriodIndex):
            data = data.set_axis(data.columns.to_timestamp(), axis=1)
        return None if isinstance(data.columns, pd.RangeIndex) else as_table(data, name)
    if isinstance(data, Mapping) and {"date", "time", "year"} & set(data):
        return as_table(data, name)
    return None


def check_size(rows: int, periods: int) -> None:
    if periods > MOST_PERIODS:
        raise InputError(
            f"There are {periods:,} periods, and the limit is {MOST_PERIODS:,}. "
            "Add them into longer periods, or shorten the study period."
        )
    job = f"{rows:,} series of {periods:,} periods"
    check_memory(64.0 * rows * periods, job, "Choose a longer --unit, or fewer series.")


def checked_counts(values: Floats, ids: Sequence[str], labels: Sequence[str], source: str) -> Ints:
    """Return a table of numbers as counts, or refuse it, naming the first bad cell."""
    faults: list[tuple[Bools, str, str]] = [
        (
            np.isnan(values),
            "is missing",
            "Enter 0 if there was no case; if the count is not known, leave that period out.",
        ),
        (values < 0, "is negative", "Counts are numbers of cases; correct it."),
        (values > MOST_CASES, "is too large", f"The limit is {MOST_CASES:,}; correct it."),
        (
            values != np.floor(values),
            "is not a whole number",
            "Give numbers of cases, not rates; populations go in --expected.",
        ),
    ]
    for bad, fault, remedy in faults:
        if bad.any():
            row, period = np.argwhere(bad)[0]
            value = "" if np.isnan(values[row, period]) else f" ({values[row, period]:g})"
            others = f", like {counted(bad.sum() - 1, 'other')}" if bad.sum() > 1 else ""
            raise InputError(
                f"{source}: the count for {_cell_name(ids, labels, row, period)}{value} "
                f"{fault}{others}. {remedy}"
            )
    return np.array(values, dtype=np.int64, order="C")


def number_grid(data: Any, name: str) -> Floats:
    """Return one list of numbers, or several of one length, as a 2-D array with NaN for blanks."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(
            f"{name} must be numbers, not the text {str(data)[:60]!r}. "
            "Read a file with read_series."
        )
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        grid = np.asarray(data)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in data]
        raise InputError(
            f"{name}: the series are of unequal length ({listing(lengths, 8)} periods). Give "
            "every series a count for every period, with 0 where there was no case."
        ) from None
    if grid.ndim > 2 or grid.size == 0:
        fault = "is empty" if grid.size == 0 else f"has {grid.ndim} dimensions"
        raise InputError(f"{name} {fault}. Give a number for each period, and a row for each area.")
    if grid.dtype.kind not in "biuf":
        grid = np.reshape([_number(cell, name) for cell in grid.flat], grid.shape)
    return np.atleast_2d(grid).astype(np.float64)


def _number(cell: Any, name: str) -> float:
    if cell is None or cell is pd.NA:
        return np.nan
    try:
        return float(str(cell))
    except ValueError:
        raise InputError(
            f"{name}: {str(cell)[:40]!r} is not a number. Give a number for each period, "
            "or count a line list with read_series."
        ) from None


def _from_values(data: Any, name: str) -> CountSeries:
    ids: Any = None
    labels = None
    if isinstance(data, pd.Series):
        ids = None if data.name is None else [data.name]
        labels = None if isinstance(data.index, pd.RangeIndex) else data.index
    elif isinstance(data, pd.DataFrame):
        ids = None if isinstance(data.index, pd.RangeIndex) else data.index
    elif isinstance(data, Mapping):
        ids, data = list(data), list(data.values())
    return labelled_series(number_grid(data, name), ids, labels, Ledger(name, 0))


def labelled_series(values: Floats, ids: Any, labels: Any, ledger: Ledger) -> CountSeries:
    """Check a table of numbers as series over periods of unknown, equal length."""
    rows, periods = values.shape
    check_size(rows, periods)
    names = tuple(map(str, range(1, rows + 1) if ids is None else ids))
    headings = tuple(map(str, range(1, periods + 1) if labels is None else labels))
    if len(set(names)) < rows:
        repeated = sorted(name for name, times in Counter(names).items() if times > 1)
        raise InputError(
            f"{ledger.source}: more than one series is called {listing(repeated)}. "
            "Give each its own name, or add their rows together."
        )
    return CountSeries(
        counts=checked_counts(values, names, headings, ledger.source),
        ids=names,
        labels=headings,
        exposure=np.ones(periods),
        ledger=ledger if ledger.rows_read else replace(ledger, rows_read=rows),
    )


def _cell_name(ids: Sequence[str], labels: Sequence[str], row: int, period: int) -> str:
    return f"period {labels[period]}" + (f" of series {ids[row]}" if len(ids) > 1 else "")
