"""Time the reader on large files.

    python -m benchmarks.speed_reading [--rows N] [--no-peer]

The peer is `pandas.read_csv`, told the file's form, which checks nothing.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.timing import print_table, run_command

READ = """
import sys, time
from broadstreet import read_cases
started, cpu = time.perf_counter(), time.process_time()
print(len(read_cases(sys.argv[1])), time.perf_counter() - started, time.process_time() - cpu)
"""
PEER = """
import sys, time, pandas
started = time.perf_counter()
european = "european" in sys.argv[1]
marks = {"sep": ";", "decimal": ","} if european else {}
frame = pandas.read_csv(sys.argv[1], dtype={"fips": str}, **marks)
pandas.to_datetime(frame["onset_date"], dayfirst=european)
print(time.perf_counter() - started)
"""


def line_list(rows: int) -> pa.Table:
    rng = np.random.default_rng(1)
    days = rng.integers(17_000, 20_000, rows).astype("datetime64[D]")
    return pa.table(
        {
            "id": np.arange(rows),
            "onset_date": days,
            "lat": rng.uniform(37, 41, rows).round(6),
            "lon": rng.uniform(-109, -102, rows).round(6),
            "fips": pa.array([f"08{n:03d}" for n in range(125)]).take(rng.integers(0, 125, rows)),
            "disease": pa.array([f"Disease {n}" for n in range(30)]).take(
                rng.integers(0, 30, rows)
            ),
            "age": rng.integers(0, 95, rows),
            "sex": pa.array(["F", "M"]).take(rng.integers(0, 2, rows)),
        }
    )


def large_files(folder: Path, rows: int) -> Iterator[tuple[str, Path]]:
    table = line_list(rows)
    pyarrow.csv.write_csv(table, path := folder / "clean.csv")
    yield "CSV", path

    codes, days = pd.factorize(table["onset_date"].to_numpy())
    dates = pa.array(pd.DatetimeIndex(days).strftime("%d/%m/%Y 09:30").tolist()).take(codes)
    pyarrow.csv.write_csv(table.set_column(1, "onset_date", dates), path := folder / "european.csv")
    path.write_bytes(path.read_bytes().replace(b",", b";").replace(b".", b","))
    yield "CSV, semicolons, decimal commas, day first with a time", path

    pyarrow.parquet.write_table(table, path := folder / "clean.parquet")
    yield "Parquet", path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        timings = []
        for label, path in large_files(Path(name), options.rows):
            usage = run_command([sys.executable, "-c", READ, path])
            rows, wall, cpu = map(float, usage.output.split())
            assert rows == options.rows
            peer: float | str = "-"
            if path.suffix == ".csv" and not options.no_peer:
                peer = float(run_command([sys.executable, "-c", PEER, path]).output)
            timings.append([label, wall, cpu, usage.seconds, round(usage.megabytes), peer])
        heading = f"{options.rows:,} rows by 8 columns"
        print_table([heading, "Seconds", "CPU s", "With start-up", "MB", "pandas, s"], timings)


if __name__ == "__main__":
    main()
