"""Finding the header among the first rows of a page of cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import TypeAlias

from broadstreet._errors import InputError
from broadstreet.data.date_forms import readings
from broadstreet.data.numbers import is_number
from broadstreet.data.roles import header_key
from broadstreet.data.series_wide import is_period_name, is_summary
from broadstreet.data.spellings import AREA_ROLES, CASE_ROLES

Row: TypeAlias = Sequence[str]

HEAD_ROWS = 200  # the header is sought among this many
_NEARBY = 30  # rows
_YEAR = re.compile(r"(19|20)\d\d")
_UNITS = re.compile(r"[(\[]?(cases|counts?|deaths|events|persons|n|no\.?|number( of \w+)?|#)[)\]]?")
_WITHHELD = re.compile(r"<=? ?\d+|\W+|n/?a|n\.a\.|nan|null|x|missing|suppressed")
_KNOWN_HEADER = re.compile(
    "|".join(
        f"(?:{tier})"
        for tiers in (*CASE_ROLES.values(), *AREA_ROLES.values(), "level|factor")
        for tier in ((tiers,) if isinstance(tiers, str) else tiers)
    )
)


@dataclass(frozen=True)
class Header:
    row: int  # the last row above the data, counted from 1
    cells: Row | None  # None if the file has no header
    notes: tuple[str, ...] = ()


def find_header(head: Sequence[Row], name: str) -> Header:
    """Find the header among the first rows: titles are narrower, or have fewer usual headers."""
    filled = [list(filter(None, map(str.strip, row))) for row in head]
    widths = sorted(len(cells) for cells in filled if cells)
    if not widths:
        raise InputError(f"{name} is empty. Check the export that made it.")
    usual = widths[len(widths) * 3 // 4]
    sizes = [len(cells) + _has_corner(row) for cells, row in zip(filled, head, strict=True)]
    wide = [at for at, size in enumerate(sizes) if size >= min(usual, max(2, usual / 2))][:60]
    numeric = {at for at in wide if any(map(is_value, filled[at][:100]))}
    # The data have begun where three rows running hold numbers.
    begun = next((at for i, at in enumerate(wide) if numeric.issuperset(wide[i : i + 3])), wide[-1])

    def merit(at: int) -> tuple[int, bool, bool, int]:
        known = known_headers(_unrepeated(head, at)) if at <= begun or at not in numeric else 0
        may_be = at <= begun and not _is_caption(filled[at])
        is_full = may_be and at not in numeric and sizes[at] >= usual
        return known * (known >= min(2, usual)), is_full, may_be and sizes[at] + 1 >= usual, -at

    best = max(wide, key=merit)
    if header := _header_in_two_rows(head, best) or _header_of_periods(head, best):
        return header
    cells = filled[best]
    is_data = all(map(is_value, cells)) and (len(cells) == 1 or any(map(is_number, cells)))
    is_data = is_data and not (_has_corner(head[best]) and len(cells) < usual)
    if is_data or _starts_a_diagonal(head[best : best + 2]):
        return Header(_top_of_triangle(filled, best), None)
    return _in_row(head, best)


def known_headers(row: Row) -> int:
    """Count the distinct cells that are usual headers."""
    cells = list(filter(None, map(str.strip, row[:100])))
    if not _is_caption(cells):
        cells = [cell.removesuffix(":") for cell in cells]
    keys = {header_key(cell) for cell in cells if len(cell) <= 40 and ":" not in cell}
    keys -= set() if "x" in keys else {"y"}  # By itself, a Y is an answer and not an axis.
    return sum(bool(_KNOWN_HEADER.fullmatch(key)) for key in keys)


def is_value(cell: str) -> bool:
    return is_number(cell) or (cell[0].isdigit() and bool(readings(cell)))


def _unrepeated(head: Sequence[Row], at: int) -> Row:
    """Blank the cells that recur in their column: 'N' or 'case' is then a value, not a header."""
    others = (row[:100] for row in head[max(at - _NEARBY, 0) : at + _NEARBY] if row != head[at])
    seen = {pair for row in others for pair in enumerate(row)}
    return ["" if pair in seen else pair[1] for pair in enumerate(head[at][:100])]


def _in_row(head: Sequence[Row], at: int) -> Header:
    return Header(at + 1, head[at], (f"The header is in row {at + 1}.",) * (at > 0))


def _is_caption(cells: Row) -> bool:
    """Tell 'Disease:, Measles' from headers that end in a colon, as a form's questions do."""
    asks = [cell.endswith(":") for cell in cells]
    return asks == [True, False] * (len(cells) // 2) or any(
        label.endswith(":") and is_value(cell) for label, cell in pairwise(cells)
    )


