"""Time whole `broadstreet scan` commands beside SaTScan's batch program, on two cores each.

    SATSCAN=/path/to/the/program python -m benchmarks.speed_scan [--only a b ...] [--no-peer]

The workloads come from ../shared/reference/make_workloads.py. Both programs run 999 replicates
unless stated, with no early stop, and must agree on the most likely cluster's LLR.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import print_table, run_command

SHARED = Path(__file__).resolve().parents[2] / "shared"
BROADSTREET = [sys.executable, "-m", "broadstreet"]
EXTRAS = ("flexible", "large", "start")


@dataclass(frozen=True)
class Workload:
    label: str
    stem: str
    options: str
    parameters: dict[str, object]


_DAYS = {"PrecisionCaseTimes": 3, "TimeAggregationUnits": 3}
_ELLIPSES = {"SpatialWindowShapeType": 1, "NonCompactnessPenalty": 1}
_WEEKLY = "--start 2023-01-01 --end 2023-12-30"
WORKLOADS = {
    "a": Workload("a: spatial Poisson, 3,000 places", "a_spatial_poisson", "", {}),
    "b": Workload(
        "b: retrospective, 500 places by 52 weeks",
        "b_spacetime_poisson",
        f"{_WEEKLY} --unit 7d",
        {**_DAYS, "AnalysisType": 3, "EndDate": "2023/12/30", "TimeAggregationLength": 7}
        | {"MinimumTemporalClusterSize": 7},
    ),
    "c": Workload(
        "c: prospective permutation, 2,000 places by 365 days",
        "c_prospective_permutation",
        "--start 2023-01-01 --end 2023-12-31 --prospective --max-duration 30d",
        {**_DAYS, "AnalysisType": 4, "ModelType": 2, "TimeAggregationLength": 1}
        | {"MaxTemporalSizeInterpretation": 1, "MaxTemporalSize": 30},
    ),
    "d": Workload("d: Bernoulli, 5,000 points", "d_spatial_bernoulli", "", {"ModelType": 1}),
    "ellipses": Workload(
        "ellipses: spatial, 500 places",
        "b_spacetime_poisson",
        "--kind spatial --shape ellipse",
        {**_DAYS, **_ELLIPSES},
    ),
    "ellipses-in-time": Workload(
        "ellipses: prospective, 500 places, up to 4 weeks",
        "b_spacetime_poisson",
        f"{_WEEKLY} --unit 7d --shape ellipse --prospective --max-duration 28d",
        {**_DAYS, **_ELLIPSES, "AnalysisType": 4, "EndDate": "2023/12/30"}
        | {"TimeAggregationLength": 7, "MinimumTemporalClusterSize": 7}
        | {"MaxTemporalSizeInterpretation": 1, "MaxTemporalSize": 28},
    ),
}


def write_csv_files(stem: Path) -> list[object]:
    """Save a workload as a user would have it, and return the command's file arguments."""

    def read(suffix: str, names: list[str]) -> pd.DataFrame:
        table = pd.read_csv(stem.with_suffix(suffix), sep=" ", header=None)
        return table.set_axis(names[: table.shape[1]], axis=1)

    cases, areas = read(".cas", ["area", "count", "date"]), read(".geo", ["area", "x", "y"])
    if stem.with_suffix(".ctl").exists():
        cases = pd.concat([cases.assign(case=1), read(".ctl", ["area", "count"]).assign(case=0)])
    if stem.with_suffix(".pop").exists():
        areas = areas.merge(read(".pop", ["area", "year", "population"]).drop(columns="year"))
    cases.to_csv(f"{stem}.csv", index=False)
    areas.to_csv(f"{stem}_areas.csv", index=False)
    return [f"{stem}.csv", "--areas", f"{stem}_areas.csv"]


