"""A table as the user gave it, before any column has a role."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import takewhile
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError
from broadstreet.data.ledger import Ledger, LeftOut
from broadstreet.data.numbers import Numbers, check_mark, parse_numbers
from broadstreet.data.text import Column, cell_text, quote

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
GEOMETRY = "geometry"
BLANK_CORNER = "column 1"  # what `distinct_headers` calls a blank first header
_ROW_NUMBERS = re.compile(rf"{BLANK_CORNER}|\.\.\.\d|Unnamed: 0(\.\d)?|X(\.\d)?|Obs")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Raw cells, and what is known about how to read them.

    `frame` has distinct text headers, and is indexed by the row numbers that the user sees: those
    of a spreadsheet, or a DataFrame's own. Cells of text files and workbooks are trimmed text,
    missing where blank. A file without a header has the headers '1', '2', and so on.
    """

    frame: pd.DataFrame
    source: str = "the table"  # a file's name, never its path: reports are passed on
    decimal: str = "."
    columns: Mapping[str, str] = field(default_factory=dict)  # the user's role: header
    skip_bad_rows: bool = False
    date_order: DateOrder | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()  # totals, footnotes and the like; not in `frame`
    has_header: bool = True
    sheet: str | None = None  # the sheet or layer that was read
    decimal_known: bool = True  # False when nothing in the file tells 1,234 from 1.234
    crs: Any = None  # the projection that the source states for its GEOMETRY column
    paths: tuple[str, ...] = ()  # the file that was read, in full

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        return f"<Table from {self.source}: {len(self):,} rows of {', '.join(self.headers)}>"

    @cached_property
    def headers(self) -> list[str]:
        return self.frame.columns.tolist()

    @cached_property
    def column(self) -> Callable[[str], Column]:
        """Look up a column by its header, once: pandas is slow at it."""
        frame = self.frame

        def look_up(header: str) -> Column:
            return frame[header]

        return cache(look_up)

    @cached_property
    def row_numbers(self) -> list[str]:
        """The first columns, if they only number the rows, as R, pandas and SAS add them."""
        found = []
        for header in takewhile(_ROW_NUMBERS.fullmatch, self.headers[:-1]):
            numbers = parse_numbers(self.column(header)).values
            if header in ("X", "Obs"):  # which could be a coordinate, or observed cases
                is_numbering = np.array_equal(numbers, np.arange(1, len(self) + 1))
            else:  # R keeps its numbers when rows are sorted or filtered
                is_numbering = not (numbers % 1).any() and len(np.unique(numbers)) == len(self)
            found += [header] * is_numbering
        return found

    def ledger(self, roles: Mapping[str, str] | None = None) -> Ledger:
        """Start the account of this table's rows, with the header chosen for each role."""
        return Ledger(
            source=self.source,
            rows_read=len(self) + sum(len(group.rows) for group in self.left_out),
            columns=dict(roles or {}),
            notes=self.notes,
            warnings=self.warnings,
            left_out=self.left_out,
            skip_bad_rows=self.skip_bad_rows,
            paths=self.paths,
        )

    def numbers(self, header: str) -> Numbers:
        """Return a column as numbers, NaN where blank or malformed, and which are malformed."""
        if not self.decimal_known:
            check_mark(self.column(header), self.source)
        return parse_numbers(self.column(header), self.decimal)


def as_table(data: Table | pd.DataFrame | Mapping[str, Any], source: str = "the table") -> Table:
    """Wrap a DataFrame, a GeoDataFrame or a dict of columns, which is left unchanged.

    An index that has a name, or is not made of integers, becomes the first column.
    """
    if isinstance(data, Table):
        return data
    frame = _as_frame(data, source)
    crs = None
    if type(frame) is not pd.DataFrame and (name := getattr(frame, "active_geometry_name", None)):
        crs, frame = frame.crs, pd.DataFrame(frame)
        frame = frame.drop(columns=[GEOMETRY] * (name != GEOMETRY), errors="ignore")
        frame = frame.rename(columns={name: GEOMETRY})
    frame = _number_rows(frame)
    if not len(frame):
        raise InputError(f"{source} has no rows. Check the filter or query that made it.")
    headers = distinct_headers(given := frame.columns.tolist())
    return Table(frame if headers == given else frame.set_axis(headers, axis=1), source, crs=crs)


def distinct_headers(cells: Sequence[object]) -> list[str]:
    """Make text of headers. A blank one is named by its position, and a repeated one numbered."""
    headers: dict[str, None] = {}
    for position, cell in enumerate(cells, 1):
        header = " ".join((cell_text(cell) or "").split()) or f"column {position}"
        while header in headers:
            header = f"{header} (column {position})"
        headers[header] = None
    return list(headers)


def _as_frame(data: object, source: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | PathLike):
        raise InputError(
            f"This function takes data, not the name of a file. Read {quote(str(data))} first, "
            "with broadstreet.read_cases, broadstreet.read_areas or pandas."
        )
    if not isinstance(data, Mapping):
        raise InputError(
            f"{source} cannot be a {type(data).__name__}. Give a DataFrame or a dict of columns."
        )
    try:
        return pd.DataFrame(dict(data))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must be lists of one length, a list per column.") from error


def _number_rows(frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    is_named = any(name is not None and name not in frame.columns for name in index.names)
    if is_named or (index.dtype.kind not in "iu" and index.names == [None]):
        if index.names == [None] and index.dtype.kind == "M" and "date" not in frame.columns:
            frame = frame.rename_axis("date")
        return frame.reset_index(allow_duplicates=True)
    if index.dtype.kind in "iu" and index.is_unique and index.name is None:
        return frame
    return frame.set_axis(np.arange(len(frame)))
