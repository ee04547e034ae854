"""Neighbours from a .gal file, or from a table of pairs."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Floats
from broadstreet.data.limits import check_pairs
from broadstreet.data.neighbours import Neighbours
from broadstreet.data.roles import header_key
from broadstreet.data.table import Table
from broadstreet.data.text import clean_name, is_blank, to_ids
from broadstreet.formats.decoding import to_utf8
from broadstreet.formats.tables import Source, read_bytes, read_table

_GAL = (".gal", ".gal.txt")  # Notepad adds .txt
_HEADERS = {
    "from": ("from", "focal", "origin", "source", "area", "id"),
    "to": ("to", "neighbour", "neighbor", "destination", "target"),
    "weight": ("weight", "weights", "w", "wt", "wij"),
}
_MEMORY_PER_BYTE = 80


def read_neighbours(source: Source | Table) -> Neighbours:
    """Read which areas are neighbours. They are joined to the data by id.

    Args:
        source: A .gal file; or a table (file or DataFrame) with the columns `from`, `to` and
            perhaps `weight`. If no pair in a table is also listed in reverse, each counts both
            ways. An area that is in no pair is an island.
    """
    if isinstance(source, str | PathLike) and is_gal(path := Path(source)):
        data = to_utf8(read_bytes(source, _MEMORY_PER_BYTE), None, path.name)[0]
        text = clean_name(data.decode().rstrip("\x1a\0"))
        entries = _gal_entries(text, path.name)
        try:
            return replace(Neighbours.from_dict(entries), description=path.name)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    return _from_table(source if isinstance(source, Table) else read_table(source))


def is_gal(path: str | Path) -> bool:
    return str(path).lower().endswith(_GAL)


def _gal_entries(text: str, name: str) -> dict[str, list[str]]:
    """After the header, each area has a line of its id and a count, and a line of neighbours."""
    lines = ((n, words) for n, line in enumerate(text.splitlines(), 1) if (words := line.split()))
    _, header = next(lines, (1, [""]))
    size = header[len(header) > 1]  # 'n', or '0 n layer id-column'
    if not size.isdecimal():
        raise InputError(
            f"{name} is not a .gal file: its first line must give the number of areas."
        )
    entries: dict[str, list[str]] = {}
    for number, words in lines:
        where = f"{name}, line {number}"
        if len(words) != 2 or not words[1].isdecimal():
            raise InputError(f"{where}: expected an id and its number of neighbours. Correct it.")
        area, count = words[0], int(words[1])
        if area in entries:
            raise InputError(f"{where}: the id {area} is repeated. Give each area once.")
        entries[area] = next(lines, (0, []))[1] if count else []
        if len(entries[area]) != count:
            raise InputError(
                f"{where}: area {area} should have {counted(count, 'neighbour')}, but the next "
                f"line lists {len(entries[area]):,}. Correct one of them."
            )
    if len(entries) != int(size):
        raise InputError(
            f"{name} announces {counted(int(size), 'area')} but lists {len(entries):,}. "
            "Export it again: it may have been cut short."
        )
    return entries


def _from_table(table: Table) -> Neighbours:
    keys = {header_key(header): header for header in table.headers}
    found = {role: next((keys[k] for k in ks if k in keys), "") for role, ks in _HEADERS.items()}
    if not table.has_header and len(table.headers) in (2, 3):
        found = dict(zip(_HEADERS, [*table.headers, ""], strict=False))
    if not (found["from"] and found["to"]):
        raise InputError(
            f"{table.source} needs the columns 'from' and 'to' to list neighbours, and has "
            f"{listing(table.headers, 20)}. Rename them, or give a .gal file."
        )
    check_pairs(len(table), table.source)
    starts, ends = _ids(table, found["from"]), _ids(table, found["to"])
    weights = _weights(table, found["weight"]) if found["weight"] else np.ones(len(table))
    try:
        neighbours = Neighbours.from_pairs(starts, ends, weights)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    matrix, description = neighbours.matrix, table.source
    if not found["weight"] and len(table.headers) > 2 + len(table.row_numbers):
        description += ", unweighted as no column is headed 'weight'"
    if not (matrix * matrix.T).nnz:
        matrix, description = (
            (matrix + matrix.T).tocsr(),
            f"{description}, each pair taken both ways",
        )
    return replace(neighbours, matrix=matrix, description=description)


def _weights(table: Table, header: str) -> Floats:
    weights = table.numbers(header).values
    if (blank := np.isnan(weights)).any():
        raise InputError(
            f"{table.source}, row {listing(table.frame.index[blank])}: '{header}' is missing or "
            "not a number. Give a weight of zero or more."
        )
    return weights


def _ids(table: Table, header: str) -> Array:
    ids = to_ids(table.frame[header])
    if (blank := is_blank(ids)).any():
        raise InputError(
            f"{table.source}, row {listing(table.frame.index[blank])}: '{header}' is blank. "
            "Fill it in, or remove the row; an island needs none."
        )
    return np.array(ids.to_pylist(), dtype=object)
