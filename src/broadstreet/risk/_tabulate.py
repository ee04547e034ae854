"""Counting a table's rows into factors, strata and combinations of levels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Array, Floats
from broadstreet.data.limits import check_memory
from broadstreet.data.roles import missing_role
from broadstreet.risk._rows import Labels, Rows
from broadstreet.risk._study import MOST_LEVELS, Factor, Joint, Study, checked, whole

_MOST_GUESSED_LEVELS = 12
_MOST_SPELLINGS = 10 * MOST_LEVELS

# A factor's name, each row's level, and the rows that belong to it.
Exposure = tuple[str, Labels, Array]


def tabulate(rows: Rows, wanted: list[str], strata: list[str], *, several: bool) -> Study:
    """Return the wanted factors; by default the only one, or all if there may be `several`."""
    layers = [rows.header(name, "--strata") for name in strata]
    found = exposures(rows, wanted, layers, several=several)
    stratum = crossed([rows.labels(header) for header in layers], rows.draft.kept)[0]
    factors = tuple(_count(rows, exposure, stratum) for exposure in found)
    joint = None
    if len(found) > 1 and not _is_listed(rows):
        combined, level_of = crossed([labels for _, labels, _ in found], _held(rows))
        name = " / ".join(factor.name for factor in factors)
        dense = np.array([np.unique(levels, return_inverse=True)[1] for levels in level_of])
        joint = Joint(_count(rows, (name, combined, rows.draft.kept), stratum), dense)
    if rows.has_counts and not wanted and not joint:
        _warn_of_pooling(rows, factors)
    return Study(factors, joint, (rows.draft.ledger,), people_left_out=rows.people_left_out)


def _warn_of_pooling(rows: Rows, factors: tuple[Factor, ...]) -> None:
    """A level on several rows may be several factors' "yes", under a header we did not know."""
    cells = sum(np.count_nonzero(f.stratum_cases + f.stratum_controls) for f in factors)
    if np.count_nonzero(_held(rows)) > cells and not rows.draft.has("stratum"):
        rows.draft.warn(
            "rows with the same level were added together. If they belong to different factors, "
            "name the column that tells them apart with --column factor=HEADER."
        )


def exposures(rows: Rows, wanted: list[str], layers: list[str], *, several: bool) -> list[Exposure]:
    if _is_listed(rows):
        return _listed(rows, wanted, layers, several)
    headers = [rows.header(name, "--factor") for name in wanted] or _guess(rows, layers, several)
    if len({*headers, *layers}) < len(headers) + len(layers):
        raise InputError("A column is named twice in --factor and --strata. Name each once.")
    for header in headers:
        # Far too many are refused before their spellings are compared, which is slow.
        cells = rows.table.column(header)
        if len(cells) > _MOST_SPELLINGS and (spellings := cells.nunique()) > _MOST_SPELLINGS:
            _check_levels(header, spellings)
        rows.drop_totals(header, layers)
    in_order = rows.has_counts and len(headers) == 1
    labels = [rows.labels(header, keep_order=in_order) for header in headers]
    is_anonymous = headers == [rows.draft.headers.get("level")] and "level" in headers[0].casefold()
    names = ["the factor"] if is_anonymous else headers
    return [(name, one, rows.draft.kept) for name, one in zip(names, labels, strict=True)]


def _is_listed(rows: Rows) -> bool:
    """Are the factors listed one under another, rather than a column each?"""
    return rows.draft.has("factor", "level")


def _held(rows: Rows) -> Array:
    return rows.cases + rows.controls > 0


