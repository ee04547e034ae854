"""Running a SaTScan parameter file."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from broadstreet._errors import InputError
from broadstreet.formats.satscan.data import COVARIATES, Data, read_data
from broadstreet.formats.satscan.parameters import Parameters, read_parameters
from broadstreet.formats.satscan.results import results_text
from broadstreet.formats.satscan.run import Run
from broadstreet.formats.satscan.settings import scan_settings
from broadstreet.formats.satscan.tables import tables
from broadstreet.formats.satscan.timing import Timing
from broadstreet.formats.tables import user_path
from broadstreet.report.writer import replace_files
from broadstreet.scan._result import ScanResult
from broadstreet.scan._run import run_scan
from broadstreet.scan._settings import Settings

# The scan's messages name its own options. These users know them as keys.
KEY_OF_FLAG = {
    "adjust": "the covariates",
    "adjust-earlier": "AdjustForEarlierAnalyses",
    "earlier-from": "ProspectiveStartDate",
    "end": "EndDate",
    "include-spatial": "IncludePurelySpatial",
    "include-temporal": "IncludePurelyTemporal",
    "kind": "AnalysisType",
    "max-duration": "MaxTemporalSize",
    "max-radius": "MaxSpatialSizeInDistanceFromCenter",
    "max-share": "MaxSpatialSizeInPopulationAtRisk",
    "method": "PValueReportType",
    "min-duration": "MinimumTemporalClusterSize",
    "model": "ModelType",
    "out": "ResultsFile",
    "rates": "ScanAreas",
    "replicates": "MonteCarloReps",
    "start": "StartDate",
    "trend": "TimeTrendAdjustmentType",
    "trend-percent": "TimeTrendAdjustmentType",
    "unit": "TimeAggregationLength",
    "weekday": "AdjustForWeeklyTrends",
}


def run_satscan(
    path: str | os.PathLike[str],
    *,
    results_file: str | os.PathLike[str] | None = None,
    changes: Mapping[str, object] | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> ScanResult:
    """Run a SaTScan parameter file, and write its results file and tables in SaTScan's layout.

    A setting that would change the answer and is not supported is refused by name. One that only
    asks for an output that is not written gets a warning. No e-mail is ever sent.

    Args:
        path: The parameter file (.prm).
        results_file: Where to write the results, in place of ResultsFile. Tables go beside it.
        changes: Values to use in place of the file's, such as {"EndDate": "2024/3/31"}.
        seed: The same seed gives the same result.
        workers: How many cores to use, in place of NumberParallelProcesses.

    Returns:
        The scan's result, with the same clusters and p-values as the files.
    """
    changed = {key: str(value) for key, value in (changes or {}).items()}
    return run_and_write(path, results_file, changed, seed, workers)[0]


def run_and_write(
    path: str | os.PathLike[str],
    results_file: str | os.PathLike[str] | None,
    changes: Mapping[str, str],
    seed: int | None,
    workers: int | None,
) -> tuple[ScanResult, Path]:
    """Return the result, and the results file that was written."""
    parameters = read_parameters(user_path(path), changes)
    target = (
        parameters.file("ResultsFile", to_write=True)
        if results_file is None
        else user_path(results_file)
    )
    _check_target(target)
    timing = Timing.of(parameters)
    try:
        settings = scan_settings(parameters, timing)
        data = read_data(parameters, timing, settings)
        settings = replace(
            settings, seed=seed, workers=settings.workers if workers is None else workers
        )
        run = Run(parameters, timing, settings, data, _scan(parameters, data, settings))
        run = _with_recurrence(run)
        _write(run, target)
    except InputError as error:
        raise InputError(_in_keys(str(error))) from None
    return _drawable(run.result), target


def _check_target(target: Path) -> None:
    try:
        is_name = str(target).isprintable() and not target.is_dir()
    except OSError:
        is_name = False
    if not is_name:
        raise InputError(f"ResultsFile must name a file, not {str(target)[:200]!r}.")
    if not target.parent.is_dir():
        raise InputError(
            f"There is no folder {target.parent} for the results. Make it, change ResultsFile, "
            "or add --results-file FILE."
        )


def _scan(parameters: Parameters, data: Data, settings: Settings) -> ScanResult:
    adjust = COVARIATES if data.has_covariates else None
    result = run_scan(data.cases, data.areas, replace(settings, adjust=adjust, grid=data.grid))
    return replace(
        result,
        inputs=data.inputs,
        notes=tuple(note for note in result.notes if "--unit" not in note),
        warnings=(*parameters.warnings(), *map(_in_keys, result.warnings)),
    )


def _with_recurrence(run: Run) -> Run:
    """Give the result the same recurrence intervals as the files."""
    if not (run.has_recurrence and run.timing.clock.dated):
        return run
    clusters = tuple(replace(c, recurrence_days=run.recurrence(c)) for c in run.result.clusters)
    return replace(run, result=replace(run.result, clusters=clusters))


def _drawable(result: ScanResult) -> ScanResult:
    points = result._scene.points
    if points is None or points.xy.shape[1] == 2:
        return result
    scene = replace(result._scene, points=replace(points, xy=points.xy[:, :2]))
    note = "The scan used every coordinate, but maps show only the first two."
    return replace(result, _scene=scene, notes=(*result.notes, note))


def _write(run: Run, target: Path) -> None:
    files = {target.name: results_text(run)}
    files |= {f"{target.stem}{ending}.txt": text for ending, text in tables(run).items()}
    sources = [
        str(run.parameters.path),
        *(path for ledger in run.data.inputs for path in ledger.paths),
    ]
    native = {name: text.replace("\n", os.linesep) for name, text in files.items()}
    replace_files(target.parent, native, inputs=sources)


def _in_keys(message: str) -> str:
    message = message.replace(" To go on without such rows, add --skip-bad-rows.", "")
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: KEY_OF_FLAG.get(flag[1], flag[0]), message)
