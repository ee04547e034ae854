"""Figures for monitoring charts and concordance."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from broadstreet._errors import counted
from broadstreet.data.series import CountSeries
from broadstreet.inference.wording import SIGNIFICANCE, format_pvalue
from broadstreet.report.figures import style
from broadstreet.temporal._chart_result import ChartResult
from broadstreet.temporal._concordance import ConcordanceResult
from broadstreet.temporal._concordance_many import JointConcordanceResult
from broadstreet.temporal._concordance_matrix import ConcordanceMatrixResult

CHART_NAMES = {
    "cusum": "CUSUM",
    "ewma": "EWMA",
    "shewhart": "Shewhart",
    "historical_limits": "Historical limits",
}
_PATH_NAMES = {"cusum": "Cumulative excess", "ewma": "Weighted average"}
_MOST_BARS = 200
_MOST_AREAS = 40
_SMALLEST_DRAWN = 1e-6
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def control_chart(result: ChartResult) -> go.Figure:
    """Draw a chart's path, its limit and its alarms."""
    table, x = result.table, _times(result._series)
    window = result.settings.get("window", 1)
    name = _PATH_NAMES.get(result.test, "Cases" if window == 1 else f"Cases in {window} periods")
    caption = "A diamond marks each alarm: a period in which the limit is reached."
    if not table["alarm"].any():
        caption = "No period reached the limit, so there was no alarm."
    if result.run_length and math.isfinite(result.run_length):
        caption += f" Chance alone starts an alarm about once in {result.run_length:,.0f} periods."
    title = CHART_NAMES[result.test] + " chart"
    chart = _over_time(title, result._series, name, caption)
    _line(chart, x, table["path"], name, style.SERIES[0])
    if result.test in ("shewhart", "historical_limits"):
        _line(chart, x, table["expected"], "Expected", style.EXPECTED, width=1, dash="dot")
    _line(chart, x, table["limit"], "Limit", style.ALERT, width=1.2, dash="dash")
    _mark_alarms(chart, x, table, "path")
    return _without_history(chart)


def counts_and_baseline(result: ChartResult) -> go.Figure:
    """Draw the counts behind a chart, with their baseline and the chart's alarms."""
    table, x = result.table, _times(result._series)
    caption = "Diamonds mark the chart's alarms, which can outlast the rise that set them off."
    caption *= bool(table["alarm"].any())
    chart = _over_time("Cases and their baseline", result._series, "Cases", caption)
    is_long = len(table) > _MOST_BARS
    if is_long:
        _line(chart, x, table["observed"], "Cases", style.OBSERVED, width=1)
    else:
        chart.add_bar(x=x, y=table["observed"], name="Cases", marker_color=style.OBSERVED)
    _line(chart, x, table["expected"], "Baseline", style.EXPECTED, width=0.6 if is_long else 1.2)
    _mark_alarms(chart, x, table, "observed")
    style.whole_ticks(chart, table[["observed", "expected"]].to_numpy(np.float64))
    return chart


def significance_over_time(
    series: CountSeries, pvalues: Mapping[str, Sequence[float]], caption: str = ""
) -> go.Figure:
    """Draw a line for each test, with a p-value or NaN for each period of the series.

    The height is 1/p on a logarithmic scale (Kafadar and others 2004, section 8.1).
    """
    caption = f"The higher a line, the less chance explains that period. {caption}".strip()
    chart, x = _over_time("Significance over time", series, "p-value", caption), _times(series)
    highest = 2.0
    for number, (name, values) in enumerate(pvalues.items()):
        heights = -np.log10(np.maximum(np.asarray(values, dtype=np.float64), _SMALLEST_DRAWN))
        highest = float(np.nanmax(heights, initial=highest))
        colour, dash = style.SERIES[number % len(style.SERIES)], _DASHES[number % len(_DASHES)]
        _line(chart, x, heights, name, colour, dash=dash)
        chart.data[-1].update(text=list(map(format_pvalue, values)), hovertemplate="p = %{text}")
    ticks = range(math.ceil(highest) + 1)
    labels = [("≤ " if 10.0**-k <= _SMALLEST_DRAWN else "") + f"{10.0**-k:.{k}f}" for k in ticks]
    chart.update_yaxes(tickvals=list(ticks), ticktext=labels, range=[-0.1, ticks[-1] + 0.2])
    chart.add_hline(
        y=-math.log10(SIGNIFICANCE),
        line={"color": style.MUTED, "width": 1, "dash": "dot"},
        annotation={"text": f"p = {SIGNIFICANCE}", "font": {"color": style.MUTED}},
        annotation_position="top left",
    )
    # Beneath the axis, a legend of several rows cannot run into the title.
    chart.update_layout(legend={"y": 0, "yref": "container", "yanchor": "bottom"}, margin_t=48)
    return _without_history(chart)


