"""Cells of any type as clean text, held in Arrow arrays for speed."""

import datetime as dt
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from broadstreet._types import Array, Bools, Ints

Text: TypeAlias = Any  # an Arrow array of strings, null where a cell is blank
Column: TypeAlias = "pd.Series[Any]"

# What R, SAS, Stata, databases and spreadsheets write for a missing number or date.
MISSING = (
    r"(?i)^(na|n/a|n\.a\.|nan|nat|null|none|<na>|#n/a|\\n|missing|unknown|unk|[.?–—]|-+"
    r"|\.[a-z]|\(\.\))$"
)
_NO_ID = r"^(N/A|n/a|NULL|null|<NA>|NaN|nan|\\N|\.|#(N/A|NAME\?|(VALUE|REF|DIV/0|NUM|NULL)!))$"
TOTAL = (
    r"(?i)^\W*((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt(summe|ergebnis)?"
    r"|insgesamt)( (cases|general|général|all|of all)\b.*| ?\(.*)?\W*$"
)
_PADDING = " \t\r\n\x00\x1a\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
# Full-width characters, and the digits of Arabic, Persian, Devanagari, Bengali and Thai.
_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {
    zero + n: ord("0") + n for zero in (0x660, 0x6F0, 0x966, 0x9E6, 0xE50) for n in range(10)
}
_TYPOGRAPHY = _ASCII | str.maketrans("\u00a0\u202f’‘‐‑", "  ''--", "\u00ad\u200b")
_NULL = pa.scalar(None, pa.large_string())
_EMPTY = pa.scalar("", pa.large_string())


def cell_text(cell: object) -> str | None:
    """Write one cell as a spreadsheet shows it: 37009.0 as 37009, and dates year first."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None
    if isinstance(cell, float | np.floating):
        if np.isnan(cell):
            return None
        return str(int(cell)) if float(cell).is_integer() else str(cell)
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return cell.date().isoformat()
    return cell.decode("utf-8", "replace") if isinstance(cell, bytes) else str(cell)


def trim(text: Text) -> Text:
    """Remove the spaces around each cell, and make empty cells null."""
    text = text.cast(pa.large_string())
    stored = _stored(text)
    if len(stored) and (stored.min() <= ord(" ") or stored.max() > 127):
        text = pc.utf8_trim(text, _PADDING)
    is_empty = pc.equal(text, _EMPTY)
    return pc.if_else(is_empty, _NULL, text) if is_empty.true_count else text


def may_hold(text: Text, marks: str) -> bool:
    """Might any cell hold one of these ASCII characters? Far quicker than a pattern."""
    stored = _stored(text).tobytes()
    return any(mark in stored for mark in marks.encode())


def to_text(values: Column, decimal: str = ".") -> Text:
    """Return a column as text. Cells that are stored as numbers are written with `decimal`."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu":
        return pa.array(values.to_numpy()).cast(pa.large_string())
    if isinstance(values.dtype, pd.StringDtype) or values.dtype.kind in "iu":
        text = pa.array(values.array)
        return trim(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)
    cells = values.tolist()
    if decimal != ".":
        kinds = (float, np.floating, Decimal)
        cells = [
            (cell_text(cell) or "").replace(".", decimal) if isinstance(cell, kinds) else cell
            for cell in cells
        ]
    return trim(pa.array([cell_text(cell) for cell in cells], pa.large_string()))


def ascii_digits(cell: str) -> str:
    """Respell the digits and signs of other keyboards. Unlike NFKC, leave 12² and ½ alone."""
    return cell if cell.isascii() else cell.translate(_ASCII)


def clean_name(name: str) -> str:
    """A Mac, a web page and a word processor each store the same name differently."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).translate(_TYPOGRAPHY)


def respell(text: Text, change: Callable[[str], str]) -> Text:
    """Apply `change` to each distinct cell, unless all are ASCII."""
    if _stored(text).max(initial=0) <= 127:
        return text
    encoded = text.dictionary_encode()
    cells = [change(cell) for cell in encoded.dictionary.to_pylist()]
    return pa.array(cells, pa.large_string()).take(encoded.indices)


def to_pandas(text: Text) -> Any:
    return pd.arrays.ArrowStringArray(text)


def to_codes(text: Text) -> Ints:
    """Number the distinct cells from 0, a blank among them."""
    return np.asarray(text.dictionary_encode(null_encoding="encode").indices, dtype=np.int64)


def is_total(text: Text) -> Bools:
    """Find the cells that say 'Total' or the like, unless most do. SUM is a county's code."""
    if not may_hold(text, "tTsS"):
        return np.zeros(len(text), bool)
    found = matches(text, TOTAL)
    if found.any():
        found &= ~matches(text, "^SUM$")
    return found & bool(2 * found.sum() <= len(text))


def is_blank(text: Text) -> Bools:
    return _flags(text.is_null()) if text.null_count else np.zeros(len(text), bool)


def matches(text: Text, pattern: str) -> Bools:
    found = pc.match_substring_regex(text, pattern)
    return _flags(found.fill_null(False) if found.null_count else found)


def blank_where(text: Text, unwanted: Bools) -> Text:
    return pc.if_else(pa.array(unwanted), _NULL, text) if unwanted.any() else text


def to_ids(values: Column) -> Text:
    """Return ids as text, without the marks that programs add to them."""
    text = to_text(values)
    if values.dtype.kind in "iuf":
        return text
    text = respell(text, clean_name)
    if not may_hold(text, "'=#Nn.") or not matches(text, r"""^['=#<\\Nn.]|\.0$""").any():
        return text
    text = pc.replace_substring_regex(text, r"""^(?:="(.*)"|'(\d+))$""", r"\1\2")
    text = blank_where(text, matches(text, _NO_ID))
    if matches(text, "^[A-Z]{2}$").sum() == (is_na := matches(text, "^NA$")).sum():
        text = blank_where(text, is_na)  # among two-letter codes, NA is Namibia or Naples
    if (matches(text, r"^\d+\.0$") | is_blank(text)).all():
        text = pc.utf8_slice_codeunits(text, 0, -2)
    return text


def plain(text: str) -> str:
    """Return lower-case text without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", ascii_digits(text).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def quote(cell: object) -> str:
    """Show a cell in a message: short, and without control characters."""
    text = cell_text(cell) or ""
    text = "".join(letter if letter.isprintable() else " " for letter in text[:41])
    return f"'{text}'" if len(text) <= 40 else f"'{text[:40]}...'"


def _flags(found: Any) -> Bools:
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _stored(text: Text) -> Array:
    """Return the bytes of all the cells, end to end."""
    if not len(text) or text.buffers()[2] is None:
        return np.zeros(0, np.uint8)
    offsets = np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, 8 * text.offset)
    return np.frombuffer(text.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
