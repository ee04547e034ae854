"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from broadstreet._errors import InputError
from broadstreet.data.numbers import is_number, marked_numbers, shown_mark
from broadstreet.data.table import Table
from broadstreet.data.text import is_blank, to_text, trim
from broadstreet.formats.headers import HEAD_ROWS, Header, Row, find_header
from broadstreet.formats.layout import Page, check_size, table_from_page

_SEPARATORS = "\t;|,"  # in a tie the comma loses, as it also stands in numbers and text
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_HEAD_BYTES = 2_000_000
_MOST_CELL_CHARACTERS = 50_000_000  # an outline in WKT can be long
_BYTES_PER_ODD_CELL = 80  # of a row of unusual length, which Python has to split
_BYTES_PER_ODD_ROW = 300


def read_delimited(
    data: bytes, name: str, separator: str | None, *, skip_bad_rows: bool = False
) -> Table:
    """Read UTF-8 text as a table of text, and find its decimal mark."""
    csv.field_size_limit(max(csv.field_size_limit(), _MOST_CELL_CHARACTERS))
    data = data.replace(b"\0", b"").removesuffix(b"\x1a")
    if b"\r\r\n" in data[:_HEAD_BYTES]:
        data = data.replace(b"\r\r\n", b"\r\n")
    if hint := re.match(rb'"?sep=([^\r\n])"?[,;]*(\r\n?|\n)', data, re.IGNORECASE):
        data, separator = data[hint.end() :], separator or hint[1].decode("latin-1")
    sample = data[:_HEAD_BYTES].decode("utf-8", "ignore")
    separator = _find_separator(sample) if separator is None else _parse_separator(separator)
    lines = _count_lines(data)
    if separator == " ":
        check_size(name, lines, len(sample[:1000].partition("\n")[0].split()), 3 * len(data))
        data = re.sub(rb"(?m)^ +| +(?=\r?$)|(?<= ) +", b"", data.replace(b"\t", b" "))
        sample = data[:_HEAD_BYTES].decode("utf-8", "ignore")
    head = list(islice(_records(sample, separator), HEAD_ROWS))
    check_size(name, 1, max(map(len, head), default=0))
    header = _with_row_names(find_header(head, name), head, sample, separator)
    usual = Counter(len(row) for row in head[header.row :] if any(row)).most_common(1)
    width = len(header.cells) if header.cells else max(map(len, head[header.row :]))
    page = _split(data, name, separator, lines, width, usual[0][0] if usual else width)
    table = table_from_page(page, header, name, skip_bad_rows=skip_bad_rows)
    return _with_decimal(table, separator)


def _count_lines(data: bytes) -> int:
    returns = data.count(b"\r") if b"\r" in data else 0
    return max(data.count(b"\n"), returns) + (not data.endswith((b"\n", b"\r")))


