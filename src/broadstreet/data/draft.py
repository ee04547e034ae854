"""A table on its way to becoming cases or areas: checked columns, and the rows that failed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from broadstreet._errors import InputError, listing
from broadstreet._types import Bools, Floats
from broadstreet.data.numbers import EITHER_WAY
from broadstreet.data.roles import Roles, find_header, quoted
from broadstreet.data.table import Table
from broadstreet.data.text import (
    TOTAL,
    Column,
    Text,
    is_total,
    matches,
    may_hold,
    quote,
    to_codes,
    to_ids,
    to_text,
)

MOST_COUNT = 2_000_000_000
_ROUNDED = r"^\d[.,]\d+[eE]\+\d+$"


class Draft:
    """Collects a checked array for each role, with an entry for every row of the table."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table = table
        self.headers = dict(roles.headers)
        self.ledger = roles.ledger(table)
        self.values: dict[str, Any] = {}
        self.kept: Bools = np.ones(len(table), bool)

    def has(self, *roles: str) -> bool:
        return all(role in self.headers for role in roles)

    def is_stated(self, *roles: str) -> bool:
        """Did the user name the column of any of these roles?"""
        return any(role in self.table.columns and role in self.headers for role in roles)

    def cells(self, role: str) -> Column:
        return self.table.column(self.headers[role])

    def forget(self, roles: Collection[str]) -> list[str]:
        """Take these roles from their columns, and return the headers that had them."""
        return [self.headers.pop(role) for role in roles if role in self.headers]

    def note(self, *texts: str) -> None:
        for text in texts:
            self.ledger = self.ledger.note(text)

    def warn(self, *texts: str) -> None:
        for text in texts:
            self.ledger = self.ledger.warn(f"{self.table.source}: {text}")

    def rows(self, chosen: Bools) -> list[int]:
        return self.table.frame.index[chosen & self.kept].tolist()

    def reject(self, bad: Bools, cause: str, remedy: str, role: str | None = None) -> None:
        """Stop on unusable rows, quoting the first one's cell of `role`, or else skip them."""
        bad = bad & self.kept
        if not bad.any():
            return
        example = quote(self.cells(role).iloc[int(bad.argmax())]) if role else ""
        if bad.sum() == self.kept.sum():
            raise InputError(
                f"{self.table.source}, from row {self.rows(bad)[0]} on: {cause}"
                f"{f' ({example})' if example else ''}, so no usable row is left. {remedy}"
            )
        self.ledger = self.ledger.reject(self.rows(bad), cause, remedy, example=example)
        self.kept &= ~bad

    def leave_out(self, unwanted: Bools, reason: str) -> None:
        self.ledger = self.ledger.leave_out(self.rows(unwanted), reason)
        self.kept &= ~unwanted

    def numbers(self, role: str) -> Floats:
        """Return a role's numbers, NaN where blank."""
        values, malformed = self.table.numbers(self.headers[role])
        remedy = f"Correct it, or name another column with --column {role}=HEADER."
        self.reject(malformed, f"'{self.headers[role]}' is not a number", remedy, role)
        return values

    def amounts(self, role: str, *, whole: bool = False) -> Floats:
        """Return a role's numbers, none of which may be blank or negative."""
        values, header = self.numbers(role), self.headers[role]
        self.reject(np.isnan(values), f"'{header}' is blank", "Fill it in, with 0 for none.")
        remedy = "Correct it; a code for a missing value cannot be analysed."
        self.reject(values < 0, f"'{header}' is negative", remedy, role)
        if role == "population" and (values % 1 > 0).any():
            self._warn_of_thousands(role)
        if whole:
            remedy = "Counts of cases must be whole; shared cases belong in a table of areas."
            fractional = values != np.floor(values)
            self.reject(fractional, f"'{header}' is not a whole number", remedy, role)
            self.reject(values > MOST_COUNT, f"'{header}' is too large", "Correct it.", role)
        return np.where(self.kept, values, 0.0)

    def without_total(self, role: str, amounts: Floats) -> Floats:
        """Deal with a first or last row that is the sum of the others, and return `amounts`.

        With no place or time of its own it is left out. Otherwise it may be real, so it stays.
        """
        total, labels = amounts.sum(), [r for r in ("area", "date", "lat", "x") if self.has(r)]
        for end in (-1, 0):
            if np.count_nonzero(amounts) < 4 or abs(2 * amounts[end] - total) > 1e-9 * total:
                continue
            is_total = np.arange(len(amounts)) == end % len(amounts)
            said = f"row {self.table.frame.index[end]} has the sum of all other rows"
            if labels and all(pd.isna(self.cells(label).iloc[end]) for label in labels):
                self.warn(f"{said} in '{self.headers[role]}', and is left out as a total.")
                self.leave_out(is_total, "a total")
            elif amounts[end] >= 20:
                self.warn(f"{said} in '{self.headers[role]}'. If it is a total, remove it.")
        return amounts

    def area_ids(self) -> Text:
        ids = to_ids(self.cells("area"))
        distinct = pc.unique(ids).drop_null()
        self._warn_of_twins(distinct)
        if not may_hold(distinct, "+TtMm"):  # the marks of a rounded number, a total or a sum
            return ids
        if matches(distinct, _ROUNDED).any():
            self.reject(
                matches(ids, _ROUNDED),
                f"a spreadsheet has rounded the id in '{self.headers['area']}'",
                "Export the file again from its source, with that column formatted as text.",
                "area",
            )
        if rows := self.rows(totals := _totals(ids, distinct)):
            self.warn(f"row {listing(rows)} is left out as a total.")
            self.leave_out(totals, "a total")
        return ids

    def warn_of_deleted(self) -> None:
        """Epi Info keeps a deleted record, with a RECSTATUS of 0."""
        header = find_header(self.table.headers, "RECSTATUS")
        if header and (rows := self.rows(self.table.numbers(header).values == 0)):
            self.warn(
                f"'{header}' is 0 in row {listing(rows)}, which is how Epi Info marks a deleted "
                "record. Such rows are counted; export the table without them."
            )

    def finish(self, order: Collection[str]) -> Mapping[str, Any]:
        """Return the fields that cases and areas share, for the rows that were kept."""
        original = self.table.frame
        columns = {role: self.values[role] for role in order if role in self.values}
        table = pd.DataFrame(columns, index=original.index, copy=False)
        if not self.kept.all():
            table, original = table[self.kept], original[self.kept]
        return {
            "table": table,
            "original": original.copy(deep=False),
            "ledger": replace(self.ledger, columns=self.headers),
            "decimal": self.table.decimal,
            "decimal_known": self.table.decimal_known,
        }

    def _warn_of_twins(self, distinct: Text) -> None:
        """A spreadsheet drops the zero of 08031 in some rows, and people type ASHE for Ashe."""
        keys = pc.utf8_ltrim(pc.replace_substring(pc.utf8_lower(distinct), " ", ""), "0")
        if len(pc.unique(keys)) < len(keys):
            codes = to_codes(keys)
            twins = distinct.filter(codes == np.bincount(codes).argmax()).to_pylist()
            self.warn(
                f"ids in '{self.headers['area']}' that differ only in leading zeros, capitals or "
                f"spaces, such as {quoted(sorted(twins))}, are taken for different areas. If they "
                "are one, spell them alike."
            )

    def _warn_of_thousands(self, role: str) -> None:
        text = to_text(self.cells(role))
        marked = matches(text, "[.,]")
        if self.cells(role).dtype.kind != "f" and matches(text, EITHER_WAY)[marked].all():
            self.warn(
                f"the mark in numbers such as {quote(text[int(marked.argmax())].as_py())} in "
                f"'{self.headers[role]}' is read as a decimal mark. If it sets off thousands, "
                "say which is the decimal mark with --decimal."
            )


def _totals(ids: Text, distinct: Text) -> Bools:
    """Find 'Total', and 'Ashe Total' beside 'Ashe', as Excel names its subtotals."""
    stems = pc.replace_substring_regex(distinct, "(?i) (sub-?)?(total|sum|ergebnis)$", "")
    subtotals = distinct.filter(pc.and_(pc.not_equal(stems, distinct), pc.is_in(stems, distinct)))
    found = is_total(ids) if matches(distinct, TOTAL).any() else np.zeros(len(ids), bool)
    return found | np.asarray(pc.is_in(ids, subtotals)) if len(subtotals) else found
