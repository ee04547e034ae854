"""The one way in for tables. A file's format is told from its content, not from its name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias, get_args

import pandas as pd

from broadstreet._errors import InputError, check_choice, suggestion
from broadstreet.data.table import DateOrder, Table, as_table
from broadstreet.formats import archives, layers, workbooks
from broadstreet.formats.decoding import to_utf8
from broadstreet.formats.delimited import read_delimited

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, Any]

_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_SHAPEFILE, _GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3\0"
# Later kinds are taken only where there is none of the earlier: they are often notes.
_TABLES_IN_ZIP = ((".shp", ".csv", ".tsv", ".geojson"), (".xlsx", ".ods"), (".txt", ".json"))
_OTHER_PROGRAMS = {
    "Stata": (".dta",),
    "SAS": (".sas7bdat", ".xpt"),
    "SPSS": (".sav",),
    "R": (".rds", ".rda", ".rdata"),
    "Epi Info or Access": (".mdb", ".accdb", ".rec"),
}


@dataclass(frozen=True)
class _Options:
    sheet: str | int | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    skip_bad_rows: bool


def read_table(
    source: Source | Table,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: DateOrder | None = None,
    skip_bad_rows: bool = False,
) -> Table:
    """Read a file, or wrap a DataFrame, without giving any column a role.

    The options are those of `read_cases`. A file that starts with a row of numbers has no header:
    then `has_header` is False, and the columns are called '1', '2', and so on.
    """
    if date_order is not None:
        check_choice("date_order", date_order, get_args(DateOrder))
    if decimal is not None:
        check_choice("decimal", decimal, list(_DECIMAL_MARKS))
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError("columns maps roles to headers, as in columns={'date': 'onset'}.")
    if isinstance(source, str | PathLike):
        mark = _DECIMAL_MARKS.get(decimal or "")
        table = _read_file(source, _Options(sheet, encoding, separator, mark, skip_bad_rows))
        table = replace(table, paths=(str(user_path(source).resolve()),))
    else:
        table = as_table(source)
    if decimal is not None:
        table = replace(table, decimal=_DECIMAL_MARKS[decimal], decimal_known=True)
    elif table.decimal == "," and table is not source:
        table = replace(table, notes=(*table.notes, "The decimal mark is a comma."))
    return replace(
        table,
        columns={**table.columns, **(columns or {})},
        date_order=date_order or table.date_order,
        skip_bad_rows=skip_bad_rows or table.skip_bad_rows,
    )


def user_path(name: str | PathLike[str]) -> Path:
    """Expand ~ where it means a home folder. In ~$cases.xlsx it is only a letter of the name."""
    if "\0" in str(name):
        raise InputError(f"{str(name)!r} cannot be the name of a file.")
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


def read_bytes(
    source: str | PathLike[str], memory_per_byte: float = archives.MEMORY_PER_BYTE
) -> bytes:
    """Return a local file's content, or say why it cannot be read."""
    if re.match(r"[a-z][a-z0-9]+://", str(source)):
        raise InputError(f"{source} is a web address. Download the file, and give its name.")
    path = user_path(source)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        archives.check_bytes(path.stat().st_size, path.name, memory_per_byte)
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.{_nearby(path)}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). Close it if it is open in Excel, and "
            "check that you may read it."
        ) from None


def _read_file(source: str | PathLike[str], options: _Options) -> Table:
    data, path = read_bytes(source), user_path(source)
    for program, suffixes in _OTHER_PROGRAMS.items():
        if path.suffix.lower() in suffixes:
            raise InputError(
                f"{path.name} is in the format of {program}. Export it from there as CSV, with "
                "dates written as dates."
            )
    if data.startswith(_SHAPEFILE):
        layers.check_shapefile(path)
    if data.startswith((_SHAPEFILE, _GEOPACKAGE)) or _is_dbase(path, data):
        return layers.read_layer(path.resolve(), path.name, options.sheet, options.encoding)
    if data.startswith(_GZIP):
        data = archives.gunzip(data, path.name)
    if data.startswith(_ZIP):
        return _read_zip(data, path.name, options)
    if data.startswith(_XLS):
        return _read_workbook(data, path.name, options)
    if data.startswith(_PARQUET) and b"\0" in data:
        return layers.read_parquet(data, path.name)
    return _read_text(data, path.name, options)


def _read_zip(data: bytes, name: str, options: _Options) -> Table:
    with archives.open_zip(data, name) as archive:
        members = archive.namelist()
        if {"xl/workbook.xml", "content.xml"} & set(members):
            workbooks.check_extent(archive, name)
            return _read_workbook(data, name, options)
        member = _table_in(members, name, options.sheet)
        if member.lower().endswith(".shp"):
            packed = layers.shapefile_in(archive, member, name)
            return layers.read_layer(packed, name, None, options.encoding)
        content = b"".join(archives.pieces(archive, member))
    if not content.startswith(_ZIP):
        return _read_text(content, name, options)
    with archives.open_zip(content, name) as book:
        workbooks.check_extent(book, name)
    return _read_workbook(content, name, options)


def _table_in(members: list[str], name: str, wanted: str | int | None) -> str:
    for kinds in _TABLES_IN_ZIP:
        tables = {
            PurePosixPath(member).name: member
            for member in members
            if member.lower().endswith(kinds) and "__MACOSX" not in member
        }
        if ".xlsx" in kinds and len(tables) > 1:
            raise InputError(f"{name} holds several workbooks. Unpack it, and name one of them.")
        if tables:
            wanted = None if ".xlsx" in kinds else wanted  # which then names a sheet
            return tables[workbooks.pick(list(tables), wanted, name, "file")]
    raise InputError(f"{name} holds no table or shapefile. Save it as .xlsx or CSV.")


def _read_workbook(data: bytes, name: str, options: _Options) -> Table:
    return workbooks.read_workbook(
        data, name, options.sheet, options.decimal, skip_bad_rows=options.skip_bad_rows
    )


def _read_text(data: bytes, name: str, options: _Options) -> Table:
    data, warnings = to_utf8(data, options.encoding, name)
    if re.match(rb'\s*(\{\s*"|\[\s*\{)', data):
        table = layers.read_geojson(data, name)
    elif re.match(rb"(?i)\s*(<(\?xml|!doctype|html|table|kml)|%PDF)", data):
        raise InputError(
            f"{name} is a web page, XML or PDF, not a table. Save it as CSV or Excel (.xlsx), "
            "or a map as GeoJSON."
        )
    else:
        table = read_delimited(data, name, options.separator, skip_bad_rows=options.skip_bad_rows)
    return replace(table, warnings=warnings + table.warnings)


def _is_dbase(path: Path, data: bytes) -> bool:
    return path.suffix.lower() == ".dbf" and b"\0" in data[:32]


def _nearby(path: Path) -> str:
    try:
        names = [sibling.name for sibling in path.parent.iterdir()]
    except OSError:
        names = []
    return suggestion(path.name, names) or " Check its name and folder."
