"""A table with a row for each area or period and a column for each disease."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats
from broadstreet.data.draft import Draft
from broadstreet.data.ledger import Ledger
from broadstreet.data.roles import find_roles, quoted
from broadstreet.data.series import CountSeries, checked_counts, number_grid
from broadstreet.data.series_baselines import PerPeriod, per_cell
from broadstreet.data.series_wide import is_numeric
from broadstreet.data.spellings import AREA_ROLES, POPULATION, TIME
from broadstreet.data.table import Table, as_table

RatesLike: TypeAlias = Table | pd.DataFrame | Mapping[str, Any] | Array | Sequence[Sequence[float]]
_ROLES = {
    "area": (*AREA_ROLES["area"], "unit|period|date", str(TIME["year"])),
    "population": POPULATION,
}
_MOST_UNITS = 2_000


@dataclass(frozen=True)
class Units:
    values: Floats  # a row for each unit and a column for each variable
    ids: Sequence[str]
    variables: Sequence[str]
    ledger: Ledger
    population: Floats | None = None


def read_units(rates: RatesLike) -> Units:
    if isinstance(rates, Table | pd.DataFrame | Mapping):
        units = _from_table(as_table(rates, "rates"))
    else:
        grid = number_grid(rates, "rates")
        grid = grid.T if len(grid) == 1 else grid
        if not np.isfinite(grid).all():
            row = np.flatnonzero(~np.isfinite(grid).all(axis=1))[0] + 1
            raise InputError(f"rates: a number in row {row} is missing or infinite. Fill it in.")
        ids, variables = ([str(k + 1) for k in range(size)] for size in grid.shape)
        units = Units(grid, ids, variables, Ledger("rates", len(grid)))
    if not 3 <= len(units.ids) <= _MOST_UNITS:
        raise InputError(
            f"{units.ledger.source} has {len(units.ids):,} rows. Give a row for each of 3 to "
            f"{_MOST_UNITS:,} units, and a column for each disease."
        )
    return units


def _from_table(table: Table) -> Units:
    draft = Draft(table, find_roles(table, _ROLES))
    worded = [header for header in table.headers if not is_numeric(table, header)]
    if worded and not draft.has("area") and "area" not in table.columns:
        draft.headers["area"] = worded[0]
    others = {*worded, *draft.headers.values(), *(table.row_numbers if table.has_header else ())}
    variables = [header for header in table.headers if header not in others]
    if not variables:
        raise InputError(
            f"{table.source} has no column of rates. Its columns are {listing(table.headers, 20)}."
        )
    draft.note(
        f"The variables are {quoted(variables)}; name a column of ids with --column area=HEADER."
    )
    columns = [table.numbers(header).values for header in variables]
    for header, values in zip(variables, columns, strict=True):
        draft.reject(np.isnan(values), f"'{header}' is blank or not a number", "Correct it.")
    people = draft.amounts("population")[:, None] if draft.has("population") else None
    names = draft.area_ids().to_pylist() if draft.has("area") else range(1, len(table) + 1)
    kept = draft.kept
    ids = [str(name) for name, is_kept in zip(names, kept, strict=True) if is_kept]
    values = np.column_stack(columns)[kept]
    return Units(values, ids, variables, draft.ledger, None if people is None else people[kept])


def people_of(units: Units, population: PerPeriod | None) -> Floats | None:
    """Return the people in each cell, having checked that the values are then counts."""
    if population is None and units.population is None:
        return None
    source = units.ledger.source
    grid = CountSeries(
        counts=checked_counts(
            units.values,
            units.ids,
            units.variables,
            f"{source}, read as counts since it has populations",
        ),
        ids=tuple(units.ids),
        labels=tuple(units.variables),
        exposure=np.ones(len(units.variables)),
        ledger=units.ledger,
    )
    given = units.population if population is None else population
    assert given is not None
    people = per_cell(given, grid, "population", by_series=True)
    if not people.all():
        empty = np.array(units.ids)[~people.all(axis=1)]
        raise InputError(
            f"{source}: {listing(empty)} has no population, and so no rate. Leave it out."
        )
    return people