def write_parameters(workload: Workload, stem: Path) -> Path:
    """Change a reference run's parameter file to this workload."""
    files = {"Case": ".cas", "Control": ".ctl", "Population": ".pop", "Coordinates": ".geo"}
    paths = {f"{key}File": stem.with_suffix(suffix) for key, suffix in files.items()}
    changes = {key: path if path.exists() else "" for key, path in paths.items()}
    changes |= {"PrecisionCaseTimes": 0, "StartDate": "2023/1/1", "EndDate": "2023/12/31"}
    changes |= {"CoordinatesType": 0, "NumberParallelProcesses": 2, "ReportGumbel": "n"}
    changes |= {"ResultsFile": stem.with_name("peer.txt"), **workload.parameters}
    changes |= {"IncludeRelativeRisksCensusAreasASCII": "n", "SaveSimLLRsASCII": "n"}
    lines = (SHARED / "reference/satscan/runs/nm_spatial_nocov/run.prm").read_text().splitlines()
    keyed = ((line.partition("=")[0], line) for line in lines)
    path = stem.with_suffix(".prm")
    path.write_text("".join(f"{k}={changes[k]}\n" if k in changes else f"{v}\n" for k, v in keyed))
    return path


def timed(words: list[object], repeats: int = 3) -> tuple[float, float, str]:
    """Return the median seconds of warm runs, the peak megabytes and the output."""
    runs = [run_command([*BROADSTREET, *words]) for _ in range(repeats + (repeats > 1))][-repeats:]
    seconds = statistics.median(run.seconds for run in runs)
    return seconds, max(run.megabytes for run in runs), runs[0].output


def compare(workload: Workload, folder: Path, peer: str | None) -> list[object]:
    stem = folder / workload.stem
    words = ["scan", *write_csv_files(stem), *workload.options.split(), "--workers", 2, "--json"]
    seconds, megabytes, output = timed(words)
    if peer is None:
        return [workload.label, seconds, round(megabytes), "", ""]
    theirs = run_command([peer, write_parameters(workload, stem)])
    top = pd.read_csv(folder / "peer.col.txt", sep=r"\s+").iloc[0]
    llr = top["LLR"] if "LLR" in top else top["TEST_STAT"]
    if abs(json.loads(output)["clusters"][0]["llr"] - llr) > 1e-5:
        raise SystemExit(f"{workload.label}: the two programs found different clusters")
    return [workload.label, seconds, round(megabytes), theirs.seconds, theirs.seconds / seconds]


def extra(name: str, folder: Path) -> list[list[object]]:
    if name == "flexible":
        data = SHARED / "data"
        words = ["scan", data / "ny_leukemia.csv", "--boundaries", data / "ny_leukemia.geojson"]
        words += ["--column", "count=cases_floor", "--shape", "flexible", "--workers", 2]
        measured = {"flexible zones of up to 15, New York's 281 tracts": timed(words)}
    elif name == "large":
        rng = np.random.default_rng(1)
        areas = pd.DataFrame(rng.uniform(0, 100, (30_000, 2)), columns=["x", "y"])
        areas["population"] = np.ceil(rng.lognormal(np.log(4000), 0.7, len(areas)))
        areas["count"] = rng.poisson(areas["population"] / 500)
        areas.to_csv(folder / "large.csv", index_label="area")
        words = ["scan", folder / "large.csv", "--workers", 2]
        measured = {"spatial Poisson, 30,000 places": timed(words, repeats=1)}
    else:
        measured = {"`--help`": timed(["--help"], repeats=5)}
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "empty cache")
        demo = ["demo", "--out", folder / "demo"]
        measured["the first `demo`, compiling included"] = timed(demo, repeats=1)
        measured["a later `demo`"] = timed(demo, repeats=1)
        del os.environ["NUMBA_CACHE_DIR"]
    return [[label, seconds, round(mb), "", ""] for label, (seconds, mb, _) in measured.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*WORKLOADS, *EXTRAS])
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    peer = None if options.no_peer else os.environ.get("SATSCAN")
    if peer is None and not options.no_peer:
        parser.error("set SATSCAN to SaTScan's batch program, or pass --no-peer")
    with tempfile.TemporaryDirectory() as name:
        subprocess.run([sys.executable, SHARED / "reference/make_workloads.py", name], check=True)
        rows = []
        for key in options.only or [*WORKLOADS, *EXTRAS]:
            if key in WORKLOADS:
                rows.append(compare(WORKLOADS[key], Path(name), peer))
            else:
                rows += extra(key, Path(name))
            print(rows[-1], file=sys.stderr, flush=True)
    print_table(["Work", "Seconds", "Peak MB", "SaTScan seconds", "Times faster"], rows)


if __name__ == "__main__":
    main()
