"""Tables as CSV that a spreadsheet opens safely."""

import re

import pandas as pd

from broadstreet.inference.jsonable import jsonable

_BYTE_ORDER_MARK = "\ufeff"  # without it Excel takes UTF-8 for the local code page
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"\s*[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*")


def csv_text(table: pd.DataFrame) -> str:
    """Return a table, with its index if that has a name. What could be a formula gains a '."""
    flat = flattened(table)
    for position, dtype in enumerate(flat.dtypes):
        if dtype.kind not in "biufM":
            cells = flat.iloc[:, position].astype(object).map(_inert, na_action="ignore")
            flat.isetitem(position, cells.to_numpy())
    flat.columns = pd.Index([_inert(str(name)) for name in flat.columns])
    return _BYTE_ORDER_MARK + flat.to_csv(index=False, lineterminator="\r\n")


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy in which a named index has become the first columns."""
    return table.reset_index(drop=not any(table.index.names), allow_duplicates=True)


def _inert(cell: object) -> object:
    if isinstance(cell, list | tuple):
        cell = "; ".join(map(str, jsonable(cell)))
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
