"""The pages of the monitor: one day's report, and the signals over time.

They are made from a run's JSON, so a public page can tell no more than public JSON does.
"""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
import plotly.graph_objects as go

from broadstreet._errors import counted, listing
from broadstreet.data.ledger import Ledger
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_pvalue, recurrence_text
from broadstreet.report.figures import style
from broadstreet.report.figures.scan import scan_figures
from broadstreet.report.figures.scan_map import cluster_map
from broadstreet.report.figures.temporal_charts import control_chart, counts_and_baseline
from broadstreet.report.grids import MOST_ROWS, Cell, Grid, text_of
from broadstreet.report.page import render
from broadstreet.report.public_parts import PublicResult
from broadstreet.report.sections import account_of
from broadstreet.scan._result import ScanResult
from broadstreet.temporal._chart_result import ChartResult

Row: TypeAlias = Mapping[str, Any]

_COLOURS = {"new": style.ALERT, "ongoing": "#f6a55f", "ended": "#aebdcc"}
_OUTCOMES = {"failed": style.INK, "missing": style.INK, "signal": style.ALERT, "quiet": "#e6eaee"}
_SOURCES = {"scan": "Space-time scan", "cusum": "CUSUM", "historical_limits": "Historical limits"}
_MOST_ON_TIMELINE = 40
_MOST_DAYS_LISTED = 60
_CSV_COLUMNS = """as_of id disease status source first_seen last_seen checked start end observed
    expected relative_risk pvalue recurrence_days added_count radius locations note"""


def signal_table(signals: Sequence[Row]) -> pd.DataFrame:
    table = pd.DataFrame(list(signals), columns=_CSV_COLUMNS.split())
    table["locations"] = ["; ".join(signal["locations"] or ()) for signal in signals]
    return table.astype({"observed": "Int64", "added_count": "Int64"})


def day_page(
    run: Row,
    results: Sequence[tuple[str, str, Result]],
    inputs: Sequence[Ledger],
    area_names: Mapping[str, str] | None,
    files: Collection[str],
) -> str:
    """`results` has the disease, source and result of each check that signalled."""
    signals = run["signals"]
    order = [(signal["disease"], signal["source"]) for signal in signals]
    sections = [
        (f"{disease}: {_SOURCES[source]}", figures)
        for disease, source, result in sorted(results, key=lambda each: order.index(each[:2]))
        if (figures := _figures(result))
    ]
    is_public = run["hide_below"] is not None
    grids = [_signal_grid(signals, area_names, files)] if signals else []
    return render(
        "monitor.html",
        title=f"Daily monitoring, {run['as_of']}",
        hide_below=run["hide_below"],
        back="../index.html",
        finding=run["finding"],
        colour=_accent(signals),
        warnings=run["warnings"],
        timeline=[],
        lead_tables=grids,
        sections=sections,
        tables=[] if is_public or not run["checks"] else _check_grids(run["checks"]),
        inputs=[] if is_public else [account_of(ledger) for ledger in inputs],
    )


def index_page(
    signals: Sequence[Row],
    runs: Mapping[str, int],
    linked: Collection[str],
    hide_below: int | None,
    replay: Row | None = None,
) -> str:
    """`signals` has every day of each, oldest first. `runs` has each day's failed checks."""
    lives: dict[str, list[Row]] = {}
    for signal in signals:
        lives.setdefault(signal["id"], []).append(signal)
    latest_first = sorted(
        lives.values(),
        key=lambda life: (life[-1]["status"] != "ended", life[-1]["last_seen"], life[0]["as_of"]),
        reverse=True,
    )
    first, last = replay["replay"] if replay else (min(runs), max(runs))
    still_open = sum(life[-1]["status"] != "ended" for life in latest_first)
    finding = (
        f"As of {last}: {counted(still_open, 'open signal')}. Since {first}: "
        f"{counted(len(lives), 'signal')} in {counted(len(runs), 'daily run')}."
    )
    failed = (
        [f"In the latest run, {counted(runs[last], 'check')} could not be made."] if runs else []
    )
    today = [signal for signal in signals if signal["as_of"] == last]
    return render(
        "monitor.html",
        title="Replay of daily monitoring" if replay else "Signals over time",
        hide_below=hide_below,
        back="",
        finding=replay["finding"] if replay else finding,
        colour=_accent(signals if replay else today),
        warnings=replay["warnings"] if replay else failed * bool(runs[last]),
        timeline=[_timeline(latest_first, first, last)] if lives else [],
        lead_tables=[_life_grid(latest_first, linked, hide_below is None)] if lives else [],
        sections=[],
        tables=[_run_grid(signals, runs, linked)] if runs else [],
        inputs=[],
    )