def compare_charts(results: Sequence[ChartResult]) -> go.Figure:
    """Draw the significance over time of several charts of one series."""
    pvalues = {}
    for result in results:
        name = CHART_NAMES[result.test]
        if "adjusted_pvalue" in result.table:
            pvalues[name] = result.table["adjusted_pvalue"].tolist()
        elif "pvalue" in result.table:
            pvalues[f"{name} (period alone)"] = result.table["pvalue"].tolist()
    caption = "The p-values allow for having looked at every period."
    if any(name.endswith("alone)") for name in pvalues):
        caption = "A line marked 'period alone' does not allow for having looked at every period."
    if simulated := [result.replicates for result in results if result.replicates]:
        caption += f" Simulated p-values cannot go below {1 / (1 + max(simulated)):.2g}."
    return significance_over_time(results[0]._series, pvalues, caption)


def linked_pairs(result: ConcordanceMatrixResult) -> go.Figure:
    """Draw the areas in a ring, with a line between those that rise together."""
    assert result.table is not None
    links = result.table[result.table["adjusted_pvalue"] <= SIGNIFICANCE]
    caption = "A line joins two series that rise together, allowing for the number of pairs."
    names = list(result._series.ids)
    if len(names) > _MOST_AREAS:
        strongest = list(dict.fromkeys(name for pair in result.table.index for name in pair))
        names = sorted(strongest[:_MOST_AREAS])
        caption += f" Only the {len(names)} series of the strongest pairs are drawn."
    title = "Linked pairs" if len(links) else "No pair is linked"
    chart = style.figure(title, caption=f"{caption} Positions are not geographic.", height=460)
    angles = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    places = dict(zip(names, zip(np.sin(angles), np.cos(angles), strict=True), strict=True))
    drawn: dict[tuple[str, str], list[tuple[Any, Any]]] = {}
    for (a, b), pvalue in zip(links.index[::-1], links["adjusted_pvalue"].iloc[::-1], strict=True):
        if a in places and b in places:
            points = drawn.setdefault(style.significance_class(pvalue), [])
            points += [places[a], places[b], (None, None)]
    for (label, colour), points in drawn.items():
        x, y = zip(*points, strict=True)
        line = {"color": colour, "width": 2}
        chart.add_scatter(x=x, y=y, mode="lines", line=line, name=label, hoverinfo="skip")
    linked = {name for pair in links.index for name in pair}
    chart.add_scatter(
        x=np.sin(angles),
        y=np.cos(angles),
        mode="markers+text",
        text=style.row_labels(names, 11)[0],
        textposition=[_outward(*place) for place in places.values()],
        marker={"size": 11, "color": [style.INK if n in linked else style.BORDER for n in names]},
        hoverinfo="text",
        cliponaxis=False,
        showlegend=False,
    )
    chart.update_xaxes(visible=False, range=[-1.8, 1.8])
    chart.update_yaxes(visible=False, range=[-1.25, 1.25], scaleanchor="x")
    return chart.update_layout(showlegend=True, margin={"l": 16, "b": 16})


def shares_by_period(series: CountSeries) -> go.Figure:
    """Draw each of the largest series as shares of its own cases, so that shapes compare."""
    largest = np.argsort(-series.counts.sum(axis=1), kind="stable")[: 2 * len(style.SERIES)]
    rows = {series.ids[row]: series.counts[row] for row in largest if series.counts[row].any()}
    caption = f"The {len(rows)} largest series are drawn." if len(largest) < len(series) else ""
    return _shares(style.escape_all(series.labels), rows, caption)