def _records(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _parse_separator(separator: str) -> str:
    mark = _SEPARATOR_NAMES.get(str(separator).lower(), str(separator))
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise InputError(
            f"--separator cannot be {separator!r}. Give one character, or tab, comma, "
            "semicolon or space."
        )
    return mark


def _find_separator(sample: str) -> str:
    """Return the mark that splits the most rows, and the most of them evenly."""

    def score(separator: str) -> tuple[int, int]:
        widths = [len(row) for row in islice(_records(sample, separator), HEAD_ROWS) if row[1:]]
        return max(Counter(widths).values(), default=0) + len(widths), -_SEPARATORS.index(separator)

    best = max(_SEPARATORS, key=score)
    lines = [line.split() for line in sample.splitlines()[:HEAD_ROWS] if line.strip()]
    if score(best)[0] > len(lines):
        return best
    numbers = sum(line[1:] != [] and is_number(line[-1]) for line in lines[1:])
    is_spaced = len(set(map(len, lines))) == 1 or '" "' in sample
    return " " if is_spaced and (2 * numbers >= len(lines) or '" "' in sample) else best


def _with_row_names(header: Header, head: Sequence[Row], sample: str, separator: str) -> Header:
    """R's write.table numbers or names the rows, but gives that column no header."""
    body = [row for row in head[header.row : HEAD_ROWS - 1] if row]
    if not (header.cells and body and all(len(row) == len(header.cells) + 1 for row in body)):
        return header
    if not all(row[-1] for row in body):
        return header
    names = [row[0] for row in body]
    is_numbered = names == [str(number + 1) for number in range(len(body))]
    is_numbered &= header.cells[0].strip().lower() not in ("id", "no", "n", "row", "")
    is_quoted = len(set(names)) == len(names) and all(f'\n"{name}"' in sample for name in names)
    # Between commas, the extra cell is more likely a half of one that lacks its quotation marks.
    if is_numbered or (is_quoted and separator != ",") or names == header.cells[: len(names)]:
        return replace(header, cells=["", *header.cells])
    return header


def _split(
    data: bytes, name: str, separator: str, lines: int, width: int, usual_width: int
) -> Page:
    """Split rows of the usual width with Arrow, which is fast, and the others with Python."""
    check_size(name, lines, max(width, usual_width), 3 * len(data))
    if f'{separator} "'.encode() in data:
        # Arrow takes a quotation mark after a space for a part of the cell.
        data = re.sub(rb'("[^"]*")|(?<=%b) +(?=")' % re.escape(separator.encode()), rb"\1", data)
    row_bytes = _BYTES_PER_ODD_ROW + width * _BYTES_PER_ODD_CELL
    odd_rows = lines * _share_of_odd_rows(data, separator, usual_width)
    check_size(name, lines, width, 3 * len(data) + odd_rows * row_bytes)
    columns, odd = _split_even_rows(data, name, separator, usual_width)
    records = len(columns[0]) + len(odd)
    if records < lines or data.count(b'"') % 2:
        _check_quotes(data, name, separator)
    check_size(name, lines, width, 3 * len(data) + len(odd) * row_bytes)
    is_odd = np.zeros(records, bool)
    is_odd[np.array(list(odd), np.int64) - 1] = True
    even_rows = np.flatnonzero(~is_odd) + 1
    too_long = [row for extra in columns[width:] for row in even_rows[~is_blank(trim(extra))]]
    columns += [pa.nulls(len(even_rows), pa.large_string())] * (width - usual_width)
    columns = columns[:width]
    cells = [next(_records(text, separator), []) for text in odd.values()]
    too_long += [row for row, one in zip(odd, cells, strict=True) if "".join(one[width:]).strip()]
    too_short = [row for row, one in zip(odd, cells, strict=True) if len(one) < width]
    if odd:
        order = np.argsort(np.r_[even_rows, list(odd)], kind="stable")
        for at in range(width):
            extra = pa.array(
                [one[at] if at < len(one) else None for one in cells], pa.large_string()
            )
            columns[at] = pa.concat_arrays([columns[at], extra]).take(order)
    if usual_width < width:
        too_short += even_rows.tolist()
    return Page(columns, np.arange(1, records + 1), too_long, too_short)


def _share_of_odd_rows(data: bytes, separator: str, width: int) -> float:
    """Estimate it from lines all through the file, which is cheaper than finding them."""
    starts = range(0, len(data), max(len(data) // 50, _HEAD_BYTES))
    pieces = (data[start : start + 5000].decode("utf-8", "ignore") for start in starts)
    lines = [line for piece in pieces for line in piece.splitlines()[1:-1] if line]
    odd = sum('"' not in line and line.count(separator) + 1 != width for line in lines)
    return odd / max(len(lines), 1)


def _split_even_rows(
    data: bytes, name: str, separator: str, width: int
) -> tuple[list[Any], dict[int, str]]:
    """Return the columns of the rows that have `width` cells, and the other rows by number."""
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number] = row.text
        return "skip"

    names = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            # One thread, so that rows have numbers; one block, so that no row is too long.
            pyarrow.csv.ReadOptions(
                use_threads=False, column_names=names, block_size=min(len(data) + 1, 2**30)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid as error:
        _check_quotes(data, name, separator)
        raise InputError(f"{name} cannot be split into cells. Check --separator.") from error
    # Combining would copy even a lone chunk.
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns], odd


def _check_quotes(data: bytes, name: str, separator: str) -> None:
    """Refuse a stray quotation mark, which would swallow the rows after it."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, strict=True)
    row = 0
    while True:
        row, first_line = row + 1, reader.line_num + 1
        try:
            next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num > first_line:
                raise InputError(
                    f"{name}, row {row}: a quotation mark opens a cell and is not closed, so the "
                    "rows after it would be lost. Remove it, or close it."
                ) from None


def _with_decimal(table: Table, separator: str) -> Table:
    """Decide the decimal mark from the cells that can be read only one way."""
    cells = []
    for header in table.headers[:200]:
        cells += marked_numbers(to_text(table.frame[header].iloc[:: max(1, len(table) // 5000)]))
    mark = shown_mark(cells)
    return replace(table, decimal=mark or ".", decimal_known=bool(mark) or separator in ", ")
