"""Check that every reader refuses input past its size limits at once, under a memory cap.

    python -m benchmarks.size_limits [--only WORD]

Each reading is done in a process of its own, whose address space may grow by only a quarter of
the memory limit. The table gives the worst of the readers. Needs Linux, and 700 MB of disk.
"""

import argparse
import gzip
import multiprocessing
import os
import resource
import struct
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet

import broadstreet as bs
from benchmarks.timing import print_table
from broadstreet.data.limits import MEMORY_VARIABLE
from broadstreet.workflow.monitor.config import read_config

CAP_BYTES = 1_000_000_000
MB = 1_000_000
PAST_A_FILE = 670  # MB
SETTINGS = (
    "CaseFile={}\nAnalysisType=2\nModelType=0\nPrecisionCaseTimes=1\nTimeAggregationUnits=1\n"
)
SETTINGS += "StartDate=2000/1/1\nEndDate=2009/12/31\nResultsFile=out.txt\n"

Writer = Callable[[Path], object]


def read_satscan_data(path: Path) -> None:
    (parameters := path.with_suffix(".prm")).write_text(SETTINGS.format(path.name))
    bs.run_satscan(parameters)


READERS: dict[str, Callable[[Path], object]] = {
    "cases": bs.read_cases,
    "areas": bs.read_areas,
    "series": bs.read_series,
    "risk": lambda path: bs.risk.k2(bs.read_table(path)),
    "matrices": lambda path: bs.interaction.mantel_matrices(*[bs.read_table(path)] * 2),
    "neighbours": bs.read_neighbours,
    "configuration": read_config,
    "SaTScan parameters": bs.run_satscan,
    "SaTScan data": read_satscan_data,
}
OF_TABLES = list(READERS)[:6]


def text(head: bytes, line: bytes = b"", times: int = 0) -> Writer:
    return lambda path: path.write_bytes(head + line * times)


def lines(head: str, rows: Iterable[str]) -> Writer:
    return lambda path: path.write_text("\n".join([head, *rows]))


def padded(megabytes: int, head: bytes = b"") -> Writer:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            file.write(head)
            file.truncate(megabytes * MB)

    return write


def packed(large: str, *empty: str) -> Writer:
    def write(path: Path) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in empty:
                archive.writestr(name, "")
            with archive.open(large, "w") as member:
                member.writelines([b" " * MB] * PAST_A_FILE)

    return write