def _has_corner(row: Row) -> bool:
    """A table with labels down its side often leaves the first header blank."""
    return len(row) > 1 and not row[0].strip() and all(cell.strip() for cell in row[1:])


def _starts_a_diagonal(rows: Sequence[Row]) -> bool:
    """The first row of a matrix with NA or Inf on its diagonal would pass for a header."""
    if len(rows) < 2 or min(map(len, rows)) < 2:
        return False
    first, second = ([cell.strip() for cell in row[:100]] for row in rows)
    return first[0] == second[1] != "" and all(map(is_number, [second[0], *first[1:]]))


def _top_of_triangle(filled: Sequence[Row], at: int) -> int:
    """The short first rows of a triangular matrix would pass for titles."""
    while at and 0 < len(filled[at - 1]) == len(filled[at]) - 1:
        if not all(map(is_number, filled[at - 1])):
            break
        at -= 1
    return at


def _header_in_two_rows(head: Sequence[Row], best: int) -> Header | None:
    """Join a header whose upper cells are merged across columns, or down into the lower row."""
    for at in range(max(best - 1, 0), min(best + 1, len(head) - 1)):
        pairs = [(a.strip(), b.strip()) for a, b in zip_longest(*head[at : at + 2], fillvalue="")]
        groups, lower = _spread(pairs), [cell for _, cell in pairs]
        spanned = [
            (group, cell) for group, (top, cell) in zip(groups, pairs, strict=True) if group != top
        ]
        if not spanned or len(set(filter(None, groups))) < 2:
            continue
        is_merged_down = any(top and not cell for top, cell in pairs)
        periods = [(group, cell) for group, cell in spanned if not is_summary(cell)]
        if periods and all(
            _YEAR.fullmatch(year) and is_period_name(cell) for year, cell in periods
        ):
            is_header = is_merged_down or (
                at < best and len(set(filter(_YEAR.fullmatch, groups))) > 1
            )
        else:
            is_named = at < best or known_headers(lower) > 0
            is_header = is_merged_down and is_named and not any(map(is_value, filter(None, lower)))
        if is_header:
            cells = [_joined(one, cell, lower) for one, cell in zip(groups, lower, strict=True)]
            return Header(at + 2, cells, (f"The header is in rows {at + 1} and {at + 2}.",))
    return None


def _spread(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """Return the upper cell that stands over each column: a merged one is stored only once."""
    groups, group = [], ""
    for top, cell in pairs:
        group = (top or group) if cell else ""
        groups.append(top or group)
    return groups


def _joined(group: str, cell: str, lower: Row) -> str:
    if not cell or (known_headers([group]) and _UNITS.fullmatch(cell.lower())):
        return group
    return f"{group} {cell}".strip() if _YEAR.fullmatch(group) or lower.count(cell) > 1 else cell


def _header_of_periods(head: Sequence[Row], best: int) -> Header | None:
    """Keep a row of periods as the header, though units or withheld counts below look like one."""
    for at in range(max(best - 1, 0), min(best + 1, len(head) - 1)):
        pairs = list(zip_longest(head[at], head[at + 1], fillvalue=""))
        below = {
            top: cell.strip().lower()
            for top, cell in pairs[1:100]
            if top.strip() and is_period_name(top.strip())
        }
        texts = set(below.values())
        if len(below) < 2:
            continue
        if len(texts) == 1 and all(map(_UNITS.fullmatch, texts)):
            cells = [top if top.strip() else cell for top, cell in pairs]
            note = f"Row {at + 2} holds units, and is passed over."
            return Header(at + 2, cells, (*_in_row(head, at).notes, note))
        if at < best and all(map(_WITHHELD.fullmatch, texts)):
            return _in_row(head, at)
    return None
