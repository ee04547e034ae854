"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.data.numbers import EITHER_WAY, is_number, marked_numbers, shown_mark
from broadstreet.data.roles import candidates, quoted
from broadstreet.data.spellings import AREA_ROLES, CASE_ROLES, PLACE, TIME
from broadstreet.data.table import Table
from broadstreet.data.text import cell_text, trim
from broadstreet.formats.archives import damaged, pieces
from broadstreet.formats.headers import HEAD_ROWS, Header, find_header, known_headers
from broadstreet.formats.layout import BYTES_PER_PYTHON_CELL, Page, check_size, table_from_page

# Columns in which a number says where, when or who. Any other number may be an amount.
_LABELS = (*TIME.values(), *PLACE.values(), AREA_ROLES["area"], CASE_ROLES["id"], "level|stratum")
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')  # of a cell that is not empty
_LAST_ROW = re.compile(rb'(?s).* r="[A-Z]{1,3}(\d{1,12})"[^>/]*>')  # that is not empty
_ODS_TAG = re.compile(rb"<table:table(-row|-cell|)((?: [^>]*)?)/?>")
_ODS_RUN = re.compile(rb'-repeated="(\d{1,12})')


class NoSuchSheetError(InputError):
    """Lets one --sheet serve two files, of which only one has that sheet."""


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet with a stray cell far away: the whole rectangle up to it would be filled."""
    for member in archive.namelist():
        extent = _xlsx_extent if "worksheets/" in member else _ods_extent
        for rows, columns in extent(_whole_tags(pieces(archive, member))):
            _check_cells(name, rows, columns)


def _check_cells(name: str, rows: int, columns: int) -> None:
    try:
        check_size(name, rows, columns, BYTES_PER_PYTHON_CELL * rows * columns)
    except InputError as error:
        raise InputError(f"{error} Look for stray cells with Ctrl+End.") from None


def _whole_tags(parts: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for part in parts:
        text, mark, rest = (rest[-10_000:] + part).rpartition(b">")
        yield text + mark


def _xlsx_extent(parts: Iterable[bytes]) -> Iterator[tuple[int, int]]:
    """Yield the rows and columns so far. Cells that are only formatted do not count."""
    rows, letters = 1, b"Z"
    for text in parts:
        rows = max(rows, int(last[1])) if (last := _LAST_ROW.match(text)) else rows
        letters = max([letters, *set(_FAR_COLUMN.findall(text))], key=lambda one: (len(one), one))
        yield rows, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _ods_extent(parts: Iterable[bytes]) -> Iterator[tuple[int, int]]:
    """OpenDocument stores a run of equal rows or cells once, with a count."""
    rows = columns = row = column = 0
    for text in parts:
        for kind, attributes in _ODS_TAG.findall(text):
            run = int(found[1]) if (found := _ODS_RUN.search(attributes)) else 1
            if kind == b"-cell":
                column += run
                if b"value-type" in attributes:
                    rows, columns = max(rows, row), max(columns, column)
            else:
                row, column = row + run if kind else 0, 0
        yield rows, columns


def read_workbook(
    data: bytes, name: str, sheet: str | int | None, decimal: str | None, *, skip_bad_rows: bool
) -> Table:
    """Read one sheet as text, with numbers in full and dates year first."""
    import python_calamine as calamine

    try:
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            title = (
                _find_sheet(book, name) if sheet is None else pick(book.sheet_names, sheet, name)
            )
            cells = book.get_sheet_by_name(title)
            _check_cells(name, cells.total_height + 1, cells.total_width + 1)
            merged = cells.merged_cell_ranges or []
            rows, is_one_of_many = cells.to_python(skip_empty_area=False), len(book.sheet_names) > 1
    except calamine.CalamineError as error:
        raise damaged(name) from error
    header = find_header([_as_text(row) for row in rows[:HEAD_ROWS]], name)
    filled = _fill_merged(rows, merged, header)
    mark = decimal or _mark_in_text(rows[header.row :])
    columns = [
        pa.array(_as_text(one, mark or "."), pa.large_string()) for one in zip(*rows, strict=True)
    ]
    page = Page(columns, np.arange(1, len(rows) + 1))
    table = table_from_page(page, header, name, skip_bad_rows=skip_bad_rows)
    notes = (f"The sheet '{title}' is read; choose another with --sheet.",) * is_one_of_many
    warnings = (
        f"{name}: cells under {quoted(filled)} are merged down, and each is read as if written in "
        "all its rows. If those rows are one case, make them one row.",
    ) * bool(filled)
    return replace(
        table,
        notes=notes + table.notes,
        warnings=warnings + table.warnings,
        sheet=title,
        decimal=mark or ".",
        decimal_known=mark is not None,
    )


def _mark_in_text(rows: Sequence[Sequence[object]]) -> str | None:
    """Return the decimal mark of numbers that are stored as text; None if they leave it open."""
    cells = []
    for column in islice(zip(*rows[:: max(1, len(rows) // 5000)], strict=True), 200):
        texts = pa.array([cell for cell in column if isinstance(cell, str)], pa.large_string())
        cells += marked_numbers(trim(texts))
    return shown_mark(cells) or (None if any(re.match(EITHER_WAY, c) for c in cells) else ".")


def _fill_merged(rows: list[list[Any]], merged: Sequence[Any], header: Header) -> list[str]:
    """Copy each label that is merged down into its other rows, and return their headers.

    An amount is not copied, as it would be counted again.
    """
    titles = list(header.cells or ())
    filled: dict[str, None] = {}
    labels = {title for one in _LABELS for group in candidates(titles, one) for title in group}
    for (top, left), (bottom, right) in merged:
        if left != right or left >= len(titles) or not header.row <= top < len(rows):
            continue
        cell = rows[top][left]
        if cell == "" or (titles[left] not in labels and is_number(_as_text([cell])[0])):
            continue
        for row in rows[top + 1 : bottom + 1]:
            if row[left] == "" and any(other != "" for other in row):
                row[left], filled[titles[left]] = cell, None
    return list(filled)


def pick(names: Sequence[str], wanted: str | int | None, source: str, kind: str = "sheet") -> str:
    """Return the sheet or layer that the user gave by name or by number, or else the only one."""
    if wanted is None:
        if len(names) == 1:
            return names[0]
        raise InputError(
            f"{source} has {len(names)} {kind}s with data: {listing(names, 12)}. "
            "Choose one with --sheet NAME."
        )
    text = str(wanted).strip()
    for name in names:
        if name.strip().casefold() == text.casefold():
            return name
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    raise NoSuchSheetError(
        f"{source} has no {kind} '{wanted}'. It has {listing(names, 12)}; give --sheet one of "
        f"these, or its number counted from 1.{suggestion(text, names)}"
    )


def _find_sheet(book: Any, name: str) -> str:
    """Return the only visible sheet that holds a table, passing over covers and notes."""
    import python_calamine as calamine

    titles = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible == calamine.SheetVisibleEnum.Visible
        and sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    if len(titles) == 1:
        return str(titles[0])
    scores = {}
    for title in titles:
        if (cells := book.get_sheet_by_name(title)).height:
            known = max(known_headers(_as_text(row)) for row in islice(cells.iter_rows(), 50))
            scores[title] = (cells.height > 1 and known > 1, cells.height > 1 and cells.width > 1)
    if not scores:
        raise InputError(f"{name} is empty. Check the export that made it.")
    return pick([title for title in scores if scores[title] == max(scores.values())], None, name)


def _as_text(cells: Sequence[object], decimal: str = ".") -> list[str]:
    """Excel shows 15 digits, which hides the rounding errors of its formulas."""
    return [
        f"{cell:.15g}".replace(".", decimal)
        if isinstance(cell, float) and not cell.is_integer()
        else cell_text(cell) or ""
        for cell in cells
    ]