def gzip_of_one_part(path: Path) -> None:
    with gzip.open(path, "wb", compresslevel=1) as file:
        file.writelines([b"1,2\n" * (MB // 4)] * PAST_A_FILE)


def gzip_of_many_parts(path: Path) -> None:
    path.write_bytes(gzip.compress(b"1" * 50 * MB) * 200)


def stray_cell(place: str, path: Path) -> None:
    book = openpyxl.Workbook()
    book.active["A1"], book.active[place] = "date", 1
    book.save(path)


def repeated_cells(path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            'table:number-columns-repeated="41" office:value-type="float"/>',
        )


def parquet(cell: object, millions: int, path: Path) -> None:
    column = pa.DictionaryArray.from_arrays(np.zeros(MB, np.int8), [cell])
    block = pa.table({"t": column})
    with pyarrow.parquet.ParquetWriter(path, block.schema, store_schema=False) as writer:
        for _ in range(millions):
            writer.write_table(block)


def shapefile(path: Path) -> None:
    path.write_bytes(b"\0\0\x27\x0a")
    path.with_suffix(".shx").touch()
    padded(PAST_A_FILE)(path.with_suffix(".dbf"))


def dbase(path: Path, rows: int = 410_000, width: int = 100) -> None:
    head = struct.pack("<4BIHH20x", 3, 120, 1, 1, rows, 33 + 32 * width, width + 1)
    fields = b"".join(struct.pack("<11sc4xB15x", b"f%d" % n, b"C", 1) for n in range(width))
    path.write_bytes(head + fields + b"\r" + (b" " + b"a" * width) * rows)


def row(cells: Iterable[object]) -> str:
    return ",".join(map(str, cells))


# What is too large, its file's name, how to write it, and the readers that take it.
FILES: list[tuple[str, str, Writer, Sequence[str]]] = [
    ("CSV of 670 MB", "a.csv", padded(PAST_A_FILE), OF_TABLES),
    ("CSV of 92 million cells", "a.csv", text(b"x,y\n", b"1,2\n", 46 * MB), OF_TABLES),
    ("The same with spaces", "a.txt", text(b"x y\n", b"1 2\n", 46 * MB), ["cases"]),
    ("The same in cp1252", "a.csv", text(b"x,y\n\xe9,1\n", b"1,2\n", 46 * MB), ["cases"]),
    ("CSV of 10 million short rows", "a.csv", text(b"x,y\n" * 300, b"1\n", 10 * MB), ["cases"]),
    ("CSV of 25,001 columns", "a.csv", text(b"a," * 25_000 + b"a\n"), OF_TABLES),
    ("CSV of 20,000 columns, empty", "a.csv", text(b"a," * 19_999 + b"a", b"\n", MB), OF_TABLES),
    ("gzip of 670 MB", "a.csv.gz", gzip_of_one_part, OF_TABLES),
    ("gzip of 10 GB", "a.csv.gz", gzip_of_many_parts, OF_TABLES),
    ("zip of 670 MB", "a.zip", packed("a.csv"), OF_TABLES),
    ("xlsx of 670 MB", "a.xlsx", packed("xl/sharedStrings.xml", "xl/workbook.xml"), OF_TABLES),
    ("xlsx with a cell at AN1048576", "a.xlsx", partial(stray_cell, "AN1048576"), OF_TABLES),
    ("ods of 41 million cells", "a.ods", repeated_cells, OF_TABLES),
    ("Parquet of 101 million rows", "a.parquet", partial(parquet, 0, 101), OF_TABLES),
    ("Parquet of 2 GB of text", "a.parquet", partial(parquet, "a" * 1000, 2), OF_TABLES),
    ("GeoJSON of 270 MB", "a.geojson", text(b'{"a":"', b"a", 270 * MB), OF_TABLES),
    ("GeoPackage of 670 MB", "a.gpkg", padded(PAST_A_FILE, b"SQLite format 3\0"), OF_TABLES),
    ("Shapefile of 670 MB", "a.shp", shapefile, OF_TABLES),
    ("The same, zipped", "a.zip", packed("a.dbf", "a.shp", "a.shx"), OF_TABLES),
    ("dBase of 41 million cells", "a.dbf", dbase, OF_TABLES),
    (
        "20,001 periods in columns",
        "a.csv",
        lines(row(["area", *(f"t{n}" for n in range(20_001))]), [row(["a", *[1] * 20_001])]),
        ["series"],
    ),
    (
        "20,001 periods in rows",
        "a.csv",
        lines("time,count", (f"{n},1" for n in range(20_001))),
        ["series"],
    ),
    (
        "8,000 series of 8,000 periods",
        "a.csv",
        lines("area,time,count", (f"a{n},{n},1" for n in range(8000))),
        ["series"],
    ),
    (
        "200,000 levels",
        "a.csv",
        lines("case,exposure", (f"{n % 2},a{n}" for n in range(200_000))),
        ["risk"],
    ),
    ("A matrix of 9,400 rows", "a.csv", text(b"", b"0," * 9399 + b"0\n", 9400), ["matrices"]),
    ("8.1 million pairs", "a.csv", text(b"from,to\n", b"1,2\n", 8_100_000), OF_TABLES[4:]),
    ("GAL of 51 MB", "a.gal", padded(51), ["neighbours"]),
    ("Configuration of 2 MB", "a.toml", padded(2), ["configuration"]),
    ("SaTScan file of 201 MB", "a.txt", padded(201), ["SaTScan parameters", "SaTScan data"]),
    (
        "SaTScan file of 6 million lines",
        "a.cas",
        text(b"", b"a 1 2001\n", 6 * MB),
        ["SaTScan data"],
    ),
]


def refuse(reader: str, path: Path) -> tuple[float, float, str]:
    """Return the CPU seconds, the peak MB, and what happened if it was not a refusal."""
    # Libraries reserve address space as they start, Arrow a gigabyte, so the cap counts from there.
    pa.array([1])
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    cap = CAP_BYTES + pages * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    started, fault = time.process_time(), "it was read"
    try:
        READERS[reader](path)
    except (bs.InputError, MemoryError) as error:
        is_refusal = "the limit is" in str(error) or "at most" in str(error)
        fault = "" if is_refusal else repr(error)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / MB
    if peak * MB > CAP_BYTES:
        fault = fault or f"it took {peak:,.0f} MB"
    return time.process_time() - started, peak, fault


def in_child(reader: str, path: Path) -> tuple[float, float, str]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        try:
            return pool.submit(refuse, reader, path).result()
        except BrokenExecutor:
            return 0.0, 0.0, "the process died"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a word of the rows to run")
    only = parser.parse_args().only
    os.environ.pop(MEMORY_VARIABLE, None)
    multiprocessing.set_forkserver_preload(
        [
            "openpyxl",
            "broadstreet.workflow.monitor.config",
            "broadstreet.risk",
            "broadstreet.interaction",
        ]
    )
    table, faults = [], []
    for label, name, write, readers in (file for file in FILES if only in file[0]):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, name))
            cpu, peaks, found = zip(*(in_child(reader, path) for reader in readers), strict=True)
        faults += [f"{label}, {r}: {f}" for r, f in zip(readers, found, strict=True) if f]
        named = "all of tables" if readers == OF_TABLES else ", ".join(readers)
        table.append([label, named, max(cpu), round(max(peaks))])
    print_table(["Too large", "Readers", "CPU s", "MB"], table)
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
