"""Reading cases and areas from files as people save them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Moment
from broadstreet.data.ledger import LeftOut
from broadstreet.data.read_areas import areas_from_table
from broadstreet.data.read_cases import cases_from_table
from broadstreet.data.roles import NO_COLUMN, candidates, check_role, find_header, find_roles
from broadstreet.data.spellings import AREA_ROLES, CASE_ROLES
from broadstreet.data.table import DateOrder, Table
from broadstreet.formats.boundaries import with_boundaries
from broadstreet.formats.matching import agree_on_area
from broadstreet.formats.tables import Source, read_table
from broadstreet.formats.workbooks import NoSuchSheetError

_ALL_ROLES = {**CASE_ROLES, **AREA_ROLES}
_OCCASIONS = ("disease", "date", "time", "week", "month")


def read_cases(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    crs: str | int | None = None,
    xy_unit: Literal["km", "m", "mi", "ft"] | None = None,
    skip_bad_rows: bool = False,
) -> Cases:
    """Read a line list: a row for each case, or for each group of cases with a count.

    Columns are found by their usual headers. The result's `ledger` says which were chosen, and
    what became of every row.

    Args:
        source: A CSV, Excel, Parquet, GeoJSON, shapefile or GeoPackage file, or a DataFrame.
        columns: The header of each role that is not recognised, or 'none' to ignore a role. The
            roles are date, time, year, month, week, day, lat, lon, x, y, geometry, area, id,
            count, controls, case and disease.
        disease: Keep only this disease, or pool them with 'all'.
        start: The first day of the study period, as 2024-01-31. Earlier rows are left out.
        end: The last day of the study period. Later rows are left out.
        date_order: The order of day, month and year, where dates such as 03/04/2024 leave it open.
        decimal: The decimal mark, point or comma, where numbers such as 1.234 leave it open.
        encoding: The encoding of a text file that is neither Unicode nor Western, such as cp1251.
        separator: The mark between cells, if it is not found: one character, tab or space.
        sheet: The sheet of a workbook or the layer of a GeoPackage, by name or number from 1.
        crs: The projection of x and y, or of a map that states none, such as EPSG:27700.
        xy_unit: The unit of x and y, so that distances can be given as 5km.
        skip_bad_rows: Leave out and list the unusable rows, instead of stopping.

    Example:
        >>> cases = read_cases({"Onset": ["13/01/2024", "02/02/2024"], "FIPS": ["01001", "01003"]})
        >>> cases.ledger.columns
        {'date': 'Onset', 'area': 'FIPS'}
    """
    table = read_table(
        source,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        skip_bad_rows=skip_bad_rows,
    )
    return _select(cases_from_table(table, crs=crs, xy_unit=xy_unit), disease, start, end)


def read_areas(
    source: Source,
    *,
    boundaries: Source | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    crs: str | int | None = None,
    xy_unit: Literal["km", "m", "mi", "ft"] | None = None,
    skip_bad_rows: bool = False,
) -> Areas:
    """Read areas: their ids, their places or polygons, and their populations.

    An area may have a row for each year and each group of people, such as an age band.

    Args:
        source: A CSV, Excel, Parquet, GeoJSON, shapefile or GeoPackage file, or a DataFrame.
        boundaries: A map file with the areas' polygons, matched to the table by id.
        columns: The header of each role that is not recognised, or 'none' to ignore a role. The
            roles are area, name, lat, lon, x, y, geometry, population, expected, count and year.
        date_order: The order of day, month and year, where dates such as 03/04/2024 leave it open.
        decimal: The decimal mark, point or comma, where numbers such as 1.234 leave it open.
        encoding: The encoding of a text file that is neither Unicode nor Western, such as cp1251.
        separator: The mark between cells, if it is not found: one character, tab or space.
        sheet: The sheet of a workbook or the layer of a GeoPackage, by name or number from 1.
        crs: The projection of x and y, or of a map that states none, such as EPSG:27700.
        xy_unit: The unit of x and y, so that distances can be given as 5km.
        skip_bad_rows: Leave out and list the unusable rows, instead of stopping.

    Example:
        >>> read_areas({"FIPS": [37009, 37005], "Pop": [1091, 487]}).ids.tolist()
        ['37005', '37009']
    """
    table, outlines = _read_tables(
        [source, boundaries],
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        skip_bad_rows=skip_bad_rows,
    )
    assert table is not None
    return _areas(read_table(table, columns=columns), outlines, crs, xy_unit)


def read_inputs(
    cases: Source | None,
    areas: Source | None = None,
    boundaries: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    crs: str | int | None = None,
    xy_unit: str | None = None,
    **options: Any,
) -> tuple[Cases | None, Areas | None]:
    """Read the files of one command, which share its options; `options` go to `read_table`.

    A first file that has populations and counts describes areas. It is returned as areas alone,
    or as both cases and areas if it also has dates or diseases. A second file beside it that has
    only polygons gives its boundaries.
    """
    columns = dict(columns or {})
    tables = _read_tables([cases, areas, boundaries], **options)
    _check_columns(columns, tables)
    first, second, outlines = (table and _with_columns(table, columns) for table in tables)
    if first and describes_areas(first):
        if second and not outlines and _is_only_outlines(second):
            second, outlines = None, second
        if not second:
            first, second = _split_counts(first, disease)
    elif first and not second and (roles := first.columns.keys() & {"population", "expected"}):
        raise InputError(
            f"{first.source} has no column of counts, so it is read as cases, and cases have no "
            f"role {min(roles)}. Name the counts with --column count=HEADER."
        )
    if not second:
        second, outlines = outlines, None
    if first and second:
        if columns.get("area", "?").strip().lower() in NO_COLUMN:  # meant for the cases
            second = _for_roles(second, AREA_ROLES.keys() - {"area"})
        first, second = agree_on_area(first, second)
    found = None
    if first:
        found = cases_from_table(_for_roles(first, CASE_ROLES), crs=crs, xy_unit=xy_unit)
        found = _select(found, disease, start, end)
    if not second:
        return found, None
    outlines = outlines and _for_roles(outlines, ["area"])
    return found, _areas(_for_roles(second, AREA_ROLES), outlines, crs, xy_unit)


def _split_counts(table: Table, disease: str | None) -> tuple[Table | None, Table]:
    """Return a table of counts as areas, and also as cases if it divides them further."""
    if not any(_has(table, role) for role in _OCCASIONS):
        return None, table
    spellings = {role: _ALL_ROLES[role] for role in (*_OCCASIONS, "count", "area")}
    roles = find_roles(_for_roles(table, spellings), spellings, dispensable=spellings)
    if "area" in roles:
        table = replace(table, columns={**table.columns, "area": roles["area"]})
    # Under their usual headers, the areas know these columns for repeats of the same people.
    usual = {
        roles[role]: role for role in _OCCASIONS if role in roles and role not in table.headers
    }
    frame = table.frame.drop(columns=roles.headers.get("count", [])).rename(columns=usual)
    areas = _for_roles(replace(table, frame=frame), AREA_ROLES.keys() - {"count"})
    return table, _of_disease(replace(areas, columns={**areas.columns, "count": ""}), disease)


def _of_disease(table: Table, disease: str | None) -> Table:
    """Keep one disease's rows, as each disease has expected counts of its own."""
    if disease is None or "disease" not in table.headers:
        return table
    names = table.frame["disease"].astype("string").str.strip().str.casefold()
    kept = (names == disease.strip().casefold()).fillna(False).to_numpy(bool)
    if kept.all() or not kept.any():
        return table
    others = LeftOut("another disease", tuple(table.frame.index[~kept].tolist()))
    return replace(table, frame=table.frame[kept], left_out=(*table.left_out, others))


