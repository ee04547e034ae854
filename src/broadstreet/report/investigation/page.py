"""The page of an investigation: a summary, and then a part for each disease."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import plotly.graph_objects as go
from markupsafe import Markup

from broadstreet._errors import counted
from broadstreet.inference.wording import format_number, format_pvalue
from broadstreet.report.figures import style
from broadstreet.report.grids import Cell, Grid, text_of
from broadstreet.report.investigation.figures import chart_figures, disease_figures
from broadstreet.report.investigation.findings import DiseaseFinding, Evidence, Findings
from broadstreet.report.investigation.places import where
from broadstreet.report.names import label_of
from broadstreet.report.page import render
from broadstreet.report.scan_section import cluster_grid
from broadstreet.report.sections import account_of

_MOST_OPEN = 3
_QUIET = "#e6eaee"
_NONE = Cell("–")


@dataclass(frozen=True)
class Part:
    """One disease, ready for the template."""

    found: DiseaseFinding
    anchor: str
    is_open: bool
    colour: str
    brief: str
    clusters: Sequence[Grid]
    figures: Sequence[go.Figure]
    tests: Sequence[Grid]
    charts: Sequence[go.Figure]


def page_of(findings: Findings) -> str:
    parts = [_part(found, number, findings) for number, found in enumerate(findings.diseases, 1)]
    only = findings.diseases[0].disease if len(parts) == 1 else counted(len(parts), "disease")
    settings = ((name, text_of(value, name)) for name, value in findings.settings.items())
    return render(
        "investigation.html",
        title="Cluster investigation" + (f": {only}" if only else ""),
        hide_below=findings.hide_below,
        findings=findings,
        facts=_facts(findings),
        summary=_summary(parts, findings),
        diseases=parts,
        shared=_share_outlines([figure for part in parts for figure in part.figures]),
        settings=[(label_of(name), text) for name, text in settings if text],
        inputs=[account_of(ledger) for ledger in findings.inputs],
    )


def _facts(findings: Findings) -> list[tuple[str, str]]:
    diseases, settings, facts = findings.diseases, findings.settings, []
    if findings.hide_below is None or (len(diseases) == 1 and diseases[0].cases):
        facts.append(("cases", f"{sum(found.cases or 0 for found in diseases):,}"))
    if "unit" in settings:
        facts.append(("study period", f"{settings['start']} to {settings['end']}"))
        facts.append(("unit of time", settings["unit"]))
    titles = [test.title for found in diseases for test in found.tests if test.primary]
    return facts + [("primary test", title) for title in titles[:1]]


def _part(found: DiseaseFinding, number: int, findings: Findings) -> Part:
    clusters = []
    if found.clusters:
        grid = cluster_grid(found.leading_scan)
        caption = grid.caption + " It is not adjusted for the number of diseases." * (
            len(findings.diseases) > 1
        )
        title = "Clusters" if found.announced else "The most unusual window, which could be chance"
        clusters = [replace(grid, title=title, caption=caption)]
    brief = [found.status, "" if found.cases is None else counted(found.cases, "case")]
    pvalue = found.adjusted_pvalue or findings.settings["alpha"]
    return Part(
        found=found,
        anchor=f"disease-{number}",
        is_open=bool(found.announced) and number <= _MOST_OPEN,
        colour=style.significance_colour(pvalue) if found.announced else _QUIET,
        brief=" · ".join(filter(None, brief)),
        clusters=clusters,
        figures=disease_figures(found, findings._periods),
        tests=_test_grids(found),
        charts=chart_figures(found),
    )


def _summary(parts: Sequence[Part], findings: Findings) -> Grid:
    def row(part: Part) -> list[Cell]:
        found = part.found
        blank = Cell("hidden") if found.status in ("hidden", "cluster", "no cluster") else _NONE
        return [
            Cell(found.name, colour=part.colour, link=f"#{part.anchor}"),
            _outcome(found),
            _support(found),
            blank if found.cases is None else Cell(f"{found.cases:,}"),
            *(
                blank if pvalue is None else Cell(format_pvalue(pvalue))
                for pvalue in (found.pvalue, found.adjusted_pvalue)
            ),
        ]

    return Grid(
        title="Summary",
        headers=["Disease", "Finding", "Supporting tests", "Cases", "p-value", "Adjusted p"],
        rows=[row(part) for part in parts],
        numeric=[False] * 3 + [True] * 3,
        caption=f"A cluster is announced when the adjusted p-value is at most "
        f"{findings.settings['alpha']:g}. Supporting tests are not adjusted, so with many diseases "
        "some show evidence by chance.",
        cards=True,
    )


def _outcome(found: DiseaseFinding) -> Cell:
    if not found.announced or found._scan is None or found.clusters[0].observed is None:
        return Cell(found.status.capitalize())
    top = found.clusters[0]
    place = where(top, found._scan)
    dates = "" if found._scan.test == "spatial" else f"{top.start} to {top.end}"
    counts = (
        f"{counted(top.observed, 'case')} against {format_number(float(f'{top.expected:.3g}'))}"
    )
    return Cell(f"Cluster: {counts} expected", ", ".join(filter(None, [dates, place])))


def _support(found: DiseaseFinding) -> Cell:
    judged = [test for test in found.tests if not test.primary and test.significant is not None]
    titles = [test.title for test in judged if test.significant]
    return Cell(f"{len(titles)} of {len(judged)}", ", ".join(titles)) if judged else _NONE


def _test_grids(found: DiseaseFinding) -> list[Grid]:
    def name(test: Evidence) -> Cell:
        colour = style.significance_colour(test.pvalue or 0.05) if test.significant else _QUIET
        about = f"{'Primary; ' * test.primary}{test.about}".capitalize()
        return Cell(test.title, about, colour if test.status == "run" else "")

    def outcome(test: Evidence) -> Cell:
        # The primary test's own sentence quotes the rank, and knows nothing of other diseases.
        told = found.finding.split(" Supporting tests")[0] if test.primary else test.finding
        warnings = [f"Warning: {warning}" for warning in test.warnings]
        return Cell(told or test.verdict.capitalize(), " ".join([test.reason, *warnings]))

    def pvalue(test: Evidence) -> Cell:
        if test.pvalue is None:
            return _NONE if test.significant is None else Cell("hidden")
        is_tail = test.primary and found.method == "gumbel"
        return Cell(format_pvalue(test.pvalue), "Gumbel tail" * is_tail)

    run = Grid(
        title="The tests side by side",
        headers=["Test", "Finding, and why it was run", "p-value"],
        rows=[[name(test), outcome(test), pvalue(test)] for test in found.tests],
        numeric=[False, False, True],
    )
    reasons: dict[str, list[str]] = {}
    for test in found.skipped:
        reason = "Failed. " * (test.status == "failed") + test.reason
        reasons.setdefault(reason, []).append(test.title)
    skipped = Grid(
        title="Tests not run",
        headers=["Test", "Why"],
        rows=[[Cell(", ".join(titles)), Cell(reason)] for reason, titles in reasons.items()],
        numeric=[False, False],
    )
    return [grid for grid in (run, skipped) if grid.rows]


def _share_outlines(figures: Sequence[go.Figure]) -> Markup:
    """Move the areas' coordinates out of the maps, and return each distinct set once, as JSON."""
    numbers: dict[bytes, int] = {}
    shared: list[Any] = []
    for trace in (trace for figure in figures for trace in figure.data if trace.name == "Areas"):
        key = trace.x.tobytes() + trace.y.tobytes()
        if key not in numbers:
            numbers[key] = len(shared)
            packed = json.loads(go.Figure(go.Scatter(x=trace.x, y=trace.y)).to_json())["data"][0]
            shared.append({axis: packed[axis] for axis in "xy"})
        trace.x, trace.y, trace.meta = None, None, {"shared": numbers[key]}
    return Markup(json.dumps(shared))
