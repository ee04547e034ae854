"""Finding the table on a page of cells: titles above it, gaps in it, totals and notes below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Bools, Ints
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory
from broadstreet.data.numbers import is_number
from broadstreet.data.table import Table, distinct_headers
from broadstreet.data.text import Text, is_blank, is_total, to_pandas, trim
from broadstreet.formats.headers import Header, Row, is_value

MOST_COLUMNS = 25_000
SMALLER_FILE = "Remove the columns or years that you do not need."
BYTES_PER_PYTHON_CELL = 60  # more, for a cell that is read as an object
_BYTES_PER_CELL = 40
_MOST_FOOTER_ROWS = 200
_NOTE = re.compile(
    r"(?i)[*†‡©]|# |-{3,}$|```|\(?\d[\d,]* (rows?|records?)\b|end of "
    r"|(data )?(sources?|notes?|quelle|fuente|stand|generated|exported|printed|created"
    r"|(last )?updated|as of)( ?:| on | by | at | \d)"
)


@dataclass(frozen=True)
class Page:
    """Columns of text, all as long as `rows`, which holds the user's row numbers."""

    columns: Sequence[Text]
    rows: Ints
    too_long: Sequence[int] = field(default_factory=list)  # rows that overran the columns
    too_short: Sequence[int] = field(default_factory=list)


def check_size(name: str, rows: float, columns: int, other_bytes: float = 0) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Check that it is "
            "a table with a row for each case or area."
        )
    job = f"Reading {name} ({counted(rows, 'row')} by {counted(columns, 'column')})"
    check_memory(rows * columns * _BYTES_PER_CELL + other_bytes, job, SMALLER_FILE)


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
    return replace(table, notes=header.notes, has_header=header.cells is not None)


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
        is_prose = not is_value(first) and (len(first.split()) > 3 or not filled[row - 1])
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
