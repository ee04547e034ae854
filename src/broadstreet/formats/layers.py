"""Files whose columns have types: GeoJSON, shapefiles, GeoPackages and Parquet."""

import io
import json
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from broadstreet._errors import InputError
from broadstreet.data.geometry import DEGREES
from broadstreet.data.limits import check_memory
from broadstreet.data.table import GEOMETRY, Table, as_table
from broadstreet.formats.archives import check_bytes, damaged
from broadstreet.formats.layout import BYTES_PER_PYTHON_CELL, SMALLER_FILE, check_size
from broadstreet.formats.workbooks import pick

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MEMORY_PER_JSON_BYTE = 15


def read_geojson(data: bytes, name: str) -> Table:
    """Read features here rather than with GDAL, which would follow a link to a projection."""
    check_memory(len(data) * _MEMORY_PER_JSON_BYTE, f"Reading {name}", "Simplify its outlines.")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{name}{where}: this is not valid JSON. Export it again.") from None
    try:
        features = [document] if document["type"] == "Feature" else document["features"]
        rows = [dict(feature.get("properties") or {}) for feature in features]
        crs = (document.get("crs") or {}).get("properties", {}).get("name", DEGREES)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{name} is JSON, but not a GeoJSON FeatureCollection. Save it as GeoJSON or CSV."
        ) from None
    check_size(name, len(rows), len({key for row in rows for key in row}))
    for row, feature in zip(rows, features, strict=True):
        if "id" in feature:
            row.setdefault("id", feature["id"])
        row[GEOMETRY] = _shape(feature.get("geometry"))
    return _numbered(pd.DataFrame(rows, dtype=object), name, crs)


def read_layer(
    source: Path | bytes, name: str, layer: str | int | None, encoding: str | None
) -> Table:
    """Read a shapefile, a dBase table or a layer of a GeoPackage."""
    import pyogrio
    from pyogrio import errors, raw

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of dropped heights, and of rings that we check anyway
            layers = pyogrio.list_layers(source)
            drawn = [str(title) for title, kind in layers if kind and layer is None]
            title = pick(drawn or [str(title) for title, _ in layers], layer, name, "layer")
            size = pyogrio.read_info(source, layer=title, encoding=encoding)
            rows, width = size["features"], len(size["fields"])
            check_size(name, rows, width, rows * width * BYTES_PER_PYTHON_CELL)
            about, _, shapes, fields = raw.read(
                source, layer=title, encoding=encoding, force_2d=True, datetime_as_string=True
            )
    except (UnicodeError, LookupError):
        raise InputError(
            f"The text in {name} cannot be decoded. Name its encoding, as in --encoding cp1252."
        ) from None
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise damaged(name) from error
    columns = dict(zip(about["fields"], fields, strict=True))
    if shapes is not None:
        columns[GEOMETRY] = shapes
    return replace(_numbered(pd.DataFrame(columns), name, about["crs"]), sheet=title)


def check_shapefile(path: Path) -> None:
    """A shapefile is several files, and often arrives without some of them."""
    parts = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    _require_parts(parts, path.name)
    check_bytes(sum(parts[s].stat().st_size for s in _SHAPEFILE_PARTS if s in parts), path.name)


def shapefile_in(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    """Repack one shapefile alone, so that GDAL sees nothing else in the archive."""
    stem = PurePosixPath(member).with_suffix("")
    paths = {one: PurePosixPath(one) for one in archive.namelist()}
    parts = {p.suffix.lower(): one for one, p in paths.items() if p.parent / p.stem == stem}
    _require_parts(parts, name)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as alone:
        for suffix in parts.keys() & _SHAPEFILE_PARTS:
            alone.writestr(f"layer{suffix}", archive.read(parts[suffix]))
    return packed.getvalue()


def read_parquet(data: bytes, name: str) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_size(name, about.num_rows, about.num_columns)
        # Repeated text is stored once, so the first rows tell the unpacked size better.
        for first in islice(file.iter_batches(1000), 1):
            stored = max(stored, first.nbytes * about.num_rows / first.num_rows)
        check_memory(3 * stored, f"Reading {name}", SMALLER_FILE)
        # Whole numbers stay whole beside a blank, so that long ids keep their digits.
        frame = file.read().to_pandas(
            types_mapper={pa.int64(): pd.Int64Dtype()}.get, date_as_object=False
        )
        geo = json.loads((about.metadata or {}).get(b"geo", "null"))
    except (pa.ArrowException, OSError, json.JSONDecodeError) as error:
        raise damaged(name) from error
    if not geo:
        return _numbered(frame, name, None)
    column = geo["primary_column"]
    crs = geo["columns"][column].get("crs", DEGREES)
    return _numbered(frame.rename(columns={column: GEOMETRY}), name, crs)


def _require_parts(parts: Mapping[str, object], name: str) -> None:
    if missing := [suffix for suffix in _SHAPEFILE_PARTS[:3] if suffix not in parts]:
        raise InputError(
            f"The shapefile {name} lacks its {' and '.join(missing)} file. Keep all the files of "
            "that name together, the .prj too."
        )


def _shape(geometry: Any) -> Any:
    """Return a Shapely geometry, or text that will be reported as malformed."""
    import shapely.geometry

    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry) if geometry else None
    except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
        return "malformed"


def _numbered(frame: pd.DataFrame, name: str, crs: Any) -> Table:
    """Number the rows from 1, as a GIS shows them."""
    table = as_table(frame, name)
    return replace(table, frame=table.frame.set_axis(np.arange(1, len(table) + 1)), crs=crs)
