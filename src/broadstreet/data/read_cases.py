"""From a raw table to checked cases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Bools, Floats
from broadstreet.data.cases import Cases
from broadstreet.data.draft import Draft
from broadstreet.data.numbers import parse_numbers
from broadstreet.data.read_places import read_places
from broadstreet.data.read_times import read_times
from broadstreet.data.roles import candidates, find_roles, header_key, missing_role, quoted
from broadstreet.data.spellings import CASE_ROLES, OF_PEOPLE, PLACE, TIME
from broadstreet.data.table import Table
from broadstreet.data.text import (
    MISSING,
    Column,
    Text,
    ascii_digits,
    is_blank,
    matches,
    respell,
    to_ids,
    to_pandas,
    to_text,
)
from broadstreet.data.typos import with_typo_warnings

_ORDER = ("id", "time", "lon", "lat", "x", "y", "area", "count", "case", "disease")
_YES = r"(?i)^(1([.,]0+)?|y|yes|t|true|cases?|ja|oui|s[ií]|wahr|vrai|checked|\(\+\))$"
_NO = (
    r"(?i)^(0([.,]0+)?|n|no|f|false|controls?|ctrl|non-?case|nein|non|falsch|faux"
    r"|unchecked|\(-\))$"
)
_FEWEST_IN_GRID = 6


def cases_from_table(
    table: Table, *, crs: str | int | None = None, xy_unit: str | None = None
) -> Cases:
    """Find the roles, check every cell that has one, and account for the rows that fail."""
    draft = Draft(table, find_roles(table, CASE_ROLES, dispensable=_dispensable(table)))
    if not table.has_header and not draft.headers:
        raise missing_role(table, "date")
    _settle_case_column(draft)
    controls = _read_counts(draft)
    clock = read_times(draft)
    places = read_places(draft, crs, xy_unit)
    if draft.has("area"):
        draft.values["area"] = to_pandas(draft.area_ids())
    if draft.has("disease"):
        draft.values["disease"] = to_pandas(_unified_diseases(draft))
    if draft.has("id"):
        draft.values["id"] = to_pandas(ids := to_ids(draft.cells("id")))
        _warn_of_repeated_ids(draft, ids)
    draft.warn_of_deleted()
    _warn_of_unread_counts(draft)
    cases = Cases(**draft.finish(_ORDER), clock=clock, xy_unit=places.xy_unit)
    cases = with_typo_warnings(cases)
    return cases if controls is None else _with_controls(cases, controls[draft.kept])


def parse_case_flags(cells: Column) -> tuple[Floats, Bools]:
    """Return 1 for a case, 0 for a control and NaN for the rest; and which cells are blank."""
    if cells.dtype.kind in "iufb":
        numbers = parse_numbers(cells).values
        return np.where((numbers == 0) | (numbers == 1), numbers, np.nan), np.isnan(numbers)
    text = respell(to_text(cells), ascii_digits)
    flags = np.where(matches(text, _YES), 1.0, np.where(matches(text, _NO), 0.0, np.nan))
    return flags, is_blank(text) | matches(text, MISSING)


def _dispensable(table: Table) -> list[str]:
    """Return the roles for which a tie need not stop the run, as other columns do their work."""

    def has(role: str) -> bool:
        return role in table.columns or bool(candidates(table.headers, CASE_ROLES[role])[0])

    roles = ["id"]
    if stated := [role for role in TIME if role in table.columns]:
        roles += list(TIME) if {"date", "time"} & set(stated) else ["date", "time"]
    elif has("date"):
        roles += [role for role in TIME if role != "date"]
    if has("lat") or has("x") or has("geometry"):
        roles.append("area")
    if has("lat") or has("geometry"):
        roles += ["x", "y"]
    if "x" in table.columns:
        roles += list(PLACE)
    return roles


def _settle_case_column(draft: Draft) -> None:
    """Read `case`. Under such a header, people also keep case numbers, counts and 'confirmed'."""
    if not draft.has("case"):
        return
    header = draft.headers["case"]
    flags, blank = parse_case_flags(draft.cells("case"))
    if not draft.is_stated("case"):
        is_status = "status" in header.lower() and "control" not in header.lower()
        if is_status and not matches(to_text(draft.cells("case")), "(?i)^(control|ctrl)").any():
            draft.forget(["case"])
            return
        cells = draft.cells("case")[~blank] if np.isnan(flags).sum() > blank.sum() else None
        if cells is not None and len(cells) > 2 and cells.is_unique:
            draft.headers.setdefault("id", draft.forget(["case"])[0])
            return
    remedy = (
        "Write 1 or 0, yes or no, or case or control. If the column means something else, "
        "add --column case=none."
    )
    draft.reject(blank, f"'{header}' is blank", remedy)
    draft.reject(np.isnan(flags), f"'{header}' says neither case nor control", remedy, "case")
    draft.values["case"] = flags == 1


def _read_counts(draft: Draft) -> Floats | None:
    """Fill in `count`, and return the controls if they have a column of their own."""
    counts = draft.amounts("count", whole=True) if draft.has("count") else np.ones(len(draft.kept))
    if draft.has("count"):
        counts = draft.without_total("count", counts)
        if not draft.is_stated("count"):
            draft.note(f"Each row stands for as many cases as '{draft.headers['count']}' says.")
    draft.values["count"] = counts.astype(np.int64)
    if not draft.has("controls"):
        return None
    if not draft.has("count"):
        raise missing_role(draft.table, "count")
    if draft.has("case"):
        raise InputError(
            f"{draft.table.source} marks controls both in '{draft.headers['case']}' and in "
            f"'{draft.headers['controls']}'. Add --column case=none or --column controls=none."
        )
    return draft.amounts("controls", whole=True)


def _warn_of_unread_counts(draft: Draft) -> None:
    """One row for every area and period is a table of counts, under a header we did not know."""
    values, table = draft.values, draft.table
    if draft.has("count") or "count" in table.columns or draft.has("case"):
        return
    if "time" not in values or ("area" not in values and values.keys() & {"lat", "x"}):
        return
    used = {*draft.headers.values(), *table.row_numbers}
    free = [h for h in table.headers if h not in used and header_key(h) not in OF_PEOPLE]
    if not free or len(table) < _FEWEST_IN_GRID:
        return
    keys = pd.DataFrame(
        {r: values[r] for r in ("time", "area", "disease") if r in values}, copy=False
    )
    if keys.iloc[:5000].duplicated().any():
        return
    gaps = np.diff(np.unique(values["time"]))
    is_even = len(gaps) > 0 and gaps.max() < 1.2 * gaps.min()  # as months are
    if not is_even or keys.nunique().prod() != len(keys):
        return
    if counts := [h for h in free if (parse_numbers(table.column(h)).values % 1 == 0).all()]:
        draft.warn(
            "each row is counted as one case, but the rows are evenly spread over the periods. If "
            f"the counts are under {quoted(counts)}, name them with --column count=HEADER."
        )


def _with_controls(cases: Cases, controls: Floats) -> Cases:
    """Give each row's controls a row of their own, under the same row number."""
    counts = np.column_stack([cases.counts, controls.astype(np.int64)])
    wanted = counts > 0
    wanted[:, 0] |= ~wanted[:, 1]
    rows, side = np.nonzero(wanted)
    both = cases.take(rows)
    return replace(both, table=both.table.assign(count=counts[rows, side], case=side == 0))


