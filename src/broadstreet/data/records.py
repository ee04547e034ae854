"""What cases and areas share: checked columns by role, beside the user's own columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.data.ledger import Ledger
from broadstreet.data.numbers import check_mark, parse_numbers
from broadstreet.data.points import Points
from broadstreet.data.text import to_ids, to_pandas

ColumnNames: TypeAlias = str | Sequence[str]


def column_names(names: ColumnNames | None) -> list[str]:
    """Read 'age,sex' or ['age', 'sex'] as a list."""
    parts = [names] if isinstance(names, str) else list(names or ())
    return [name.strip() for part in parts for name in str(part).split(",") if name.strip()]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Records:
    """Rows of one input. Both frames are indexed by the row numbers that the user sees.

    `table` has a column for each role that was found. Coordinates are `lon`, `lat` or `x`, `y`,
    never both pairs. A blank cell stays missing until an analysis needs it.
    """

    table: pd.DataFrame
    original: pd.DataFrame
    ledger: Ledger
    xy_unit: str | None = None
    decimal: str = "."  # the mark in the text of `original`
    decimal_known: bool = True  # False when nothing in the file tells 1,234 from 1.234

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        roles = ", ".join(self.table.columns)
        return f"<{type(self).__name__} from {self.ledger.source}: {len(self):,} rows of {roles}>"

    def has(self, role: str) -> bool:
        return role in self.table.columns

    @property
    def has_coordinates(self) -> bool:
        return self.has("lat") or self.has("x")

    @cached_property
    def row_points(self) -> Points:
        axes = ["lon", "lat"] if self.has("lat") else ["x", "y"]
        xy = np.column_stack([self.table[axis].to_numpy(np.float64) for axis in axes])
        return Points(xy, self.has("lat"), self.xy_unit)

    def _order_by(self, roles: Sequence[str]) -> Ints:
        """Return the positions that sort the rows by those of these roles that they have."""
        columns = (self.table[role] for role in reversed(roles) if self.has(role))
        keys = [
            column.to_numpy() if column.dtype.kind in "biuf" else column.factorize(sort=True)[0]
            for column in columns
        ]
        return np.lexsort(keys)

    def take(self, positions: Array) -> Self:
        """Keep or reorder rows, by position or by mask, without recording anything."""
        rows = np.flatnonzero(positions) if np.asarray(positions).dtype == bool else positions
        return replace(self, table=self.table.take(rows), original=self.original.take(rows))

    def leave_out(self, unwanted: Bools, reason: str) -> Self:
        """Drop sound rows that an analysis does not need, and record them."""
        if not unwanted.any():
            return self
        ledger = self.ledger.leave_out(self.table.index[unwanted].tolist(), reason)
        return replace(self.take(~unwanted), ledger=ledger)

    def reject(self, bad: Bools, cause: str, remedy: str, *, example: str = "") -> Self:
        """Stop on unusable rows, or drop them if the user asked to skip such rows."""
        if not bad.any():
            return self
        ledger = self.ledger.reject(self.table.index[bad].tolist(), cause, remedy, example=example)
        if bad.all():
            raise InputError(f"{self.ledger.source}: no usable row is left: {cause}. {remedy}")
        return replace(self.take(~bad), ledger=ledger)

    def column(self, name: str) -> "pd.Series[str]":
        """Return a column, named by header or role, as trimmed text; blanks are missing."""
        values = self._find(name)
        return pd.Series(to_pandas(to_ids(values)), index=values.index, name=values.name)

    def numbers(self, name: str) -> Floats:
        """Return a column, named by header or role, as numbers; NaN where a cell is not one."""
        values = self._find(name)
        if not self.decimal_known and values.dtype.kind not in "iufb":
            check_mark(values, self.ledger.source)
        return parse_numbers(values, self.decimal).values

    def require_columns(self, names: ColumnNames | None) -> Self:
        """Reject the rows in which any of these columns is blank."""
        records = self
        for name in column_names(names):
            blank = records.column(name).isna().to_numpy()
            records = records.reject(blank, f"'{name}' is blank", "Fill it in.")
        return records

    def strata(self, names: ColumnNames | None) -> Array:
        """Return each row's combination of these columns, as one text label."""
        if not names:
            return np.full(len(self), "", dtype=object)
        labels = pd.Series("", index=self.table.index, dtype="string")
        for position, name in enumerate(column_names(names)):
            labels = labels + (" / " if position else "") + self.column(name)
        return labels.to_numpy(dtype=object)

    def _find(self, name: str) -> "pd.Series[Any]":
        headers = [str(header) for header in self.original.columns]
        for matches in (name.__eq__, lambda h: h.strip().casefold() == name.strip().casefold()):
            for position, header in enumerate(headers):
                if matches(header):
                    return self.original.iloc[:, position]
        if self.has(name):
            return self.table[name]
        raise InputError(
            f"{self.ledger.source} has no column '{name}'. "
            f"Its columns are {listing(headers, 20)}.{suggestion(name, headers)}"
        )
