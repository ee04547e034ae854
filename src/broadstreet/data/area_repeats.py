"""Areas that have several rows: strata to add up, parts to join, or mistakes."""

import numpy as np
import pandas as pd

from broadstreet._errors import InputError
from broadstreet._types import Array, Bools, Ints
from broadstreet.data.draft import Draft
from broadstreet.data.roles import candidates, quoted
from broadstreet.data.spellings import DISEASE, TIME
from broadstreet.data.text import TOTAL, matches, to_codes, to_ids, to_text

AMOUNTS = ("population", "expected", "count")


def check_repeats(draft: Draft, area: Ints, *, is_drawn: bool) -> None:
    """Rows of one area and census are added up, so they must be different groups of people."""
    amounts = {role: draft.values[role] for role in AMOUNTS if draft.has(role)}
    if area.max() + 1 == len(area) or not amounts:
        return
    keys = pd.DataFrame({"area": area, "census": draft.values.get("census", 0)})
    group = keys.groupby(["area", "census"], dropna=False).ngroup().to_numpy()
    group = np.where(draft.kept, group, -1 - np.arange(len(area)))
    if not _repeated(group).any():
        return
    frame, with_role = draft.table.frame, {*draft.headers.values(), *draft.table.row_numbers}
    codes = {h: to_codes(to_ids(frame[h])) for h in frame.columns if h not in with_role}
    strata = {h: c for h, c in codes.items() if (_repeated(group) != _repeated(group, c)).any()}
    if is_drawn:
        strata = _real_strata(strata, group)
    twice = _repeated(group, *strata.values())
    if is_drawn and twice.any() and (_repeated(group, *amounts.values()) == _repeated(group)).all():
        draft.note("Areas drawn in several rows are joined, and their numbers counted once.")
        draft.leave_out(twice, "another part of an area, joined to its first row")
    draft.reject(
        twice,
        "the area has an earlier row, and no column tells the two apart",
        "Remove one, or add the column (such as year, age or sex) in which they differ.",
    )
    if occasions := _occasions(list(strata)):
        _count_people_once(draft, group, {header: strata[header] for header in occasions})
    elif strata:
        draft.note(f"Rows of one area that differ in {quoted(list(strata))} are added up.")
    for header in strata:
        draft.reject(
            matches(to_text(frame[header]), f"{TOTAL}|^(all|all ages|both|both sexes|persons)$"),
            f"'{header}' marks a total of other rows, which would be counted twice",
            "Remove those rows.",
        )


def _real_strata(strata: dict[str, Ints], group: Array) -> dict[str, Ints]:
    """Keep the columns whose values recur between areas, unlike a feature's number or size."""
    return {h: codes for h, codes in strata.items() if _repeated(codes[group >= 0]).any()}


def _occasions(headers: list[str]) -> list[str]:
    """Return the columns of time or disease: their rows describe the same people again."""
    spellings = {**TIME, "disease": DISEASE}
    usual = {h for patterns in spellings.values() for h in candidates(headers, patterns)[0]}
    return [header for header in headers if header in usual]


def _count_people_once(draft: Draft, group: Array, occasions: dict[str, Ints]) -> None:
    headers, source = quoted(list(occasions)), draft.table.source
    by_disease = bool(candidates(list(occasions), DISEASE)[0])
    if draft.has("count") and (by_disease or draft.has("population")):
        raise InputError(
            f"{source} has counts for each area and {headers}, which cannot be added up as areas. "
            "Give it as the file of cases; to take its populations too, add --column count=none."
        )
    if draft.has("expected"):
        draft.warn(f"the expected counts of each area are added up over {headers}.")
        return
    if not draft.has("population"):
        return
    rows = pd.DataFrame({"group": group, "people": draft.values["population"]})
    rows["occasion"] = rows.groupby(list(occasions.values())).ngroup()
    totals = rows.groupby(["group", "occasion"])["people"].transform("sum")
    if not np.allclose(totals, totals.groupby(group).transform("first")):
        raise InputError(
            f"{source} gives an area different populations for different {headers}. Give one "
            "population for each area and year, or date each with --column year=HEADER."
        )
    draft.note(f"Each population is repeated for every {headers}, and is counted once.")
    is_again = rows["occasion"] != rows.groupby("group")["occasion"].transform("min")
    draft.leave_out(is_again.to_numpy(), "a repeat of the area's population")


def _repeated(*columns: Array) -> Bools:
    return pd.DataFrame(dict(enumerate(columns))).duplicated().to_numpy()
