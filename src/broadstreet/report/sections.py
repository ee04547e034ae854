"""One result as a part of a page, ready for the macros of `parts.html`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import pandas as pd
import plotly.graph_objects as go

from broadstreet._errors import counted, listing
from broadstreet.data.ledger import Ledger
from broadstreet.inference.jsonable import public_fields
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.report.families import figures_of
from broadstreet.report.figures import style
from broadstreet.report.grids import Cell, Grid, grid_of, text_of
from broadstreet.report.names import label_of, statistic_of, title_of
from broadstreet.report.public_parts import PublicResult
from broadstreet.report.scan_section import cluster_grid, scan_facts
from broadstreet.scan._result import ScanResult


@dataclass(frozen=True)
class Account:
    """What became of one input's rows."""

    source: str
    summary: str
    left_out: Grid
    remarks: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Section:
    """All texts are plain. `lead_tables` come before the figures, and `tables` after them."""

    title: str
    finding: str
    colour: str
    warnings: Sequence[str]
    facts: Sequence[tuple[str, str]]
    lead_tables: Sequence[Grid]
    figures: Sequence[go.Figure]
    tables: Sequence[Grid]
    settings: Sequence[tuple[str, str]]
    notes: Sequence[str]
    inputs: Sequence[Account]


def section_of(result: Result) -> Section:
    """Lay out a result. For a public page, pass `public_result(result, hide_below)`."""
    title, facts = title_of(result), _facts(result)
    lead_tables, tables = [], []
    if isinstance(result, ScanResult):
        facts = scan_facts(result)
        lead_tables = [cluster_grid(result)] if result.clusters else []
    else:
        missing = "hidden" if isinstance(result, PublicResult) else "–"
        for name, table in own_tables(result).items():
            heading = "Details" if name == "table" else label_of(name).capitalize()
            tables.append(grid_of(heading, table, file=f"{name}.csv", missing=missing))
    if disease := result.settings.get("disease"):
        title += f": {disease}"
    settings = {**result.settings, "replicates": result.replicates, "seed": result.seed}
    return Section(
        title=title,
        finding=result.finding,
        colour=_accent(result),
        warnings=result.warnings,
        facts=facts,
        lead_tables=lead_tables,
        figures=figures_of(result),
        tables=[grid for grid in tables if grid.rows],
        settings=[
            (label_of(name), text)
            for name, value in settings.items()
            if (text := text_of(value, name))
        ],
        notes=result.notes,
        inputs=[account_of(ledger) for ledger in result.inputs],
    )


def _accent(result: Result) -> str:
    """Colour a significant finding, even if its p-value is hidden."""
    pvalue = result.pvalue
    if pvalue is None and isinstance(result, PublicResult) and result.significant:
        pvalue = SIGNIFICANCE
    return "" if pvalue is None or pvalue > SIGNIFICANCE else style.significance_colour(pvalue)


def _facts(result: Result) -> list[tuple[str, str]]:
    """Return the headline numbers, the p-value first, with names and units where they have them."""
    labels = {"statistic": statistic_of(result)}
    if result.test == "sir":  # these are cases, and not values of the statistic
        labels |= {"observed": "observed cases", "expected": "expected cases"}
    facts = {}
    for name, text in sorted(result._figures(), key=lambda fact: fact[0] != "p-value"):
        unit = result.settings.get(f"{name}_unit")
        if unit:
            text += f" {unit}" + "s" * (unit == "day" and text != "1")
        facts[labels.get(name) or label_of(name)] = text
    return [fact for fact in facts.items() if fact[0] != "seed"]


def own_tables(result: Result) -> dict[str, pd.DataFrame]:
    """Return the public fields that are tables, by name."""
    fields = public_fields(result).items()
    return {name: value for name, value in fields if isinstance(value, pd.DataFrame)}


def account_of(ledger: Ledger) -> Account:
    """Put a ledger in words, from its JSON alone, so that a public one tells no more here."""
    told = ledger.to_dict()
    read, used = told["rows_read"], told["rows_used"]
    if read is None:
        summary = "the numbers of rows are hidden."
    elif read == used:
        summary = f"{counted(read, 'row')} read, and all used."
    else:
        summary = f"{counted(read, 'row')} read, {used:,} used and {read - used:,} left out."
    rows = [
        [Cell(group["reason"]), Cell(f"{len(group['rows']):,}"), Cell(_spans(group["rows"]))]
        for group in told["left_out"]
    ]
    grid = Grid(
        title="Rows left out",
        headers=["Why left out", "Rows", "Row numbers"],
        rows=rows,
        numeric=[False, True, False],
        caption="left_out.csv lists every one.",
    )
    roles = ", ".join(f"{role} from “{header}”" for role, header in told["columns"].items())
    remarks = [f"Columns: {roles}."] * bool(roles) + told["notes"]
    return Account(told["source"], summary, grid, remarks)


def _spans(rows: list[int]) -> str:
    """Write 2, 3, 4, 9 as '2–4, 9'."""
    runs = ([row for _, row in run] for _, run in groupby(enumerate(rows), lambda x: x[1] - x[0]))
    spans = [str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]
    return listing(spans, 20) if len(spans) <= 20 else ", ".join(spans[:20]) + ", …"
