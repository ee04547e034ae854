"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.data.table import Table
from broadstreet.data.text import cell_text
from broadstreet.formats.archives import damaged, pieces
from broadstreet.formats.layout import (
    HEAD_ROWS,
    Page,
    check_size,
    find_header,
    known_headers,
    table_from_page,
)

_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')  # of a cell that is not empty
_ROW_NUMBER = re.compile(rb'row r="(\d+)"')


class NoSuchSheetError(InputError):
    """Lets one --sheet serve two files, of which only one has that sheet."""


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet with a stray cell far away: the whole rectangle up to it would be filled."""
    for member in archive.namelist():
        rows, letters, tail = 1, b"Z", b""
        for piece in pieces(archive, member):
            if "worksheets/" in member:
                text, tail = tail + piece, piece[-200:]
                rows = max([rows, *(int(number[:12]) for number in _ROW_NUMBER.findall(text))])
                letters = max([letters, *_FAR_COLUMN.findall(text)], key=lambda s: (len(s), s))
        columns = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        try:
            check_size(name, rows, columns)
        except InputError as error:
            raise InputError(f"{error} Look for stray cells with Ctrl+End.") from None


def read_workbook(data: bytes, name: str, sheet: str | int | None, *, skip_bad_rows: bool) -> Table:
    """Read one sheet as text, with numbers in full and dates year first."""
    import python_calamine as calamine

    try:
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            title = (
                _find_sheet(book, name) if sheet is None else pick(book.sheet_names, sheet, name)
            )
            cells = book.get_sheet_by_name(title)
            check_size(
                name, cells.total_height + 1, cells.total_width + 1, 60 * cells.height * cells.width
            )
            rows, is_one_of_many = cells.to_python(skip_empty_area=False), len(book.sheet_names) > 1
    except calamine.CalamineError as error:
        raise damaged(name) from error
    header = find_header([_as_text(row) for row in rows[:HEAD_ROWS]], name)
    columns = [pa.array(_as_text(one), pa.large_string()) for one in zip(*rows, strict=True)]
    page = Page(columns, np.arange(1, len(rows) + 1))
    table = table_from_page(page, header, name, skip_bad_rows=skip_bad_rows)
    notes = (f"The sheet '{title}' is read; choose another with --sheet.",) * is_one_of_many
    return replace(table, notes=notes + table.notes, sheet=title)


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


def _as_text(cells: Sequence[object]) -> list[str]:
    return [cell_text(cell) or "" for cell in cells]
