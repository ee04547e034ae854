"""Which columns of two files hold the same area ids, where the headers alone do not say."""

from collections.abc import Sequence
from dataclasses import replace

from broadstreet.data.roles import candidates, find_header, header_key
from broadstreet.data.spellings import AREA_ROLES, CASE_ROLES, PLACE
from broadstreet.data.table import Table
from broadstreet.data.text import to_ids

_SAMPLE_ROWS = 100_000


def ids_in(table: Table, header: str) -> set[str]:
    """Return a column's ids, without the differences that a join reports as near misses."""
    ids = to_ids(table.frame[header].iloc[:_SAMPLE_ROWS]).drop_null().unique().to_pylist()
    return {one.lstrip("0").casefold() for one in ids}


def best_pair(
    left: Table, left_headers: Sequence[str], right: Table, right_headers: Sequence[str]
) -> tuple[str, str] | None:
    """Return the columns in which most of the left ids are on the right, if half or more are.

    Small numbers match by chance, so equal headers come next, and then the finer division.
    """
    right_ids = {header: ids_in(right, header) for header in right_headers}
    scores = {}
    for one in left_headers:
        ids = ids_in(left, one)
        for other, known in right_ids.items():
            if ids and (share := len(ids & known) / len(ids)) >= 0.5:
                is_alike = header_key(one) == header_key(other)
                scores[one, other] = (share >= 0.8, is_alike, share, len(ids))
    return max(scores, key=scores.__getitem__, default=None)


def attribute_headers(table: Table) -> list[str]:
    """Return every header but the geometry's, those that are usual for ids first."""
    best, others = candidates(table.headers, AREA_ROLES["area"])
    drawn = candidates(table.headers, PLACE["geometry"])[0]
    return [h for h in dict.fromkeys([*best, *others, *table.headers]) if h not in drawn]


def agree_on_area(cases: Table, areas: Table) -> tuple[Table, Table]:
    """Choose the area columns of cases and areas together, so that their ids match."""
    if "area" in cases.columns and find_header(cases.headers, cases.columns["area"]) is None:
        return cases, areas
    left, right = _area_headers(cases, CASE_ROLES["area"]), _area_headers(areas, AREA_ROLES["area"])
    # A polygon has one row, so any of its columns that never repeats may be the id.
    if "area" not in areas.columns and _has(areas, "geometry"):
        unique = [h for h in attribute_headers(areas) if len(ids_in(areas, h)) == len(areas)]
        right += [h for h in unique if h not in right and not _is_counter(ids_in(areas, h))]
    if pair := best_pair(cases, left, areas, _finest(areas, right)):
        return _with_area(cases, pair[0], left), _with_area(areas, pair[1], right)
    is_placed = any(_has(cases, role) for role in ("lat", "x", "geometry"))
    if left and is_placed and _has(areas, "geometry") and "area" not in cases.columns:
        note = f"No column matches the ids in {areas.source}, so cases are placed by position."
        columns = {**cases.columns, "area": ""}
        return replace(cases, columns=columns, notes=(*cases.notes, note)), areas
    return cases, areas


def _area_headers(table: Table, spellings: str | Sequence[str]) -> list[str]:
    if "area" in table.columns:
        return [find_header(table.headers, table.columns["area"]) or table.headers[0]]
    best, others = candidates(table.headers, spellings)
    return [header for header in best + others if header not in table.columns.values()]


def _finest(areas: Table, headers: list[str]) -> list[str]:
    """Pass over the county in a table of tracts: it would merge them."""
    sizes = {header: len(ids_in(areas, header)) for header in headers}
    return [header for header in headers if sizes[header] == max(sizes.values())]


def _is_counter(ids: set[str]) -> bool:
    return all(one.isdecimal() and int(one) <= len(ids) for one in ids if one)


def _has(table: Table, role: str) -> bool:
    return role in table.columns or bool(candidates(table.headers, PLACE[role])[0])


def _with_area(table: Table, header: str, rivals: list[str]) -> Table:
    note = f"'{header}' is used as the area column, as its ids match those of the other file."
    notes = table.notes + (note,) * (len(rivals) > 1)
    return replace(table, columns={**table.columns, "area": header}, notes=notes)
