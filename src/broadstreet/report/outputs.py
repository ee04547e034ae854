"""What `Result.plot` and `Result.save` do."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from broadstreet.data.ledger import Ledger
from broadstreet.inference.jsonable import json_text
from broadstreet.inference.result import Result
from broadstreet.report.families import figures_of, layers_of
from broadstreet.report.page import render
from broadstreet.report.public import public_result
from broadstreet.report.public_parts import PublicResult
from broadstreet.report.scan_outputs import scan_tables
from broadstreet.report.sections import own_tables, section_of
from broadstreet.report.spreadsheet import csv_text
from broadstreet.report.writer import write_outputs
from broadstreet.scan._result import ScanResult

REPORT = "report.html"


def plot(result: Result) -> Any:
    """Return the result's main Plotly figure."""
    figures = figures_of(result)
    return figures[0] if figures else None


def save(
    result: Result,
    directory: str | os.PathLike[str],
    *,
    public: bool = False,
    hide_below: int = 5,
    inputs: Iterable[str | os.PathLike[str]] = (),
) -> Path:
    """Write the report and its data files, and return the report's path.

    `inputs` names files that must not be replaced, besides those in the result's ledgers.
    """
    sources = [*inputs, *(path for ledger in result.inputs for path in ledger.paths)]
    shown = public_result(result, hide_below) if public else result
    section = section_of(shown)
    page = render(
        "result.html",
        title=section.title,
        hide_below=shown.hide_below if isinstance(shown, PublicResult) else None,
        section=section,
    )
    return write_outputs(directory, {**data_files(shown), REPORT: page}, inputs=sources) / REPORT


def data_files(result: Result) -> dict[str, str]:
    """Return the texts of a result's JSON, CSV and GeoJSON files, by name."""
    tables = scan_tables(result) if isinstance(result, ScanResult) else own_tables(result)
    if any(ledger.left_out for ledger in result.inputs):
        tables["left_out"] = left_out_table(result.inputs)
    return {
        "result.json": json_text(result.to_dict()),
        **{f"{name}.csv": csv_text(table) for name, table in tables.items()},
        **{f"{name}.geojson": layer.geojson() for name, layer in layers_of(result).items()},
    }


def left_out_table(ledgers: Iterable[Ledger]) -> pd.DataFrame:
    rows = [
        (ledger.source, row, group.reason)
        for ledger in ledgers
        for group in ledger.left_out
        for row in group.rows
    ]
    return pd.DataFrame(rows, columns=["source", "row", "reason"])