def _accent(signals: Sequence[Row]) -> str:
    statuses = {signal["status"] for signal in signals}
    return next((_COLOURS[status] for status in ("new", "ongoing") if status in statuses), "")


def _figures(result: Result) -> list[go.Figure]:
    if isinstance(result, ChartResult):
        baseline = [counts_and_baseline(result)] if result.test == "cusum" else []
        return [control_chart(result), *baseline]
    assert isinstance(result, ScanResult)
    if not isinstance(result, PublicResult):
        return scan_figures(result)
    has_places = any(cluster.locations for cluster in result.clusters)
    chart = cluster_map(result) if has_places else None
    return [] if chart is None else [chart]


def _status(signal: Row) -> Cell:
    detail = "" if signal["checked"] else "not checked"
    return Cell(signal["status"].capitalize(), detail, _COLOURS[signal["status"]])


def _signal_grid(
    signals: Sequence[Row], area_names: Mapping[str, str] | None, files: Collection[str]
) -> Grid:
    def row(signal: Row) -> list[Cell]:
        line_list, days = f"signals/{signal['id']}.csv", signal["recurrence_days"]
        blank = "hidden" if signal["added_count"] is None else "–"
        pvalue = "" if signal["pvalue"] is None else f"p = {format_pvalue(signal['pvalue'])}"
        name = Cell(signal["disease"], signal["id"], link=line_list if line_list in files else "")
        return [
            _status(signal),
            name,
            _where(signal, area_names),
            Cell(signal["start"] or blank, f"to {signal['end']}" if signal["end"] else ""),
            *(
                Cell(text_of(signal[key]) or blank)
                for key in ("observed", "expected", "added_count")
            ),
            Cell(recurrence_text(days) if days else blank, pvalue),
        ]

    caption = (
        "Recurrence is how long one would monitor this disease to see as much once by chance. "
        "A signal that has ended, or was not checked, is shown as it was last seen. "
    )
    if signals[0]["added_count"] is None:
        caption += "Figures are given only on a signal's first day, as later ones would differ "
        caption += "by small counts."
    else:
        caption += "Added cases are those that it did not have before. A name opens its line list."
    return Grid(
        title="Signals",
        headers=[
            "Status",
            "Disease",
            "Where",
            "When",
            "Observed",
            "Expected",
            "Added",
            "Recurrence",
        ],
        rows=[row(signal) for signal in signals],
        numeric=[False] * 3 + [True] * 5,  # which also keeps a date on one line
        caption=caption,
        cards=True,
    )


def _where(signal: Row, area_names: Mapping[str, str] | None) -> Cell:
    places, note = signal["locations"], signal["note"]
    if signal["source"] != "scan":
        return Cell(f"Everywhere ({_SOURCES[signal['source']]})", note)
    if places is None:
        return Cell("hidden", note)
    if signal["status"] != "ended" and signal["checked"]:
        note = f"Cluster {signal['rank']}. {note}".strip()
    if area_names is not None:
        return Cell(listing([area_names.get(place, place) for place in places], 3), note)
    centre = ", ".join(f"{axis} {value:.7g}" for axis, value in (signal["centre"] or {}).items())
    return Cell(f"Around {centre}", note)


def _check_grids(checks: Sequence[Row]) -> list[Grid]:
    ordered = sorted(checks, key=lambda check: list(_OUTCOMES).index(check["outcome"]))
    outcomes = Grid(
        title="Every disease",
        headers=["Outcome", "Disease", "Check", "Recent cases", "Finding"],
        rows=[
            [
                Cell(check["outcome"].capitalize(), colour=_OUTCOMES[check["outcome"]]),
                Cell(check["disease"]),
                Cell(_SOURCES[check["source"]]),
                Cell(text_of(check["recent_cases"]) or "–"),
                Cell(check["message"]),
            ]
            for check in ordered
        ],
        numeric=[False, False, False, True, False],
        caption="The scan finds places that stand out, and not a rise everywhere at once.",
        cards=True,
    )
    rules: dict[str, dict[str, None]] = {}
    for check in checks:
        texts = ((name, text_of(value, name)) for name, value in check["settings"].items())
        rule = "; ".join(f"{name} = {text}" for name, text in texts if text)
        rules.setdefault(rule, {})[check["disease"]] = None
    settings = Grid(
        title="Settings",
        headers=["Diseases", "Rule"],
        rows=[[Cell(listing(names)), Cell(rule)] for rule, names in rules.items()],
        numeric=[False, False],
        caption="The baseline, durations, recurrence and lag are in days.",
    )
    return [outcomes, settings]


