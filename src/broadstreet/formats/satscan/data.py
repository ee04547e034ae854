"""The case, control, population, coordinates and grid files, as cases and areas."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory
from broadstreet.data.points import Points
from broadstreet.formats.satscan.parameters import Parameters
from broadstreet.formats.satscan.rows import Rows, read_rows
from broadstreet.formats.satscan.timing import Timing
from broadstreet.scan._settings import Settings

COVARIATES = "covariates"
_CHECKS = {0: "refuse", 1: "leave out"}
_LARGEST = 1e15
_ALL_DAY = 1 - 2.0**-30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Locations(Areas):
    """Areas whose Cartesian coordinates may go on past x and y, as z1, z2 and so on."""

    @property
    def row_points(self) -> Points:
        points, further = super().row_points, self.table.filter(regex=r"^z\d+$")
        return replace(points, xy=np.c_[points.xy, further.to_numpy(np.float64)])


@dataclass(frozen=True, eq=False)
class Data:
    cases: Cases
    areas: Areas | None
    grid: Areas | None
    has_covariates: bool
    locations: int
    merged: frozenset[str]  # the ids that stand for several locations at one point
    inputs: tuple[Ledger, ...]


@dataclass(frozen=True, eq=False)
class _Map:
    table: pd.DataFrame  # a row for each distinct point, indexed by its first id
    first_id: "pd.Series[str]"  # of each id's point
    ledger: Ledger


def read_data(parameters: Parameters, timing: Timing, settings: Settings) -> Data:
    is_mapped = settings.kind != "temporal"
    places = _read_map(parameters) if is_mapped or parameters.text("CoordinatesFile") else None
    cases = _read_counts(parameters, "CaseFile", timing, places, settings.model != "bernoulli")
    inputs, areas, grid = [cases.ledger], None, None
    if settings.model == "bernoulli":
        controls = _read_counts(parameters, "ControlFile", timing, places, False)
        inputs.append(controls.ledger)
        cases = _with_controls(cases, controls)
    if settings.model == "poisson" and (is_mapped or parameters.text("PopulationFile")):
        areas = _read_population(parameters, timing, places)
        _check_covariates(cases, areas)
        inputs.append(areas.ledger)
    elif places is not None and is_mapped:
        table = places.table.reset_index(names="area")
        areas = Locations(table=table, original=table[["area"]], ledger=places.ledger)
    if places is not None:
        inputs.append(places.ledger)
        if is_mapped and parameters.switch("UseGridFile"):
            grid = _read_grid(parameters, places)
            inputs.append(grid.ledger)
    is_adjusted = COVARIATES in cases.original and (areas is not None or is_mapped)
    known = cases.table["area"] if areas is None else areas.table["area"]
    return Data(
        cases,
        areas,
        grid,
        is_adjusted,
        known.nunique() if places is None else len(places.table),
        frozenset(() if places is None else places.first_id[places.first_id.duplicated()]),
        tuple(inputs),
    )


def _coordinates(parameters: Parameters, rows: Rows, names: list[str]) -> dict[str, Array]:
    """Read the fields after `names` as a position."""
    first = len(names)
    if parameters.choice("CoordinatesType", {0: "Cartesian", 1: "latitude"}) == "latitude":
        rows.require([*names, "latitude", "longitude"])
        cause, remedy = (
            "there are over two coordinates",
            "If they are x, y, z, set CoordinatesType=0.",
        )
        rows.refuse(rows.widths > first + 2, cause, remedy)
        return {
            "lat": rows.numbers(first, "latitude", -90, 90),
            "lon": rows.numbers(first + 1, "longitude", -180, 180),
        }
    rows.require([*names, "x", "y"])
    axes = ["x", "y", *(f"z{k}" for k in range(1, rows.width() - first - 1))]
    return {
        axis: rows.numbers(position, "coordinate", -_LARGEST, _LARGEST)
        for position, axis in enumerate(axes, first)
    }


def _read_map(parameters: Parameters) -> _Map:
    rows = read_rows(parameters, "CoordinatesFile")
    axes = _coordinates(parameters, rows, ["id"])
    table = pd.DataFrame({"area": rows.column(0), **axes})
    moved = table.duplicated("area") & ~table.duplicated()
    rows.refuse(moved.to_numpy(), "this id is elsewhere on an earlier line", "Keep one place.", 0)
    table = table.drop_duplicates().sort_values("area")
    ids = table.groupby(list(axes), sort=False)["area"]
    first_id = pd.Series(ids.transform("first").to_numpy(object), table["area"].to_numpy(object))
    table, ledger = table.drop_duplicates(list(axes)).set_index("area"), rows.ledger
    if len(table) < len(first_id):
        shared = first_id[first_id.duplicated(keep=False)]
        names = shared.index.to_series().groupby(shared).agg(listing)
        table["name"] = names.reindex(table.index).fillna(table.index.to_series())
        ledger = ledger.note(
            f"Locations at one point count as one, under the first id: {listing(names.index)}."
        )
    return _Map(table, first_id, ledger)


def _read_grid(parameters: Parameters, places: _Map) -> Areas:
    rows = read_rows(parameters, "GridFile")
    table = pd.DataFrame(_coordinates(parameters, rows, []), rows.lines).drop_duplicates()
    if set(table) != set(places.table) - {"name"}:
        raise InputError(
            f"{rows.ledger.source} must have as many coordinates as {places.ledger.source}, and "
            "nothing else. Time ranges for grid points are not supported."
        )
    table = table.assign(area=table.index.astype(str))
    return Locations(table=table, original=table[["area"]], ledger=rows.ledger)


def _on_map(parameters: Parameters, rows: Rows, places: _Map | None) -> tuple[Rows, Array]:
    """Return the rows whose location is known, and the id that each is counted under."""
    if places is None:
        return rows, rows.column(0)
    ids = places.first_id.reindex(rows.column(0))
    unknown, cause = ids.isna().to_numpy(), f"the id is not in {places.ledger.source}"
    if parameters.choice("GeographicalCoordinatesCheckType", _CHECKS) == "refuse":
        remedy = (
            "Capitals and leading zeros count. Correct it, or set "
            "GeographicalCoordinatesCheckType=1 to leave such lines out."
        )
        rows.refuse(unknown, cause, remedy, 0)
    return rows.leave_out(unknown, cause), ids.to_numpy(object)[~unknown]


def _read_counts(
    parameters: Parameters, key: str, timing: Timing, places: _Map | None, with_covariates: bool
) -> Cases:
    rows = read_rows(parameters, key)
    names = ["id", "count", "date"][: 2 if timing.precision == "none" else 3]
    rows.require(names[:2])
    counts = rows.numbers(1, "count", 0, 2**31 - 1)
    rows.refuse(counts % 1 != 0, "the count is not whole", "Round it.", 1)
    rows = _on_map(parameters, rows, places)[0]
    rows = rows.leave_out(rows.parse(1) == 0, "the count is 0", warn=False)
    rows.require(names)
    if "date" in names:
        rows = _in_study(parameters, rows, timing)
    if not len(rows.lines):
        raise InputError(f"{rows.ledger.source} has no count above 0 in the study area and period.")
    columns = {
        "area": _on_map(parameters, rows, places)[1],
        "count": rows.parse(1).astype(np.int64),
    }
    if "date" in names:
        columns["time"] = rows.parse(2, timing.case_time)
    original = {name: rows.column(position) for position, name in enumerate(names)}
    if with_covariates and rows.width() > len(names):
        original[COVARIATES] = rows.covariates(len(names))
    return Cases(
        table=pd.DataFrame(columns, rows.lines),
        original=pd.DataFrame(original, rows.lines),
        ledger=rows.ledger,
        clock=timing.clock,
        start=timing.start,
        end=timing.end,
    )


def _in_study(parameters: Parameters, rows: Rows, timing: Timing) -> Rows:
    times = rows.parse(2, timing.case_time)
    example = {"year": "2024", "month": "2024/3", "day": "2024/3/31"}.get(timing.precision, "17")
    remedy = f"PrecisionCaseTimes is {timing.precision}, so write it as in {example}."
    rows.refuse(np.isnan(times), "the date cannot be read", remedy, 2)
    outside, cause = (times < timing.start) | (times > timing.end), "outside the study period"
    if parameters.choice("StudyPeriodCheckType", _CHECKS) == "refuse":
        remedy = (
            "Change StartDate or EndDate, or set StudyPeriodCheckType=1 to leave such lines out."
        )
        rows.refuse(outside, f"the date is {cause}", remedy, 2)
    return rows.leave_out(outside, cause)


def _with_controls(cases: Cases, controls: Cases) -> Cases:
    """The controls' rows are numbered on from the cases'."""
    index = np.r_[cases.table.index, controls.table.index + cases.table.index.max()]
    table = pd.concat([cases.table.assign(case=True), controls.table.assign(case=False)])
    original = pd.concat([cases.original, controls.original])
    return replace(cases, table=table.set_axis(index), original=original.set_axis(index))


def _read_population(parameters: Parameters, timing: Timing, places: _Map | None) -> Areas:
    rows = read_rows(parameters, "PopulationFile")
    rows.require(["id", "date", "population"])
    has_covariates = rows.width() > 3
    rows, ids = _on_map(parameters, rows, places)
    if not len(ids):
        raise InputError(f"{rows.ledger.source} has no line for any location in the study area.")
    census = rows.parse(1, timing.census_time)
    remedy = "Write 2024, 2024/3 or 2024/3/31." if timing.clock.dated else "Write a whole number."
    rows.refuse(np.isnan(census), "the date cannot be read", remedy, 1)
    people = pd.Series(rows.numbers(2, "population", 0, _LARGEST), name="population")
    keys: list[Any] = [ids, rows.covariates(3), census]
    totals = people.groupby(keys).sum().rename_axis(["area", COVARIATES, "census"])
    table, ledger = _completed(totals, places, rows.ledger)
    # A census that is dated to the day holds until that day ends.
    held = table[table["census"].isin(census[rows.parse(1, timing.is_day) > 0])]
    table = pd.concat([table, held.assign(census=held["census"] + _ALL_DAY)], ignore_index=True)
    original = table[["area", COVARIATES] if has_covariates else ["area"]]
    table = table.drop(columns=COVARIATES)
    table = table if places is None else table.join(places.table, on="area")
    return Locations(table=table, original=original, ledger=ledger, dated=timing.clock.dated)


def _completed(
    totals: "pd.Series[float]", places: _Map | None, ledger: Ledger
) -> tuple[pd.DataFrame, Ledger]:
    """Give a population of 0 wherever a census or a location has no line."""
    given = totals.reset_index()
    groups, censuses = (
        given[["area", COVARIATES]].drop_duplicates(),
        given[["census"]].drop_duplicates(),
    )
    absent = [] if places is None else list(places.table.index.difference(pd.Index(groups["area"])))
    check_memory(
        400.0 * (len(groups) + len(absent)) * len(censuses),
        f"{len(groups):,} populations at {len(censuses):,} dates in {ledger.source}",
        "Give every location's population at the same few dates.",
    )
    if absent:
        empty = pd.DataFrame({"area": absent, COVARIATES: groups[COVARIATES].iloc[0]})
        groups = pd.concat([groups, empty])
    table = groups.merge(censuses, how="cross").merge(given, how="left")
    if len(gappy := table["area"][table["population"].isna()].unique()):
        ledger = ledger.warn(
            f"{ledger.source} lacks a line for {listing(gappy)} at some or all census dates. "
            "As in SaTScan, the population there is then taken to be 0."
        )
    return table.fillna({"population": 0.0}), ledger


def _check_covariates(cases: Cases, areas: Areas) -> None:
    if (COVARIATES in cases.original) != (COVARIATES in areas.original):
        more, fewer = (cases, areas) if COVARIATES in cases.original else (areas, cases)
        example = more.original[COVARIATES].iloc[0][:60]
        raise InputError(
            f"{more.ledger.source} has covariates, such as {example}, "
            f"and {fewer.ledger.source} has none. Give both the same ones, and check that "
            "PrecisionCaseTimes is 0 only if the cases have no dates."
        )