def _shares(x: list[str], rows: Mapping[str, Any], caption: str) -> go.Figure:
    caption = f"Series that rise together have their peaks in the same periods. {caption}".strip()
    chart = style.figure("The series side by side", y="Share of the series' cases", caption=caption)
    for number, (name, counts) in enumerate(rows.items()):
        turn, colour = divmod(number, len(style.SERIES))
        _line(chart, x, counts / counts.sum(), name, style.SERIES[colour], dash=_DASHES[turn])
        chart.data[-1].update(customdata=counts, hovertemplate="%{customdata:,} (%{y:.1%})")
    chart.update_layout(hovermode="x unified", yaxis={"tickformat": "~%", "rangemode": "tozero"})
    # On a phone the legend takes a line for every two series.
    chart.layout.height += 10 * len(rows)
    return _named_periods(chart)


def _over_time(title: str, series: CountSeries, y: str, caption: str) -> go.Figure:
    chart = style.figure(title, y=y, caption=caption)
    chart.update_layout(hovermode="x unified", showlegend=True, yaxis_rangemode="tozero")
    return chart.update_xaxes(type="date") if _has_dates(series) else _named_periods(chart)


def _without_history(chart: go.Figure) -> go.Figure:
    """Start at the first period that is judged, or years of history would leave most of it bare."""
    heights = np.array([trace.y for trace in chart.data if trace.mode == "lines"], np.float64)
    first = int(np.argmax(np.isfinite(heights).any(axis=0))) if len(heights) else 0
    for trace in chart.data:
        if first and trace.mode == "lines":
            trace.update(
                x=trace.x[first:], y=trace.y[first:], text=trace.text and trace.text[first:]
            )
    if first:
        style.remark(chart, f"The chart starts after {counted(first, 'period')} of history.")
    return chart


def _named_periods(chart: go.Figure) -> go.Figure:
    return chart.update_xaxes(type="category", nticks=12, title_text="Period")


def _has_dates(series: CountSeries) -> bool:
    periods = series.periods
    return periods is not None and periods.clock.dated and periods.unit != "year"


def _times(series: CountSeries) -> list[Any]:
    if series.periods is not None and _has_dates(series):
        return [series.periods.start_of(period) for period in range(len(series.periods))]
    return style.escape_all(series.labels)


def _line(chart: go.Figure, x: list[Any], y: Any, name: str, colour: str, **line: Any) -> None:
    chart.add_scatter(
        x=x,
        y=np.asarray(y, dtype=np.float64),
        mode="lines",
        name=style.escape(name),
        line={"color": colour, "width": 1.8, **line},
        hovertemplate="%{y:,.4~r}",
    )


def _mark_alarms(chart: go.Figure, x: list[Any], table: pd.DataFrame, column: str) -> None:
    alarms = np.flatnonzero(table["alarm"])
    chart.add_scatter(
        x=[x[period] for period in alarms],
        y=table[column].to_numpy(np.float64)[alarms],
        mode="markers",
        name="Alarm",
        marker={"color": style.ALERT, "size": 8, "symbol": "diamond"},
        hovertemplate="Alarm<extra></extra>",
    )


def _outward(x: float, y: float) -> str:
    vertical = "top" if y > 0.5 else "bottom" if y < -0.5 else "middle"
    return f"{vertical} {'right' if x > 0.05 else 'left' if x < -0.05 else 'center'}"


def _chart_figures(result: ChartResult) -> list[go.Figure]:
    figures = [control_chart(result)]
    if result.test in ("cusum", "ewma"):
        figures.append(counts_and_baseline(result))
    if {"pvalue", "adjusted_pvalue"} & set(result.table.columns):
        figures.append(compare_charts([result]))
    return figures


def _pair_figures(result: ConcordanceResult) -> list[go.Figure]:
    assert result.table is not None
    lag, (first, second) = result.settings["lag"], result.series
    second += f" (shifted by {-lag:+})" if lag else ""
    rows = {first: result.table["a"].to_numpy(), second: result.table["b"].to_numpy()}
    return [_shares(style.escape_all(result.table.index), rows, "")]


def _matrix_figures(result: ConcordanceMatrixResult) -> list[go.Figure]:
    return [linked_pairs(result), shares_by_period(result._series)]


def _joint_figures(result: JointConcordanceResult) -> list[go.Figure]:
    return [shares_by_period(result._series)]


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {
    **dict.fromkeys(CHART_NAMES, _chart_figures),
    "concordance": _pair_figures,
    "concordance_matrix": _matrix_figures,
    "concordance_pooled": _joint_figures,
    "concordance_product": _joint_figures,
}
