"""The variable that Moran's and Geary's statistics test: a column, a list, or a disease rate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, Literal, TypeAlias, TypeGuard, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_choice, counted, listing
from broadstreet._types import Array, Floats
from broadstreet.data.areas import Areas
from broadstreet.data.inputs import AreasLike, as_areas
from broadstreet.data.ledger import Ledger
from broadstreet.data.neighbours import check_unique, id_texts
from broadstreet.data.records import Records
from broadstreet.data.table import Table
from broadstreet.spatial._counts import Selection, count_columns

RateType: TypeAlias = Literal["empirical-bayes", "raw"]
Numbers: TypeAlias = Sequence[float] | np.ndarray | pd.Series | Mapping[Any, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Values:
    """A finite number for each area, and how it was found."""

    numbers: Floats
    label: str
    ids: Array | None = None
    numbered: bool = False  # the ids are merely a default index
    areas: Areas | None = None
    row_ids: Array | None = None  # in the user's order, which a bare matrix follows
    left_out: tuple[str, ...] = ()
    columns: Mapping[str, Array] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Ledger, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def is_table(data: object) -> TypeGuard[AreasLike]:
    """A dictionary is a table if it holds columns, and not one number for each id."""
    if isinstance(data, Mapping):
        return any(map(pd.api.types.is_list_like, data.values()))
    return isinstance(data, Records | Table | pd.DataFrame | str | PathLike)


def read_values(
    values: AreasLike | Numbers,
    value: str | None,
    population: Numbers | None,
    rate_type: RateType,
    selection: Selection,
) -> Values:
    check_choice("rate_type", rate_type, get_args(RateType))
    if not is_table(values):
        selection.refuse("on a plain list of values")
        if value is not None:
            raise InputError(f"--value is '{value}', but a list has no columns. Leave it out.")
        return _from_lists(values, population, rate_type)
    if population is not None:
        raise InputError(
            "--population goes with a plain list of counts. In a table, name the columns with "
            "--column count=HEADER --column population=HEADER."
        )
    areas = as_areas(values)
    if value is not None:
        selection.refuse("with --value, which is tested as it stands")
    found = (
        _from_counts(areas, rate_type, selection) if value is None else _from_column(areas, value)
    )
    assert found.areas is not None
    row_ids = pd.unique(areas.table["area"].to_numpy(object))
    dropped = row_ids[found.areas.positions(row_ids) < 0] if len(found.areas) < len(areas) else ()
    names = {"name": found.areas.names} if areas.has("name") else {}
    return replace(
        found,
        ids=found.areas.ids,
        row_ids=row_ids,
        left_out=tuple(dropped),
        columns={**names, **found.columns},
    )


def standardised_rates(observed: Floats, exposure: Floats) -> Floats:
    """Return (rate − b) / √(a + b / exposure), the standardisation of Assunção and Reis.

    b is the overall rate and a the variance of the true rates by the method of moments. A
    negative estimate of a becomes 0, as otherwise a divisor could come arbitrarily near 0.
    """
    total = math.fsum(exposure)
    rate, overall = observed / exposure, math.fsum(observed) / total
    spread = math.fsum(exposure * (rate - overall) ** 2) / total
    between = max(spread - overall * len(rate) / total, 0.0)
    return np.asarray((rate - overall) / np.sqrt(between + overall / exposure))


def read_numbers(numbers: Any, label: str) -> tuple[Floats, Array | None]:
    """Return finite numbers, with their ids if they came in a Series or a dictionary."""
    if isinstance(numbers, Mapping):
        numbers = pd.Series(numbers)
    ids = id_texts(numbers.index) if isinstance(numbers, pd.Series) else None
    if ids is not None:
        check_unique(ids, f"The {label}")
    cells = np.ma.filled(numbers.astype(float), np.nan) if np.ma.isMA(numbers) else numbers
    cells = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    if cells.ndim != 1 or cells.dtype.kind in "mMc":
        raise InputError(f"The {label} must be one list of numbers, or a table of areas.")
    found = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if (bad := ~np.isfinite(found)).any():
        where = "position " + listing(np.flatnonzero(bad)) if ids is None else listing(ids[bad])
        raise InputError(
            f"The {label} are missing, infinite or not numbers at {where}. "
            "Fill them in, or leave those areas out."
        )
    return found, ids


def read_alongside(numbers: Any, label: str, first: Array, ids: Array | None) -> Floats:
    """Read numbers that go with others, joining by id where both have ids."""
    found, own_ids = read_numbers(numbers, label)
    if ids is not None and own_ids is not None:
        if unmatched := set(ids) ^ set(own_ids):
            raise InputError(
                f"The ids of the {label} do not match the others: {listing(sorted(unmatched))}. "
                "Use the same ids in both."
            )
        return found[pd.Index(own_ids).get_indexer(pd.Index(ids))]
    if len(found) != len(first):
        raise InputError(
            f"There are {len(found):,} {label} for {counted(len(first), 'area')}. "
            "Give one for each."
        )
    return found


def _from_lists(values: object, population: Numbers | None, rate_type: RateType) -> Values:
    numbers, ids = read_numbers(values, "values")
    numbered = isinstance(values, pd.Series) and _is_default(values.index)
    if population is None:
        return Values(numbers=numbers, label="The variable", ids=ids, numbered=numbered)
    people = read_alongside(population, "populations", numbers, ids)
    if (bad := (people <= 0) | (numbers < 0)).any():
        where = "position " + listing(np.flatnonzero(bad)) if ids is None else listing(ids[bad])
        raise InputError(
            f"A rate needs a count of 0 or more and a population above 0, unlike {where}. "
            "Correct those areas, or leave them out."
        )
    if not numbers.any():
        raise InputError("Every count is 0, so the rate is constant and there is nothing to test.")
    expected = people * (math.fsum(numbers) / math.fsum(people))
    return replace(_rates(numbers, expected, rate_type), ids=ids, numbered=numbered)


def _is_default(index: "pd.Index[Any]") -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _from_column(areas: Areas, name: str) -> Values:
    rows = areas.table["area"]
    if not rows.is_unique:
        raise InputError(
            f"{areas.ledger.source} repeats the ids {listing(rows[rows.duplicated()].unique())}, "
            f"but --value needs one '{name}' for each area. Keep one row for each."
        )
    blank = ~np.isfinite(areas.numbers(name))
    areas = areas.reject(blank, f"'{name}' is missing or not a number", "Fill it in.")
    return Values(
        numbers=areas.numbers(name)[np.argsort(areas.row_area)],
        label=f"'{name}' in {areas.ledger.source}",
        areas=areas,
        settings={"value": name},
        inputs=(areas.ledger,),
    )


def _from_counts(areas: Areas, rate_type: RateType, selection: Selection) -> Values:
    has_counts = selection.cases is not None or areas.has("count")
    if not has_counts or not (areas.has("population") or areas.has("expected")):
        raise InputError(
            f"{areas.ledger.source} needs counts and populations for a rate, or else --value to "
            f"name the column to test. Its columns are {listing(areas.original.columns, 20)}. "
            "Name counts and populations with --column count=HEADER --column population=HEADER."
        )
    counts = selection.count(areas)
    areas, inputs, warnings = counts.areas, counts.inputs, counts.warnings
    observed, expected = counts.observed[:, 0], counts.expected[:, 0]
    if (empty := expected <= 0).any():
        unused, reason = empty[areas.row_area], "nobody is at risk there, so it has no rate"
        names = listing(sorted(areas.ids[empty]), 10)
        warnings += (f"Left out {counted(empty.sum(), 'area')} with nobody at risk: {names}.",)
        inputs = (*inputs[:-1], inputs[-1].leave_out(areas.table.index[unused], reason))
        areas = areas.take(~unused)
    found = _rates(observed[~empty], expected[~empty], rate_type)
    return replace(
        found,
        areas=areas,
        settings={**found.settings, **selection.settings},
        inputs=inputs,
        notes=counts.notes + found.notes,
        warnings=warnings + found.warnings,
    )


def _rates(observed: Floats, expected: Floats, rate_type: RateType) -> Values:
    columns = count_columns(observed, expected)
    if len(observed) > 1 and np.ptp(columns["ratio"]) <= 1e-13:
        raise InputError("The rate is constant over all areas, so there is no pattern to test.")
    found = Values(
        numbers=columns["ratio"],
        label="The rate",
        columns=columns,
        settings={"rate_type": rate_type},
    )
    if rate_type == "empirical-bayes":
        note = "Rates were standardised for the noise of small populations; see --rate-type."
        return replace(found, numbers=standardised_rates(observed, expected), notes=(note,))
    warning = (
        "Populations differ more than threefold, and raw rates are noisier in the small ones, so "
        "the permutation test is only an approximation. Prefer --rate-type empirical-bayes."
    )
    return replace(found, warnings=(warning,) if expected.max() > 3 * expected.min() else ())