def _select(cases: Cases, disease: str | None, start: Moment | None, end: Moment | None) -> Cases:
    return (cases if disease is None else cases.of_disease(disease)).within(start, end)


def _areas(
    table: Table, outlines: Table | None, crs: str | int | None, xy_unit: str | None
) -> Areas:
    if outlines is None:
        return areas_from_table(table, crs=crs, xy_unit=xy_unit)
    return with_boundaries(table, outlines, crs, xy_unit)


def _read_tables(
    sources: Sequence[Source | None], sheet: str | int | None = None, **options: Any
) -> list[Table | None]:
    """Read each file. One that lacks the sheet is read without, if another file has it."""
    tables: list[Table | None] = [None] * len(sources)
    lacking = {}
    for at, source in enumerate(sources):
        try:
            tables[at] = None if source is None else read_table(source, sheet=sheet, **options)
        except NoSuchSheetError as error:
            lacking[at] = source, error
    for at, (source, refusal) in lacking.items():
        if source is None or not any(table and table.sheet for table in tables):
            raise refusal
        tables[at] = read_table(source, **options)
    return tables


def _check_columns(columns: Mapping[str, str], tables: Sequence[Table | None]) -> None:
    given = [table for table in tables if table]
    for role, name in columns.items():
        check_role(role, _ALL_ROLES)
        if not any(_applies(table, name) for table in given):
            headers = [header for table in given for header in table.headers]
            found = " ".join(f"{t.source} has {listing(t.headers, 20)}." for t in given)
            raise InputError(
                f"There is no column '{name}', which --column names for {role}. "
                f"{found}{suggestion(name, headers)}"
            )


def _applies(table: Table, name: str) -> bool:
    return name.strip().lower() in NO_COLUMN or find_header(table.headers, name) is not None


def _with_columns(table: Table, columns: Mapping[str, str]) -> Table:
    """Give a table those of the user's columns that it has."""
    own = {role: name for role, name in columns.items() if _applies(table, name)}
    return replace(table, columns=own)


def _for_roles(table: Table, roles: Collection[str]) -> Table:
    return replace(table, columns={r: name for r, name in table.columns.items() if r in roles})


def _has(table: Table, role: str) -> bool:
    if role in table.columns:
        return find_header(table.headers, table.columns[role]) is not None
    return bool(candidates(table.headers, _ALL_ROLES[role])[0])


def describes_areas(table: Table) -> bool:
    return _has(table, "count") and (_has(table, "population") or _has(table, "expected"))


def _is_only_outlines(table: Table) -> bool:
    return _has(table, "geometry") and not (_has(table, "population") or _has(table, "expected"))