def _listed(rows: Rows, wanted: list[str], layers: list[str], several: bool) -> list[Exposure]:
    draft = rows.draft
    rows.drop_totals(draft.headers["level"], [draft.headers["factor"], *layers])
    factor = Labels.of(draft.cells("factor"), keep_order=True)
    draft.reject(factor.codes < 0, "the factor is blank", "Write its name in every row.")
    held = {factor.names[code].casefold(): code for code in pd.unique(factor.codes[draft.kept])}
    names = [factor.names[code] for code in held.values()]
    for name in wanted:
        if name.casefold() not in held:
            raise InputError(
                f"--factor names '{name}', but the factors in {rows.table.source} are "
                f"{listing(names, 20)}.{suggestion(name, names)}"
            )
    codes = [held[name.casefold()] for name in wanted] or list(held.values())
    if len(set(codes)) < len(codes):
        raise InputError("A factor is named twice in --factor. Name each once.")
    if len(codes) > 1 and not several:
        raise InputError(
            f"{rows.table.source} holds several factors: {listing(names, 20)}. Choose one with "
            "--factor."
        )
    draft.leave_out(~np.isin(factor.codes, codes), "another factor")
    level = rows.labels(draft.headers["level"], keep_order=True)
    return [(factor.names[code], level, factor.codes == code) for code in codes]


def _guess(rows: Rows, layers: list[str], several: bool) -> list[str]:
    """Choose the exposure's columns where the user has not."""
    headers = rows.draft.headers
    if rows.has_counts and "factor" in headers:  # Its names are not levels to be compared.
        raise missing_role(rows.table, "level")
    named = [headers[role] for role in ("level", "factor") if role in headers]
    free = [header for header in rows.free_headers if header not in layers]
    if named and not (several and free and not rows.has_counts):
        return named
    free = named + free
    if len(free) == 1:
        return free
    sizes = (rows.table.frame[header].nunique() for header in free)
    if several and free and max(sizes) <= _MOST_GUESSED_LEVELS:
        rows.draft.note(f"The factors are {listing(free, 20)}. --factor chooses among them.")
        return free
    choice = f"Choose from: {listing(free, 20)}." if free else "Add a column of levels."
    raise InputError(
        f"{rows.table.source} does not say which column is the exposure. Name "
        f"{'the columns' if several else 'it'} with --factor. {choice}"
    )


def crossed(columns: list[Labels], kept: Array) -> tuple[Labels, Array]:
    """Return the combinations that the kept rows have, and each column's code in them."""
    codes = np.where(kept, 0, -1)
    for column in columns:
        pairs = codes[kept] * len(column.names) + column.codes[kept]
        codes[kept] = np.unique(pairs, return_inverse=True)[1]
    firsts = np.flatnonzero(kept)[np.unique(codes[kept], return_index=True)[1]]
    parts = np.array([column.codes[firsts] for column in columns])
    names = (" / ".join(c.names[c.codes[row]] for c in columns) or "all" for row in firsts)
    return Labels(codes, tuple(names)), parts


def _check_levels(name: str, levels: int) -> None:
    if levels > MOST_LEVELS:
        raise InputError(
            f"{name} has {levels:,} levels, and the limit is {MOST_LEVELS:,}. Group its values "
            "into a few levels."
        )


def _count(rows: Rows, exposure: Exposure, stratum: Labels) -> Factor:
    name, level, chosen = exposure
    shape = len(stratum.names), len(level.names)
    _check_levels(name, shape[1])
    check_memory(64.0 * shape[0] * shape[1], f"{shape[0]:,} strata", "Use fewer strata or levels.")
    chosen = chosen & _held(rows)
    cells = stratum.codes[chosen] * shape[1] + level.codes[chosen]

    def add_up(people: Floats) -> Floats:
        sums = np.bincount(cells, people[chosen], shape[0] * shape[1])
        return sums.astype(np.float64).reshape(shape)

    counts = whole(add_up(rows.cases), "cases"), whole(add_up(rows.controls), "controls")
    try:
        return checked(Factor(name, level.names, *counts, stratum.names))
    except InputError as error:
        raise InputError(f"{rows.table.source}: {error}") from None


def with_name(study: Study, name: str) -> Study:
    """Give a study's only factor a name, if the table had none for it."""
    if study.factors[0].name != "the factor":
        return study
    return replace(study, factors=(replace(study.factors[0], name=name),))
