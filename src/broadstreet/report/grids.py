"""Tables as a page shows them."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from broadstreet._errors import listing
from broadstreet.inference.jsonable import jsonable
from broadstreet.inference.wording import format_number, format_pvalue
from broadstreet.report.names import label_of
from broadstreet.report.spreadsheet import flattened

MOST_ROWS = 200
_AS_WRITTEN = ("lon", "lat", "x", "y", "year", "time", "period", "start", "end", "seed")
_MOST_UNSORTED = 30


@dataclass(frozen=True)
class Cell:
    """Plain text, perhaps with a second line, a swatch of colour or a link."""

    text: str
    detail: str = ""
    colour: str = ""
    link: str = ""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table for the `table` macro. With `cards`, each row becomes a card on a phone."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numeric: Sequence[bool]
    caption: str = ""
    cards: bool = False


def grid_of(title: str, table: pd.DataFrame, *, file: str = "", missing: str = "–") -> Grid:
    """Show the rows of a table that matter most, and say which file has them all."""
    shown, caption = _leading_rows(table)
    if len(shown) < len(table):
        caption += f" {len(shown)} of the {len(table):,} rows are shown."
        caption += f" All are in {file}." if file else ""
    flat = flattened(shown)
    names = [str(name) for name in flat.columns]
    rows = [
        [Cell(text_of(value, name) or missing) for name, value in zip(names, row, strict=True)]
        for row in flat.itertuples(index=False)
    ]
    return Grid(
        title=title,
        headers=[label_of(name) for name in names],
        rows=rows,
        numeric=[dtype.kind in "iuf" for dtype in flat.dtypes],
        caption=caption.strip(),
    )


def _leading_rows(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """A long table starts with the rows that a reader would otherwise have to hunt for."""
    if len(table) > _MOST_UNSORTED:
        if "alarm" in table:
            return table[::-1].head(MOST_ROWS), "The latest come first."
        if "exposure" in table:
            ranked = table.sort_values("exposure", ascending=False, kind="stable")
            return ranked.head(MOST_ROWS), "The most exposed come first."
        if "pvalue" in table:
            ranked = table.sort_values("pvalue", kind="stable")
            return ranked.head(MOST_ROWS), "The smallest p-values come first."
    return table.head(MOST_ROWS), ""


def text_of(value: object, name: str = "") -> str:
    """Put a cell or a setting in words; a missing one is empty."""
    if isinstance(value, float) and abs(value) == float("inf"):
        return "infinite" if value > 0 else "minus infinite"
    plain = jsonable(value)
    if plain is None:
        return ""
    if isinstance(plain, bool):
        return "yes" if plain else "no"
    if isinstance(plain, numbers.Real):
        if name in _AS_WRITTEN:
            return str(plain) if isinstance(plain, int) else f"{plain:.8g}"
        if name == "z":  # rounding error would show as 2e-16
            return format_number(round(float(plain), 9) + 0.0)
        return (format_pvalue if name.endswith("pvalue") else format_number)(float(plain))
    if isinstance(plain, Mapping):
        return listing([f"{key}: {text_of(item, key)}" for key, item in plain.items()], 12)
    return listing(map(text_of, plain), 12) if isinstance(plain, list) else str(plain)
