"""From a raw table to checked areas."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from broadstreet._errors import InputError
from broadstreet._types import Array, Floats, Ints
from broadstreet.data import geometry
from broadstreet.data.areas import Areas
from broadstreet.data.dates import dates_from_parts
from broadstreet.data.draft import Draft
from broadstreet.data.read_places import read_places
from broadstreet.data.read_times import read_dates
from broadstreet.data.roles import candidates, find_roles, quoted
from broadstreet.data.spellings import AREA_ROLES, DISEASE, TIME
from broadstreet.data.table import Table
from broadstreet.data.text import is_blank, to_ids, to_pandas, to_text

_AMOUNTS = ("population", "expected", "count")
_ORDER = ("area", "name", "lon", "lat", "x", "y", *_AMOUNTS, "census")


def areas_from_table(
    table: Table, *, crs: str | int | None = None, xy_unit: str | None = None
) -> Areas:
    """Find the roles, check every cell that has one, and give each area one place."""
    is_placed = any(candidates(table.headers, AREA_ROLES[r])[0] for r in ("lat", "geometry"))
    dispensable = ["name", *("xy" if is_placed else "")]
    draft = Draft(table, find_roles(table, AREA_ROLES, dispensable=dispensable))
    for role in _AMOUNTS:
        if draft.has(role):
            draft.values[role] = draft.without_total(role, draft.amounts(role))
    area = _read_ids(draft)
    if draft.has("name"):
        draft.values["name"] = to_pandas(to_text(draft.cells("name")))
    if draft.has("year"):
        draft.values["census"] = _read_census(draft)
    places = read_places(draft, crs, xy_unit, outlines=True)
    shapes = {} if places.shapes is None else _outlines(draft, area, places.shapes)
    _share_places(draft, area)
    _check_repeats(draft, area, places.shapes)
    return Areas(**draft.finish(_ORDER), xy_unit=places.xy_unit, shapes=shapes)


def _read_ids(draft: Draft) -> Ints:
    """Fill in `area`, and return a number for each row's area."""
    if draft.has("area"):
        ids = draft.area_ids()
        draft.reject(is_blank(ids), f"'{draft.headers['area']}' is blank", "Fill it in.")
    else:
        ids = to_ids(draft.table.frame.index.to_series())
        draft.note("Areas are named by row number; name a column of ids with --column area=HEADER.")
    draft.values["area"] = to_pandas(ids)
    numbers = pc.dictionary_encode(ids, null_encoding="encode").indices
    return np.asarray(numbers.to_numpy(), dtype=np.int64)


def _read_census(draft: Draft) -> Floats:
    days, precision = read_dates(draft, "year")
    draft.reject(np.isnan(days), f"'{draft.headers['year']}' is blank", "Fill it in.")
    if precision != "year":
        return days + (14 if precision == "month" else 0)
    years = np.nan_to_num(days).astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    return dates_from_parts(years + 1970.0, np.full(len(days), 7.0))


def _outlines(draft: Draft, area: Ints, shapes: Array) -> dict[str, Any]:
    """Return each area's polygon. One drawn in several rows is joined, and centred anew."""
    rows = np.flatnonzero(geometry.is_polygon(shapes) & draft.kept)
    groups: dict[int, list[int]] = {}
    for row in rows:
        groups.setdefault(area[row], []).append(row)
    ids, outlines = draft.values["area"].tolist(), {}
    for group in groups.values():
        outline = outlines[ids[group[0]]] = geometry.merge(shapes[group])
        if outline is not shapes[group[0]] and not (draft.has("lat") or draft.has("x")):
            in_degrees = "lat" in draft.values
            centre = geometry.centres(np.array([outline]), in_degrees)[0]
            for axis, value in zip(("lon", "lat") if in_degrees else "xy", centre, strict=True):
                draft.values[axis][group] = value
    return outlines


def _share_places(draft: Draft, area: Ints) -> None:
    """Give every row of an area the one position that its rows state."""
    axes = [axis for axis in ("lon", "lat", "x", "y") if axis in draft.values]
    if not axes:
        return
    xy = np.column_stack([draft.values[axis] for axis in axes])
    known = np.flatnonzero(~np.isnan(xy[:, 0]) & draft.kept)
    places = np.full((area.max() + 1, 2), np.nan)
    places[area[known]] = xy[known]
    if (differs := (places[area[known]] != xy[known]).any(axis=1)).any():
        row = known[differs.argmax()]
        other = known[area[known] == area[row]][-1]
        index = draft.table.frame.index
        raise InputError(
            f"{draft.table.source}, rows {index[row]} and {index[other]}: area "
            f"'{draft.values['area'][row]}' is in two places. Give each area one position, or "
            "name the column that tells areas apart with --column area=HEADER."
        )
    draft.values.update(zip(axes, places[area].T, strict=True))
    draft.reject(np.isnan(places[area, 0]), "the area has no position", "Fill it in.")


def _check_repeats(draft: Draft, area: Ints, shapes: Array | None) -> None:
    """Rows of one area and census are added up, so they must be different groups of people."""
    if area.max() + 1 == len(area) or not any(map(draft.has, _AMOUNTS)):
        return
    rows = np.flatnonzero(draft.kept)
    keys = pd.DataFrame({"": area, " ": draft.values.get("census", 0)}).iloc[rows]
    if not (groups := keys.duplicated()).any():
        return
    frame = draft.table.frame.iloc[rows].set_axis(keys.index)
    others = [h for h in frame.columns if h not in draft.headers.values()]
    cells = pd.DataFrame({h: to_pandas(to_text(frame[h])) for h in others}, index=keys.index)
    cells = keys.join(cells)
    strata = [h for h in others if cells.duplicated(["", " ", h]).sum() < groups.sum()]
    twice = np.zeros(len(area), bool)
    twice[rows] = cells.duplicated().to_numpy()
    if twice.any() and shapes is not None and _amounts_agree(draft, keys):
        draft.note("Areas drawn in several rows are joined, and their numbers counted once.")
        draft.leave_out(twice, "another part of an area, joined to its first row")
    draft.reject(
        twice,
        "the area has an earlier row, and no column tells the two apart",
        "Remove one, or add the column (such as year, age or sex) in which they differ.",
    )
    if strata:
        _report_strata(draft, strata)


def _amounts_agree(draft: Draft, keys: pd.DataFrame) -> bool:
    amounts = {role: draft.values[role][keys.index] for role in _AMOUNTS if draft.has(role)}
    return bool(keys.assign(**amounts).duplicated().sum() == keys.duplicated().sum())


def _report_strata(draft: Draft, strata: list[str]) -> None:
    same_people = [h for p in (*TIME.values(), DISEASE) for h in candidates(strata, p)[0]]
    if same_people and draft.has("population"):
        raise InputError(
            f"{draft.table.source} has a row for each area and {quoted(same_people)}, so adding "
            "up its populations would count people more than once. Give a table of areas with "
            "one row for each area, year and group of people, and the counts as a table of cases."
        )
    draft.note(f"Rows of one area that differ in {quoted(strata)} are added up.")
