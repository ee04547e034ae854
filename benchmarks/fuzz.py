"""Feed damaged files to the parsers. Each must give a result or an InputError, and quickly.

    python -m benchmarks.fuzz [--trials 2000] [--seed 1] [--target NAME ...]

A find is printed with the seed that repeats it, and makes the exit status 1.
"""

import argparse
import random
import re
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from broadstreet import InputError, read_cases, run_satscan
from broadstreet.data.dates import parse_dates
from broadstreet.formats.satscan import keys
from broadstreet.formats.satscan.data import read_data
from broadstreet.formats.satscan.parameters import read_parameters
from broadstreet.formats.satscan.settings import scan_settings
from broadstreet.formats.satscan.timing import Timing

MOST_CPU_SECONDS = 2.0
NUMBERS = [
    "0",
    "1",
    "2",
    "3",
    "4",
    "6",
    "7",
    "-1",
    "12",
    "13",
    "31",
    "50",
    "99",
    "100",
    "0.5",
    "-0",
]
NUMBERS += ["1e9", "1e308", "1e999", "1e-320", "nan", "inf", "9" * 20, "9" * 5000, "1,5", "1_0"]
DATES = ["2024/2/30", "0/0/0", "0000-00-00", "0001-01-01", "9999/12/31", "1000/1/1", "24/1/5"]
DATES += ["2024", "2024-03", "3/2024", "2024-W53", "9999-W52", "2024-W00", "13/01/2024", "1.2.24"]
DATES += ["20240105", "45300", "5 Jan 2024", "Feb 30, 2024", "05JAN2024", "2024-01-05T25:61:00Z"]
MARKS = [
    *" \t\n\r\0\"',;|=[]/\\.*-+:%",
    "",
    "y",
    "n",
    "NA",
    "..",
    "C:\\a",
    "~x",
    "\ufeff",
    "é",
    "٣",
    "²",
]
MARKS += ["\x1a", "\x85", "\u2028", "\xa0", "１２", "a" * 140_000, " " * 20_000, "1/" * 10_000]
TOKENS = NUMBERS + DATES + MARKS

