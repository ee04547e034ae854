"""Finding the table on a page of cells: titles above it, gaps in it, totals and notes below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Bools, Ints
from broadstreet.data.date_forms import readings
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory
from broadstreet.data.numbers import is_number
from broadstreet.data.roles import header_key
from broadstreet.data.series_wide import is_period_name
from broadstreet.data.spellings import AREA_ROLES, CASE_ROLES
from broadstreet.data.table import Table, distinct_headers
from broadstreet.data.text import Text, is_blank, is_total, to_pandas, trim

Row: TypeAlias = Sequence[str]

HEAD_ROWS = 200  # the header is sought among this many
MOST_COLUMNS = 25_000
SMALLER_FILE = "Remove the columns or years that you do not need."
_BYTES_PER_CELL = 40
_MOST_FOOTER_ROWS = 200
_NOTE = re.compile(
    r"(?i)[*†‡©]|# |-{3,}$|```|\(?\d[\d,]* (rows?|records?)\b|end of "
    r"|(data )?(sources?|notes?|quelle|fuente|stand|generated|exported|printed|created"
    r"|(last )?updated|as of)( ?:| on | by | at | \d)"
)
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
class Page:
    """Columns of text, all as long as `rows`, which holds the user's row numbers."""

    columns: Sequence[Text]
    rows: Ints
    too_long: Sequence[int] = field(default_factory=list)  # rows that overran the columns
    too_short: Sequence[int] = field(default_factory=list)


@dataclass(frozen=True)
class Header:
    row: int  # the last row above the data, counted from 1
    cells: Row | None  # None if the file has no header
    has_units: bool = False  # whether `row` holds units, with the header just above it


def check_size(name: str, rows: float, columns: int, other_bytes: float = 0) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Check that it is "
            "a table with a row for each case or area."
        )
    job = f"Reading {name} ({counted(rows, 'row')} by {counted(columns, 'column')})"
    check_memory(rows * columns * _BYTES_PER_CELL + other_bytes, job, SMALLER_FILE)


def known_headers(row: Row) -> int:
    """Count the distinct cells that are usual headers."""
    keys = {header_key(cell) for cell in row[:100] if len(cell) <= 40 and ":" not in cell}
    return sum(bool(_KNOWN_HEADER.fullmatch(key)) for key in keys)


