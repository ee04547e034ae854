"""The files of an investigation. No file is named after a disease."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from broadstreet.inference.jsonable import json_text
from broadstreet.report.investigation.findings import Findings
from broadstreet.report.investigation.page import page_of
from broadstreet.report.layers import Layer
from broadstreet.report.outputs import REPORT, left_out_table
from broadstreet.report.scan_outputs import cluster_table, extent, line_list
from broadstreet.report.spreadsheet import csv_text
from broadstreet.report.writer import write_outputs

_TEST_COLUMNS = ("test", "primary", "status", "pvalue", "significant", "finding", "reason")


def save_findings(
    findings: Findings,
    as_json: dict[str, Any],
    directory: str | os.PathLike[str],
    inputs: Iterable[str],
) -> Path:
    tables = {"summary": findings.table, "tests": _tests(findings), **_clusters(findings)}
    if any(ledger.left_out for ledger in findings.inputs):
        tables["left_out"] = left_out_table(findings.inputs)
    files = {f"{name}.csv": csv_text(table) for name, table in tables.items()}
    if layer := _layer(findings, tables.get("clusters")):
        files["clusters.geojson"] = layer.geojson()
    files |= {"result.json": json_text(as_json), REPORT: page_of(findings)}
    return write_outputs(directory, files, inputs=inputs) / REPORT


def _tests(findings: Findings) -> pd.DataFrame:
    rows = [
        [found.name, *(getattr(test, column) for column in _TEST_COLUMNS)]
        for found in findings.diseases
        for test in (*found.tests, *found.skipped)
    ]
    return pd.DataFrame(rows, columns=["disease", *_TEST_COLUMNS])


def _clusters(findings: Findings) -> dict[str, pd.DataFrame]:
    """Return the announced clusters, and their line list where there may be one."""
    scans = {
        found.name: replace(found._scan, clusters=found.announced)
        for found in findings.diseases
        if found._scan is not None and found.announced
    }
    if not scans:
        return {}
    clusters = pd.concat({name: cluster_table(s) for name, s in scans.items()}, names=["disease"])
    tables = {"clusters": clusters.droplevel(1)}
    if findings.hide_below is None:
        lists = {name: line_list(scan) for name, scan in scans.items()}
        tables["cluster_cases"] = pd.concat(lists, names=["cluster_disease"])
    return tables


def _layer(findings: Findings, clusters: pd.DataFrame | None) -> Layer | None:
    """Outline the announced clusters; a layer has one system of coordinates, that of the first."""
    pairs = [(f._scan, c) for f in findings.diseases for c in f.announced if f._scan is not None]
    system = next((scan._scene.points for scan, _ in pairs if scan._scene.points), None)
    if clusters is None or system is None:
        return None
    outlines = [
        extent(scan, cluster)
        if scan._scene.points and scan._scene.points.geographic == system.geographic
        else None
        for scan, cluster in pairs
    ]
    return Layer(outlines, clusters, system)