def _day(day: str, linked: Collection[str]) -> Cell:
    return Cell(day, link=f"{day}/report.html" if day in linked else "")


def _life_grid(lives: Sequence[Sequence[Row]], linked: Collection[str], counts: bool) -> Grid:
    rows = []
    for life in lives[:MOST_ROWS]:
        last = life[-1]
        row = [_status(last), Cell(last["disease"], last["id"]), Cell(_SOURCES[last["source"]])]
        row += [_day(life[0]["as_of"], linked), _day(last["last_seen"], linked)]
        if counts:
            days = max(day["recurrence_days"] or 0 for day in life)
            row += [Cell(text_of(max(day["observed"] or 0 for day in life)))]
            row += [Cell(recurrence_text(days) if days else "–")]
        rows.append(row)
    headers = ["Status", "Disease", "Check", "First seen", "Last seen"]
    headers += ["Most cases", "Longest recurrence"] * counts
    return Grid(
        title="Signals",
        headers=headers,
        rows=rows,
        numeric=[position > 4 for position in range(len(headers))],
        caption=f"The latest {MOST_ROWS} of {len(lives):,}." * (len(lives) > MOST_ROWS),
        cards=True,
    )


def _run_grid(signals: Sequence[Row], runs: Mapping[str, int], linked: Collection[str]) -> Grid:
    days = sorted(runs, reverse=True)[:_MOST_DAYS_LISTED]
    tally = Counter((signal["as_of"], signal["status"]) for signal in signals)
    span = dt.date.fromisoformat(days[0]) - dt.date.fromisoformat(days[-1])
    skipped = span.days + 1 - len(days)
    caption = f"The latest {len(days)} of {len(runs):,} runs. " * (len(runs) > len(days))
    caption += f"In this time, {counted(skipped, 'day')} had no run." * bool(skipped)
    return Grid(
        title="Daily reports",
        headers=["Day", "New", "Ongoing", "Ended", "Checks not made"],
        rows=[
            [
                _day(day, linked),
                *(Cell(str(tally[day, status] or "–")) for status in _COLOURS),
                Cell(str(runs[day] or "–")),
            ]
            for day in days
        ],
        numeric=[False, True, True, True, True],
        caption=caption.strip(),
    )


def _row_name(signal: Row) -> str:
    """Tell a rise in a disease's totals from its clusters."""
    name, kind = signal["disease"], "" if signal["source"] == "scan" else " (totals)"
    room = 24 - len(kind)
    return f"{name if len(name) <= room else name[: room - 1] + '…'}{kind}"


def _timeline(lives: Sequence[Sequence[Row]], first: str, last: str) -> go.Figure:
    drawn = lives[:_MOST_ON_TIMELINE]
    caption = "A row for each signal, and a mark for each day on which a run reported it."
    if len(lives) > len(drawn):
        caption += f" The latest {len(drawn)} of {len(lives):,} are drawn."
        first = min(life[0]["as_of"] for life in drawn)
    chart = style.figure("Timeline", caption=caption, height=100 + 24 * len(drawn))
    for status, symbol in (("ended", "x-thin"), ("ongoing", "square"), ("new", "diamond")):
        marks = [(row, d) for row, life in enumerate(drawn) for d in life if d["status"] == status]
        colour = _COLOURS[status]
        edge = {"color": style.MUTED, "width": 1.5 * (status == "ended")}
        chart.add_scatter(
            x=[day["as_of"] for _, day in marks],
            y=[row for row, _ in marks],
            text=[day["id"] for _, day in marks],
            name=status.capitalize(),
            mode="markers",
            marker={"symbol": symbol, "color": colour, "size": 12 if status == "new" else 8},
            marker_line=edge,
            hovertemplate=f"%{{text}}<br>{status} on %{{x|%Y-%m-%d}}<extra></extra>",
        )
    names = [_row_name(life[-1]) for life in drawn]
    start, end = dt.date.fromisoformat(first), dt.date.fromisoformat(last)
    margin = dt.timedelta(1 + (end - start).days // 50)
    chart.update_layout(
        legend_traceorder="reversed",
        xaxis={"type": "date", "range": [str(start - margin), str(end + margin)]},
        yaxis={
            "tickvals": list(range(len(drawn))),
            "ticktext": style.escape_all(names),
            "range": [len(drawn) - 0.4, -0.6],
        },
    )
    if (end - start).days < 8:  # or the ticks would fall on hours
        chart.update_xaxes(dtick=86_400_000)
    return chart