def _unified_diseases(draft: Draft) -> Text:
    """Give names that differ in capitals, spaces or a last full stop their commonest spelling."""
    encoded = to_ids(draft.cells("disease")).dictionary_encode()
    names = encoded.dictionary.to_pylist()
    rows = np.bincount(encoded.indices.drop_null().to_numpy(), minlength=len(names))
    keys = ["".join(name.casefold().split()).rstrip(".") for name in names]
    usual: dict[str, str] = {}
    for _, name, key in sorted(zip(-rows, names, keys, strict=True)):
        usual.setdefault(key, name)
    unified = [usual[key] for key in keys]
    changes = sorted(f"'{a}' as '{b}'" for a, b in zip(names, unified, strict=True) if a != b)
    if changes:
        draft.note(
            "Disease names that differ only in capitals, spaces or a full stop are one: "
            f"{listing(changes)}."
        )
    return pa.array(unified, pa.large_string()).take(encoded.indices)


def _warn_of_repeated_ids(draft: Draft, ids: Text) -> None:
    if len(pc.unique(ids).drop_null()) == len(ids) - ids.null_count:
        return
    # One person may have two diseases, and a matched control may carry the id of its case.
    keys = pd.DataFrame(
        {r: draft.values[r] for r in ("id", "disease", "case") if r in draft.values}
    )
    repeated = keys.duplicated().to_numpy() & ~is_blank(ids) & draft.values.get("case", True)
    if rows := draft.rows(repeated):
        draft.warn(
            f"the id in '{draft.headers['id']}' repeats an earlier one in "
            f"{counted(len(rows), 'row')} ({listing(rows)}). All are counted; remove any that "
            "were entered twice, as they look like a cluster."
        )
