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

_BYTES_PER_PYTHON_CELL = 60
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')  # of a cell that is not empty
_ROW_NUMBER = re.compile(rb'row r="(\d{1,12})')
_ODS_TAG = re.compile(rb"<table:table(-row|-cell|)((?: [^>]*)?)/?>")
_ODS_RUN = re.compile(rb'-repeated="(\d{1,12})')


class NoSuchSheetError(InputError):
    """Lets one --sheet serve two files, of which only one has that sheet."""


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet with a stray cell far away: the whole rectangle up to it would be filled."""
    for member in archive.namelist():
        extent = _xlsx_extent if "worksheets/" in member else _ods_extent
        rows, columns = extent(_whole_tags(pieces(archive, member)))
        try:
            check_size(name, rows, columns)
        except InputError as error:
            raise InputError(f"{error} Look for stray cells with Ctrl+End.") from None


def _whole_tags(parts: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for part in parts:
        text, mark, rest = (rest[-10_000:] + part).rpartition(b">")
        yield text + mark


def _xlsx_extent(parts: Iterable[bytes]) -> tuple[int, int]:
    rows, letters = 1, b"Z"
    for text in parts:
        rows = max([rows, *map(int, _ROW_NUMBER.findall(text))])
        letters = max([letters, *set(_FAR_COLUMN.findall(text))], key=lambda one: (len(one), one))
    return rows, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _ods_extent(parts: Iterable[bytes]) -> tuple[int, int]:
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
    return rows, columns


def read_workbook(data: bytes, name: str, sheet: str | int | None, *, skip_bad_rows: bool) -> Table:
    """Read one sheet as text, with numbers in full and dates year first."""
    import python_calamine as calamine

    try:
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            title = (
                _find_sheet(book, name) if sheet is None else pick(book.sheet_names, sheet, name)
            )
            cells = book.get_sheet_by_name(title)
            height, width = cells.total_height + 1, cells.total_width + 1
            check_size(name, height, width, _BYTES_PER_PYTHON_CELL * height * width)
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