_PLACES = {f"P{k}": (40 + k % 3 / 10, -74 + k // 3 / 10) for k in range(6)}
_COUNTS = [f"P{k % 6} {1 + k % 3} 2024/1/{1 + k * 5 % 28} {'mf'[k % 2]}" for k in range(20)]
_DATA = {
    "a.cas": _COUNTS,
    "a.ctl": _COUNTS[::-1],
    "a.pop": [f"{p} {year} 900 {sex}" for p in _PLACES for year in (2023, 2025) for sex in "mf"],
    "a.geo": [f"{name} {lat} {lon}" for name, (lat, lon) in _PLACES.items()],
    "a.grd": ["40.0 -74.0", "40.2 -73.9"],
    "a.csv": ["id,count,date,sex", *(line.replace(" ", ",") for line in _COUNTS)],
}
_PARAMETERS = {
    **dict(zip(keys.DATA_FILES, _DATA, strict=False)),
    "ResultsFile": "out.txt",
    "PrecisionCaseTimes": "3",
    "TimeAggregationUnits": "3",
    "StartDate": "2024/1/1",
    "EndDate": "2024/1/28",
    "ProspectiveStartDate": "2024/1/20",
    "EllipseShapes": "2,3",
    "EllipseAngles": "4,6",
}
_MAPPED = {
    "CaseFile": "a.csv",
    "CaseFile-SourceType": "0",
    "CaseFile-SourceDelimiter": ",",
    "CaseFile-SourceFirstRowHeader": "y",
    "CaseFile-SourceFieldMap": "1,oneCount,3,4",
}
_LINE_LISTS = [
    "id,date,lat,lon\n1,2024-01-05,40.1,-74.2\n2,2024-01-19,40.2,-74.1\n3,2024-02-01,40.3,-74\n",
    'Onset;X;Y;count\r\n13.01.2024;1,5;2,5;2\r\n14.01.2024;"3,5";4;1\r\n02.02.2024;7;8;0\r\n',
    "year\tweek\tfips\tdisease\tcase\n2020\t53\t01001\tflu\t1\n2021\t1\t01003\tflu\t0\n",
    "year,month,day,area,cases,controls\n2024,2,29,a,1,4\n2023,12,1,b,2,0\n",
    'time geometry\n1.5 "POINT (1 2)"\n2 "POINT (3 4)"\n',
    "date,latitude,longitude\n5 Jan 2024,40°6'0\"N,74°12'W\n19 Jan 2024,40.2 N,74.1 W\n",
]


def damage(text: str, rng: random.Random) -> str:
    """Replace, insert, delete or repeat a few words or marks."""
    parts = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(parts) + 1)
        stop = at + rng.choice([0, 1, 1, 1, 5, len(parts)])
        parts[at:stop] = rng.choice([[rng.choice(TOKENS)]] * 4 + [[], parts[at:stop] * 2])
    return "".join(parts)


def encode(text: str, rng: random.Random) -> bytes:
    data = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16", "cp1252"]), "replace"))
    if data and rng.random() < 0.05:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def _write_study(folder: Path, rng: random.Random, changed_keys: int, damaged: str | None) -> Path:
    chosen = _PARAMETERS | (_MAPPED if damaged == "a.csv" or rng.random() < 0.2 else {})
    chosen |= {key: "y" for key, v in keys.DEFAULTS.items() if v == "n" and rng.random() < 0.15}
    chosen |= {"AnalysisType": rng.choice("1233446"), "ModelType": rng.choice("0012")}
    for key in ("SpatialWindowShapeType", "MaxTemporalSizeInterpretation", "PValueReportType"):
        chosen[key] = rng.choice("01")
    chosen |= {"MaxTemporalSize": "20", "ScanAreas": rng.choice("1123")}
    chosen |= {"CoordinatesType": rng.choice("01"), "StudyPeriodCheckType": rng.choice("01")}
    for key in rng.sample(sorted(keys.DEFAULTS), changed_keys):
        chosen[key] = rng.choice(
            rng.choice([TOKENS, NUMBERS[:6], DATES if "Date" in key else NUMBERS])
        )
    files = _DATA | {"a.prm": ["[Input]", *(f"{key}={value}" for key, value in chosen.items())]}
    for name, lines in files.items():
        text = "\n".join(lines)
        (folder / name).write_bytes(
            encode(damage(text, rng), rng) if name == damaged else text.encode()
        )
    return folder / "a.prm"


def _parse(path: Path) -> None:
    parameters = read_parameters(path, {})
    timing = Timing.of(parameters)
    read_data(parameters, timing, scan_settings(parameters, timing))


def satscan_parameters(folder: Path, rng: random.Random) -> None:
    _parse(_write_study(folder, rng, rng.randrange(5), rng.choice(["a.prm", None])))


def satscan_data(folder: Path, rng: random.Random) -> None:
    _parse(_write_study(folder, rng, 0, rng.choice(list(_DATA))))


def satscan_runs(folder: Path, rng: random.Random) -> None:
    """What the parsers accept must also get through the scan and the writers."""
    path = _write_study(folder, rng, rng.randrange(5), rng.choice([*_DATA, *[None] * 9]))
    changes = {"MonteCarloReps": 19, "EarlyTerminationThreshold": 5}
    result = run_satscan(path, results_file=folder / "out.txt", changes=changes, seed=1, workers=1)
    if not all(0 < cluster.pvalue <= 1 and cluster.llr >= 0 for cluster in result.clusters):
        raise ArithmeticError("a cluster has an impossible p-value or LLR")


def satscan_dates(_: Path, rng: random.Random) -> None:
    timing = Timing(rng.choice(["year", "month", "day", "generic"]), 19723, 19750)
    text = damage(rng.choice(DATES), rng)
    for moment in (timing.case_time(text), timing.census_time(text)):
        if not np.isnan(moment):
            timing.written(moment)


def cases(folder: Path, rng: random.Random) -> None:
    (folder / "cases.csv").write_bytes(encode(damage(rng.choice(_LINE_LISTS), rng), rng))
    read = read_cases(folder / "cases.csv", skip_bad_rows=rng.random() < 0.5)
    if (
        np.isinf(read.table.select_dtypes("number").to_numpy(float)).any()
        or (read.counts < 0).any()
    ):
        raise ArithmeticError("an impossible number was accepted")


def dates(_: Path, rng: random.Random) -> None:
    form = rng.choice(DATES)
    cells = [rng.choice([form, damage(form, rng), rng.choice(TOKENS)]) for _ in range(4)]
    read = parse_dates(pd.Series(cells, name="date"), rng.choice([None, "dmy", "mdy", "ymd"]))
    for day in read.days[~np.isnan(read.days)]:
        Timing("day", 0, 0).written(day)


Target = Callable[[Path, random.Random], None]
TARGETS: dict[str, Target] = {
    target.__name__: target
    for target in (satscan_parameters, satscan_data, satscan_dates, satscan_runs, cases, dates)
}


def outcomes(name: str, seeds: range, folder: Path) -> Iterator[tuple[int, str, float]]:
    """Yield each seed, its outcome ('result', 'refusal' or where it crashed) and its CPU time."""
    for seed in seeds:
        started, outcome = time.process_time(), "result"
        try:
            with warnings.catch_warnings(action="error"):
                TARGETS[name](folder, random.Random(seed))
        except InputError:
            outcome = "refusal"
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "broadstreet" in frame.filename] or frames
            place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
            outcome = f"{place} {type(error).__name__}: {str(error)[:80]!r}"
        yield seed, outcome, time.process_time() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--target", nargs="+", choices=TARGETS, default=list(TARGETS))
    options = parser.parse_args()
    seeds, failed = range(options.seed, options.seed + options.trials), False
    for name in options.target:
        tally, finds, slowest = Counter[str](), dict[str, int](), 0.0
        with tempfile.TemporaryDirectory() as folder:
            for seed, outcome, seconds in outcomes(name, seeds, Path(folder)):
                if seconds > MOST_CPU_SECONDS / 4:  # again, without imports and compiling
                    seconds = next(outcomes(name, range(seed, seed + 1), Path(folder)))[2]
                slowest = max(slowest, seconds)
                tally[outcome] += 1
                if outcome not in ("result", "refusal") or seconds > MOST_CPU_SECONDS:
                    finds.setdefault(outcome if ":" in outcome else f"{seconds:.0f} s", seed)
        print(
            f"{name}: {tally['result']} results, {tally['refusal']} refusals, "
            f"{len(finds)} finds; slowest {slowest:.2f} CPU s",
            flush=True,
        )
        for find, seed in finds.items():
            print(f"  --target {name} --seed {seed} --trials 1: {find}", flush=True)
        failed |= bool(finds)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
