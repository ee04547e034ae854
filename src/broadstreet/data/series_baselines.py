"""Expected counts or populations that the user gives beside a count series."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, flag, listing
from broadstreet._types import Array, Floats
from broadstreet.data.roles import candidates
from broadstreet.data.series import CountSeries, number_grid
from broadstreet.data.series_wide import BASELINE_ROLES, is_numeric, is_summary
from broadstreet.data.spellings import AREA, TIME
from broadstreet.data.table import Table, as_table
from broadstreet.data.text import to_ids

PerPeriod: TypeAlias = (
    Table | Sequence[float] | Sequence[Sequence[float]] | Array | pd.Series | pd.DataFrame | float
)


def per_cell(
    data: PerPeriod, series: CountSeries, keyword: str, *, by_series: bool = False
) -> Floats:
    """Return a number of zero or more for each cell of the series.

    One list is taken to be by period if it can be or, with `by_series`, by series if it can be.
    Tables are matched by their ids and labels, where they have them.
    """
    if isinstance(data, Real):
        return _checked(np.full(series.counts.shape, float(data)), series, keyword)
    if isinstance(data, pd.Series):
        names = [str(name) for name in data.index]
        known = next((k for k in (series.labels, series.ids) if sorted(k) == sorted(names)), None)
        if known is not None and not isinstance(data.index, pd.RangeIndex):
            data, by_series = data.iloc[_positions(names, known)], known is series.ids
    is_bare = isinstance(data, pd.DataFrame) and isinstance(data.columns, pd.RangeIndex)
    if isinstance(data, Table | pd.DataFrame) and not (is_bare and data.index.dtype.kind == "i"):  # type: ignore[union-attr]
        grid = _from_table(as_table(data, flag(keyword)), series)
    else:
        grid = number_grid(data, flag(keyword))
    return _checked(_shaped(grid, series, keyword, by_series), series, keyword)


def check_support(weights: Floats, series: CountSeries, keyword: str) -> None:
    """Refuse cases where none can occur."""
    if (impossible := (weights == 0) & (series.counts > 0)).any():
        raise InputError(
            f"{series.ledger.source} has cases in {series.cell_name(*np.argwhere(impossible)[0])}, "
            f"where the {keyword} number is zero. Correct one or the other."
        )


def _shaped(grid: Floats, series: CountSeries, keyword: str, by_series: bool) -> Floats:
    rows, periods = series.counts.shape
    if grid.shape == (1, rows) and (by_series or rows != periods) and rows > 1:
        grid = grid.T
    if grid.size == 1 or grid.shape in {(rows, periods), (1, periods), (rows, 1)}:
        return np.array(np.broadcast_to(grid, (rows, periods)), order="C")
    given = (
        counted(grid.size, "number")
        if len(grid) == 1
        else f"{len(grid):,} rows of {grid.shape[1]:,}"
    )
    raise InputError(
        f"{flag(keyword)} has {given}, but {series.ledger.source} has {rows:,} series of "
        f"{counted(periods, 'period')}. Give a number for each period, or for each period of "
        "each series."
    )


def _checked(grid: Floats, series: CountSeries, keyword: str) -> Floats:
    if (bad := ~(np.isfinite(grid) & (grid >= 0) & (grid < 1e100))).any():
        raise InputError(
            f"{flag(keyword)} is missing, negative or too large for "
            f"{series.cell_name(*np.argwhere(bad)[0])}. Give a number of zero or more for each."
        )
    return grid


def _from_table(table: Table, series: CountSeries) -> Floats:
    """Return a row for each series or one for all, and a column for each period or one for all."""
    headers = table.headers
    label = next(iter(_label_headers(table, series)), None)
    values = [h for h in headers if h != label and not is_summary(h) and is_numeric(table, h)]
    named = [h for patterns in BASELINE_ROLES.values() for h in candidates(values, patterns)[0]]
    values = named if len(named) == 1 else values or headers
    grid = np.column_stack([table.numbers(header).values for header in values])
    names: list[Any] = to_ids(table.frame[label]).to_pylist() if label else []
    if not label and not isinstance(table.frame.index, pd.RangeIndex):
        indexed = [str(row) for row in table.frame.index]
        names = indexed if sorted(indexed) == sorted(series.ids) else []
    is_tall = set(names) == set(series.labels) or (
        len(grid) == len(series.labels)
        and not set(names) >= set(series.ids)
        and (len(values) == 1 or set(values) == set(series.ids))
    )
    rows, columns = (series.labels, series.ids) if is_tall else (series.ids, series.labels)
    if len(set(names)) == len(names) and set(names) >= set(rows):
        grid = grid[_positions(names, rows)]
    elif names and not is_tall and len(grid) > 1:
        lacking = [name for name in rows if name not in set(names)]
        raise InputError(
            f"{table.source} needs one row for each series of {series.ledger.source}, under the "
            f"same name{f', and has none for {listing(lacking)}' if lacking else ''}."
        )
    if set(values) >= set(columns):
        grid = grid[:, _positions(values, columns)]
    return grid.T if is_tall else grid


def _label_headers(table: Table, series: CountSeries) -> list[str]:
    """Return the columns that could name the rows, best first."""
    if len(table.headers) < 2:
        return []
    known = [AREA, *TIME.values()] if table.has_header else []
    found = [header for patterns in known for header in candidates(table.headers, patterns)[0]]
    first = table.headers[0]
    if not is_numeric(table, first) or len(table.headers) == len(series.labels) + 1:
        found.insert(0, first)
    return [header for header in found if header not in (*series.labels, *series.ids)]


def _positions(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    place = {name: position for position, name in enumerate(names)}
    return [place[name] for name in wanted]