def find_header(head: Sequence[Row], name: str) -> Header:
    """Find the header among the first rows: titles are narrower, or have fewer usual headers."""
    filled = [list(filter(None, map(str.strip, row))) for row in head]
    widths = sorted(len(cells) for cells in filled if cells)
    if not widths:
        raise InputError(f"{name} is empty. Check the export that made it.")
    usual = widths[len(widths) * 3 // 4]
    sizes = [len(cells) + _has_corner(row) for cells, row in zip(filled, head, strict=True)]
    wide = [at for at, size in enumerate(sizes) if size >= min(usual, max(2, usual / 2))][:60]
    numeric = {at for at in wide if any(map(_is_value, filled[at][:100]))}
    # The data have begun where three rows running hold numbers.
    begun = next((at for i, at in enumerate(wide) if numeric.issuperset(wide[i : i + 3])), wide[-1])

    def merit(at: int) -> tuple[int, bool, bool, int]:
        known = known_headers(filled[at]) if at <= begun or at not in numeric else 0
        may_be = at <= begun and not any(cell.endswith(":") for cell in filled[at])
        is_full = may_be and at not in numeric and sizes[at] >= usual
        return known * (known >= min(2, usual)), is_full, may_be and sizes[at] + 1 >= usual, -at

    best = max(wide, key=merit)
    if header := _header_of_periods(head, best):
        return header
    cells = filled[best]
    is_data = all(map(_is_value, cells)) and (len(cells) == 1 or any(map(is_number, cells)))
    if is_data and not (_has_corner(head[best]) and len(cells) < usual):
        return Header(best, None)
    return Header(best + 1, head[best])


def table_from_page(page: Page, header: Header, name: str, *, skip_bad_rows: bool) -> Table:
    """Keep the rows of data below the header, and account for every other row that has text."""
    start = int(np.searchsorted(page.rows, header.row, side="right"))
    rows, columns = page.rows[start:], [trim(column[start:]) for column in page.columns]
    titles = list(header.cells or ())
    titles += [""] * (len(columns) - len(titles))
    used = [at for at, one in enumerate(columns) if titles[at].strip() or one.null_count < len(one)]
    columns = [columns[at] for at in used]
    filled = sum((~is_blank(column) for column in columns), np.zeros(len(rows), np.int32))
    kept, ledger = filled > 0, Ledger(name, len(rows), skip_bad_rows=skip_bad_rows)
    if kept.any():
        for reason, found in [
            ("a repeat of the header", _repeats(columns, [titles[at] for at in used])),
            ("a footnote", _footnotes(columns, filled)),
            ("a total", _totals(columns)),
        ]:
            if numbers := rows[found & kept].tolist():
                said = f"{name}: row {listing(numbers)} is left out as {reason}."
                ledger, kept = ledger.leave_out(numbers, reason).warn(said), kept & ~found
    ledger, kept = _check_lengths(page, rows, kept, ledger)
    if not kept.any():
        raise InputError(f"{name} has a header but no rows of data. Check the export that made it.")
    headers = distinct_headers(titles)
    headers = (
        [headers[at] for at in used] if header.cells else [str(n + 1) for n in range(len(used))]
    )
    if not kept.all():
        columns = [column.filter(kept) for column in columns]
    frame = pd.DataFrame(
        dict(zip(headers, map(to_pandas, columns), strict=True)), index=rows[kept], copy=False
    )
    table = Table(frame, name, warnings=ledger.warnings, left_out=ledger.left_out)
    if header.cells is None:
        return replace(table, has_header=False)
    row = header.row - header.has_units
    notes = (f"The header is in row {row}.",) * (row > 1)
    notes += (f"Row {header.row} holds units, and is passed over.",) * header.has_units
    return replace(table, notes=notes)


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
            return Header(at + 2, [top if top.strip() else cell for top, cell in pairs], True)
        if at < best and all(map(_WITHHELD.fullmatch, texts)):
            return Header(at + 1, head[at])
    return None


def _is_value(cell: str) -> bool:
    return is_number(cell) or (cell[0].isdigit() and bool(readings(cell)))


def _has_corner(row: Row) -> bool:
    """A table with labels down its side often leaves the first header blank."""
    return len(row) > 1 and not row[0].strip() and all(cell.strip() for cell in row[1:])


def _repeats(columns: Sequence[Text], titles: Row) -> Bools:
    """Files that were joined end to end repeat their header."""
    found = np.ones(len(columns[0]), bool)
    for column, title in zip(columns, titles, strict=True):
        found &= np.asarray(to_pandas(column).fillna("") == title.strip(), bool)
        if not found.any():
            break
    return found & (not all(is_number(title) for title in titles if title))


def _totals(columns: Sequence[Text]) -> Bools:
    """Find the rows whose first words, within the first columns, are 'Total' or the like."""
    found, is_open = np.zeros(len(columns[0]), bool), np.ones(len(columns[0]), bool)
    for column in columns[:3]:
        if is_open.any():
            found |= is_open & is_total(column)
            is_open &= is_blank(column)
    return found


def _footnotes(columns: Sequence[Text], filled: Array) -> Bools:
    """Find notes at the foot: the last rows that are mostly empty, from the first that is prose."""
    found = np.zeros(len(filled), bool)
    rows = np.flatnonzero(filled)
    usual = np.percentile(filled[rows], 75)
    for row in rows[:0:-1][:_MOST_FOOTER_ROWS]:
        first = next(cell for column in columns if (cell := column[row].as_py()))
        is_marked, is_lone = bool(_NOTE.match(first)), filled[row] == 1 and usual > 1
        is_prose = not _is_value(first) and (len(first.split()) > 3 or not filled[row - 1])
        if (is_marked and (filled[row] < usual or ":" in first or usual == 1)) or (
            is_lone and is_prose
        ):
            found[row:] = True
        elif not is_lone:
            break
    return found & (filled > 0)


def _check_lengths(page: Page, rows: Ints, kept: Bools, ledger: Ledger) -> tuple[Ledger, Bools]:
    too_long = kept & np.isin(rows, page.too_long)
    ledger = ledger.reject(
        rows[too_long].tolist(),
        "there are more cells than the header has",
        "Put quotation marks around any cell that holds the separator, or check --separator.",
    )
    if short := rows[kept & np.isin(rows, page.too_short)].tolist():
        ledger = ledger.warn(
            f"{ledger.source}: row {listing(short)} has fewer cells than the header; the last "
            "ones are taken as blank."
        )
    return ledger, kept & ~too_long
