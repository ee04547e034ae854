"""The files of a run: its folder, and the index of all runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from broadstreet.inference.jsonable import json_text
from broadstreet.report.layers import Layer
from broadstreet.report.monitor_pages import day_page, index_page, signal_table
from broadstreet.report.outputs import REPORT, left_out_table
from broadstreet.report.scan_outputs import extent
from broadstreet.report.spreadsheet import csv_text
from broadstreet.report.writer import write_outputs
from broadstreet.scan._result import ScanResult
from broadstreet.workflow.monitor.caseload import Caseload
from broadstreet.workflow.monitor.result import MonitorResult
from broadstreet.workflow.monitor.signals import Signal

INDEX = "index.html"


def write_run(
    folder: Path, result: MonitorResult, caseload: Caseload, unplaced: pd.DataFrame
) -> Path:
    """Write a day's or a replay's folder, and return the path of its report."""
    data = result.to_dict()
    files = {"result.json": json_text(data), "signals.csv": csv_text(signal_table(data["signals"]))}
    if result.hide_below is None:
        files |= _row_lists(result, caseload, unplaced)
    if result.replay:
        files[REPORT] = index_page(data["signals"], {}, set(), result.hide_below, replay=data)
    else:
        drawn = [(c.disease, c.source, c._result) for c in result.checks if c._result is not None]
        files[REPORT] = day_page(data, drawn, result.inputs, caseload.area_names, list(files))
        files |= _layer(result)
    return write_outputs(folder, files, inputs=_paths(caseload)) / REPORT


def write_index(
    folder: Path, signals: Sequence[Signal], runs: Mapping[str, int], hide_below: int | None
) -> None:
    linked = {day for day in runs if (folder / day / REPORT).exists()}
    page = index_page([signal.to_dict() for signal in signals], runs, linked, hide_below)
    write_outputs(folder, {INDEX: page})


def _paths(caseload: Caseload) -> list[str]:
    given = (records for records in (caseload.cases, caseload.areas) if records is not None)
    return [path for records in given for path in records.ledger.paths]


def _row_lists(result: MonitorResult, caseload: Caseload, unplaced: pd.DataFrame) -> dict[str, str]:
    """A replay's line list is that of the signal's last day."""
    files, cases = {}, caseload.cases
    latest = {
        signal.id: (signal, excess)
        for check in result.checks
        if check._found
        for signal, excess in zip(result._raised_by(check), check._found, strict=True)
    }
    for name, (signal, excess) in latest.items():
        fresh = set(signal.added_cases or ())
        added = ["yes" if label in fresh else "no" for label in excess.labels]
        index = pd.MultiIndex.from_arrays([list(excess.rows), added], names=["input_row", "added"])
        files[f"signals/{name}.csv"] = csv_text(
            cases.original.loc[list(excess.rows)].set_axis(index)
        )
    if len(unplaced):
        files["unplaced.csv"] = csv_text(unplaced)
    if any(ledger.left_out for ledger in result.inputs):
        files["left_out.csv"] = csv_text(left_out_table(result.inputs))
    return files


def _layer(result: MonitorResult) -> dict[str, str]:
    """Return the outlines of the day's clusters, where their places may be shown."""
    outlines, rows, points = [], [], None
    for check in result.checks:
        if isinstance(scan := check._result, ScanResult) and scan._scene.points is not None:
            points = scan._scene.points
            for cluster, signal in zip(scan.clusters, result._raised_by(check), strict=True):
                if cluster.locations:
                    outlines.append(extent(scan, cluster))
                    rows.append(signal.to_dict())
    if points is None or not rows:
        return {}
    return {"signals.geojson": Layer(outlines, signal_table(rows), points).geojson()}
