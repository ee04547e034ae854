"""A data file as rows of fields: SaTScan's own layout, or a CSV whose columns are mapped."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.data.ledger import Ledger
from broadstreet.formats.satscan.parameters import Parameters
from broadstreet.formats.satscan.text import read_lines, shown, to_number

_FIELD = re.compile(r'"([^"]*)"|([^ \t]+)')


@dataclass(frozen=True, eq=False)
class Rows:
    """The lines of a file that hold something."""

    lines: Ints
    fields: list[list[str]]
    ledger: Ledger

    def refuse(self, bad: Bools, cause: str, remedy: str, column: int | None = None) -> None:
        if bad.any():
            lines, first = self.lines[bad], self.fields[int(np.argmax(bad))]
            example = "" if column is None else f" ({shown(first[column])})"
            raise InputError(
                f"{self.ledger.source}, line{'s' * (len(lines) > 1)} {listing(lines)}: "
                f"{cause}{example}. {remedy}"
            )

    def leave_out(self, unwanted: Bools, reason: str, *, warn: bool = True) -> Self:
        if not unwanted.any():
            return self
        ledger = self.ledger.leave_out(self.lines[unwanted].tolist(), reason)
        if warn:
            lines = counted(int(unwanted.sum()), "line")
            ledger = ledger.warn(f"Left out {lines} of {ledger.source}: {reason}.")
        kept = [row for row, out in zip(self.fields, unwanted.tolist(), strict=True) if not out]
        return replace(self, lines=self.lines[~unwanted], fields=kept, ledger=ledger)

    @property
    def widths(self) -> Ints:
        return np.array([len(row) for row in self.fields], dtype=np.int64)

    def require(self, names: Sequence[str]) -> None:
        remedy = f"Each line needs: {', '.join(names)}. Set fields apart by spaces or tabs."
        self.refuse(self.widths < len(names), "a field is missing", remedy)

    def width(self) -> int:
        """Return the number of fields, which must be the same on every line."""
        widths = self.widths
        usual = int(np.bincount(widths, minlength=1).argmax())
        remedy = "Put double quotes around a field that holds a space."
        self.refuse(widths != usual, f"other lines have {usual} fields, but not this", remedy)
        return usual

    def column(self, position: int) -> Array:
        return np.array([row[position] for row in self.fields], dtype=object)

    def parse(self, position: int, read: Callable[[str], float] = to_number) -> Floats:
        codes, texts = pd.factorize(self.column(position))
        return np.array([read(text) for text in texts], dtype=np.float64)[codes]

    def numbers(self, position: int, name: str, least: float, most: float) -> Floats:
        numbers = self.parse(position)
        bad = ~((numbers >= least) & (numbers <= most))
        remedy = f"Give a number from {least:g} to {most:g}, with a decimal point and no commas."
        self.refuse(bad, f"the {name} cannot be used", remedy, position)
        return numbers + 0.0  # -0 and 0 are one place

    def covariates(self, first: int) -> Array:
        """Return each line's fields from `first` on as one label, which no reader reinterprets."""
        return np.array([f"({'; '.join(row[first:])})" for row in self.fields], dtype=object)


def read_rows(parameters: Parameters, key: str) -> Rows:
    path = parameters.file(key)
    is_mapped = bool(parameters.text(f"{key}-SourceType"))
    if is_mapped:
        parameters.choice(f"{key}-SourceType", {0: "delimited text"})
    try:
        lines = read_lines(path)
    except InputError as error:
        raise InputError(f"{parameters.path.name}, {key}: {error}") from None
    split = _mapped(lines, parameters, key) if is_mapped else enumerate(map(_split, lines), 1)
    found = {number: fields for number, fields in split if fields}
    if not found:
        raise InputError(f"{path.name}, the {key}, is empty.")
    ledger = Ledger(path.name, len(found), paths=(str(path.absolute()),))
    rows = Rows(np.array(list(found)), list(found.values()), ledger)
    has_blank = np.array([not all(fields) for fields in rows.fields])
    rows.refuse(has_blank, "a field is blank", "Fill it in.")
    return rows


def _split(line: str) -> list[str]:
    if '"' in line or not line.isascii():
        return [quoted.strip() or bare for quoted, bare in _FIELD.findall(line)]
    return line.split()


def _mapped(lines: list[str], parameters: Parameters, key: str) -> Iterator[tuple[int, list[str]]]:
    skipped = parameters.whole(f"{key}-SourceSkip", 0)
    skipped += parameters.switch(f"{key}-SourceFirstRowHeader")
    split, pickers = _splitter(parameters, key), _field_map(parameters, f"{key}-SourceFieldMap")
    for number, line in enumerate(lines[skipped:], skipped + 1):
        try:
            fields = split(line)
        except csv.Error:
            raise InputError(
                f"{parameters.file(key).name}, line {number}: a field is too long, or its "
                "quotation marks do not pair up."
            ) from None
        while fields and not fields[-1]:
            fields.pop()
        if fields and pickers:
            fields = [_pick(picker, fields, number - skipped) for picker in pickers]
        yield number, fields


def _splitter(parameters: Parameters, key: str) -> Callable[[str], list[str]]:
    marks = {name: parameters.text(f"{key}-Source{name}") for name in ("Delimiter", "Grouper")}
    delimiter, quote = marks.values()
    for name, mark in marks.items():
        if len(mark) > 1 or not mark.isprintable() or delimiter == quote:
            raise parameters.error(f"{key}-Source{name}", "must be one character of its own.")

    def split(line: str) -> list[str]:
        line = line if delimiter else line.replace("\t", " ").strip()
        reader = csv.reader(
            [line], delimiter=delimiter or " ", quotechar=quote, skipinitialspace=True
        )
        return [field.strip() for field in next(reader, [])]

    return split


def _field_map(parameters: Parameters, key: str) -> list[int | str]:
    """Return, for each of SaTScan's fields, its column from 0 or the word that stands for it."""
    pickers: list[int | str] = []
    for part in map(str.strip, parameters.text(key).split(",") if parameters.text(key) else []):
        column = to_number(part)
        if part.lower() in ("onecount", "generatedid"):
            pickers.append(part.lower())
        elif math.isnan(column) or column < 1 or column % 1:
            raise parameters.error(key, "must list column numbers, oneCount or generatedId.")
        else:
            pickers.append(int(column) - 1)
    return pickers


def _pick(picker: int | str, fields: list[str], record: int) -> str:
    if isinstance(picker, int):
        return fields[picker] if picker < len(fields) else ""
    return "1" if picker == "onecount" else f"location{record}"
